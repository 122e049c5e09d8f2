import datetime
import random
import threading
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from nearmatch.database.driver import DriverRunner
from nearmatch.loaders.cypher import chunks, relationships
from nearmatch.model.graph.elements import properties_at
from support.graphs import KINDS, random_graph

pytestmark = pytest.mark.neo4j

SHOP = """
CREATE (ann:Person {name: 'ann', age: 31, tags: ['x', 'y']}), (bob:Person:Admin {name: 'bob'}),
    (cat:Person {name: 'cat', age: 17}), (tea:Product {name: 'tea', age: 0.5}), (nobody {name: 'nobody'}),
    (ann)-[:KNOWS {since: 2001}]->(bob), (ann)-[:KNOWS]->(bob), (bob)-[:KNOWS {since: 2020}]->(cat),
    (cat)-[:KNOWS]->(cat), (ann)-[:BOUGHT {how: 'cash'}]->(tea), (nobody)-[:BOUGHT]->(tea)
"""


def contents(graph):
    """A graph as plain values that do not depend on the order of its rows."""
    ids = list(graph.nodes.ids)
    nodes = {name: (graph.nodes.labels[row], properties_at(graph.nodes, row)) for row, name in enumerate(ids)}
    links = Counter(
        (ids[a], ids[b], graph.relationships.types[row], *properties_at(graph.relationships, row).items())
        for row, (a, b) in enumerate(zip(*graph.adjacency.endpoints(), strict=True))
    )
    return nodes, links


def links(graph):
    return sorted(link[:3] for link in contents(graph)[1].elements())


@pytest.fixture
def shop(db, cypher):
    cypher(SHOP)
    return db


@pytest.mark.parametrize("kind", KINDS)
def test_what_is_imported_is_loaded(db, kind):
    rng = random.Random(1)
    drawn = random_graph(rng, kind, 40, 150)
    for *_, data in [*drawn.nodes(data=True), *drawn.edges(data=True)]:
        data["w"] = rng.choice([None, 1, 2.5, "x", True])
    graph = nm.Graph.from_networkx(drawn)
    assert db.import_graph(drawn) == nm.ImportSummary(40, graph.relationship_count, 0)
    loaded = db.load_graph(properties=["w"], id_property="id", directed=graph.directed)
    assert contents(loaded) == contents(graph)
    assert list(loaded.nodes.ids) == list(range(40))
    assert loaded.directed == graph.directed


def test_ids_are_element_ids_in_numeric_order_and_are_not_objects(shop, cypher):
    graph = shop.load_graph()
    assert list(graph.nodes.ids) == cypher.column("MATCH (n) RETURN elementId(n) ORDER BY id(n)")
    ends = [graph.nodes.ids.at(end).tolist() for end in graph.adjacency.endpoints()]
    assert [list(row) for row in zip(graph.relationships.ids, *ends, strict=True)] == cypher.column(
        "MATCH (a)-[r]->(b) RETURN [elementId(r), elementId(a), elementId(b)] ORDER BY id(r)"
    )
    assert all(
        np.asarray(table.ids.values).dtype.kind in "iu" for table in (graph.nodes, graph.relationships)
    )


def test_labels_and_types_select(shop):
    assert list(shop.load_graph(["Admin", "Product"], id_property="name").nodes.ids) == ["bob", "tea"]
    assert links(shop.load_graph(["Person", "Product"], "BOUGHT", id_property="name")) == [
        ("ann", "tea", "BOUGHT")
    ]
    assert shop.load_graph("Person").relationship_count == 4
    assert shop.load_graph(types=[]).relationship_count == 0


def test_nulls_do_not_shift_the_columns(shop):
    nodes, found = contents(shop.load_graph(properties=["age", "since", "tags"], id_property="name"))
    assert {name: data for name, (_, data) in nodes.items() if data} == {
        "ann": {"age": 31, "tags": ["x", "y"]},
        "cat": {"age": 17},
        "tea": {"age": 0.5},
    }
    assert {link for link in found if len(link) > 3} == {
        ("ann", "bob", "KNOWS", ("since", 2001)),
        ("bob", "cat", "KNOWS", ("since", 2020)),
    }
    apart = shop.load_graph(properties="age", relationship_properties=["how"])
    assert (list(apart.nodes.properties), list(apart.relationships.properties)) == (["age"], ["how"])


