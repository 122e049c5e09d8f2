import contextlib
import json
import shlex
import socket
from pathlib import Path

import psutil
import pytest

import nearmatch as nm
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


def test_the_demo_starts_a_server_that_later_commands_find(run, monkeypatch, tmp_path):
    monkeypatch.setenv("NEARMATCH_HOME", str(tmp_path / 'a home\'s "name"'))
    try:
        first = run("demo")
        assert first.code == 0, first.err
        assert "It finds 4 of the 12 rings, and misses 8." in first.out
        assert "It finds 12 of the 12 rings" in first.out
        assert "unseen: " in first.out
        assert "acetamidobenzoic acid    1  change node (3:O) to :N" in first.out
        assert first.out.endswith("nearmatch local stop\n")
        for suggestion in first.out.split("Try next")[1].splitlines():
            if suggestion.startswith("    "):
                assert run(suggestion.split(maxsplit=1)[1]).code == 0
        assert run("demo").out.count("Tagged: 0 created") == 2

        (status,) = run("local status --format json").rows
        assert run("local start --format json").rows == [status]
        password = Path(status["password_file"]).read_text().strip()
        assert password not in first.out + first.err
        with nm.connect() as db:
            assert [tag.name for tag in db.tags()] == ["demo-like-aspirin", "demo-rings"]
    finally:
        stopped = run("local stop")
    assert stopped.err == "Stopped.\n"
    assert run("local status").code == 1
    with contextlib.suppress(psutil.NoSuchProcess):
        psutil.Process(status["pid"]).wait(10)
