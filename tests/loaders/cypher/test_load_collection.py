import random

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.loaders.cypher import members
from support.graphs import KINDS, random_graph

pytestmark = pytest.mark.neo4j

LAB = """
CREATE (w:Molecule {name: 'water'}), (s:Molecule {name: 'salt'}), (:Molecule {name: 'nothing'}),
    (o:Atom {n: 1, element: 'O', of: 'water'}), (h:Atom {n: 2, element: 'H', of: 'water'}),
    (g:Atom {n: 3, element: 'H', of: 'water'}), (o)-[:BOND]->(h), (o)-[:BOND]->(g),
    (na:Atom {n: 1, element: 'Na', of: 'salt'}), (cl:Atom {n: 2, element: 'Cl', of: 'salt'}),
    (na)-[:BOND]->(cl), (na)-[:NEAR]->(o), (:Atom {n: 9, element: 'He'}),
    (w)-[:HAS]->(o), (w)-[:HAS]->(h), (w)-[:HAS]->(g), (s)<-[:HAS]-(na), (s)<-[:HAS]-(cl), (s)-[:LIKE]->(w)
"""
WATER, SALT = ([1, 2, 3], [(1, 2), (1, 3)]), ([1, 2], [(1, 2)])


def shape(graph):
    ends = (graph.nodes.ids.at(end).tolist() for end in graph.adjacency.endpoints())
    return list(graph.nodes.ids), sorted(zip(*ends, strict=True))


def shapes(collection):
    return {name: shape(graph) for name, graph in collection.items()}


def induced(graph, nodes):
    return sorted(nodes), sorted(graph.subgraph(nodes).edges())


@pytest.fixture
def lab(db, cypher):
    cypher(LAB)
    return db


def test_by_property(lab):
    found = lab.load_collection(
        ["Atom"], group_by="of", label_property="element", id_property="n", directed=False
    )
    assert list(shapes(found).items()) == [("salt", SALT), ("water", WATER)]
    assert nm.edit_distance(found["water"], "(:H)-[:BOND]-(:O)-[:BOND]-(:H)") == 0
    assert found.anchors is None
    assert not found.directed


@pytest.mark.parametrize("link", ["HAS", None])
def test_by_anchor(lab, link):
    found = lab.load_collection(group_by=nm.ByAnchor("Molecule", link, id_property="name"), id_property="n")
    assert shapes(found) == {"nothing": ([], []), "salt": SALT, "water": WATER}
    assert list(found.anchors.ids) == list(found)


def test_by_anchor_with_element_ids_and_a_filter(lab, cypher):
    found = lab.load_collection(group_by=nm.ByAnchor("Molecule"), node_where="n.element <> 'H'")
    assert list(found) == cypher.column("MATCH (m:Molecule) RETURN elementId(m) ORDER BY id(m)")
    assert sorted(graph.node_count for graph in found.values()) == [0, 1, 2]


@pytest.mark.parametrize(
    "ending", ["m.name AS id, collect(a) AS nodes", "m.name AS id, a AS nodes, m AS anchor;"]
)
def test_by_query(lab, ending):
    query = nm.ByQuery(f"MATCH (m:Molecule)-[:HAS]-(a) WHERE m.name <> $not RETURN {ending}")
    found = lab.load_collection(group_by=query, id_property="n", parameters={"not": "salt"})
    assert shapes(found) == {"water": WATER}
    assert (found.anchors is not None) == ("anchor" in ending)


def test_a_query_without_rows(lab):
    assert not lab.load_collection(group_by=nm.ByQuery("MATCH (a:Atom {n: 0}) RETURN a.n AS id, a AS nodes"))


def test_components_and_neighbourhoods_are_those_of_networkx(db, monkeypatch):
    monkeypatch.setattr(members, "_SLOTS_AT_ONCE", 16)
    graph = random_graph(random.Random(3), nx.MultiDiGraph, 120, 130)
    db.import_graph(graph)
    parts = db.load_collection(group_by=nm.ByComponent(), id_property="id")
    assert shapes(parts) == {
        min(part): induced(graph, part) for part in nx.weakly_connected_components(graph)
    }
    for hops in (0, 1, 3):
        around = db.load_collection(group_by=nm.ByNeighbourhood("B", hops), id_property="id")
        assert shapes(around) == {
            centre: induced(graph, nx.ego_graph(graph, centre, hops, undirected=True))
            for centre, label in graph.nodes(data="label")
            if "B" in (label or "")
        }
    monkeypatch.setattr(members, "MOST_ELEMENTS", 100)
    with pytest.raises(nm.LimitError, match="fewer hops"):
        db.load_collection(group_by=nm.ByNeighbourhood(hops=2))