def test_properties_as_labels_and_types(shop):
    graph = shop.load_graph(label_property="tags", type_property="how", id_property="name")
    assert [graph.nodes.labels[graph.position(name)] for name in ("ann", "bob")] == [{"x", "y"}, set()]
    assert Counter(link[2] for link in contents(graph)[1].elements()) == {"cash": 1, None: 5}


def test_filters_take_parameters_and_comments(shop):
    graph = shop.load_graph(
        id_property="name",
        node_where="n.age IS NULL OR n.age > $adult // not children",
        relationship_where="r.since < $year OR type(r) = 'BOUGHT'",
        parameters={"adult": np.int64(18), "year": 2030},
    )
    assert list(graph.nodes.ids) == ["ann", "bob", "nobody"]
    assert links(graph) == [("ann", "bob", "KNOWS")]
    assert shop.load_graph(["Admin", "Product"], node_where="n:Person:Admin").node_count == 1
    assert shop.load_graph(node_where="false", properties="age").node_count == 0


def test_an_empty_database(db):
    assert db.load_graph().node_count == 0
    with pytest.raises(nm.InputError, match="There are none"):
        db.load_graph(["Person"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": ["Persn"]}, "no node with the label 'Persn'. Did you mean 'Person'"),
        ({"types": ["knows"]}, "no relationship of the type 'knows'. Did you mean 'KNOWS'"),
        ({"properties": ["sinse"]}, "no property 'sinse'. Did you mean 'since'"),
        ({"id_property": "age"}, "2 of the 5 nodes lack it"),
        ({"label_property": "since"}, "None of the loaded nodes has"),
        ({"type_property": "name"}, "None of the loaded relationships has"),
        ({"node_where": "m.age > 1"}, "node_where must be a Cypher condition on n.*`m` not defined"),
        ({"relationship_where": "r.since > $year"}, "relationship_where .* year"),
        ({"node_where": "true) DETACH DELETE n WITH n WHERE (true"}, "node_where must be"),
        ({"labels": []}, "selects no node"),
        ({"labels": ["NearMatch"]}, "nearmatch's own"),
        ({"labels": 5}, "must be a list of names"),
        ({"directed": "no"}, "True or False"),
        ({"parameters": {"nm_ids": 1}}, "Rename"),
        ({"parameters": {"x": object()}}, "cannot be sent"),
    ],
)
def test_bad_options(shop, cypher, options, message):
    with pytest.raises(nm.InputError, match=message):
        shop.load_graph(**options)
    assert cypher.value("MATCH (n) RETURN count(n)") == 5


def test_an_id_that_repeats(db, cypher):
    cypher("CREATE ({name: 'ann'}), ({name: 'bob'}), ({name: 'ann'})")
    with pytest.raises(nm.InputError, match="several nodes have the value 'ann'"):
        db.load_graph(id_property="name")


class Watched(DriverRunner):
    """Records each statement with the length of its longest list, and calls `before` ahead of it."""

    def __init__(self, driver, before=lambda query: None):
        super().__init__(driver, None)
        self.statements, self.before = [], before

    def attempt(self, work, *, write):
        def watch(run, query, **parameters):
            self.before(query)
            rows = run(query, **parameters)
            self.statements.append((query, sum(len(row.get("ids", [])) for row in rows)))
            return rows

        return super().attempt(lambda run: work(lambda q, /, **p: watch(run, q, **p)), write=write)


@pytest.mark.parametrize(("packed_bits", "seek_cost", "way"), [(24, 0, "nm_spans"), (0, 10**6, "nm_low")])
def test_chunks_are_bounded_and_add_up_whatever_the_gaps(
    db, cypher, monkeypatch, packed_bits, seek_cost, way
):
    rng = random.Random(2)
    db.import_graph(random_graph(rng, nx.MultiDiGraph, 900, 2500, labels="AAAAAAAAAAAAAB", types="xxxy"))
    cypher("MATCH (n) WHERE 200 < n.id < 500 DETACH DELETE n")
    cypher("MATCH (a)-[r]->() SET r.w = a.id")
    questions = [{}, {"labels": "B"}, {"types": "y", "properties": "w"}, {"node_where": "n.id % 3 = 0"}]
    questions += [{"relationship_where": "r.w % 10 < 3", "types": "x"}]
    whole = [contents(db.load_graph(**options)) for options in questions]
    assert sum(whole[1][1].values()) == cypher.value("MATCH (:B)-[r]->(:B) RETURN count(r)") > 0

    monkeypatch.setattr(chunks, "CHUNK_VALUES", 240)
    monkeypatch.setattr(relationships, "PACKED_NODE_BITS", packed_bits)
    monkeypatch.setattr(chunks, "SEEK_COST", seek_cost)
    runner = Watched(cypher.driver)
    assert [contents(nm.Database(runner).load_graph(**options)) for options in questions] == whole
    assert max(size for _, size in runner.statements) <= 240
    for sign in (way, "id(nm_a) IN $nm_ids"):
        assert any(sign in query for query, _ in runner.statements)


