import random

import networkx as nx
import pytest

import nearmatch as nm
from support.graphs import random_graph

pytestmark = pytest.mark.neo4j

PATTERNS = [
    "(a:A)-[:x]->(b:A)-[:x]->(c:A)-[:x]->(a)",
    "(a:A:B)-[:y]-(b:B)",
    "(a:A {w: 1})-[:x {w: $w}]->(b {w: true})",
    "(a {w: 'one'})-->(b {w: $w})-[:y]->(c:B), (c)--(a)",
    "(a:B)",
]


@pytest.fixture
def graph(db):
    rng = random.Random(5)
    drawn = random_graph(rng, nx.MultiDiGraph, 30, 400)
    for *_, data in [*drawn.nodes(data=True), *drawn.edges(data=True)]:
        data["w"] = rng.choice([1, 1.0, True, "one", None])
    db.import_graph(drawn)
    return drawn


def test_loading_only_what_is_needed_changes_no_answer(db, graph):
    for pattern in PATTERNS:
        assert sum(nm.count(graph, pattern, 1, parameters={"w": 1})) > 0
        for more in ({"unique": True}, {"induced": True}):
            options = {"max_missing": 1, "parameters": {"w": 1}} | more
            there, here = db.match(pattern, id_property="id", **options), nm.match(graph, pattern, **options)
            assert sorted((*m.nodes.values(), m.distance) for m in there) == sorted(
                (*m.nodes.values(), m.distance) for m in here
            )
        assert db.count(pattern, **options) == here.counts()


def test_only_what_is_needed_is_loaded(db, graph, cypher):
    loaded = db.match("(a:B {w: 1})-[:y]->(b:B {w: 1})").graph
    assert loaded.node_count == cypher.value("MATCH (n:B {w: 1}) RETURN count(n)")
    assert loaded.relationship_count == cypher.value("MATCH (:B {w: 1})-[r:y]->(:B {w: 1}) RETURN count(r)")
    assert not loaded.relationships.properties
    everything = db.match("(a:B)-[:y]->(b:B)", induced=True).graph
    assert everything.relationship_count == cypher.value("MATCH (:B)-[r]->(:B) RETURN count(r)")


def test_an_anchor_that_does_not_fit_gives_no_match(db, graph):
    node = next(node for node, data in graph.nodes(data=True) if data["label"] == "A")
    assert db.count("(a:A {w: 'no'})--(b:B)", anchors={"a": node}, id_property="id") == [0]
    with pytest.raises(nm.UnknownIdError, match="pattern's labels"):
        db.count("(a:B)--(b:B)", anchors={"a": node}, id_property="id")


@pytest.mark.parametrize(
    ("pattern", "options", "message"),
    [
        ("(a:Account:Acount)", {}, "label 'Acount'. Did you mean 'Account'"),
        ("(a)-[:PAY]->(b)", {"induced": True}, "type 'PAY'. Did you mean 'PAYS'"),
        ("(a {nme: 1})", {}, "property 'nme'. Did you mean .*'name'"),
        ("(a {name: $who})", {}, r"uses \$who"),
        ("(a)-[:PAYS->(b)", {}, r"\^"),
        ("(a)-->(b)", {"max_missing": -1}, "max_missing must be 0 or more"),
        ("(a)-->(b)", {"uniqe": True}, "Did you mean 'unique'"),
        ("(a)-->(b)", {"limit": 1}, "no option 'limit'"),
    ],
)
def test_bad_questions(db, cypher, pattern, options, message):
    cypher("CREATE (:Account {name: 'a'})-[:PAYS]->(:Account)")
    with pytest.raises(nm.InputError, match=message):
        db.count(pattern, **options)


@pytest.mark.parametrize("name", ["a`b", 'it\'s "so"', "\\u0060", "x\\u0060) DETACH DELETE n //", "{0} $tag"])
def test_odd_names_stay_text_from_import_to_drop(db, cypher, name):
    pattern = nx.DiGraph([(name, "b", {"label": name})])
    nx.set_node_attributes(pattern, name, "label")
    graph = nx.relabel_nodes(pattern, {name: 1, "b": 2})
    nx.set_node_attributes(graph, name, name)
    db.import_graph(graph)
    assert cypher(
        "MATCH (a)-[r]->() RETURN labels(a) AS labels, type(r) AS type, a[$n] AS value", n=name
    ) == [{"labels": [name], "type": name, "value": name}]
    before = cypher.dump()
    assert (
        db.load_collection([name], [name], group_by=name, label_property=name)[name].relationship_count == 1
    )
    assert db.write(db.match(pattern, properties=[name]), tag=name).created == 1
    assert [tag.name for tag in db.tags()] == [name]
    assert set(db.read_tag(name)[0].nodes) == {name, "b"}
    db.drop_tag(name)
    assert cypher.dump() == before
