import json
import shlex
import socket
from pathlib import Path

import pytest

from support.tags import RING, pay, published

pytestmark = pytest.mark.neo4j

RINGS = f"{shlex.quote(RING)} --max-missing 1 --unique --id-property name --format json"


def test_matches_are_counted_listed_tagged_read_and_dropped(run, cypher):
    pay(cypher, "ab bc ca de ef")
    assert [row["matches"] for row in run(f"count {RINGS}").rows] == [1, 1]
    assert run(f"match {RINGS} --anchor a=d").rows[0]["nodes"] == {"a": "d", "b": "e", "c": "f"}
    assert len(run(f"match {RINGS} --node-where 'n.name < $last' --param last=d").rows) == 1

    assert run(f"match {RINGS} --tag rings --dry-run").rows[0]["created"] == 2
    assert run("tags --format json").rows == []
    assert run(f"match {RINGS} --tag rings").rows == [
        {"tag": "rings", "created": 2, "changed": 0, "kept": 0, "removed": 0, "skipped": 0}
    ]
    for more, code, message in [("--limit 1", 2, "--partial add"), ("--max-matches 1", 2, "--max-matches")]:
        refused = run(f"match {RINGS} --tag rings {more}")
        assert (refused.code, message in refused.err) == (code, True)
    assert run(f"match {RINGS} --tag rings --limit 1 --partial add").rows[0]["kept"] == 1
    assert published(cypher) == [("abc", 0), ("def", 1)]

    assert run("tags").out.split()[6:11] == ["rings", "match", "2", "false", "2"]
    assert run("tags rings").out.splitlines() == [
        "a  b  c  distance  missing",
        "a  b  c  0",
        "d  e  f  1         ca",
    ]
    assert json.loads(run("tags rings --format json").out)["complete"] is False
    cypher("MATCH (m:NearMatch) SET m.note = 'mine'")
    assert run("tags rings --drop").code == 1
    assert run("tags rings --drop --force --format json").rows == [{"tag": "rings", "removed": 2}]


def test_files_are_imported_and_searched(run, cypher, files):
    assert run("import shapes.txt --anchor-label Shape --format json").rows == [
        {"nodes": 8, "relationships": 6, "graphs": 3}
    ]
    near = [{"id": 0, "distance": 0}, {"id": 1, "distance": 1}]
    cypher("MATCH (g:Shape)-->(n) SET n.of = g.id")
    for way in (
        "",
        "--by-anchor Shape",
        "--group-by of",
        "--by-query 'MATCH (n:C|N|O) RETURN n.of AS id, n AS nodes'",
    ):
        assert run(f"similar path.txt --max-distance 1 --format json {way}").rows == near
    for way in ("--by-component", "--by-neighbourhood O --hops 2"):
        assert [row["distance"] for row in run(f"similar path.txt --top-k 2 --format json {way}").rows] == [
            0,
            1,
        ]
    assert run("containing '(:C {of: $of})--()' --param of=2 --format json").rows == [
        {"id": 2, "distance": 0}
    ]
    assert run("distance 0 1 --format json").rows == [{"distance": 1}]
    assert run("similar 0 --max-distance 1 --tag near --format json").rows[0]["created"] == 2
    assert "insert relationship" in run("tags near").out

    assert run("import square.txt --format json").rows == [{"nodes": 4, "relationships": 5, "graphs": 0}]
    assert run("count '(:A)--(:B)' --format json").rows == [{"distance": 0, "matches": 2}]


def test_mistakes_get_one_clear_message(run, server, cypher):
    pay(cypher, "ab")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        for line, code, message in [
            (
                f"tags --uri bolt://127.0.0.1:{ours.getsockname()[1]}",
                1,
                "Cannot reach Neo4j at bolt://127.0.0.1",
            ),
            (f"tags --uri {server.uri.removeprefix('bolt://')}", 2, "is not the address"),
            ("tags --password wrong", 1, "rejected the user name or password"),
            ("tags --user neo4j --database nowhere", 1, "nowhere"),
            ("tags ring", 2, "no tag 'ring'"),
            ("count '(a:Acount)'", 2, "Did you mean 'Account'?"),
            ("count '(a)' --node-where 'n.name ='", 2, "must be a Cypher condition"),
        ]:
            outcome = run(line)
            assert (outcome.code, outcome.out, outcome.err.count("\n")) == (code, "", 1)
            assert message in outcome.err


def test_tallies_properties_and_a_report_from_the_database(run, cypher):
    pay(cypher, "ab bc ca de ef dg gf")
    cypher("MATCH (n) SET n.city = 'in ' + n.name")
    rows = run(f"node-counts {RINGS} --property city").rows
    assert rows[3] == {"id": "d", "distance_0": 0, "distance_1": 2, "city": "in d"}
    [link] = run(f"missing-links {RINGS} --property target.city").rows
    assert (link["source"], link["target.city"], link["completes"]) == ("f", "in d", 2)
    assert run(f"missing-links {RINGS} --top-k 1 --tag links").rows[0]["created"] == 1

    assert (
        run(f"match {RINGS} --report rings.html --caption city --property b.city").rows[0]["b.city"] == "in b"
    )
    assert '"name":"in g"' in Path("rings.html").read_text("utf-8")
    assert "Did you mean 'city'" in run(f"match {RINGS} --property ctiy").err


def test_a_result_on_a_saved_graph_is_tagged(run, cypher):
    pay(cypher, "ab bc ca de ef")
    assert run("save payments.saved --id-property name").code == 0
    line = (
        f"match {shlex.quote(RING)} --graph payments.saved --max-missing 1 --unique --tag rings --format json"
    )
    assert run(line).rows[0]["created"] == 2
    assert published(cypher) == [("abc", 0), ("def", 1)]
