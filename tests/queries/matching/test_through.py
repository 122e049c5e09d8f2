"""`through` in memory. test_paths_and_options.py compares it with the brute force."""

import json
import random

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from nearmatch.cli import main
from support.range_cases import random_hub_graph

RING = "(a)-[x]->(b)-[y]->(c)-[z]->(a)"


def test_a_match_is_reported_with_the_relationship_only_if_that_keeps_it_as_near():
    graph = nx.MultiDiGraph()
    for source, target, time in [(0, 1, 1), (0, 1, 2), (0, 1, 9), (1, 2, 3), (2, 0, 4)]:
        graph.add_edge(source, target, key=time, t=time)
    options = {"anchors": {"a": 0}, "max_missing": 1}
    pattern = RING + " WHERE x.t < y.t"
    assert [it.relationships["x"] for it in nm.match(graph, pattern, **options)] == [(0, 1, 1)]
    assert [it.relationships["x"] for it in nm.match(graph, pattern, through=(0, 1, 2), **options)] == [
        (0, 1, 2)
    ]
    assert not nm.match(graph, pattern, through=[(0, 1, 9)], **options)
    [late] = nm.match(graph, pattern, through=[(0, 1, 9)], identity="relationships", **options)
    assert (late.missing, late.reasons) == (("y",), {"y": "predicate"})


@pytest.mark.parametrize(
    "through", [(0, 1), (1, 0), [[1, 0]], {(0, 1)}, np.array([[0, 1]]), ((0, 1), (1, 0))]
)
def test_an_edge_of_networkx_is_named_as_there(through):
    assert nm.count(nx.complete_graph(5), "(a)--(b)--(c)--(a)", unique=True, through=through) == [3]


def test_ids_from_an_iterator_serve_every_pattern():
    options = {"through": iter([(0, 1)]), "anchors": {"a": iter([0])}}
    assert nm.count(nx.complete_graph(4), ["(a)--(b)", "(a)--(b)--(c)--(a)"], **options) == [[1], [4]]


def test_refusals_name_the_option():
    graph = nx.cycle_graph(3, nx.DiGraph)
    for options, message in [
        (
            {"through": [(1, 0)]},
            r"through: the graph has no relationship \(1, 0\)\. Its ids look like \(0, 1\)",
        ),
        ({"through": [None]}, "through must be a list of relationships' ids, not None"),
        ({"through": [{}]}, "through must be a list of relationships' ids"),
        *(({"through": [], "method": it}, "cannot honour through") for it in ("treespan", "sapper", "sasum")),
    ]:
        with pytest.raises(nm.InputError, match=message):
            nm.count(graph, RING, **options)
    with pytest.raises(nm.InputError, match="through needs a pattern with a relationship"):
        nm.count(graph, "(a)", through=[(0, 1)])


@pytest.mark.parametrize("seed", range(4))
def test_a_search_by_relationships_gives_those_of_a_whole_search(seed):
    rng, graph = random.Random(seed), nm.Graph.from_networkx(random_hub_graph(seed, 150, 900, range(200)))
    arrow, window = ">" * (seed % 2), 30 // (1 + seed)
    pattern = f"(a)-[p*3..4]-{arrow}(a) WHERE increasing(p.t) AND max(p.t) <= min(p.t) + {window}"
    through = rng.sample(list(graph.relationships.ids), 40)
    options = {"max_missing": seed // 2, "identity": "relationships"}
    whole = nm.match(graph, pattern, **options)
    positions = [graph.relationships.ids.find(it) for it in through]
    expected = whole[np.isin(whole.served(), positions).any(axis=1)]
    found = nm.match(graph, pattern, through=through, **options)
    assert len(found)
    assert sorted(found.served().tolist()) == sorted(expected.served().tolist())
    assert options["max_missing"] or found.stats["search"] == "relationships"


def test_cases_links_plans_and_estimates_follow_it():
    graph = nx.DiGraph([(0, 1), (1, 2), (3, 4), (4, 5), (5, 3)])
    [case] = nm.cases(graph, RING, 1, through=[(0, 1)])
    assert (case.nodes["a"], case.matches) == ({0, 1, 2}, 3)
    [link] = nm.missing_links(graph, RING, unique=True, through=[(1, 2), (3, 4)])
    assert (link.source, link.target, link.completes) == (2, 0, 1)
    assert "With a start at z, it is by nodes" in nm.explain(graph, RING, through=[(0, 1)]).reason
    assert "nothing is searched" in nm.explain(graph, RING, through=[]).reason
    [rings] = nm.estimate_count(
        nx.complete_graph(40), nx.cycle_graph(7), unique=True, through=(0, 1), error=0.2
    )
    assert not rings.exact
    assert rings.low <= 38 * 37 * 36 * 35 * 34 <= rings.high


def test_the_command_line_names_a_relationship_of_a_file(tmp_path, capsys):
    nm.Graph.from_networkx(nx.complete_graph(4)).save(path := tmp_path / "graph.nmg")
    words = ["count", "(a)--(b)--(c)--(a)", "--unique", f"--graph={path}", "--format=jsonl"]
    assert main([*words, "--through=[0, 1]"]) == 0
    assert json.loads(capsys.readouterr().out) == {"distance": 0, "matches": 2}
    assert main([*words, "--through-where=r.t > 1"]) == 2
    assert "--through-where is Cypher for a database" in capsys.readouterr().err
