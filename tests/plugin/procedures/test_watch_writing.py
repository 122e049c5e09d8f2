"""`watch.write`."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.commits import ROUNDS, Churn

pytestmark = pytest.mark.neo4j

CLOSE = "MATCH (d {name: 'dan'}), (f {name: 'fay'}) CREATE (f)-[:PAYS {sum: 5}]->(d)"
RINGS = {"maxMissing": 1, "unique": True, "idProperty": "name", "tag": "rings"}
WRITE = "CALL nearmatch.watch.write('w')"


@pytest.fixture
def write(call):
    call("setup")

    def run():
        (row,) = call("watch.write", "w")
        assert row["complete"]
        return [row[name] for name in ("created", "changed", "kept", "removed")]

    return run


def is_fresh(call, pattern, config):
    (row,) = call("match.write", pattern, **config, dryRun=True, unknownNames="absent")
    return row["created"] == row["changed"] == row["removed"] == row["skipped"] == 0


def test_what_a_rolled_back_write_held_is_applied_by_the_next(cypher, call, write, bank):
    call("watch.start", "w", bank, **RINGS)
    assert write() == [2, 0, 0, 0]
    assert write() == [0, 0, 2, 0]
    cypher(CLOSE)
    with cypher.driver.session() as session, session.begin_transaction() as transaction:
        assert [transaction.run(WRITE).single()["changed"] for _ in range(2)] == [1, 0]
        transaction.rollback()
    cypher("MATCH (n {name: 'ann'}) DETACH DELETE n")
    assert write() == [0, 1, 0, 1]
    assert is_fresh(call, bank, RINGS)
    assert [row["change"] for row in call("watch.poll", "w")] == ["changed", "went"]


def test_a_tag_catches_up_after_an_overflow_and_a_restart(cypher, call, refusal, engine, write, bank):
    engine.restart(NEARMATCH_JOURNAL_SIZE=4, NEARMATCH_WRITE_LIMIT=8)
    call("watch.start", "w", bank, **RINGS)
    write()
    cypher("MATCH (m:NearMatch)-[:NM_INCLUDES]->({name: 'dan'}) SET m.note = 'asked'")
    cypher(CLOSE)
    cypher("MATCH (n:Account) SET n.seen = true")
    assert write() == [0, 1, 1, 0]
    engine.kill()
    cypher("MATCH ({name: 'ann'})-[r]-() WHERE type(r) = 'PAYS' DELETE r")
    assert write() == [0, 0, 1, 1]
    assert [row["match"]["note"] for row in call("tags.read", "rings")] == ["asked"]

    for name in "xyz":
        cypher("MATCH (c {name: 'cat'}) CREATE (c)-[:PAYS]->(:Account {name: $name})", name=name)
        call("watch.poll", "w")
    assert "NEARMATCH_WRITE_LIMIT" in refusal("watch.write", "w")
    cypher("MATCH (n {name: 'x'}) DETACH DELETE n")
    assert write() == [2, 0, 1, 0]
    call("watch.start", "w", bank, **RINGS, replace=True)
    assert write() == [0, 0, 3, 0]  # the limit is on the difference, also when the whole tag is compared


@pytest.mark.long
@pytest.mark.parametrize(
    "config",
    [
        {"idProperty": "name", "unique": True, "tagProperties": ["t.sum"]},
        {},
        {"idProperty": "name", "nodeWhere": "(n)-[:PAYS]->()"},
    ],
)
def test_a_followed_tag_equals_a_fresh_search(cypher, call, write, config):
    churn = Churn(cypher, random.Random(len(config)))
    pattern = "(a:Account)-[t:PAYS]->(b:Account)-[:PAYS]->(c:Account)-[:PAYS]->(a) WHERE t.sum > 2"
    config = config | {"maxMissing": 1, "tag": "rings"}
    call("watch.start", "w", pattern, **config)
    for _ in range(20 * ROUNDS):
        churn()
        write()
        assert is_fresh(call, pattern, config)


def test_writes_in_two_transactions_take_turns(cypher, call, write, bank):
    call("watch.start", "w", bank, **RINGS)
    write()
    cypher(CLOSE)
    waiting = "SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked' RETURN status"
    with ThreadPoolExecutor(1) as pool, cypher.driver.session() as session:
        with session.begin_transaction() as transaction:
            assert transaction.run(WRITE).single()["changed"] == 1
            second = pool.submit(write)
            while not cypher(waiting):
                assert not second.done()
            assert transaction.run(WRITE).single()["changed"] == 0
            transaction.rollback()
        assert second.result() == [0, 1, 1, 0]
