"""Four writers that change a small graph without pause, and the followers that must keep up with them.

`nearmatch run --follow` keeps two tags in a process of its own. A thread keeps a third through `watch.write`,
and rolls some of its writes back. Whenever the writers pause, each tag must come to equal a fresh search, and
the tags of rings must equal a brute force over plain Cypher's rows.
"""

import json
import os
import random
import re
import signal
import subprocess
import sys
import threading
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import permutations
from pathlib import Path

import neo4j
import psutil

import nearmatch as nm
from support.faults import start_again
from support.tags import ONE_RUN, RING, summary

WRITERS, NAMES_EACH, MOST_PAYMENTS = 4, 6, 45
PATIENCE = 240
"""How many seconds the tags get to catch up. They need a fraction of one, unless a lease must run out."""

LARGE_RING = RING + " WHERE ab.amount > 2 AND bc.amount > 2 AND ca.amount > 2"
RISING_CYCLE = "(a:Account)-[t:PAYS*2..3]->(a) WHERE increasing(t.amount)"
RINGS = {"max_missing": 1, "unique": True, "id_property": "name"}
SHOWN = ["ab.amount", "failed.amount"]
JOB = f"""
format = 1
connection.retry = 5
follow.every = 0.05

[[steps]]
query = "match"
pattern = "{LARGE_RING}"
max_missing = 1
unique = true
id_property = "name"
tag = "rings"
tag_properties = {json.dumps(SHOWN)}

[[steps]]
query = "match"
pattern = "{RISING_CYCLE}"
identity = "relationships"
tag = "cycles"
"""
WATCH = {"maxMissing": 1, "unique": True, "tag": "watched"}

_TWO = "MATCH (a:Party {name: $a}), (b:Party {name: $b})"
_PAYMENT = "MATCH ()-[r:PAYS]->() WITH r ORDER BY (id(r) * 7919 + $amount * 104729 + $salt) % 1009 LIMIT 1"
_OPEN = "MERGE (n:Party {name: $own}) ON CREATE SET n:Account RETURN 'n' + id(n) AS id, n.name AS name"
_CHANGES = {
    f"{_TWO} WHERE COUNT {{ ()-[:PAYS]->() }} < {MOST_PAYMENTS} "
    "CREATE (a)-[r:PAYS {amount: $amount}]->(b) RETURN 'r' + id(r) AS id, $salt AS name": 30,
    f"{_PAYMENT} DELETE r": 5,
    f"{_PAYMENT} SET r.amount = $amount": 5,
    _OPEN: 8,
    "MATCH (n:Party {name: $a}) DETACH DELETE n": 1,
    "MATCH (n:Party {name: $a})-[:PAYS*0..2]->(m) WITH DISTINCT m LIMIT 3 DETACH DELETE m": 0.5,
    "MATCH (n:Party {name: $a}) REMOVE n:Account SET n:Frozen": 1,
    "MATCH (n:Party {name: $a}) REMOVE n:Frozen SET n:Account": 4,
    "MATCH (n:Party {name: $a}) SET n:Reviewed, n.seen = $salt": 1,
    "MATCH (n:Party {name: $a}) REMOVE n:Reviewed": 1,
}
"""By statement, how often it is chosen. A writer opens only accounts of its own, so that no name repeats."""
_PASSING = neo4j.exceptions.Neo4jError, neo4j.exceptions.DriverError, OSError


def open_accounts(cypher, names):
    cypher(
        "UNWIND $names AS name CREATE (n:Party:Account {name: name}) WITH collect(n) AS nodes "
        "UNWIND range(0, size(nodes) - 3) AS i WITH nodes[i] AS a, nodes[i + 1] AS b, i "
        "CREATE (a)-[:PAYS {amount: 1 + i % 9}]->(b)",
        names=names,
    )


def change_at_random(run, rng, names, own):
    """Make a few changes, and return a row for each account and payment that they may have created."""
    made = []
    for statement in rng.choices(list(_CHANGES), list(_CHANGES.values()), k=rng.randint(1, 4)):
        a, b = rng.sample(names, 2)
        values = {"own": rng.choice(own), "amount": rng.randint(1, 9), "salt": rng.randrange(10**9)}
        made += run(statement, a=a, b=b, **values)
    return made