@pytest.mark.parametrize("kind", KINDS)
def test_an_imported_collection_comes_back_as_it_was(db, kind):
    rng = random.Random(4)
    given = nm.Collection({f"g{size}": random_graph(rng, kind, size, 2 * size) for size in range(7)})
    assert db.import_graph(given).graphs == 7
    found = db.load_collection(id_property="id")
    assert shapes(found) == shapes(given)
    assert found.directed == given.directed
    assert [nm.edit_distance(found[name], given[name]) for name in given] == [0] * 7
    assert db.load_graph().node_count == given.union.node_count  # anchors are not data


def test_two_imported_collections_are_told_apart_by_label(db):
    db.import_graph(nm.Collection([nx.path_graph(2)]), anchor_label="Short")
    with pytest.raises(nm.InputError, match="was imported before"):
        db.import_graph(nm.Collection([nx.path_graph(5)]))
    db.import_graph(nm.Collection([nx.path_graph(5)]), anchor_label="Long")
    assert db.load_collection(group_by=nm.ByAnchor("Long"))[0].node_count == 5
    with pytest.raises(nm.InputError, match="ByAnchor"):
        db.load_collection()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "No collection was imported here"),
        ({"group_by": 5}, "5 is no grouping"),
        ({"group_by": "elemnt"}, "Did you mean 'element'"),
        ({"group_by": "name", "labels": "Atom"}, "None of the loaded nodes has the property 'name'"),
        ({"group_by": "of", "id_property": "element"}, "several nodes of one graph have the value 'H'"),
        ({"group_by": "of", "label_propery": "element"}, "Did you mean 'label_property'"),
        ({"group_by": nm.ByAnchor("Molecules")}, "Did you mean 'Molecule'"),
        ({"group_by": nm.ByAnchor("Atom", id_property="n")}, "Several :Atom nodes have the n 1"),
        ({"group_by": nm.ByNeighbourhood("Molecule"), "labels": "Atom"}, "Load the centres too"),
        ({"group_by": nm.ByQuery("MATCH (a) RETURN a")}, "returns `id` and `nodes`"),
        ({"group_by": nm.ByQuery("MATCH (a) RETURN a AS id, a AS nodes")}, "to be a value"),
        ({"group_by": nm.ByQuery("MATCH (a:Atom) RETURN 1 AS id, [a.n] AS nodes")}, "only nodes"),
        (
            {"group_by": nm.ByQuery("MATCH (a) RETURN 1 AS id, a AS nodes, a AS anchor")},
            "no anchor, or several",
        ),
        ({"group_by": nm.ByQuery("CREATE (a) RETURN 1 AS id, a AS nodes")}, "read access mode"),
    ],
)
def test_bad_options(lab, options, message):
    with pytest.raises(nm.InputError, match=message):
        lab.load_collection(**options)


@pytest.mark.parametrize(
    "group_by",
    [
        nm.ByAnchor("Molecule", "HAS"),
        nm.ByQuery("MATCH (m:Molecule)-[:HAS]-(a) RETURN elementId(m) AS id, a AS nodes, m AS anchor"),
    ],
)
def test_hits_show_their_anchors_properties_and_can_be_tagged(lab, group_by):
    options = {"group_by": group_by, "label_property": "element", "properties": ["name", "n"]}
    hits = lab.containing("(:O)-[:BOND]->(:H)", **options)
    assert hits.to_pandas(properties=["name"])["name"].tolist() == ["water"]
    assert lab.write(hits, tag="wet").created == 1


def test_imported_molecules_keep_their_smiles(db, tmp_path):
    (tmp_path / "small.smi").write_text("CCO ethanol\nCN methylamine\n")
    db.import_graph(nm.read_collection(tmp_path / "small.smi"))
    hits = db.similar("CCO", top_k=2, properties=["smiles"])
    assert hits.to_pandas(properties=["smiles"])["smiles"].tolist() == ["CCO", "CN"]
