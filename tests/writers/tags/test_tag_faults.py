"""Tags while writers die, lose their connection, or race with each other and with users."""

import contextlib
import itertools
import threading
import time

import pytest

import nearmatch as nm
from nearmatch.database.errors import CommitUnknownError
from nearmatch.writers.tags import lease, sweeping, writing
from support.tags import Meddling, debris, expected, pay, published, rings, summary, unpay

pytestmark = pytest.mark.neo4j

EXPIRE = "MATCH (t:NearMatchTag) WHERE t.writer IS NOT NULL SET t.leaseUntil = datetime() - duration('PT1S')"


class Death(BaseException):
    pass


@pytest.fixture
def two_results(db, cypher, monkeypatch):
    """The tag holds the first. The second keeps one match, changes one, removes two and adds three."""
    monkeypatch.setattr(writing, "LINKS_AT_ONCE", 5)
    monkeypatch.setattr(sweeping, "KEYS_AT_ONCE", 2)
    pay(cypher, "ab bc de ef gh hi jk kl")
    old = rings(db)
    db.write(old, "rings")
    unpay(cypher, "gh jk")
    pay(cypher, "fd mn no pq qr st tu")
    return old, rings(db)


def dying_after(cypher, commits):
    """A writer that does nothing more after some commits, not even release its lease."""

    def die(_):
        if runner.commits >= commits:
            raise Death

    runner = Meddling(cypher.driver, before=die)
    return nm.Database(runner)


def test_a_writer_that_dies_after_any_commit_leaves_the_old_result(db, cypher, two_results):
    old, new = two_results
    for commits in itertools.count(1):
        with contextlib.suppress(Death):
            assert dying_after(cypher, commits).write(new, "rings") == summary(3, 1, 1, 2)
            break
        assert published(cypher) == expected(old)
        assert len(db.read_tag("rings")) == len(old)
        assert db.write(new, "rings", dry_run=True) == summary(3, 1, 1, 2)
        with pytest.raises(nm.TagBusyError, match="Another writer still has"):
            db.write(old, "rings", wait=0)
        cypher(EXPIRE)
        assert db.write(old, "rings") == summary(kept=4)
        assert not debris(cypher)
        assert cypher.value("MATCH (m:NearMatch) RETURN count(m)") == 4
    assert commits > 7
    assert published(cypher) == expected(new)


def test_every_commit_can_be_sent_twice(db, cypher, two_results):
    def lose_every_other_answer(number):
        if number % 2:
            raise CommitUnknownError("lost")

    flaky = nm.Database(Meddling(cypher.driver, after=lose_every_other_answer))
    assert flaky.write(two_results[1], "rings") == summary(3, 1, 1, 2)
    assert published(cypher) == expected(two_results[1])
    assert cypher.value("MATCH ()-[f:NM_FOUND]->() RETURN count(f)") == 8
    assert (db.tags()[0].version, debris(cypher)) == (2, {})
    flaky.drop_tag("rings")
    assert cypher.value("MATCH (n) WHERE NOT n:Account RETURN count(n)") == 0


def test_a_writer_that_is_deposed_at_any_point_cannot_publish(db, cypher, two_results):
    old, new = two_results
    for point in itertools.count(1):

        def take_over(number, point=point):
            if number == point and cypher.value("MATCH (t:NearMatchTag) RETURN t.writer"):
                cypher(EXPIRE)
                db.write(old, "rings")

        try:
            nm.Database(Meddling(cypher.driver, after=take_over)).write(new, "rings")
            break
        except nm.TagBusyError:
            assert published(cypher) == expected(old)
            assert not debris(cypher)
    assert point > 7


def test_a_takeover_that_has_the_lock_is_seen_by_the_batch_that_waited(db, cypher, two_results):
    def take_over_slowly(number):
        if number == 1:
            session = cypher.driver.session()
            transaction = session.begin_transaction()
            transaction.run("MATCH (t:NearMatchTag) SET t.writer = 'another'").consume()
            threading.Timer(1, lambda: (transaction.commit(), session.close())).start()

    with pytest.raises(nm.TagBusyError, match="took over"):
        nm.Database(Meddling(cypher.driver, after=take_over_slowly)).write(two_results[1], "rings")
    assert cypher.value("MATCH (t:NearMatchTag) RETURN [t.writer, t.version]") == ["another", 1]


def test_a_dead_writers_lease_runs_out(db, cypher, two_results, monkeypatch):
    monkeypatch.setattr(lease, "LEASE_SECONDS", 0.5)
    with pytest.raises(Death):
        dying_after(cypher, 4).write(two_results[1], "rings")
    assert db.write(two_results[1], "rings") == summary(3, 1, 1, 2)


