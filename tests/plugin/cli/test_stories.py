"""Three real questions, from the files on the command line, with their independently computed answers."""

import json
from collections import Counter

import pytest

from nearmatch.cli import main

pytestmark = pytest.mark.data

RING = (
    "(a:Account)-[:TRANSFER]->(b:Account)-[:TRANSFER]->(c:Account)-[:TRANSFER]->(d:Account)-[:TRANSFER]->(a)"
)
FLAGGED = "\n// flagged only:\nWHERE a.isFraud = 1 AND b.isFraud = 1 AND c.isFraud = 1 AND d.isFraud = 1"
BI_FAN = """(a:Cell {name: 'ASHL'})-[r1:chemical]->(c:Cell), (a)-[r2:chemical]->(d:Cell),
(b:Cell)-[r3:chemical]->(c), (b)-[r4:chemical]->(d)"""
STRONG = """
// strong links only:
WHERE r1.Weight >= 10 AND r2.Weight >= 10 AND r3.Weight >= 10 AND r4.Weight >= 10"""
TRIP = """(a:airport {code: 'AUS'})-[:route]->(b:airport)-[hop:route]->(c:airport)-[:route]->(a)
WHERE b.country = 'MX' AND b.runways >= 2 AND c.country = 'MX' AND hop.dist <= 500"""

ACCOUNTS = "amlsim --node-label Account --relationship-type TRANSFER"
CELLS = "herm_full_edgelist.csv --node-label Cell --id-property name"


@pytest.fixture
def ask(data_dir, capsys):
    def rows(command, pattern, source, *more):
        name, *flags = source.split()
        graph = ["--graph", str(data_dir / "users" / name), *flags]
        assert main([command, pattern, *graph, "--max-missing", "1", "--format", "json", *more]) == 0
        return json.loads(capsys.readouterr().out)["rows"]

    return rows


@pytest.mark.parametrize(
    ("pattern", "source", "unique", "mappings"),
    [
        (RING, ACCOUNTS, [3_422, 12_984_716], [13_688, 51_938_864]),
        (RING + FLAGGED, ACCOUNTS, [162, 18_471], [648, 73_884]),
        (BI_FAN, CELLS, [886, 15_873], [1_772, 31_746]),
        (BI_FAN + STRONG, CELLS, [15, 298], [30, 596]),
    ],
    ids=["rings", "flagged rings", "bi-fans", "strong bi-fans"],
)
def test_counts(ask, pattern, source, unique, mappings):
    assert [row["matches"] for row in ask("count", pattern, source, "--unique")] == unique
    assert [row["matches"] for row in ask("count", pattern, source)] == mappings


def test_each_open_ring_has_one_missing_link_and_four_accounts(ask):
    links = ask("missing-links", RING + FLAGGED, ACCOUNTS, "--unique")
    assert sum(link["completes"] for link in links) == 18_471
    nodes = ask("node-counts", RING + FLAGGED, ACCOUNTS, "--unique")
    assert [sum(node[f"distance_{d}"] for node in nodes) for d in (0, 1)] == [4 * 162, 4 * 18_471]


def test_round_trips(ask):
    rows = ask("match", TRIP, "air-routes", "--property", "code")
    exact = sorted(f"{row['b.code']}-{row['c.code']}" for row in rows if row["distance"] == 0)
    assert exact == ["CUN-CZM", "CZM-CUN", "GDL-MEX", "GDL-PVR", "GDL-SJD", "MEX-GDL", "MEX-PVR"]
    assert Counter(lack for row in rows for lack in row["reasons"].items()) == {
        ("(a)-[:route]->(b)", "absent"): 12,
        ("(c)-[:route]->(a)", "absent"): 45,
        ("hop", "absent"): 6,
        ("hop", "predicate"): 7,
    }
    assert sum(link["completes"] for link in ask("missing-links", TRIP, "air-routes")) == 70 - 7