def test_a_relationship_to_a_node_that_came_after_the_nodes_were_read(shop, cypher):
    def interfere(query):
        if "(nm_a)" in query:
            cypher("MATCH (n {name: 'cat'}) DETACH DELETE n")
            cypher(
                "MATCH (a {name: 'ann'}) UNWIND range(1, 50) AS i "
                "CREATE (a)-[:KNOWS]->(:Person)-[:KNOWS]->(a)"
            )

    graph = nm.Database(Watched(cypher.driver, interfere)).load_graph("Person", id_property="name")
    assert links(graph) == [("ann", "bob", "KNOWS")] * 2


def test_loads_that_race_with_a_writer_are_consistent(db, cypher):
    grow = "UNWIND $ks AS k CREATE (:P {k: k})-[:T {k: k}]->(:P {k: k})"
    cypher(grow, ks=list(range(-300, 300)))
    done = threading.Event()

    def churn():
        start = 0
        while not done.is_set():
            cypher("MATCH (n:P) WHERE $start <= n.k < $start + 30 DETACH DELETE n", start=start)
            cypher(grow, ks=list(range(start + 300, start + 330)))
            start += 30

    writer = threading.Thread(target=churn)
    writer.start()
    try:
        for _ in range(25):
            nodes, found = contents(db.load_graph("P", properties="k"))
            assert {link[3][1] for link in found} >= set(range(-300, 0))
            assert all(nodes[a][1] == nodes[b][1] == dict(data) for a, b, _, *data in found)
            assert all("k" in data for _, data in nodes.values())
    finally:
        done.set()
        writer.join()


def test_values_of_every_type_survive_two_imports(db, cypher):
    moment = datetime.datetime(2024, 5, 1, 12, tzinfo=datetime.UTC)
    values = {
        "day": moment.date(),
        "at": moment,
        "list": (1, 2.5),
        "raw": b"ab",
        "big": 2**62,
        "np": np.float32(2),
    }
    graph = nx.DiGraph()
    graph.add_node(("a", "b"), **values)
    db.import_graph(graph)
    cypher("MATCH (n) SET n.place = point({x: 1, y: 2}), n.span = duration('P1M')")
    before = cypher.value("MATCH (n) RETURN n {.*}")
    loaded = db.load_graph(properties=list(before), id_property="id")
    assert list(loaded.nodes.ids) == [("a", "b")]
    assert before["list"] == [1.0, 2.5]
    assert before["at"] == moment
    cypher.wipe()
    db.import_graph(loaded)
    assert cypher.value("MATCH (n) RETURN n {.*}") == before


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"extra": {"a": 1}}, "property 'extra' of the node 1 cannot be stored: Neo4j has no type for dict"),
        ({"extra": [1, "a"]}, "values of one type"),
        ({"extra": 2**70}, "64 bits"),
        ({"id": 7}, "a property 'id' of its own"),
        ({"label": "NearMatchTag"}, "nearmatch's own"),
        ({"label": ""}, "must be Unicode text"),
    ],
)
def test_an_import_is_checked_before_it_begins(db, cypher, data, message):
    graph = nx.path_graph(3)
    graph.nodes[1].update(data)
    with pytest.raises(nm.InputError, match=message):
        db.import_graph(graph)
    assert cypher.value("MATCH (n) RETURN count(n)") == 0


def test_an_import_that_fails_is_taken_back(db, cypher):
    cypher("CREATE CONSTRAINT only_once FOR ()-[r:ONCE]-() REQUIRE r.k IS UNIQUE")
    try:
        cypher("CREATE (:Old)-[:ONCE {k: 1}]->(:Old)")
        before = cypher.dump()
        with pytest.raises(nm.DatabaseError, match="already exists"):
            db.import_graph(nx.DiGraph([(0, 1, {"label": "FINE"}), (1, 2, {"label": "ONCE", "k": 1})]))
        assert cypher.dump() == before
    finally:
        cypher("DROP CONSTRAINT only_once")
