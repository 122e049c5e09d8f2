"""Three real questions, with their patterns as their askers wrote them, from Python and from Neo4j."""

import os

import numpy as np
import pytest

import nearmatch as nm

pytestmark = pytest.mark.data

RING = (
    "(a:Account)-[:TRANSFER]->(b:Account)-[:TRANSFER]->(c:Account)-[:TRANSFER]->(d:Account)-[:TRANSFER]->(a)"
)
FLAGGED = f"""{RING}
// flagged only:
WHERE a.isFraud = 1 AND b.isFraud = 1 AND c.isFraud = 1 AND d.isFraud = 1"""
BI_FAN = """(a:Cell {name: 'ASHL'})-[r1:chemical]->(c:Cell), (a)-[r2:chemical]->(d:Cell),
(b:Cell)-[r3:chemical]->(c), (b)-[r4:chemical]->(d)"""
STRONG = f"""{BI_FAN}
// strong links only:
WHERE r1.Weight >= 10 AND r2.Weight >= 10 AND r3.Weight >= 10 AND r4.Weight >= 10"""
TRIP = """(a:airport {code: 'AUS'})-[:route]->(b:airport)-[hop:route]->(c:airport)-[:route]->(a)
WHERE b.country = 'MX' AND b.runways >= 2 AND c.country = 'MX' AND hop.dist <= 500"""

ACCOUNTS = ("amlsim", {"node_label": "Account", "relationship_type": "TRANSFER"})
CELLS = ("herm_full_edgelist.csv", {"node_label": "Cell", "id_property": "name"})
STORIES = {
    "rings": (
        ACCOUNTS,
        {RING: [3_422, 12_984_716, 13_688, 51_938_864], FLAGGED: [162, 18_471, 648, 73_884]},
    ),
    "bi-fans": (CELLS, {BI_FAN: [886, 15_873, 1_772, 31_746], STRONG: [15, 298, 30, 596]}),
    "round trips": (("air-routes", {}), {TRIP: [7, 70, 7, 70]}),
}
"""The file, and by pattern the exact and one-missing counts: unique, and then as mappings."""


def read(data_dir, source):
    return nm.read_graph(data_dir / "users" / source[0], **source[1])


@pytest.mark.parametrize(("source", "answers"), STORIES.values(), ids=STORIES)
def test_from_python(data_dir, source, answers):
    graph = read(data_dir, source)
    for pattern, expected in answers.items():
        assert nm.count(graph, pattern, 1, unique=True) + nm.count(graph, pattern, 1) == expected


@pytest.mark.neo4j
@pytest.mark.parametrize("name", STORIES if "NEARMATCH_ROUNDS" in os.environ else ["bi-fans"])
def test_from_neo4j(data_dir, db, name):
    """The other two take long to import, and the procedures' tests ask them of a database in every run."""
    source, answers = STORIES[name]
    db.import_graph(read(data_dir, source))
    for pattern, expected in answers.items():
        assert db.count(pattern, 1, unique=True) + db.count(pattern, 1) == expected
    if FLAGGED in answers:
        assert db.match(FLAGGED, 1, unique=True).graph.node_count == 945
    if TRIP in answers:
        exact = {(m.nodes["b"], m.nodes["c"]) for m in db.match(TRIP, id_property="code")}
        hops = "CUN-CZM CZM-CUN GDL-MEX GDL-PVR GDL-SJD MEX-GDL MEX-PVR"
        assert exact == {tuple(hop.split("-")) for hop in hops.split()}


def test_rings_in_the_order_of_time(data_dir):
    """Checked by following each ring's transfers, always taking the earliest that is late enough."""
    graph = read(data_dir, ACCOUNTS)
    times = {}
    for *ends, time in zip(
        *graph.adjacency.endpoints(), graph.relationships.properties["time"].values, strict=True
    ):
        times.setdefault((int(ends[0]), int(ends[1])), []).append(time)

    def is_ordered(ring):
        now = -np.inf
        for hop in zip(ring, ring[1:] + ring[:1], strict=True):
            now = min((time for time in times[hop] if time > now), default=np.inf)
        return now < np.inf

    expected = sorted(filter(is_ordered, nm.match(graph, RING).mappings.tolist()))
    named = RING.replace("[:", "[t{}:").format(1, 2, 3, 4)
    found = nm.match(graph, f"{named} WHERE t1.time < t2.time < t3.time < t4.time")
    assert sorted(found.mappings.tolist()) == expected
    assert len(expected) > 100
