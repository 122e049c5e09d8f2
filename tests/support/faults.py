"""Real faults during writes of a tag, while the manual's reading query runs without pause.

The data holds a few variants of one result. A write from one to another creates, changes, ends and brings
back matches, and sweeps those of the run before, each in several batches.
"""

import json
import os
import random
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import neo4j
import psutil
import pytest

import nearmatch as nm
from nearmatch.database.local import watchdog
from nearmatch.database.local.server import server_environment
from nearmatch.writers.tags import lease, sweeping, writing
from support.proxy import COMMIT, Cut, Proxy
from support.tags import debris, expected, published, rings

VARIANTS = 4
SMALL_BATCHES = 60, 20
"""Links and keys at once, so that a small write has as many transactions as a large one."""
SHORT_LEASE = 0.2


def variants(db):
    where = "$variant IN r.variants"
    return [
        rings(db, relationship_where=where, parameters={"variant": v}, threads=1) for v in range(VARIANTS)
    ]


class Reader(threading.Thread):
    """Reads the tag over and over. Every read must be one of the `allowed` variants."""

    def __init__(self, cypher, whole):
        super().__init__(daemon=True)
        self.cypher, self.whole = cypher, whole
        self.allowed, self.last_word = {0}, None
        self.reads, self.wrong, self.may_fail = 0, [], False
        self.turn, self.stop = threading.Lock(), threading.Event()

    def run(self):
        while not self.stop.wait(0.002):
            with self.turn:
                try:
                    seen = published(self.cypher)
                except Exception as error:
                    down = neo4j.exceptions.ServiceUnavailable, neo4j.exceptions.TransientError
                    if not (self.may_fail and isinstance(error, down)):
                        self.wrong.append(error)
                    time.sleep(0.3)
                    continue
                self.reads += 1
                if seen not in [self.whole[variant] for variant in self.allowed]:
                    self.wrong.append(seen)
                elif self.last_word is not None and seen == self.whole[self.last_word]:
                    self.allowed = {self.last_word}  # the old result never comes back

    def allow(self, *allowed, last_word=None):
        with self.turn:
            self.allowed, self.last_word = set(allowed), last_word


