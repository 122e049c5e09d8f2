"""`nearmatch run --follow`, a round at a time. `tests/following` has it as a process, under load."""

import json
import logging
import os
import signal
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

import nearmatch as nm
from nearmatch.cli import jobs as jobs_command
from nearmatch.jobs import StepSummary, backoff, checking
from nearmatch.jobs.checking import read_job
from nearmatch.jobs.feeds import JournalFeed
from nearmatch.jobs.following import Rounds, choose_followed
from nearmatch.jobs.running import start_job
from nearmatch.writers.tags import following, writing
from support.tags import RING, debris, pay, published, rings, unpay

PAY_AT = (
    "UNWIND $pairs AS pair MERGE (a:Account {name: pair[0]}) MERGE (b:Account {name: pair[1]}) "
    "CREATE (a)-[:PAYS {at: $at}]->(b)"
)


def step(more='tag = "rings"', query="match"):
    question = f'query = "{query}"\npattern = "{RING}"\nmax_missing = 1\nunique = true\nid_property = "name"'
    return f"[[steps]]\n{question}\n{more}\n"


def pay_at(cypher, text, at):
    cypher(PAY_AT, pairs=[list(pair) for pair in text.split()], at=at)


@pytest.fixture
def follow(job, cypher, monkeypatch):
    """Start to follow a job, and return a function that takes a round and gives its events in short."""

    def start(text):
        checked = read_job(job(text))
        run = stack.enter_context(start_job(checked, dry_run=False))
        rounds = Rounds(run, checked, choose_followed(checked), lambda: False)

        def take(*, refresh=False):
            if refresh:
                rounds._refreshed_at = -(10.0**9)
            return [
                (it.step, it.status)
                if isinstance(it, StepSummary)
                else (it.change, "".join(it.match.nodes.values()), it.was, it.match.distance)
                for it in rounds.take()
            ]

        return take

    monkeypatch.setattr(backoff, "LONGEST_PAUSE", 0)
    with ExitStack() as stack:
        yield start


@pytest.mark.neo4j
def test_changes_are_reported_once_and_a_restart_catches_up(db, cypher, follow):
    pay(cypher, "ab bc de ef")
    take = follow(step())
    assert take() == [("appeared", "abc", None, 1), ("appeared", "def", None, 1)]
    assert (take(), db.tags()[0].version) == ([], 1)
    pay(cypher, "ca")
    cypher("MATCH (n {name: 'e'}) DETACH DELETE n")
    assert take() == [("changed", "abc", 1, 0), ("went", "df", 1, 1)]
    unpay(cypher, "ab")
    assert follow(step())() == [("changed", "abc", 0, 1)]
    assert (take(), published(cypher), db.tags()[0].version) == ([], [("abc", 1)], 3)


@pytest.mark.neo4j
def test_steps_that_cannot_be_followed_run_at_each_refresh(cypher, follow, caplog, tmp_path):
    pay(cypher, "ab bc")
    take = follow(
        step('tag = "rings"\noutput = "r.jsonl"') + step("", "count") + step('tag = "one"\nlimit = 5')
    )
    assert "Step 2 (count) is not followed, but runs at the start and every 3600 s. Only match" in caplog.text
    assert "Step 3 (one) is not followed" in caplog.text
    appeared = ("appeared", "abc", None, 1)
    assert take() == [appeared, (2, "done"), (3, "done"), appeared]
    pay(cypher, "ca")
    assert take() == [("changed", "abc", 1, 0)]
    assert json.loads((tmp_path / "r.jsonl").read_text())["distance"] == 1
    assert take(refresh=True) == [(2, "done"), (3, "done"), ("changed", "abc", 1, 0)]
    assert json.loads((tmp_path / "r.jsonl").read_text())["distance"] == 0


