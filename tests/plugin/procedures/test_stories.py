"""Three real questions, with their patterns as their askers wrote them, from Cypher alone."""

import pytest

import nearmatch as nm

pytestmark = [pytest.mark.neo4j, pytest.mark.data]

RING = (
    "(a:Account)-[:TRANSFER]->(b:Account)-[:TRANSFER]->(c:Account)-[:TRANSFER]->(d:Account)-[:TRANSFER]->(a)"
)
FLAGGED = f"""{RING}
// flagged only:
WHERE a.isFraud = 1 AND b.isFraud = 1 AND c.isFraud = 1 AND d.isFraud = 1"""
BIFAN = """(a:Cell {name: 'ASHL'})-[r1:chemical]->(c:Cell), (a)-[r2:chemical]->(d:Cell),
(b:Cell)-[r3:chemical]->(c), (b)-[r4:chemical]->(d)"""
STRONG = f"""{BIFAN}
// strong links only:
WHERE r1.Weight >= 10 AND r2.Weight >= 10 AND r3.Weight >= 10 AND r4.Weight >= 10"""
TRIP = """(a:airport {code: 'AUS'})-[:route]->(b:airport)-[hop:route]->(c:airport)-[:route]->(a)
WHERE b.country = 'MX' AND b.runways >= 2 AND c.country = 'MX' AND hop.dist <= 500"""


@pytest.fixture
def counts(call):
    """Exact and one missing: unique, and then as mappings."""
    return lambda pattern, **config: [
        row["matches"]
        for unique in (True, False)
        for row in call("match.count", pattern, maxMissing=1, unique=unique, **config)
    ]


@pytest.mark.long
def test_money_rings_are_counted_and_the_flagged_ones_tagged(data_dir, db, cypher, call, refusal, counts):
    db.import_graph(
        nm.read_graph(data_dir / "users/amlsim", node_label="Account", relationship_type="TRANSFER")
    )
    call("graph.project", "bank", properties="isFraud", relationshipProperties=[])
    assert counts(RING, graph="bank") == [3_422, 12_984_716, 13_688, 51_938_864]
    assert counts(FLAGGED) == counts(FLAGGED, graph="bank") == [162, 18_471, 648, 73_884]

    call("setup")
    near = {"maxMissing": 1, "unique": True}
    assert "db.write" in refusal("match.write", RING, tag="all", graph="bank", **near)
    assert call("match.write", FLAGGED, tag="flagged", **near)[0]["created"] == 162 + 18_471
    tagged = """
        MATCH (:NearMatchTag {name: 'flagged'})-[f:NM_FOUND]->(m) WHERE f.until IS NULL
        AND COUNT { (m)-[:NM_INCLUDES]->(:Account {isFraud: 1}) } = 4
        WITH f.distance AS distance, count(*) AS rings RETURN rings ORDER BY distance
    """
    assert cypher.column(tagged) == [162, 18_471]


def test_bifans_through_one_neuron(data_dir, db, counts):
    cells = nm.read_graph(data_dir / "users/herm_full_edgelist.csv", node_label="Cell", id_property="name")
    db.import_graph(cells, id_property="name")
    assert counts(BIFAN) == [886, 15_873, 1_772, 31_746]
    assert counts(STRONG) == [15, 298, 30, 596]


def test_round_trips_that_lack_one_leg(data_dir, db, call):
    db.import_graph(nm.read_graph(data_dir / "users/air-routes"))
    rows = call("match.stream", TRIP, maxMissing=1)
    exact = sorted(f"{row['nodes']['b']['code']}-{row['nodes']['c']['code']}" for row in rows[:7])
    assert exact == ["CUN-CZM", "CZM-CUN", "GDL-MEX", "GDL-PVR", "GDL-SJD", "MEX-GDL", "MEX-PVR"]
    lacks = [reason for row in rows for reason in row["reasons"].items()]
    assert {reason: lacks.count(reason) for reason in lacks} == {
        ("(a)-[:route]->(b)", "absent"): 12,
        ("(c)-[:route]->(a)", "absent"): 45,
        ("hop", "absent"): 6,
        ("hop", "predicate"): 7,
    }
