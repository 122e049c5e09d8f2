"""Transaction nodes as relationships, and ids by label."""

import random

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.cli import main
from nearmatch.loaders.cypher import chunks
from support.tags import summary

pytestmark = pytest.mark.neo4j

PAYMENTS = """MATCH (source)-[:SENT]->(p:Payment)-[:TO]->(target) WHERE p.n >= $least
RETURN source, target, 'PAYS' AS type, p.n AS id, date('2026-01-01') + duration({days: p.day}) AS on"""
RING = "(a:Account)-[x:PAYS]->(b)-[y:PAYS]->(c)-[z:PAYS]->(a) WHERE x.on < y.on < z.on"
LOAD = {"relationship_query": PAYMENTS, "parameters": {"least": 2}}
BY_LABEL = {"Account": "id", "Payment": "n"}


@pytest.fixture
def payments(cypher):
    rng = random.Random(1)
    rows = [[n, *rng.sample(range(6), 2), rng.randrange(9)] for n in range(18)]
    cypher(
        "UNWIND $rows AS row MERGE (a:Account {id: row[1]}) MERGE (b:Account {id: row[2]}) "
        "CREATE (a)-[:SENT]->(:Payment {n: row[0], day: row[3]})-[:TO]->(b)",
        rows=rows[::-1],
    )
    return rows


def test_rows_are_searched_as_relationships_are(db, cypher, payments, monkeypatch):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(6), label="Account")
    graph.add_edges_from((a, b, n, {"label": "PAYS", "on": day}) for n, a, b, day in payments[2:])
    wanted = [(it.nodes, [n for *_, n in it.relationships.values()]) for it in nm.match(graph, RING, 1)]
    for chunk in (chunks.CHUNK_VALUES, 64):
        monkeypatch.setattr(chunks, "CHUNK_VALUES", chunk)
        found = db.match(RING, 1, labels="Account", id_property="id", **LOAD)
        assert [(it.nodes, list(it.relationships.values())) for it in found] == wanted
    anchored = db.count(RING, 1, labels="Account", id_property="id", anchors={"a": 1}, **LOAD)
    assert sum(anchored) == sum(nodes["a"] == 1 for nodes, _ in wanted) > 0

    db.write(found[:1], "t", partial="replace", tag_properties="x.on")
    assert db.write(found[:1], "t", partial="replace", tag_properties="x.on") == summary(kept=1)
    assert (
        cypher.value("CALL nearmatch.tags.read('t') YIELD relationships RETURN *") == found[0].relationships
    )
    call = "CALL nearmatch.match.stream($ring, "
    call += "{relationshipQuery: $rows, parameters: {least: 2}, maxMissing: 1}) "
    call += "YIELD nodes, relationships AS r WHERE r.x.source = nodes.a RETURN r.x.id"
    assert sorted(cypher.column(call, ring=RING, rows=PAYMENTS)) == sorted(
        it.relationships["x"] for it in found if "x" in it.relationships
    )


@pytest.mark.usefixtures("payments")
def test_the_rows_are_counted_for_an_estimate(db):
    found, graph = db.estimate("Account", **LOAD), db.load_graph("Account", **LOAD)
    assert (found.nodes, found.relationships) == (graph.node_count, graph.relationship_count) == (6, 16)
    assert db.estimate("Account", types=[]).held_bytes < found.held_bytes < found.peak_bytes
    with pytest.raises(nm.InputError, match="must return a column 'target'"):
        db.estimate(relationship_query="MATCH (source) RETURN source")


@pytest.mark.usefixtures("payments")
def test_a_query_that_does_not_fit_is_refused(db):
    start, pair = "MATCH (source)-[:SENT]->(p)-[:TO]->(target) ", "(a)-->(b)"
    for pattern, ending, words in [
        (pair, "RETURN source", "must return a column 'target'"),
        ("(a)-[:PAYS]->(b)", "RETURN source, target", "since the pattern names a type"),
        ("(a)-[t]->(b) WHERE t.dya > 1", "RETURN source, target, p.day AS day", "column 'dya'"),
        (pair, "RETURN source, target, p", "under 'p' what a property cannot hold"),
        (pair, "RETURN source, target, p.day AS id", "several rows the id"),
        (pair, "RETURN source, target, p.none AS id", "an id of one kind"),
        (pair, "RETURN source.id AS source, target", "returns nodes as source and target"),
        (pair, "SET p.day = 0 RETURN source, target", "Cypher that reads|[Ww]rit"),
    ]:
        with pytest.raises((nm.InputError, nm.DatabaseError), match=words):
            db.count(pattern, relationship_query=start + ending)
    with pytest.warns(nm.PatternWarning, match="Did you mean 'PAYS'"):
        assert db.count("(a)-[:PAY]->(b)", **LOAD) == [0]
    with pytest.raises(nm.InputError, match="cannot be combined"):
        db.count(pair, types="SENT", **LOAD)


def test_ids_by_label(db, cypher, payments, tmp_path, capsys):
    sent = "(a:Account)-[:SENT]->(p:Payment)"
    found = db.match(sent, id_property=BY_LABEL, anchors={"p": "Payment:3"})
    nodes = {"a": f"Account:{payments[3][1]}", "p": "Payment:3"}
    assert [it.nodes for it in found] == [nodes]
    cypher("MATCH (p:Payment {n: 3}) DETACH DELETE p CREATE (:Other), (:Payment {n: 3})")
    assert db.write(found, "t") == summary(created=1)
    assert [it.nodes for it in db.read_tag("t")] == [nodes]
    assert len(db.ask_again(db.tag_runs("t")[0])) == 0

    found.graph.save(tmp_path / "saved")
    assert nm.open_graph(tmp_path / "saved").origin.id_property == BY_LABEL
    call = "CALL nearmatch.match.stream($sent, {idProperty: $ids, anchors: {p: 'Payment:4'}}) "
    assert cypher.value(call + "YIELD nodes RETURN nodes.p.n", sent=sent, ids=BY_LABEL) == 4
    assert main(["match", sent, '--id-property={"Account": "id", "Payment": "n"}']) == 0
    assert "Payment:4" in capsys.readouterr().out
    with pytest.raises(nm.InputError, match=r"has none of its labels, but \['Other'\]"):
        db.load_graph(id_property=BY_LABEL)
