"""`graph.project` with `follow`."""

import pytest

pytestmark = pytest.mark.neo4j

CLOSE = "MATCH (d {name: 'dan'}), (f {name: 'fay'}) CREATE (f)-[:PAYS]->(d)"
COUNT = "CALL nearmatch.match.count($ring, {graph: 'g', unique: true}) YIELD matches RETURN matches"


def test_it_takes_in_every_commit_and_nothing_else(cypher, call, engine, bank):
    (made,) = call("graph.project", "g", labels="Account", properties="name", follow=True)
    assert made["follow"]
    assert cypher.value(COUNT, ring=bank) == 1
    cypher(CLOSE)
    with cypher.driver.session() as session, session.begin_transaction() as transaction:
        transaction.run("MATCH (n {name: 'dan'}) DETACH DELETE n").consume()
        assert transaction.run(COUNT, ring=bank).value() == [2]
        transaction.rollback()
    assert cypher.value(COUNT, ring=bank) == 2

    cypher("MATCH (s:Shop), (a {name: 'ann'}) SET s:Account:Novel CREATE (s)-[:UNHEARD_OF]->(a)")
    (row,) = call("match.stream", "(s:Novel)-[r:UNHEARD_OF]->(a {name: 'ann'})", graph="g")
    assert row["nodes"]["s"]["name"] == "inn"
    (listed,) = call("graph.list")
    assert (listed["nodeCount"], listed["relationshipCount"]) == (7, 7)
    assert listed["bytes"] == engine.status["usedBytes"]


def test_a_collection_or_a_query_is_loaded_again(cypher, call, bank):
    call("graph.project", "parts", labels="Account", groupBy={"component": True}, follow=True)
    rows = "MATCH (a)-[:PAYS]->(b) RETURN a AS source, b AS target, 'PAYS' AS type"
    call("graph.project", "g", relationshipQuery=rows, follow=True)
    assert "relationshipQuery looks beyond one element" in call("calls")[0]["warnings"][0]
    cypher(CLOSE)
    assert len(call("containing.stream", bank, graph="parts", maxMissing=0)) == 2
    assert cypher.value(COUNT, ring=bank) == 2


def test_it_is_loaded_again_after_an_overflow_and_stays_within_the_cap(cypher, call, refusal, engine, bank):
    engine.restart(NEARMATCH_JOURNAL_SIZE=4, NEARMATCH_ENGINE_MB=4)
    call("graph.project", "g", properties="name", follow=True)
    cypher(CLOSE)
    cypher("MATCH (n) SET n.seen = true")
    assert cypher.value(COUNT, ring=bank) == 2
    cypher("MATCH (n:Shop) SET n.name = $name", name="long" * 2**18)
    assert "NEARMATCH_ENGINE_MB" in refusal("match.count", bank, graph="g")
    cypher("MATCH (n) WHERE n:Shop OR n.name = 'ann' DETACH DELETE n")
    assert cypher.value(COUNT, ring=bank) == 1
