"""What the jar hears of commits, and when it listens."""

import re
from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from nearmatch.database.names import OWN_TYPES, TAG_LABELS
from nearmatch.jar.sources import java_sources

pytestmark = pytest.mark.neo4j


class Reader:
    def __init__(self, call):
        self.call, self.cursor = call, None
        assert self() is None

    def __call__(self):
        """Return the nodes, relationships and deleted nodes since the last call, or None if some are lost."""
        (row,) = self.call("watch.commits", since=self.cursor)
        self.cursor = row["cursor"]
        return None if row["lost"] else (row["nodes"], row["relationships"], row["deletedNodes"])


NOTHING = [], [], []


def test_each_kind_of_change_is_heard_once_and_a_rollback_is_not(cypher, call):
    touched = Reader(call)
    a, r, b = cypher.value("CREATE (a:A {x: 1})-[r:R {x: 1}]->(b) RETURN [id(a), id(r), id(b)]")
    assert touched() == (sorted([a, b]), [r], [])
    assert touched() == NOTHING
    for change in ("SET a.x = 2", "REMOVE a.x", "SET a:B", "REMOVE a:A"):
        cypher(f"MATCH (a)-[r]->() {change}")
        assert touched() == ([a], [], []), change
    for change in ("SET r.x = 2", "REMOVE r.x"):
        cypher(f"MATCH (a)-[r]->() {change}")
        assert touched() == ([], [r], []), change
    with cypher.driver.session() as session, session.begin_transaction() as transaction:
        transaction.run("MATCH (n) DETACH DELETE n CREATE ()").consume()
        assert touched() == NOTHING
        transaction.rollback()
    assert touched() == NOTHING
    cypher("MATCH (a:B) DETACH DELETE a")
    assert touched() == ([], [r], [a])


def test_no_write_of_a_tag_is_heard(cypher, call, db, bank):
    call("setup")
    call("watch.start", "w", bank, maxMissing=1, tag="by-watch")
    touched = Reader(call)
    assert (
        call("watch.write", "w")[0]["created"]
        == call("match.write", bank, maxMissing=1, tag="t")[0]["created"]
        == 6
    )
    assert db.write(db.match(bank, unique=True), tag="t").removed == 5
    cypher("MATCH (m:NearMatch) SET m.note = 'seen'")
    assert db.drop_tag("t", force=True) == 6
    assert touched() == NOTHING


def test_the_jar_knows_the_names_of_tags():
    (source,) = [path.read_text() for path in java_sources() if path.name == "Touched.java"]
    labels, types = (set(re.findall(r"\w+", names)) for names in re.findall(r"Set\.of\((.*)\)", source))
    assert (labels, types | {"NM_CONTAINS"}) == (set(TAG_LABELS), set(OWN_TYPES))


def test_it_listens_only_while_something_follows_and_never_holds_up_a_commit(cypher, call, engine, bank):
    engine.restart(NEARMATCH_JOURNAL_SIZE=8)
    call("graph.project", "still")
    assert not engine.status["listening"]
    call("graph.project", "g", follow=True)
    call("watch.start", "w", bank)
    call("graph.drop", "g")
    assert engine.status["listening"]
    call("watch.stop", "w")
    engine.wait_for(listening=False)
    call("graph.project", "g", follow=True, expireAfter=0.05)
    engine.wait_for(listening=False)

    touched, frozen = Reader(call), engine.process

    def create(count):
        return sorted(cypher.column("UNWIND range(1, $count) AS i CREATE (n) RETURN id(n)", count=count))

    for count in (5, 8, 3):  # around the end of the ring
        assert (create(count), [], []) == touched()
    frozen.suspend()
    try:
        assert len(create(5) + create(4)) == 9
    finally:
        frozen.resume()
    assert touched() is None
    assert len(create(9)) == 9
    assert touched() is None
    assert (create(1), [], []) == touched()

    engine.kill()
    assert not engine.status["listening"]
    assert touched() is None


def test_a_commit_that_began_before_the_listener_is_waited_for(cypher, call, engine):
    """A commit takes the locks of a new relationship's ends. So another transaction can hold it up there."""
    if engine.status["listening"]:
        engine.kill()
    cypher("CREATE (:A), (:B)")
    committing = "SHOW TRANSACTIONS YIELD status, metaData WHERE metaData.slow = 1 RETURN status"
    with cypher.driver.session() as one, cypher.driver.session() as other, ThreadPoolExecutor(2) as pool:
        writer = one.begin_transaction(metadata={"slow": 1})
        writer.run("MATCH (a:A), (b:B) CREATE (a)-[:R]->(b)").consume()
        with other.begin_transaction() as holder:
            holder.run("MATCH (a:A) SET a.x = 1").consume()
            commit = pool.submit(writer.commit)
            while cypher.value(committing) == "Running":
                assert not commit.done()
            projected = pool.submit(call, "graph.project", "g", follow=True)
            engine.wait_for(listening=True)
            assert not wait([projected], 0.3).done
            holder.rollback()
        assert projected.result()[0]["relationshipCount"] == 1


def test_without_a_journal_the_other_procedures_work(call, refusal, engine, bank):
    engine.restart(NEARMATCH_JOURNAL_SIZE=0)
    assert "NEARMATCH_JOURNAL_SIZE is 0" in refusal("watch.start", "w", bank)
    assert "NEARMATCH_JOURNAL_SIZE is 0" in refusal("graph.project", "g", follow=True)
    call("graph.project", "g")
    assert call("match.count", bank, graph="g")[0]["matches"] == 3
    assert call("watch.list") == []
