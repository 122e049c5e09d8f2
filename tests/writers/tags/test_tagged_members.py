"""Tags of hits and pairs."""

import networkx as nx
import pytest

import nearmatch as nm
from support.graphs import sketch
from support.tags import summary

pytestmark = pytest.mark.neo4j

SHAPES = {"path": "CCO 01x 12x", "ring": "CCO 01x 12x 20x", "other": "CCN 01x 12x", "far": "SSSS 01y"}


@pytest.fixture
def shapes(db, cypher):
    db.import_graph(nm.Collection({name: sketch(text) for name, text in SHAPES.items()}))
    cypher("MATCH (g:NearMatchGraph)-->(n) SET n.of = g.id")
    return db.load_collection(id_property="id")


def test_hits_include_their_anchors_and_hold_their_edits(db, cypher, shapes):
    hits = nm.similar(shapes, shapes["path"], 1)
    assert db.write(hits, "near") == summary(created=3)
    assert cypher.column(
        "MATCH ()-[f:NM_FOUND]->()-[i:NM_INCLUDES]->(g) RETURN [g.id, f.id, i.role, f.edits] ORDER BY g.id"
    ) == [
        ["other", "other", "graph", ["change node (2:O) to :N"]],
        ["path", "path", "graph", []],
        ["ring", "ring", "graph", [str(edit) for hit in hits if hit.id == "ring" for edit in hit.edits]],
    ]
    assert [(t.id, t.nodes, t.distance) for t in db.read_tag("near")] == [
        (hit.id, {"graph": hit.id}, hit.distance) for hit in hits
    ]
    assert db.write(hits, "near") == summary(kept=3)
    assert db.write(nm.similar(shapes, shapes["ring"], 1), "near") == summary(changed=2, removed=1)


def test_hits_without_anchors_include_their_nodes(db, cypher, shapes):
    by_property = db.load_collection(group_by="of", id_property="id", directed=False)
    hits = nm.similar(by_property, by_property["path"], 1)
    cypher("MATCH (n {of: 'other', id: 0}) SET n.of = 'far'")
    assert db.write(hits, "near") == summary(created=2, skipped=1)
    assert cypher.column("MATCH ()-[:NM_INCLUDES {role: 'node'}]->(n) RETURN n.of ORDER BY n.of") == (
        ["path"] * 3 + ["ring"] * 3
    )
    assert [len(found.nodes["node"]) for found in db.read_tag("near")] == [3, 3]
    assert db.write(hits, "near") == summary(kept=2, skipped=1)


def test_hits_of_containing_hold_the_part_that_they_contain(db, cypher, shapes):
    db.write(nm.similar(shapes, shapes["ring"], 0), "near")
    hits = nm.containing(shapes, "(a:C)-[cc]-(b:C)-[co]-(c:O)", 1)
    with pytest.raises(nm.InputError, match="of the kind 'similar'"):
        db.write(type(hits)(**vars(hits) | {"stopped_by": "timeout"}), "near", partial="add")
    assert db.write(hits, "near") == summary(created=2, changed=1)
    read = {found.id: found for found in db.read_tag("near")}
    assert (db.tags()[0].kind, read["other"].missing, read["path"].missing) == ("containing", ("co",), ())
    assert read["other"].relationships == {
        "cc": cypher.value("MATCH (:C {of: 'other'})-[r]->(:C) RETURN elementId(r)")
    }


def test_a_pair_is_the_same_either_way_round(db, cypher, shapes):
    assert db.write(nm.similar_pairs(shapes, 1), "pairs") == summary(created=2)
    stored = [(t.id, t.nodes) for t in db.read_tag("pairs")]
    assert stored == [
        (("other", "path"), {"a": "other", "b": "path"}),
        (("path", "ring"), {"a": "path", "b": "ring"}),
    ]
    backwards = shapes.take(shapes.node_offsets.argsort()[-2::-1])
    assert [pair.a for pair in nm.similar_pairs(backwards, 1)] == ["ring", "path"]
    assert db.write(nm.similar_pairs(backwards, 1), "pairs") == summary(kept=2)


def test_overlapping_neighbourhoods_are_tagged_at_their_centres(db, cypher):
    db.import_graph(nx.path_graph(5))
    around = db.load_collection(group_by=nm.ByNeighbourhood(), id_property="id", directed=False)
    assert db.write(nm.similar(around, around[2], 0), "middle") == summary(created=3)
    assert cypher.column("MATCH ()-[:NM_INCLUDES]->(n) RETURN n.id ORDER BY n.id") == [1, 2, 3]


def test_no_hits_make_an_empty_tag(db, shapes):
    assert db.write(nm.similar(shapes, "(:Z)", 0), "none") == summary()
    assert db.read_tag("none") == []
    assert db.read_tag("none").complete