def test_an_interrupted_writer_frees_the_tag_at_once(db, cypher, two_results):
    def interrupt(number):
        if number == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        nm.Database(Meddling(cypher.driver, after=interrupt)).write(two_results[1], "rings")
    assert db.write(two_results[1], "rings", wait=0) == summary(3, 1, 1, 2)


def test_racing_writers_take_turns_and_readers_see_whole_runs(db, cypher, two_results, monkeypatch):
    monkeypatch.setattr(lease, "_POLL_SECONDS", 0.01)
    db.drop_tag("rings")
    writers = [
        threading.Thread(target=lambda r=r: [db.write(r, "rings") for _ in range(4)]) for r in two_results
    ]
    for writer in writers:
        writer.start()
    whole = [expected(result) for result in two_results]
    allowed = [[], *whole]
    while any(writer.is_alive() for writer in writers):
        seen = published(cypher)
        assert seen in allowed
        if seen:
            allowed = whole
            assert sorted(("".join(t.nodes.values()), t.distance) for t in db.read_tag("rings")) in whole
    assert [tag.version for tag in db.tags()] == [8]
    assert not debris(cypher)


def test_a_note_on_an_unpublished_match_survives_the_undo(db, cypher, two_results):
    old, new = two_results
    with pytest.raises(Death):
        dying_after(cypher, 7).write(new, "rings")
    key = cypher.value("MATCH (m:NearMatch)-->({name: 'm'}) SET m.note = 'early' RETURN m.key")
    cypher(EXPIRE)
    db.write(old, "rings")
    assert published(cypher) == expected(old)
    db.write(new, "rings")
    assert key in [found.key for found in db.read_tag("rings")]


@pytest.mark.parametrize("note", ["SET m.note = 'late'", "CREATE (:Case {note: 'late'})-[:ABOUT]->(m)"])
@pytest.mark.parametrize("action", ["sweep", "drop"])
def test_a_note_that_races_with_a_removal_is_not_lost(db, cypher, two_results, monkeypatch, note, action):
    db.write(two_results[1], "rings")
    monkeypatch.setattr(sweeping, "KEPT_RUNS", 1)
    monkeypatch.setattr(sweeping, "KEPT_SECONDS", 0)
    noted = threading.Event()

    def annotate(transaction):
        found = transaction.run(f"MATCH (m:NearMatch)-->({{name: 'g'}}) {note} RETURN 1").data()
        noted.set()
        time.sleep(0.7)  # the removal starts while this is not committed
        outcome[:] = found

    def user():
        with cypher.driver.session() as session:
            session.execute_write(annotate)

    outcome = []
    analyst = threading.Thread(target=user)

    def start_the_note(query):
        if "m._lock" in query and not noted.is_set():
            analyst.start()
            noted.wait(30)

    writer = nm.Database(Meddling(cypher.driver, before=start_the_note))
    with contextlib.suppress(nm.TagAnnotatedError):
        writer.write(two_results[1], "rings") if action == "sweep" else writer.drop_tag("rings")
    analyst.join()
    # If the two deadlock and the user's transaction is the one to be retried, it finds no match to note.
    assert outcome or "CREATE" in note
    kept = "MATCH (m:NearMatch)-->({name: 'g'}) WHERE m.note IS NOT NULL OR (m)<--(:Case) RETURN count(m)"
    assert cypher.value(kept) == len(outcome)
    assert cypher.value("MATCH (m:NearMatch)-->({name: 'j'}) RETURN count(m)") == 0


@pytest.mark.parametrize("change", ["DETACH DELETE n", "SET n.name = 'someone else'"])
def test_a_node_that_changes_just_before_its_batch_is_not_tagged(db, cypher, two_results, change):
    def meddle(query):
        if "firstSeen" in query:
            cypher(f"MATCH (n {{name: 's'}}) {change}")

    writer = nm.Database(Meddling(cypher.driver, before=meddle))
    assert writer.write(two_results[1], "rings") == summary(2, 1, 1, 2, skipped=1)
    assert published(cypher) == expected(two_results[1])[:-1]
    assert db.tags()[0].count == 4


def test_an_interrupted_drop_shows_nothing_and_can_be_finished(db, cypher, two_results):
    with pytest.raises(Death):
        dying_after(cypher, 4).drop_tag("rings")
    assert published(cypher) == []
    with pytest.raises(nm.UnknownIdError, match="No write of the tag"):
        db.read_tag("rings")
    cypher(EXPIRE)
    assert db.write(two_results[1], "rings") == summary(created=5)
    assert cypher.value("MATCH (m:NearMatch) RETURN count(m)") == 5
