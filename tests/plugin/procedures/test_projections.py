import secrets

import neo4j
import pytest
from neo4j.exceptions import Neo4jError

import nearmatch as nm
from nearmatch.procedures.memory_budget import MemoryAccount, MemoryBudget
from nearmatch.procedures.projections import Projection

pytestmark = pytest.mark.neo4j


def test_a_projection_is_a_copy_until_it_is_replaced_or_dropped(cypher, call, refusal, engine, bank):
    (made,) = call("graph.project", "bank", labels="Account", properties="name")
    assert (made["name"], made["nodeCount"], made["relationshipCount"]) == ("bank", 6, 5)
    assert made["bytes"] == engine.status["usedBytes"] > 0
    assert made["createdAt"] < made["expiresAt"]
    assert [row["createdAt"] for row in call("graph.list")] == [made["createdAt"]]

    def rings():
        return call("match.count", bank, graph="bank", unique=True)[0]["matches"]

    cypher("MATCH (d {name: 'dan'}), (f {name: 'fay'}) CREATE (f)-[:PAYS]->(d)")
    assert rings() == 1
    assert "{replace: true}" in refusal("graph.project", "bank")
    call("graph.project", "bank", replace=True)
    assert rings() == 2
    assert "{properties: ['name']}" in refusal("match.count", "(a {name: 'ann'})", graph="bank")
    assert "Project it with groupBy" in refusal("similar.stream", "(a)", topK=1, graph="bank")

    assert "Did you mean 'bank'" in refusal("graph.drop", "bnk")
    assert call("graph.drop", "bank")[0]["nodeCount"] == 7
    assert call("graph.drop", "bank", ifExists=True) == call("graph.list") == []
    assert "projection's name must be" in refusal("graph.project", None)


def test_an_unused_projection_expires_and_frees_its_memory(call, refusal, engine, bank):
    assert "at most 3,600" in refusal("graph.project", "g", expireAfter=3601)
    call("graph.project", "g", expireAfter=0.05)
    engine.wait_for(usedBytes=0)
    assert "no projection 'g'" in refusal("match.count", bank, graph="g")


def test_a_projection_that_is_dropped_serves_the_call_that_is_using_it(cypher, call, engine):
    cypher("CREATE (hub:Hub) WITH hub UNWIND range(1, 60) AS i CREATE (hub)-[:TO]->()")
    call("graph.project", "g")
    query = """
        CALL nearmatch.match.stream('(h)-->(a), (h)-->(b), (h)-->(c)', {graph: 'g'}) YIELD distance
        RETURN distance
    """
    with cypher.driver.session(fetch_size=10) as session:
        rows = session.run(query)
        next(rows)
        (dropped,) = call("graph.drop", "g")
        assert engine.status["usedBytes"] > dropped["bytes"]
        assert len(rows.fetch(30)) == 30


def test_rows_leave_out_what_is_gone_or_has_become_something_else(cypher, call, bank):
    call("graph.project", "plain")
    call("graph.project", "named", idProperty="name")

    def payers(graph):
        return sorted(row["nodes"]["a"]["name"] for row in call("match.stream", "(a)-->(b)", graph=graph))

    cypher("MATCH (n {name: 'ann'}) DETACH DELETE n")
    cypher("MATCH ({name: 'dan'})-[r]->() DELETE r")
    assert payers("plain") == payers("named") == ["bob", "eve"]
    cypher("MATCH (n {name: 'eve'}) SET n.name = 'zoe'")
    assert (payers("plain"), payers("named")) == (["bob", "zoe"], ["bob"])
    cypher("MATCH (n {name: 'bob'}) REMOVE n:Account SET n:Shop")
    assert payers("plain") == ["zoe"]


def test_a_node_is_known_by_an_id_of_any_type(cypher, call):
    ids = (
        "[1, 2.5, 'a', false, [1, 2], ['a'], [], date('2020-01-01'), [duration('P1D')], point({x: 5, y: 6})]"
    )
    cypher(f"UNWIND {ids} AS id CREATE ({{id: id}})")
    call("graph.project", "g", idProperty="id")
    assert len(call("match.stream", "(a)", graph="g")) == 10
    cypher(
        "MATCH (n) WHERE n.id IN [1, [1, 2], ['a']] SET n.id = CASE n.id WHEN ['a'] THEN 0 ELSE [1, 3] END"
    )
    assert len(call("match.stream", "(a)", graph="g")) == 7


def test_a_load_sees_the_uncommitted_changes_of_its_own_transaction(cypher, call, bank):
    count = "CALL nearmatch.match.count($ring, {unique: true}) YIELD matches RETURN matches"
    with cypher.driver.session() as session, session.begin_transaction() as transaction:
        transaction.run("MATCH (d {name: 'dan'}), (f {name: 'fay'}) CREATE (f)-[:PAYS]->(d)").consume()
        assert transaction.run(count, ring=bank).value() == [2]
        assert cypher.value(count, ring=bank) == 1
        transaction.rollback()


def test_a_second_user_cannot_see_use_or_drop_a_projection(server, cypher, call, bank):
    call("graph.project", "mine")
    password = secrets.token_hex(8)
    cypher("CREATE OR REPLACE USER second SET PASSWORD $password CHANGE NOT REQUIRED", password=password)
    try:
        with neo4j.GraphDatabase.driver(server.uri, auth=("second", password)) as driver:

            def other(query):
                return driver.execute_query(f"CALL nearmatch.{query}").records

            assert other("graph.list()") == []
            for query in ("match.count('(a)', {graph: 'mine'})", "graph.drop('mine')"):
                with pytest.raises(
                    Neo4jError, match=r"no projection 'mine' in this database\. There are none"
                ):
                    other(query)
            other("graph.project('mine', {labels: 'Shop'})")
            assert [row["nodeCount"] for row in call("graph.list")] == [7]
            assert other("graph.drop('mine')")[0]["nodeCount"] == 1
            assert [row["nodeCount"] for row in call("graph.list")] == [7]
    finally:
        cypher("DROP USER second")


def test_a_projection_says_what_it_holds(db, bank):
    def row(data, **options):
        return Projection("g", data, options, MemoryAccount(MemoryBudget(1 << 20)), 60).row()

    load = {
        "types": "PAYS",
        "node_where": "n.name < 'f'",
        "relationship_properties": "sum",
        "directed": False,
    }
    parts = row(
        db.load_collection("Account", group_by=nm.ByComponent(), **load), group_by={"component": True}
    )
    names = ["labels", "types", "nodeWhere", "relationshipProperties", "directed", "groupBy"]
    assert [parts[name] for name in names] == [
        ("Account",),
        ("PAYS",),
        "n.name < 'f'",
        ["sum"],
        False,
        {"component": True},
    ]
    assert [row(db.load_graph())[name] for name in names] == [None, None, None, [], True, None]
