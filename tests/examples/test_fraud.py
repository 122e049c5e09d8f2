"""The manual's fraud example: its job and its Cypher agree, and find what the page says."""

import re
import tomllib

import pytest

import nearmatch as nm
from nearmatch.cli import main
from nearmatch.demo import laundering
from support import ROOT

JOB = ROOT / "examples" / "fraud.toml"
PAGE = (ROOT / "docs" / "examples" / "fraud.md").read_text(encoding="utf-8")
STEPS = tomllib.loads(JOB.read_text(encoding="utf-8"))["steps"]


def test_the_page_has_the_job_s_patterns_and_figures():
    bank = laundering.bank()
    graph = nm.Graph.from_networkx(bank.graph)
    assert [step["tag"] for step in STEPS] == list(bank.planted)
    for options in map(dict, STEPS):
        tag, pattern, *_ = map(options.pop, ("tag", "pattern", "query", "graph"))
        assert " ".join(pattern.split()) in " ".join(PAGE.split())
        cases = [set().union(*case.nodes.values()) for case in nm.cases(graph, pattern, **options)]
        found, *others = bank.score(tag, cases)
        row = [f"`{tag}`", len(cases), found, bank.score(tag, cases[:8]).found, *others]
        assert f"| {' | '.join(map(str, row))} |" in PAGE


@pytest.mark.neo4j
@pytest.mark.long
def test_its_cypher_and_its_job_write_the_same_tags(db, cypher):
    db.import_graph(laundering.bank().graph)
    *_, ranked = map(cypher, re.findall(r"^```cypher\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL))
    cypher("CALL nearmatch.graph.drop('bank')")  # the server is shared
    assert " ".join(map(str, ranked[0].values())) in " ".join(PAGE.split())
    assert main(["run", str(JOB)]) == 0
    for step in STEPS:
        first, second = db.tag_runs(step["tag"])
        assert (second.kept, second.count) == (first.count, first.count)
        assert f"| `{step['tag']}` | {first.count} |" in PAGE
    assert ["A0345"] in [case.nodes["s"] for case in db.read_tag("scatter-gather")]
