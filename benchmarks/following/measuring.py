"""The parts of the benchmark. Each returns its tables by their places in the page."""

import multiprocessing
import statistics
import time
from contextlib import contextmanager, nullcontext
from itertools import count, pairwise

import neo4j
import numpy as np

from benchmarks.database.transfers import DAY
from benchmarks.matching.page import figure, table

_TRIANGLE = "(a:Account)-[x:TRANSFER]->(b:Account)-[y:TRANSFER]->(c:Account)-[z:TRANSFER]->(a)"
_SQUARE = (
    "(a:Account)-[w:TRANSFER]->(b:Account)-[x:TRANSFER]->(c:Account)-[y:TRANSFER]->(d:Account)"
    "-[z:TRANSFER]->(a)"
)
_IN_A_DAY = "WHERE increasing({0}) AND max({0}) <= min({0}) + " + str(DAY)
RING = f"{_SQUARE} {_IN_A_DAY.format('w.second, x.second, y.second, z.second')}"
WATCHES = {
    "Rings of three": (3, _TRIANGLE, {"unique": True}),
    "Rings of four, in order within a day": (4, RING, {}),
    "Rings of three, in order within a day, one may be missing": (
        3,
        f"{_TRIANGLE} {_IN_A_DAY.format('x.second, y.second, z.second')}",
        {"maxMissing": 1},
    ),
}
_PAY = """
MATCH (a:Account {id: $a}), (b:Account {id: $b})
CREATE (a)-[:TRANSFER {second: $second, at: datetime({epochSeconds: $second})}]->(b)
SET a.balance = coalesce(a.balance, 0) - 1, b.balance = coalesce(b.balance, 0) + 1
"""
_POLL = "CALL nearmatch.watch.poll('w')"
_BLOCK, _SETTLING, _WARM_UP = 220, 20, 4000
_QUIET_SECONDS = 0.2
POLLS_A_SECOND = 10


