"""Writing changes to a tag. They come from comparing two searches, so nothing here relies on a watch."""

import contextlib
import itertools
import random
from types import SimpleNamespace

import numpy as np
import pytest

import nearmatch as nm
from nearmatch.database.errors import CommitUnknownError
from nearmatch.database.runner import CypherRunner
from nearmatch.writers.tags import netting, sweeping
from nearmatch.writers.tags.following import FollowedTag
from nearmatch.writers.tags.options import Write
from nearmatch.writers.tags.schema import ensure_constraints
from support.tags import RING, Meddling, debris, expected, pay, published, summary, unpay

pytestmark = pytest.mark.neo4j


class Followed:
    def __init__(self, db, write=None, **options):
        self.db, self.wholes = db, 0
        self.options = {"max_missing": 1, "unique": True, "id_property": "name"} | options
        self.tag, self.matches = FollowedTag(Write(tag="rings", **write or {})), self.search()
        ensure_constraints(db.runner)

    def search(self):
        return self.db.match(RING, **self.options)

    def hear(self, everything_touched=False):
        old, new = self.matches, self.search()
        then, now = (list(zip(netting.identities_of(it), it, strict=True)) for it in (old, new))
        identities = {identity for identity, _ in now}
        went = np.array([identity not in identities for identity, _ in then], dtype=bool)
        then, none = dict(then), new.take(slice(0))
        touched = np.array([everything_touched or then.get(key) != it for key, it in now], dtype=bool)
        self.changes = SimpleNamespace(
            appeared=none, changed=none, kept=new.take(touched), went=old.take(went)
        )
        self.tag.add(self.changes)
        self.matches = new
        return self

    def write(self, runner=None, **options):
        def everything():
            self.wholes += 1
            return self.matches

        self.written = self.tag.write(runner or self.db.runner, everything, **options)
        return self.written.summary


class OneTransaction(CypherRunner):
    """Runs everything in one transaction, as a procedure does, and counts the database hits."""

    patience = 0

    def __init__(self, transaction):
        self.transaction, self.prefix, self.hits, self.statements = transaction, "", 0, 0

    def attempt(self, work, *, write):
        def hits(plan):
            return plan.get("dbHits", 0) + sum(map(hits, plan.get("children", ())))

        def run(query, /, **parameters):
            result = self.transaction.run(self.prefix + query, parameters)
            rows = list(map(dict, result))
            self.hits += hits(result.consume().profile or {})
            self.statements += 1
            return rows

        return work(run)

    def close(self):
        pass


@contextlib.contextmanager
def one_transaction(cypher, *, commit=True):
    with cypher.driver.session() as session, session.begin_transaction() as transaction:
        yield OneTransaction(transaction)
        transaction.commit() if commit else transaction.rollback()


@pytest.fixture
def followed(db, cypher):
    """The tag has four open rings. The changes that wait keep one, close one, end two and add three."""
    pay(cypher, "ab bc de ef gh hi jk kl")
    followed = Followed(db)
    assert followed.write() == summary(created=4)
    unpay(cypher, "gh jk")
    pay(cypher, "fd mn no pq qr st tu")
    return followed.hear()


def test_changes_make_a_run_like_any_other(db, cypher, followed):
    assert followed.write() == summary(3, 1, 1, 2)
    assert (published(cypher), debris(cypher), followed.wholes) == (expected(followed.matches), {}, 1)
    first, last = db.tag_runs("rings")
    assert (last.version, last.count, last.asked, last.query) == (2, 5, first.asked, first.query)
    changes = db.tag_changes("rings")
    assert followed.written.read_news(db.runner) == (changes.appeared, changes.changed, changes.went)
    assert [len(it) for it in (changes.appeared, changes.changed, changes.went)] == [3, 1, 2]


def test_changes_that_come_again_change_nothing(db, cypher, followed):
    followed.write()
    before = cypher.dump()
    assert followed.write() == summary(kept=5)
    followed.tag.add(followed.changes)
    assert followed.write() == summary(kept=5)
    assert (cypher.dump(), followed.written.run, followed.wholes) == (before, None, 1)