class Trial:
    """Fills an empty database, and checks it after each fault. `figures` counts what happened."""

    def __init__(self, server, cypher, *, triples, seed):
        self.server, self.cypher, self.rng = server, cypher, random.Random(seed)
        self.figures, self.stack, self.writers = Counter(), ExitStack(), []
        # In each variant, a triple has 1, 2 or 3 of its payments: no match, an open ring or a closed one.
        sizes = [[self.rng.randint(1, 3) for _ in range(VARIANTS)] for _ in range(triples)]
        cypher(
            "UNWIND range(0, size($rows) - 1) AS i "
            "CREATE (a:Account {name: i + 'a'})-[:PAYS {variants: $rows[i][0]}]->(b:Account {name: i + 'b'})"
            "-[:PAYS {variants: $rows[i][1]}]->(c:Account {name: i + 'c'})"
            "-[:PAYS {variants: $rows[i][2]}]->(a)",
            rows=[[[v for v, size in enumerate(row) if size > place] for place in range(3)] for row in sizes],
        )
        self.before = cypher.dump()

    def __enter__(self):
        patch = self.stack.enter_context(pytest.MonkeyPatch.context())
        patch.setattr(writing, "LINKS_AT_ONCE", SMALL_BATCHES[0])
        for name, value in {"KEYS_AT_ONCE": SMALL_BATCHES[1], "KEPT_RUNS": 1, "KEPT_SECONDS": 0}.items():
            patch.setattr(sweeping, name, value)
        patch.setattr(lease, "_POLL_SECONDS", 0.02)
        self.db = nm.connect(self.cypher.driver)
        self.results = variants(self.db)
        self.whole = [expected(result) for result in self.results]
        self.db.write(self.results[0], "rings")
        self.current = 0
        self.notes = self.cypher.column("MATCH (m:NearMatch) WITH m LIMIT 5 SET m.note = 'mine' RETURN m.key")
        self.reader = Reader(self.cypher, self.whole)
        self.reader.start()
        return self

    def __exit__(self, failed, *_):
        self.reader.stop.set()
        self.reader.join()
        self.figures["reads"] = self.reader.reads
        with self.stack:
            if failed:
                return
            assert not self.reader.wrong, self.reader.wrong[0]
            assert self.reader.reads
            assert set(self.cypher.column("MATCH (m {note: 'mine'}) RETURN m.key")) == set(self.notes)
            self.db.drop_tag("rings", force=True)
            assert self.cypher.dump() == self.before

    def kill_writers(self, times):
        """Kill writers at random moments. Half are followed by a whole run, and half by the next victim."""
        (writer,) = self._writers(1)
        usual = self._whole_run(writer)
        while self.figures["killed writers"] < times:
            with self._another_variant() as target:
                writer.send(target, SHORT_LEASE, live=self.rng.uniform(0, usual))
                outcome, _ = writer.outcome()
            assert outcome in ("killed", "published")
            self.figures["killed writers"] += outcome == "killed"
            self.figures["left unpublished changes"] += "unpublished" in debris(self.cypher)
            time.sleep(SHORT_LEASE)
            if self.rng.random() < 0.5:
                usual = self._whole_run(writer)
        self._whole_run(writer)

    def cut_connections(self, times):
        """In turns: just after a commit, just before one, just after the last one, and at any packet."""
        with Proxy(self.server.uri) as proxy:
            while (turn := proxy.cuts) < times:
                with nm.connect(proxy.uri, auth=self.server.auth) as db, self._another_variant() as target:
                    if turn % 4 == 2:
                        self._cut_after_publishing(proxy)
                    elif turn % 4 == 3:
                        self._cut_at_packets(proxy)
                    else:
                        proxy.cut_at_commit(self.rng.randint(1, 8), after=turn % 4 == 0)
                    self._write_through(db, target)
                    proxy.pass_all()
            self.figures["cuts"] = proxy.cuts

    def race_writers(self, times):
        """Two processes at once. In every other race the lease is so short that they depose each other."""
        writers = self._writers(2)
        for race in range(times):
            targets = self.rng.sample([v for v in range(VARIANTS) if v != self.current], 2)
            version = self.db.tags()[0].version
            self.reader.allow(self.current, *targets)
            for writer, target in zip(writers, targets, strict=True):
                writer.send(target, 0.001 if race % 2 else 30, kept=3)
            outcomes = [writer.outcome()[0] for writer in writers]
            assert sorted(outcomes) in [["published", "published"]] + [["published", "refused"]] * (race % 2)
            self._settle()
            assert outcomes[targets.index(self.current)] == "published"
            assert self.db.tags()[0].version == version + outcomes.count("published")
            assert not debris(self.cypher)
            self.figures.update(["races", *(f"writers {outcome}" for outcome in outcomes)])

    def kill_server(self, times):
        """SIGKILL during a commit, and a restart. The writer waits, or in every other turn gives up."""
        command, pid = psutil.Process(self.server.pid).cmdline(), self.server.pid
        self.reader.may_fail = True

        def kill():
            process = psutil.Process(pid)
            process.kill()
            with suppress(psutil.NoSuchProcess):
                process.wait(60)
            restarted.append(start_again(self.server, command, self.stack))

        for turn in range(times):
            restarted, commit = [], self.rng.randint(3, 7)
            killer = threading.Timer(self.rng.uniform(0, 0.005), kill)
            with (
                Proxy(self.server.uri) as proxy,
                nm.connect(proxy.uri, auth=self.server.auth) as db,
                self._another_variant() as target,
            ):
                proxy.at_commits(lambda number, at=commit, killer=killer: number == at and killer.start())
                if turn % 2:
                    db._runner.patience = 0
                    with pytest.raises(nm.DatabaseUnavailableError):
                        db.write(self.results[target], "rings")
                    killer.join()
                    self.db._runner.patience = 300
                    self.db.tags()
                else:
                    db._runner.patience = 300
                    self._write_through(db, target)
                    assert restarted
            (pid,) = restarted
            self.figures["killed servers"] += 1
            with self._another_variant() as target:
                self._write_through(self.db, target)

    @contextmanager
    def _another_variant(self):
        target = self.rng.choice([v for v in range(VARIANTS) if v != self.current])
        self.reader.allow(self.current, target, last_word=target)
        yield target
        self._settle()

    def _settle(self):
        """Wait for a commit that is still on its way, and see what the tag holds."""
        with self.reader.turn:
            self.cypher.driver.execute_query("MATCH (t:NearMatchTag) SET t.format = t.format")
            self.current = self.whole.index(published(self.cypher))
            assert self.current in self.reader.allowed
            assert not self.reader.wrong, self.reader.wrong[0]

    def _write_through(self, db, target):
        """Whatever happens to its connection, a write counts right and publishes once."""
        version = self.db.tags()[0].version
        foretold = self.db.write(self.results[target], "rings", dry_run=True)
        assert db.write(self.results[target], "rings") == foretold
        assert self.db.tags()[0].version == version + 1
        assert published(self.cypher) == self.whole[target]
        assert not debris(self.cypher)

    def _whole_run(self, writer):
        with self._another_variant() as target:
            writer.send(target, SHORT_LEASE)
            outcome, seconds = writer.outcome()
        assert (outcome, self.current) == ("published", target)
        assert not debris(self.cypher)
        self.figures["next runs checked for debris"] += 1
        return seconds

    def _cut_after_publishing(self, proxy):
        def rule(from_client, data):
            if b"CREATE (t)-[:NM_RUN]" in data:
                proxy.rule = cut_at_the_commit
            return data

        def cut_at_the_commit(from_client, data):
            if from_client:
                assert data == COMMIT
                proxy.pass_all()
                raise Cut(after=True)
            return data

        proxy.rule = rule

    def _cut_at_packets(self, proxy):
        """Twice, the second so soon after the first that it can hit the new connection's handshake."""
        first = self.rng.randrange(150)
        packets, doomed = iter(range(10**9)), {first, first + self.rng.randint(1, 6)}

        def rule(from_client, data):
            if next(packets) in doomed:
                raise Cut
            return data

        proxy.rule = rule

    def _writers(self, count):
        while len(self.writers) < count:
            self.writers.append(self.stack.enter_context(_Writer(self.server)))
        return self.writers[:count]


def start_again(server, command, stack):
    """Start a killed server again, under a watchdog that ends it with this process."""
    scratch = server.folder / f"restart-{time.monotonic_ns()}"
    scratch.mkdir()
    with (scratch / "log").open("wb") as log:
        process = subprocess.Popen(
            [sys.executable, watchdog.__file__, str(scratch), *command],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=server_environment(),
        )
    stack.enter_context(process)
    return int(process.stdout.readline())


class _Writer(subprocess.Popen):
    def __init__(self, server):
        tests = str(Path(__file__).parents[1])
        super().__init__(
            [sys.executable, "-m", "support.doomed_writer"],
            env=os.environ | server.environment | {"PYTHONPATH": tests, "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        assert self.stdout.readline() == "ready\n"

    def send(self, variant, lease, *, live=None, kept=1):
        print(
            json.dumps({"variant": variant, "lease": lease, "live": live, "kept": kept}),
            file=self.stdin,
            flush=True,
        )

    def outcome(self):
        return json.loads(self.stdout.readline())
