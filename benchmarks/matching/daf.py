"""DAF, an exact matcher. Above θ = 0 it matches each connected relaxation of the pattern.

Only DAF's query time is charged: making the relaxations and combining their counts is free. Where
they are too many, a random sample is run and the time is extrapolated.
"""

from __future__ import annotations

import math
import random
import signal
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from itertools import combinations, islice
from pathlib import Path

import networkx as nx

from benchmarks.matching.results import Measurement, Unsolved, typical
from benchmarks.matching.suite import Query, WrongAnswer, read_plain

HOPELESS = 10
"""Sampling ends early once it extrapolates to this many times the other peer's time."""
SAMPLE_SECONDS, LONGEST_SAMPLE_SECONDS = 0.25, 1.5
FEWEST_SAMPLES, ENOUGH_SAMPLES = 10, 30
ENUMERABLE = 20_000

Removed = tuple[int, ...]


class RelaxAndMatch:
    """One query in a running `daf_driver`. Ask for ascending θ: each builds on the one before."""

    def __init__(self, program: Path, query: Query, cap: float) -> None:
        self.query, self.cap = query, cap
        labels, self.edges = read_plain(query.path)
        self.nodes = [f"v {node} {label}\n" for node, label in enumerate(labels)]
        self.folder = tempfile.TemporaryDirectory()
        self.process = subprocess.Popen(
            [program, query.graph_path], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self.embeddings: dict[Removed, int] = {}
        self.reading: list[float] = []
        self.seconds: list[float] = []
        """By the number of edges removed."""
        self.counts: list[int] = []
        """By distance, for as long as every relaxation was run."""

    def close(self) -> None:
        self.process.communicate()
        self.folder.cleanup()

    def count(self, theta: int, rival_seconds: float) -> Measurement:
        try:
            while len(self.seconds) <= theta and sum(self.seconds) <= self.cap:
                self._next_level(rival_seconds)
        except Unsolved:
            return Measurement.of("counting", "DAF", self.query, theta, self.cap, solved=False)
        seconds = sum(self.seconds)
        outcome = {"solved": seconds <= self.cap, "extrapolated": len(self.counts) < len(self.seconds)}
        if theta == 0:
            outcome["extra"] = {"search_seconds": seconds - statistics.median(self.reading)}
        return Measurement.of(
            "counting", "DAF", self.query, theta, min(seconds, self.cap), counts=[*self.counts], **outcome
        )

    def _next_level(self, rival_seconds: float) -> None:
        size = len(self.seconds)
        if size == 0:
            self.seconds.append(typical(lambda: self._match(())))
            self.counts.append(self.embeddings[()])
            return
        number, relaxations = _relaxations(self.edges, size)
        done: list[Removed] = []
        spent, started = 0.0, time.process_time()
        for removed in relaxations:
            spent += self._match(removed)
            done.append(removed)
            cost = spent + time.process_time() - started
            hopeless = spent / len(done) * number > HOPELESS * rival_seconds
            enough = len(done) >= ENOUGH_SAMPLES and cost > SAMPLE_SECONDS
            if (len(done) >= FEWEST_SAMPLES and hopeless) or enough or cost > LONGEST_SAMPLE_SECONDS:
                break
        self.seconds.append(spent / len(done) * number if done else 0.0)
        if len(done) == number and len(self.counts) == size:
            self.counts.append(sum(map(self._missing_exactly, done)))

    def _missing_exactly(self, removed: Removed) -> int:
        """By inclusion and exclusion, the mappings that miss just these edges."""
        subsets = (subset for size in range(len(removed) + 1) for subset in combinations(removed, size))
        return sum((-1) ** (len(removed) - len(subset)) * self.embeddings[subset] for subset in subsets)

    def _match(self, removed: Removed) -> float:
        kept = [f"e {u} {w}\n" for edge, (u, w) in enumerate(self.edges) if edge not in removed]
        path = Path(self.folder.name, "query.graph")
        path.unlink(missing_ok=True)  # truncating a file makes some file systems flush it
        path.write_text("".join([f"t {len(self.nodes)} {len(kept)}\n", *self.nodes, *kept]))
        print(self.cap, path, file=self.process.stdin, flush=True)
        answer = self.process.stdout.readline().split()
        if not answer:
            if self.process.wait() != -signal.SIGPROF:
                raise RuntimeError(f"DAF ended with status {self.process.returncode} on {self.query.name}.")
            raise Unsolved
        found = self.embeddings[removed] = int(answer[0])
        known = self.query.known
        if len(removed) < len(known) and not known[0] <= found <= sum(known[: len(removed) + 1]):
            raise WrongAnswer(f"DAF counts {found} for {self.query.name} without the edges {removed}.")
        self.reading.append(float(answer[2]))
        return float(answer[1])


def _relaxations(edges: list[tuple[int, int]], size: int) -> tuple[float, Iterator[Removed]]:
    """Return how many sets of `size` edges leave the pattern connected, and those sets in random order.

    Where the sets cannot be gone through, their number is estimated and they are drawn without end.
    """
    cycles = dict.fromkeys(map(frozenset, edges), 0)
    for number, cycle in enumerate(nx.cycle_basis(nx.Graph(edges))):
        for ends in nx.utils.pairwise(cycle, cyclic=True):
            cycles[frozenset(ends)] |= 1 << number
    vectors = list(cycles.values())

    def connected(removed: Removed) -> bool:
        """Edges form a cut exactly if each cycle has an even number of them."""
        sums = [0]
        for edge in removed:
            sums += [total ^ vectors[edge] for total in sums]
        return all(sums[1:])

    rng, subsets = random.Random(size), math.comb(len(edges), size)
    if subsets <= ENUMERABLE:
        found = list(filter(connected, combinations(range(len(edges)), size)))
        return len(found), iter(rng.sample(found, len(found)))
    draws = iter(lambda: tuple(sorted(rng.sample(range(len(edges)), size))), None)
    share = sum(map(connected, islice(draws, 2000))) / 2000
    return subsets * share, filter(connected, draws) if share else iter(())
