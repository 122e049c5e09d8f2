import datetime as dt
import random

import networkx as nx
import pytest
from interchange.geo import WGS84Point
from interchange.time import Date, Duration
from py2neo import Node, Path, Relationship, Subgraph

import nearmatch as nm
from nearmatch.model.graph import as_graph


def subgraph_of(graph, *, named=True):
    """A networkx multigraph, in objects that are made in a random order."""
    keys = random.sample(list(graph), len(graph))
    nodes = {n: Node(*graph.nodes[n]["label"], **({"name": n} if named else {})) for n in keys}
    links = [
        Relationship(nodes[a], data["label"], nodes[b], parallel=key)
        for a, b, key, data in graph.edges(keys=True, data=True)
    ]
    return Subgraph(nodes.values(), links)


def seeded_graph(seed, size, relationships):
    rng = random.Random(seed)
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((n, {"label": rng.choice([{"A"}, {"A"}, {"A", "B"}, set()])}) for n in range(size))
    ends = [(n, rng.randrange(n)) for n in range(1, size)]
    ends += [(rng.randrange(size), rng.randrange(size)) for _ in range(relationships - len(ends))]
    for pair in ends:
        graph.add_edge(*rng.sample(pair, 2), label=rng.choice("XXY"))
    return graph


@pytest.mark.filterwarnings("ignore:The graph has no")
def test_subgraphs_give_the_answers_of_the_same_networkx_graphs():
    found = 0
    for seed in range(25):
        graph, pattern = seeded_graph(seed, 7, 25), seeded_graph(-seed - 1, 3, 3)
        expected = [(sorted(m.nodes.items()), m.distance) for m in nm.match(graph, pattern, 1)]
        matches = nm.match(subgraph_of(graph), subgraph_of(pattern), 1)
        assert sorted((sorted(m.nodes.items()), m.distance) for m in matches) == sorted(expected)
        assert nm.edit_distance(subgraph_of(graph, named=False), graph) == 0
        found += len(matches)
    assert found > 100


def test_nameless_nodes_are_numbered_the_same_way_every_time():
    ring = nx.MultiDiGraph(nx.cycle_graph(6, nx.DiGraph))
    nx.set_node_attributes(ring, "A", "label")
    nx.set_edge_attributes(ring, "X", "label")
    for graph in [ring, *(seeded_graph(seed, 6, 8) for seed in range(10))]:
        assert len({nm.Pattern(subgraph_of(graph, named=False)).text for _ in range(6)}) == 1


def test_a_path_a_relationship_and_a_node_are_subgraphs():
    ann, bob = Node("Person", name="ann"), Node("Person", name="bob")
    assert nm.Pattern(Path(Node("B"), "X", Node("A"))).text == "(`0`:B), (`1`:A), (`0`)-[:X]->(`1`)"
    assert nm.Pattern(Relationship(ann, bob)).text == "(ann:Person), (bob:Person), (ann)-->(bob)"
    assert nm.count(ann | bob, Node("Person")) == [2]
    assert as_graph(Subgraph()).node_count == 0

    knows = Relationship(ann, "KNOWS", bob, since=2020)
    people = nm.Collection({"pair": knows, "alone": ann})
    assert [(hit.id, hit.distance) for hit in nm.similar(people, knows, 2)] == [("pair", 0), ("alone", 2)]
    assert [hit.id for hit in nm.containing(people, knows)] == ["pair"]


def test_properties_can_be_tested():
    start = Node("Shop", label="a property like any other", opened=Date(2020, 5, 1), at=WGS84Point((1, 2)))
    route = Relationship(start, "ROUTE", Node("Shop", opened=Date(2010, 1, 1)), takes=Duration(seconds=1.5))
    pattern = "(a:Shop {opened: $day, label: 'a property like any other'})-[:ROUTE]->(b)"
    assert nm.count(route, pattern, parameters={"day": dt.date(2020, 5, 1)}) == [1]
    assert nm.count(route, pattern, parameters={"day": dt.date(2021, 1, 1)}) == [0]
    graph = as_graph(route)
    assert graph.nodes.properties["at"][0].longitude == 1
    assert graph.relationships.properties["takes"][0].iso_format() == "PT1.5S"


@pytest.mark.neo4j
@pytest.mark.parametrize("columns", ["r", "a, r, b"])
def test_a_subgraph_from_a_query(py2neo_graph, cypher, columns):
    cypher("CREATE (a:P {n: 1})-[:X {w: 5}]->(b:P {n: 2})-[:X {w: 6}]->(:Q {n: 3}), (a)-[:X {w: 5}]->(b)")
    subgraph = py2neo_graph.run(f"MATCH (a)-[r]->(b) RETURN {columns}").to_subgraph()
    assert repr(as_graph(subgraph)) == "<Graph: 3 nodes, 3 relationships, directed>"
    (match,) = nm.match(subgraph, "(a:P {n: 2})-[r:X]->(b:Q)")
    assert py2neo_graph.nodes[match.nodes["b"]]["n"] == 3
    assert py2neo_graph.relationships[match.relationships["r"]]["w"] == 6


@pytest.mark.neo4j
def test_a_subgraph_is_imported_and_is_a_pattern_for_a_tag(py2neo_graph):
    def ring():
        a, b, c = (Node("Account") for _ in range(3))
        return Relationship(a, "PAYS", b) | Relationship(b, "PAYS", c) | Relationship(c, "PAYS", a)

    with nm.connect(py2neo_graph) as db:
        db.import_graph(ring())
        assert db.write(db.match(ring()), "rings").created == 3
        assert [db.write(db.match(ring()), "rings").kept for _ in range(3)] == [3, 3, 3]
