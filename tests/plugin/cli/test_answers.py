import json
from pathlib import Path

import pyarrow.parquet as pq
import pytest

RING = "'(a)-[x]->(b)-[y]->(c)-[z]->(a) WHERE z.amount > 5' --graph nodes.csv --graph edges.csv --anchor a=1"


@pytest.fixture(autouse=True)
def payments(run):
    Path("nodes.csv").write_text("id,name\n1,Ann\n2,=Bob\n3,Cat\n4,Dan\n")
    Path("edges.csv").write_text("source,target,amount\n1,2,9\n2,3,9\n3,1,2\n2,4,9\n")


def test_reasons_and_properties_in_each_format(run):
    line = f"match {RING} --max-missing 1 --property b.name"
    assert sorted(run(f"{line} --format csv").out.splitlines()) == [
        '"a","b","c","distance","missing","reasons","b.name"',
        '1,2,3,1,"z","predicate","\'=Bob"',
        '1,2,4,1,"z","absent","\'=Bob"',
    ]
    assert ["1", "2", "3", "1", "z", "predicate", "=Bob"] in map(str.split, run(line).out.splitlines())
    flat = {row["c"]: row for row in map(json.loads, run(f"{line} --format jsonl").out.splitlines())}
    nested = {row["nodes"]["c"]: row for row in run(f"{line} --format json").rows}
    assert (flat[3]["reasons"], nested[3]["reasons"]) == (["predicate"], {"z": "predicate"})
    assert flat[4]["b.name"] == nested[4]["b.name"] == "=Bob"


def test_node_counts_and_missing_links(run):
    rows = run(f"node-counts {RING} --max-missing 1 --property name --format json").rows
    assert rows[1] == {"id": 2, "distance_0": 0, "distance_1": 2, "name": "=Bob"}
    [link] = run(f"missing-links {RING} --top-k 5 --property source.name --format json").rows
    assert link == {
        "source": 4,
        "target": 1,
        "type": None,
        "directed": True,
        "completes": 1,
        "source.name": "Dan",
    }


def test_files_take_the_place_of_the_rows(run):
    done = run(f"match {RING} --max-missing 1 --output m.parquet --report m.html --caption name")
    assert done.out.split() == ["distance", "matches", "0", "0", "1", "2"]
    assert "Wrote 2 rows to m.parquet." in done.err
    assert sorted(pq.read_table("m.parquet")["c"].to_pylist()) == [3, 4]
    assert '"name":"Dan"' in Path("m.html").read_text("utf-8")
    assert len(run(f"match {RING} --max-missing 1 --report m.html --format json").rows) == 2
    assert run(f"missing-links {RING} --output l.jsonl").out == ""
    assert json.loads(Path("l.jsonl").read_text())["source"] == 4


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--output m.xlsx", "End it with"),
        ("--output no/m.csv", "no folder"),
        ("--output edges.csv", "is read by this command"),
        ("--report edges.csv", ".html"),
        ("--report no/m.html", "no folder"),
        ("--caption name", "--report"),
        ("--property nmae", "Did you mean 'name'"),
    ],
)
def test_a_bad_flag_is_refused_and_writes_nothing(run, flags, message):
    before = {path: path.read_bytes() for path in Path().glob("*.*")}
    outcome = run(f"match {RING} {flags}")
    assert (outcome.code, outcome.out, message in outcome.err) == (2, "", True)
    assert {path: path.read_bytes() for path in Path().glob("*.*")} == before


def test_an_estimate_refuses_a_scheduler_before_it_connects(run, monkeypatch):
    monkeypatch.setattr("nearmatch.cli.matching.connect_to_scheduler", pytest.fail)
    refused = run("estimate-count (a)--(b) --graph edges.csv --scheduler nowhere")
    assert (refused.code, "Leave out --scheduler" in refused.err) == (2, True)
