"""The main job on real input."""

import csv

import numpy as np
import pytest

import nearmatch as nm
from benchmarks.database.amlsim import FLAGGED_RINGS, RING, RINGS, read_amlsim
from support.tags import summary

pytestmark = [pytest.mark.neo4j, pytest.mark.data]

BY_DISTANCE = """
MATCH (:NearMatchTag {name: $tag})-[f:NM_FOUND]->(m) WHERE f.until IS NULL
WITH f.distance AS distance, count(*) AS matches RETURN matches ORDER BY distance
"""


@pytest.mark.long
def test_amlsims_rings_are_counted_and_the_flagged_ones_tagged(data_dir, db, cypher):
    assert db.import_graph(read_amlsim(data_dir)) == nm.ImportSummary(20_000, 117_805, 0)
    assert db.count(RING, max_missing=1, unique=True) == RINGS

    def flagged():
        return db.match(RING, max_missing=1, unique=True, node_where="n.isFraud = 1")

    assert db.write(flagged(), "rings") == summary(created=sum(FLAGGED_RINGS))
    assert cypher.column(BY_DISTANCE, tag="rings") == FLAGGED_RINGS
    assert cypher.value("MATCH ()-[i:NM_INCLUDES]->({isFraud: 1}) RETURN count(i)") == 4 * sum(FLAGGED_RINGS)
    assert db.write(flagged(), "rings") == summary(kept=sum(FLAGGED_RINGS))
    assert cypher.value("MATCH (m:NearMatch) RETURN count(m)") == sum(FLAGGED_RINGS)


@pytest.mark.long
def test_molecules_near_a_member_of_aids_are_tagged(data_dir, db, cypher):
    folder = data_dir / "collections"
    first = nm.read_collection(folder / "aids.txt.gz").take(np.arange(5000))
    assert db.import_graph(first).graphs == 5000
    loaded = db.load_collection()
    assert list(loaded) == list(first)

    answers = {}
    with (folder / "expected-ged-aids.tsv").open() as file:
        for row in csv.DictReader(file, delimiter="\t"):
            if int(row["graph"]) < 5000 and int(row["distance"]) <= 4:
                answers.setdefault(row["query"], {})[int(row["graph"])] = int(row["distance"])
    of_members = [near for near in answers.values() if 0 in near.values()]
    assert max(map(len, of_members)) > 1
    for near in of_members:
        db.write(nm.similar(loaded, loaded[min(near, key=near.get)], max_distance=4), "near")
        tagged = cypher(
            "MATCH ()-[f:NM_FOUND]->()-[:NM_INCLUDES]->(g) WHERE f.until IS NULL "
            "RETURN g.id AS id, f.distance AS distance, size(f.edits) AS edits"
        )
        assert {row["id"]: row["distance"] for row in tagged} == near
        assert all(row["edits"] == row["distance"] for row in tagged)