def test_the_cost_does_not_follow_the_size_of_the_tag_or_of_a_hub_or_of_the_history(db, cypher):
    costs = []
    ensure_constraints(db.runner)
    cypher("CALL db.prepareForReplanning()")  # so the planner takes the index of keys to be empty
    for size, runs in [(600, 2000), (3, 1)]:
        cypher.wipe()
        pay(cypher, "ab bc de ef gh hi")
        cypher(
            "MATCH (b {name: 'b'}) UNWIND range(1, $size) AS i "
            "CREATE (b)-[:PAYS]->(:Account {name: 'n' + i})",
            size=size,
        )
        followed = Followed(db)
        followed.write()
        cypher(
            "MATCH (t:NearMatchTag) UNWIND range(1, $runs) AS i "
            "CREATE (t)-[:NM_RUN]->(:NearMatchRun {version: -i})",
            runs=runs,
        )
        pay(cypher, "bz jk kl lj ig")
        cypher("MATCH (n:Account) WHERE n.name IN ['d', 'e', 'f', 'n1'] DETACH DELETE n")
        with one_transaction(cypher) as runner:
            # Neo4j would keep a plan that it made for an earlier test's few nodes.
            runner.prefix = "PROFILE " if costs else "CYPHER replan=force PROFILE "
            assert followed.hear().write(runner) == summary(2, 1, size, 2)
        assert published(cypher) == expected(followed.matches)
        costs.append((runner.statements, runner.hits))
    (statements, hits), (statements_if_small, hits_if_small) = costs
    assert statements == statements_if_small
    assert 0 < hits <= 1.2 * hits_if_small < 500


def test_what_a_rolled_back_write_held_is_applied_by_the_next(db, cypher, followed):
    before = published(cypher)
    with one_transaction(cypher, commit=False) as runner:
        assert followed.write(runner) == summary(3, 1, 1, 2)
    assert published(cypher) == before
    unpay(cypher, "mn")
    assert followed.hear().write() == summary(2, 1, 1, 2)
    assert (published(cypher), debris(cypher), followed.wholes) == (expected(followed.matches), {}, 1)


def test_two_writes_that_are_rolled_back_together_are_made_up_for(db, cypher, followed):
    unpay(cypher, "ab")
    with one_transaction(cypher, commit=False) as runner:
        followed.write(runner)
        followed.hear().write(runner)
    assert followed.write() == summary(3, 1, 0, 3)
    assert (published(cypher), debris(cypher)) == (expected(followed.matches), {})


def test_a_write_that_fails_after_any_commit_leaves_the_old_result(db, cypher, followed):
    def fail(query):
        if runner.commits == commits and "t._lock" in query:
            runner.before = None
            raise KeyboardInterrupt

    before = published(cypher)
    for commits in itertools.count(1):  # noqa: B007
        runner = Meddling(cypher.driver, before=fail)
        with contextlib.suppress(KeyboardInterrupt):
            assert followed.write(runner) == summary(3, 1, 1, 2)
            break
        assert published(cypher) == before
    assert commits > 3
    assert (published(cypher), debris(cypher)) == (expected(followed.matches), {})


def test_every_commit_can_be_sent_twice(db, cypher, followed):
    def lose_every_other_answer(number):
        if number % 2:
            raise CommitUnknownError("lost")

    assert followed.write(Meddling(cypher.driver, after=lose_every_other_answer)) == summary(3, 1, 1, 2)
    unpay(cypher, "mn")
    assert followed.hear().write() == summary(kept=4, removed=1)
    assert (published(cypher), debris(cypher), followed.wholes) == (expected(followed.matches), {}, 1)


@pytest.mark.parametrize("other", ["write", "die", "drop"])
def test_what_another_writer_did_is_put_right(db, cypher, followed, other):
    def die(number):
        if number == 2:
            raise KeyboardInterrupt

    followed.write()
    if other == "drop":
        db.drop_tag("rings")
    else:
        with contextlib.suppress(KeyboardInterrupt):
            writer = nm.Database(Meddling(cypher.driver, after=die if other == "die" else None))
            writer.write(followed.matches.take(slice(1)), "rings")
    followed.write()
    assert (published(cypher), debris(cypher), followed.wholes) == (expected(followed.matches), {}, 2)


def test_two_followers_of_one_tag_come_to_rest(db, cypher, followed):
    second = Followed(db)
    for each in [followed, second] * 3:
        each.write()
    assert (db.tags()[0].version, followed.wholes, second.wholes) == (3, 2, 1)