class Bank:
    """Draws accounts as the graph's transfers did, so that busy ones are chosen more often."""

    def __init__(self, server, session, transfers, seed):
        self.server, self.session, self.rng = server, session, np.random.default_rng([seed, 1])
        self._ends = transfers.sources
        self._clock = count(int(transfers.seconds[-1]), DAY * 365 // len(transfers.seconds))

    def accounts(self, size):
        while len(set(drawn := self.rng.choice(self._ends, size).tolist())) < size:
            pass
        return drawn

    def timed(self, statement, **parameters):
        start = time.perf_counter()
        rows = list(self.session.run(statement, parameters))
        return 1000 * (time.perf_counter() - start), rows

    def pay(self, a, b):
        return self.timed(_PAY, a=a, b=b, second=next(self._clock))[0]

    def all_but_close(self, size):
        """Commit a ring's transfers but the last, and return its accounts."""
        ring = self.accounts(size)
        for a, b in pairwise(ring):
            self.pay(a, b)
        return ring

    @contextmanager
    def watching(self, pattern, config):
        start = "CALL nearmatch.watch.start('w', $pattern, $config)"
        took, (row,) = self.timed(start, pattern=pattern, config=config | {"idProperty": "id"})
        try:
            yield took, row["bytes"]
        finally:
            self.timed("CALL nearmatch.watch.stop('w')")

    def wait_until_idle(self):
        while self.timed("CALL nearmatch.status()")[1][0]["listening"]:
            time.sleep(0.05)


def polls(bank, options):
    lines = []
    for name, (size, pattern, config) in WATCHES.items():
        with bank.watching(pattern, config) as (start, held):
            times = [_close_a_ring(bank, size) for _ in range(options.commits * 3 // 2)][-options.commits :]
            waits, empty, rows = zip(*times, strict=True)
        figures = (
            *_spread(waits),
            statistics.median(rows),
            statistics.median(empty),
            start / 1000,
            held / 2**20,
        )
        lines.append([name, *map(figure, figures)])
    header = [
        "Watch",
        "Median, ms",
        "95th percentile",
        "Rows",
        "With no commit, ms",
        "Start, s",
        "Memory, MB",
    ]
    return {"polls": table(header, lines), "writes": _writes(bank, options)}


def _close_a_ring(bank, size):
    ring = bank.all_but_close(size)
    bank.timed(_POLL)
    empty, _ = bank.timed(_POLL)
    bank.pay(ring[-1], ring[0])
    took, rows = bank.timed(_POLL)
    if not any(row["distance"] == 0 and set(row["ids"].values()) == set(ring) for row in rows):
        return _close_a_ring(bank, size) if _was_closed(bank, ring) else _fail(f"No row has the ring {ring}.")
    return took, empty, len(rows)


def _was_closed(bank, ring):
    """Whether the last transfer only ran beside another, and so may have changed no match."""
    parallel = "MATCH (:Account {id: $a})-[t:TRANSFER]->(:Account {id: $b}) RETURN count(t) > 1"
    return bank.timed(parallel, a=ring[-1], b=ring[0])[1][0][0]


def _writes(bank, options):
    write, times = "CALL nearmatch.watch.write('w')", []
    bank.timed("CALL nearmatch.setup()")
    with bank.watching(RING, {"tag": "rings"}):
        first, (row,) = bank.timed(write)
        for _ in range(options.commits):
            ring = bank.all_but_close(4)
            bank.timed(write)
            bank.pay(ring[-1], ring[0])
            took, (summary,) = bank.timed(write)
            times.append(took if summary["created"] else _fail(f"The ring {ring} was not tagged."))
    bank.timed("CALL nearmatch.tags.drop('rings')")
    lines = [
        [f"The first, of {row['created']:,} rings", figure(first), ""],
        ["After a commit that closes a ring", *map(figure, _spread(times[len(times) // 2 :]))],
    ]
    return table(["`watch.write`", "Median, ms", "95th percentile"], lines)


def writers(bank, options):
    """Blocks with and without a condition take turns, so that any drift affects both alike."""

    def run(transactions=_BLOCK):
        return [bank.pay(*bank.accounts(2)) for _ in range(transactions)]

    def compare(name, condition):
        pairs = []
        for turn in range(options.rounds):
            pair = {}
            for holds in (turn % 2, 1 - turn % 2):
                with condition() if holds else nullcontext():
                    time.sleep(_QUIET_SECONDS)  # for what the server does in the wake of a start or a stop
                    pair[holds] = run()[_SETTLING:]
            pairs.append(pair)
        medians = (statistics.median(took for pair in pairs for took in pair[holds]) for holds in (0, 1))
        low, middle, high = statistics.quantiles(100 * (sum(it[1]) / sum(it[0]) - 1) for it in pairs)
        return [name, *(f"{it:.2f}" for it in medians), f"{middle:+.1f}%", f"{low:+.1f}% to {high:+.1f}%"]

    @contextmanager
    def listening():
        """The jar notes every commit, whatever is watched. This watch is quick to start."""
        with bank.watching("(a:Auditor)", {"unknownNames": "absent"}):
            yield
        bank.wait_until_idle()

    with listening():
        run(_WARM_UP)
    lines = [compare("A watch follows", listening)]
    with _poller(bank.server) as polling, bank.watching(RING, {}):
        lines.append(compare(f"It is polled {POLLS_A_SECOND} times a second", polling))
    header = ["Condition", "Median without, ms", "Median with, ms", "Total time", "Its quartiles"]
    return {"writers": table(header, lines)}


@contextmanager
def _poller(server):
    """Poll from another process, which does not share the writer's interpreter."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_poll, args=[server.uri, server.auth, theirs], daemon=True)
    process.start()
    theirs.close()

    @contextmanager
    def polling():
        ours.send("begin")
        ours.recv()
        yield
        ours.send("end")
        ours.recv()

    ours.recv()
    yield polling
    ours.send(None)
    process.join()


def _poll(uri, auth, pipe):
    with neo4j.GraphDatabase.driver(uri, auth=auth) as driver, driver.session() as session:
        pipe.send(session.run("RETURN 1").value())
        while pipe.recv():
            session.run(_POLL).consume()
            pipe.send("caught up")
            while not pipe.poll(1 / POLLS_A_SECOND):
                session.run(_POLL).consume()
            pipe.send(pipe.recv())


def projection(bank, _):
    load = "{idProperty: 'id', relationshipProperties: 'second', follow: true}"
    project = f"CALL nearmatch.graph.project('g', {load})"
    ask = "CALL nearmatch.match.count('(a)-->(b)', {graph: 'g', anchors: {a: $a, b: $b}})"
    first, _ = bank.timed(project)
    after, unchanged = [], []
    for _ in range(15):
        a, b = bank.accounts(2)
        bank.pay(a, b)
        for times in (after, unchanged):
            took, (row,) = bank.timed(ask, a=a, b=b)
            times.append(took if row["matches"] == 1 else _fail("The projection lacks a transfer."))
    bank.timed("CALL nearmatch.graph.drop('g')")
    lines = [
        ["Projecting", first],
        ["A small call, after a commit", after],
        ["The same, after none", unchanged],
    ]
    return {
        "projection": table(["Step", "Median, ms"], [[name, figure(np.median(it))] for name, it in lines])
    }


def _spread(times):
    return statistics.median(times), statistics.quantiles(times, n=20)[-1]


def _fail(message):
    raise RuntimeError(message)