class Churn:
    """`figures` counts what happened."""

    def __init__(self, server, cypher, folder, *, seed):
        self.server, self.cypher, self.folder, self.pid = server, cypher, folder, server.pid
        self.rng, self.figures, self.stack = random.Random(seed), Counter(), ExitStack()
        self.names = [[f"{writer}{number}" for number in range(NAMES_EACH)] for writer in "wxyz"[:WRITERS]]
        self.notes, self.holders, self.failures = set(), {}, Counter()
        self.printed = defaultdict(dict)
        """By tag and key, the distance that the follower's lines add up to."""

    def __enter__(self):
        open_accounts(self.cypher, [name for own in self.names for name in own])
        self.db = nm.connect(self.cypher.driver)
        self.db.runner.patience = PATIENCE
        (self.folder / "job.toml").write_text(JOB)
        with self.stack:
            self.servers = self.stack.enter_context(ExitStack())
            self._start_follower()
            self.stack.callback(lambda: self.follower.kill())
            self.cypher("CALL nearmatch.setup()")
            self.cypher("CALL nearmatch.watch.start('churn', $ring, $config)", ring=LARGE_RING, config=WATCH)
            self.stack.callback(self.cypher, "CALL nearmatch.watch.stop('churn')")
            self.stack.enter_context(self._repeating("watch.write", self._write_watch))
            self.check()
            self.stack = self.stack.pop_all()
        return self

    def __exit__(self, failed, *_):
        with self.stack:
            if not failed:
                self.follower.send_signal(signal.SIGTERM)
                assert self.follower.wait(PATIENCE) == 0, self.log()
                assert "has a bug" not in self.log() + "".join(self.failures)

    def run(self, transactions, fault=None):
        """Let the writers commit so often before and after a fault, then pause them, and check."""
        with ExitStack() as writers:
            for own in self.names:
                rng = random.Random(self.rng.random())
                writers.enter_context(self._repeating("a writer", partial(self._write, own, rng)))
            self._wait_for_commits(transactions)
            if fault is not None:
                fault()
                self.figures[fault.__name__] += 1
                self._wait_for_commits(transactions)
        self.check()

    def overflow_journal(self, entries=5000):
        self.cypher("UNWIND range(1, $entries) AS i CREATE (:Filler)", entries=entries)
        self.cypher("MATCH (n:Filler) DELETE n")

    def kill_engine(self):
        self.cypher("CALL nearmatch.version()")
        (engine,) = psutil.Process(self.pid).children()
        engine.kill()

    def kill_follower(self):
        """What it had published and not printed is read from the tags, as a consumer would."""
        self.follower.kill()
        self.follower.wait()
        self.reader.join()
        expire = "MATCH (t:NearMatchTag) WHERE t.name <> 'watched' SET t.format = t.format "
        self.cypher.driver.execute_query(
            expire + "WITH t WHERE t.writer IS NOT NULL SET t.leaseUntil = datetime()"
        )
        for tag in ("rings", "cycles"):
            self.printed[tag] = {found.key: found.distance for found in self.db.read_tag(tag)}
        self._start_follower()

    def restart_server(self):
        """In turns, with SIGKILL and with SIGTERM."""
        process = psutil.Process(self.pid)
        command = process.cmdline()
        process.terminate() if self.figures["restart_server"] % 2 else process.kill()
        with suppress(psutil.NoSuchProcess):
            process.wait(PATIENCE)
        self.pid = start_again(self.server, command, self.servers)
        self.db.tags()

    def check(self):
        """Wait until every tag is right. Then see that all notes are there, and add some."""
        rings = self.db.match(LARGE_RING, unknown_names="absent", **RINGS)
        fresh = {
            "rings": (rings, SHOWN),
            "cycles": (self.db.match(RISING_CYCLE, identity="relationships", unknown_names="absent"), ()),
            "watched": (self.db.match(LARGE_RING, 1, unique=True, unknown_names="absent"), ()),
        }
        deadline, oracle = time.monotonic() + PATIENCE, self._rings_by_brute_force()
        while (wrong := self._first_wrong(fresh, oracle)) is not None:
            assert self.follower.poll() is None, self.log()
            assert time.monotonic() < deadline, (wrong, self.failures, self.log()[-3000:])
            time.sleep(0.05)
        assert set(self.cypher.column("MATCH (m:NearMatch {note: 'mine'}) RETURN m.key")) == self.notes
        keys = [found.key for tag in fresh for found in self.db.read_tag(tag)[:1]]
        note = "MATCH (m:NearMatch) WHERE m.key IN $keys SET m.note = 'mine'"
        self.cypher.driver.execute_query(note, keys=keys)
        self.notes.update(keys)
        self.figures.update({"checks": 1, "matches checked": sum(len(it) for it, _ in fresh.values())})
        self.figures["notes"] = len(self.notes)

    def log(self):
        return (self.folder / "log").read_text()

    def _first_wrong(self, fresh, oracle):
        counts = {tag.name: tag.count for tag in self.db.tags() if tag.version}
        for tag, (matches, shown) in fresh.items():
            if counts.get(tag) != len(matches):
                return tag, "count", counts.get(tag), len(matches)
            if (todo := self.db.write(matches, tag, dry_run=True, tag_properties=shown)) != summary(
                kept=len(matches)
            ):
                return tag, todo
            rows = self.cypher(ONE_RUN, tag=tag)
            if tag != "cycles" and Counter((_turned(it["names"]), it["distance"]) for it in rows) != oracle:
                return tag, rows, oracle
            if tag != "watched" and self.printed[tag] != {
                it.key: it.distance for it in self.db.read_tag(tag)
            }:
                return tag, "the printed changes do not add up"
        return None

    def _rings_by_brute_force(self):
        query = "MATCH (a:Account)-[r:PAYS]->(b:Account) WHERE r.amount > 2 RETURN [a.name, b.name]"
        paid = set(map(tuple, self.cypher.column(query)))
        triples = {_turned(it) for it in permutations({name for pair in paid for name in pair}, 3)}
        missing = {(a, b, c): len({(a, b), (b, c), (c, a)} - paid) for a, b, c in triples}
        return Counter(pair for pair in missing.items() if pair[1] <= 1)

    def _write(self, own, rng):
        names = [name for each in self.names for name in each]
        with self.cypher.driver.session() as session, session.begin_transaction() as transaction:
            made = change_at_random(lambda query, **it: transaction.run(query, it).data(), rng, names, own)
            if rng.random() < 0.2:
                transaction.rollback()
                self.figures["rollbacks"] += 1
                return
        self.figures["commits"] += 1
        for row in made:
            self.figures["ids reused"] += self.holders.setdefault(row["id"], row["name"]) != row["name"]
            self.holders[row["id"]] = row["name"]

    def _write_watch(self):
        with self.cypher.driver.session() as session, session.begin_transaction() as transaction:
            transaction.run("CALL nearmatch.watch.write('churn')").consume()
            if self.rng.random() < 0.3:
                transaction.rollback()
                self.figures["watch.write rolled back"] += 1

    @contextmanager
    def _repeating(self, name, work):
        """Deadlocks, deleted nodes and a server that is down fail a transaction, and the next one follows."""

        def repeat():
            while not stop.wait(0.02):
                try:
                    work()
                except _PASSING as error:
                    cause = re.sub(r"\b\d+\b", "N", getattr(error, "message", None) or str(error))
                    self.failures[f"{name} failed: {cause.splitlines()[0][:100]}"] += 1
                    stop.wait(0.1)

        stop, thread = threading.Event(), threading.Thread(target=repeat, daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()

    def _wait_for_commits(self, count):
        wanted, deadline = self.figures["commits"] + count, time.monotonic() + PATIENCE
        while self.figures["commits"] < wanted:
            assert time.monotonic() < deadline, self.failures
            time.sleep(0.01)

    def _start_follower(self):
        with (self.folder / "log").open("a") as log:
            command = [
                Path(sys.executable).with_name("nearmatch"),
                "run",
                self.folder / "job.toml",
                "--follow",
            ]
            environment = os.environ | self.server.environment | {"OPENBLAS_NUM_THREADS": "1"}
            self.follower = subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=log)
        self.reader = threading.Thread(target=self._read_lines, args=[self.follower.stdout], daemon=True)
        self.reader.start()

    def _read_lines(self, lines):
        with lines:
            for change in (json.loads(line) for line in lines if line.endswith(b"\n")):
                held = self.printed[change["tag"]]
                if held.pop(change["key"], None) != change["was"]:
                    held["unexpected"] = change
                if change["change"] != "went":
                    held[change["key"]] = change["distance"]
                self.figures["changes printed"] += 1


def _turned(names):
    return min(tuple(names[i:]) + tuple(names[:i]) for i in range(len(names))) if names else ()
