"""Tags through the procedures while they are large, or while others change the database."""

import random
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from neo4j.exceptions import Neo4jError

from support.tags import debris, expected, pay, published, rings, unpay

pytestmark = pytest.mark.neo4j


def test_a_large_tag_is_read_in_little_memory_and_never_in_part(cypher, db, call, engine):
    rng = random.Random(1)
    pay(cypher, " ".join("".join(rng.sample("abcdefghijklmnopqrstuvwxyz", 2)) for _ in range(330)))
    db.write(rings(db), "rings")
    keys = [found.key for found in db.read_tag("rings")]
    assert len(keys) > 1500
    engine.restart(NEARMATCH_ENGINE_MB=3)
    for procedure in ("read", "changes"):
        query = f"CALL nearmatch.tags.{procedure}('rings') YIELD key RETURN key"
        assert cypher.column(f"{query} LIMIT 100") == keys[:100]
    engine.restart()
    assert cypher.column("CALL nearmatch.tags.read('rings') YIELD key RETURN key") == keys

    with cypher.driver.session(fetch_size=1) as session:
        rows = session.run("CALL nearmatch.tags.read('rings') YIELD key RETURN key")
        assert next(rows)["key"] == keys[0]
        cypher("MATCH (t:NearMatchTag) SET t.version = 0")  # as a drop begins
        with pytest.raises(Neo4jError, match="dropped or rewritten"):
            rows.value()


PATH = "(a:Account)-[:PAYS]->(b:Account)-[:PAYS]->(c:Account)"


def write_during(cypher, call, deletion):
    """Write while another transaction deletes, and commit that one once the write waits for it."""
    blocked = "SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked' RETURN status"
    with cypher.driver.session() as session, ThreadPoolExecutor(1) as pool:
        with session.begin_transaction() as deleting:
            deleting.run(deletion).consume()
            write = pool.submit(call, "match.write", PATH, tag="rings")
            while not (write.done() or cypher(blocked)):
                time.sleep(0.05)
        return write.result()[0]


def test_a_write_skips_a_match_whose_node_is_deleted_meanwhile(cypher, db, call):
    call("setup")
    pay(cypher, "ab bc de ef")
    summary = write_during(cypher, call, "MATCH (n {name: 'b'}) DETACH DELETE n")
    assert (summary["created"], summary["skipped"]) == (1, 1)
    assert (published(cypher), debris(cypher)) == (expected(db.match(PATH, id_property="name")), {})


def test_a_write_that_meets_another_deletion_fails_as_drivers_retry(cypher, db, call):
    pay(cypher, "ab bc de")
    db.write(db.match(PATH), "rings")
    unpay(cypher, "ab")
    db.write(db.match(PATH), "rings")
    pay(cypher, "ab")
    with pytest.raises(Neo4jError) as caught:
        write_during(cypher, call, "MATCH (m:NearMatch) DETACH DELETE m")
    assert caught.value.is_retryable()