@pytest.mark.neo4j
def test_a_window_of_time_moves_on_at_each_refresh(cypher, follow, monkeypatch):
    class Tomorrow(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(zone) + timedelta(days=1)

    pay_at(cypher, "ab bc", datetime.now(UTC))
    window = 'relationship_where = "r.at >= $since"\nparameters.since = { ago = "1 hour" }'
    take = follow(step(f'tag = "rings"\n{window}'))
    assert len(take()) == 1
    monkeypatch.setattr(checking, "datetime", Tomorrow)
    assert take() == []
    assert take(refresh=True) == [("went", "abc", 1, 1)]


@pytest.mark.neo4j
@pytest.mark.parametrize(
    "value", [int, lambda day: datetime(2026, 1, day, tzinfo=UTC)], ids=["number", "time"]
)
def test_a_rising_property_shows_what_is_new_and_a_refresh_the_rest(cypher, follow, value):
    pay_at(cypher, "ab bc", value(5))
    take = follow('follow.rising = "at"\n' + step())
    assert take() == [("appeared", "abc", None, 1)]
    pay_at(cypher, "ca", value(5))
    pay_at(cypher, "de", value(9))
    assert take() == [("changed", "abc", 1, 0)]
    pay_at(cypher, "ef", value(7))  # its transaction began earlier, and is within the overlap
    assert take() == [("appeared", "def", None, 1)]
    pay_at(cypher, "fd", value(1))
    unpay(cypher, "ab bc")
    assert take() == []
    assert take(refresh=True) == [("changed", "def", 1, 0), ("went", "abc", 0, 0)]


@pytest.mark.neo4j
def test_a_rising_property_of_nodes_and_the_end_of_the_overlap(cypher, follow):
    pay_at(cypher, "ab bc de", 1)
    take = follow('follow = { rising = "at", rising_on_nodes = "at", overlap = 0 }\n' + step())
    take()
    cypher("MATCH (n {name: 'b'}) SET n.name = 'B', n.at = 1")
    pay_at(cypher, "xy", 9)
    take()
    assert published(cypher) == [("aBc", 1)]
    pay_at(cypher, "ef", 7)
    assert take() == []
    unpay(cypher, "xy")
    take()
    pay_at(cypher, "gh hi", 8)
    assert ("appeared", "ghi", None, 1) in take()


@pytest.mark.neo4j
def test_a_refused_write_is_logged_and_tried_again(cypher, follow, caplog):
    caplog.set_level(logging.INFO, "nearmatch")
    pay(cypher, "ab bc de ef")
    take = follow(step('tag = "rings"\nmax_removed = 1'))
    take()
    unpay(cypher, "ab de")
    assert take() == []
    assert "Step 1 (rings) failed, and is tried again in 0 s. This write would remove 2" in caplog.text
    pay(cypher, "ca")
    assert take() == [("went", "def", 1, 1)]
    assert (published(cypher), debris(cypher), caplog.text.count("has loaded")) == ([("abc", 1)], {}, 1)


@pytest.mark.neo4j
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('follow.rising = "crated"\n' + step(), "job.toml:2: follow.rising: "),
        (step('tag = "rings"\nmax_matches = 0'), "raise max_matches from 0"),
    ],
)
def test_a_job_that_is_wrong_from_the_start_ends(cypher, job, run, text, message):
    pay(cypher, "ab bc")
    code, lines, log = run(job(text), "--follow")
    assert (code, lines) == (2, [])
    assert message in log


@pytest.mark.neo4j
def test_a_server_without_the_plugin_is_told_from_other_faults(db):
    def query(text, **parameters):
        return db.runner.query(text.replace("nearmatch.", "absent."), **parameters)

    with pytest.raises(nm.InputError, match=r"lacks the plugin.*rising = "):
        JournalFeed().poll(SimpleNamespace(query=query))


@pytest.mark.neo4j
def test_sigterm_takes_back_a_write_that_does_not_finish_in_time(db, cypher, job, run, monkeypatch):
    def stall(*_):
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(60)

    pay(cypher, "ab bc")
    db.write(rings(db), "rings")
    pay(cypher, "de ef")
    monkeypatch.setattr(jobs_command, "_FINISHING_SECONDS", 0.01)
    monkeypatch.setattr(following, "publish", stall)
    assert run(job(step()), "--follow")[:2] == (143, [])
    assert (published(cypher), debris(cypher)) == ([("abc", 1)], {})


@pytest.mark.neo4j
def test_sigterm_lets_a_write_finish_and_print_its_changes(cypher, job, run, monkeypatch):
    def publish(*arguments):
        os.kill(os.getpid(), signal.SIGTERM)
        return writing.publish(*arguments)

    pay(cypher, "ab bc")
    monkeypatch.setattr(jobs_command, "_FINISHING_SECONDS", 60)
    monkeypatch.setattr(following, "publish", publish)
    code, (line,), _ = run(job(step()), "--follow")
    assert (code, line["change"], line["version"], published(cypher)) == (0, "appeared", 1, [("abc", 1)])


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (step("", "count"), [], "steps[1]: No step can be followed. Only match can be followed, not count."),
        (step('output = "r.csv"'), [], "It has no tag."),
        (step('tag = "t"\norder_by = "distance"'), [], "order_by"),
        (
            step('tag = "t"\nrelationship_where = "r.at > datetime()"'),
            [],
            "relationship_where calls datetime",
        ),
        ("follow.overlap = 5\n" + step(), [], "follow.overlap: This needs rising"),
        ("follow.evry = 5\n" + step(), [], "Did you mean 'every'"),
        ("follow.every = 0\n" + step(), [], "follow.every: This must be greater than 0"),
        (step(), ["--dry-run"], "Leave out --dry-run"),
    ],
)
def test_what_cannot_be_followed_is_refused_without_connecting(job, run, text, flags, message):
    code, _, log = run(job(text), "--follow", "--check", *flags)
    assert code == 2
    assert message in log