def test_notes_survive_sweeps_and_a_match_returns_to_its_node(db, cypher, followed, monkeypatch):
    monkeypatch.setattr(sweeping, "KEPT_RUNS", 1)
    monkeypatch.setattr(sweeping, "KEPT_SECONDS", 0)
    key = cypher.value("MATCH (m:NearMatch)-->({name: 'g'}) SET m.note = 'mine' RETURN m.key")
    followed.write()
    unpay(cypher, "mn")
    followed.hear().write()
    assert [run.version for run in db.tag_runs("rings")] == [2, 3]
    assert cypher.column("MATCH (:NearMatch)-->(n) WHERE n.name IN ['g', 'j'] RETURN n.name") == ["g"]
    pay(cypher, "gh jk")
    assert followed.hear().write() == summary(created=2, kept=4)
    assert key in [found.key for found in db.read_tag("rings")]
    assert (published(cypher), debris(cypher), followed.wholes) == (expected(followed.matches), {}, 1)


def test_memory_does_not_grow_as_a_window_slides(db, cypher, followed, monkeypatch):
    monkeypatch.setattr(sweeping, "KEPT_RUNS", 1)
    monkeypatch.setattr(sweeping, "KEPT_SECONDS", 0)
    sizes = []
    for old, new in itertools.pairwise(["ab bc", "AB BC", "DE EF", "GH HI", "JK KL", "MN NO", "PQ QR"]):
        unpay(cypher, old)
        pay(cypher, new)
        followed.hear().write()
        sizes.append((followed.tag._committed.index.nbytes, len(followed.tag._updates)))
    assert sizes[-1] == sizes[-2] == sizes[-3] > (0, 0)


def test_a_match_whose_node_had_changed_is_tried_again(db, cypher, followed):
    cypher("MATCH (n {name: 's'}) REMOVE n:Account")
    assert followed.write() == summary(2, 1, 1, 2, skipped=1)
    assert followed.write() == summary(kept=4, skipped=1)
    cypher("MATCH (n {name: 's'}) SET n:Account")
    assert followed.write() == summary(created=1, kept=4)
    assert (published(cypher), followed.wholes) == (expected(followed.matches), 1)


def test_a_match_that_lost_a_node_is_replaced_even_if_it_looks_the_same(db, cypher, followed):
    followed.write()
    cypher("MATCH ({name: 'a'})<-[i:NM_INCLUDES]-() DELETE i")  # as if the node were made again under its id
    assert followed.hear(everything_touched=True).write() == summary(created=1, kept=4, removed=1)
    assert published(cypher) == expected(followed.matches)


@pytest.mark.parametrize(
    ("guard", "message"), [({"max_removed": 0.4}, "remove 2 of the 4"), ({"max_matches": 4}, "has 5 matches")]
)
def test_the_guards_are_about_the_whole_tag(db, cypher, guard, message):
    pay(cypher, "ab bc de ef gh hi jk kl")
    followed = Followed(db, write=guard)
    followed.write()
    unpay(cypher, "gh jk")
    pay(cypher, "mn no pq qr st tu")
    before = cypher.dump()
    with pytest.raises(nm.LimitError, match=message):
        followed.hear().write()
    assert cypher.dump() == before
    pay(cypher, "ig")
    unpay(cypher, "st pq")
    assert followed.hear().write() == summary(1, 1, 2, 1)


def test_the_caller_is_told_how_many_relationships_a_write_creates(cypher, followed):
    told = []
    followed.write(admit=told.append)
    unpay(cypher, "fd")
    followed.hear().tag.reset()
    followed.write(admit=told.append)
    assert (told, followed.wholes) == ([3 * 4 + 1, 1], 2)


def test_any_changes_add_up_to_a_whole_write(db, cypher):
    """A match that loses a node can be another one here. `tests/following` has the other options."""
    rng, names = random.Random(19), "abcde"
    pay(cypher, "ab bc ca de ez zy")
    followed = Followed(db, missing_nodes=True, max_missing=2, unique=False)
    followed.write()
    for _ in range(3):
        for _ in range(rng.randint(1, 2)):
            pairs = ["".join(rng.sample(names, 2)) for _ in range(5)]
            if rng.random() < 0.4:
                cypher("MATCH (n:Account {name: $name}) DETACH DELETE n", name=rng.choice(names))
            unpay(cypher, " ".join(pairs[:2]))
            pay(cypher, " ".join(pairs[2:]))
            followed.hear(everything_touched=True)
        followed.write()
        assert db.write(followed.matches, "rings", dry_run=True) == summary(kept=len(followed.matches))
        assert db.tags()[0].count == len(followed.matches)
    assert followed.wholes == 1
