"""One pattern with every kind of condition gives one answer from Python, a command, a job and a procedure."""

import json

import pytest

from nearmatch.cli import main

pytestmark = pytest.mark.neo4j

PATTERN = (
    "MATCH (a:Account|Shop)-[x:PAYS]->(b)-[y:PAYS]->(c)-[z:PAYS]->(a) "
    "WHERE x.day + duration({days: $gap}) < y.day AND y.day < z.day AND a.land <> b.land "
    "AND x IS NOT NULL AND NOT (b)-[:OWNS]->(c) RETURN a"
)
# Per ring: the days of its three payments, b's land, and whether b owns c.
RINGS = [
    {"days": [1, 5, 9], "land": "B", "owns": False},  # whole
    {"days": [1, 5, 3], "land": "B", "owns": False},  # z comes too early
    {"days": [1, 5, 9], "land": "A", "owns": False},
    {"days": [1, 5, 9], "land": "B", "owns": True},
]


def test_spanning_required_and_absent(cypher, db, job, run, capsys):
    cypher(
        """
        UNWIND $rings AS ring
        WITH ring, [d IN ring.days | date({year: 2026, month: 1, day: d})] AS days
        CREATE (a:Shop {land: 'A'})-[:PAYS {day: days[0]}]->(b:Account {land: ring.land}),
            (b)-[:PAYS {day: days[1]}]->(c:Account), (c)-[:PAYS {day: days[2]}]->(a)
        WITH b, c WHERE ring.owns CREATE (b)-[:OWNS]->(c)
        """,
        rings=RINGS,
    )
    counts = db.count(PATTERN, 1, parameters={"gap": 2})
    assert counts == [1, 1]

    assert main(["count", PATTERN, "--max-missing", "1", "--param", "gap=2", "--format", "json"]) == 0
    assert [row["matches"] for row in json.loads(capsys.readouterr().out)["rows"]] == counts

    step = f'[[steps]]\nquery = "count"\npattern = "{PATTERN}"\nmax_missing = 1\nparameters = {{gap = 2}}\n'
    code, [summary], log = run(job(step))
    assert (code, summary["counts"]) == (0, counts), log

    call = (
        "CALL nearmatch.match.count($p, {maxMissing: 1, parameters: {gap: 2}}) YIELD matches RETURN matches"
    )
    assert cypher.column(call, p=PATTERN) == counts
