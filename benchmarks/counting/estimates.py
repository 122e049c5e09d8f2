"""The parts that time `estimate_count`, and hold its intervals against exact counts."""

from __future__ import annotations

import random
import sys
import time
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import median
from unittest.mock import patch

import networkx as nx

import nearmatch as nm
from benchmarks.conditions.suite import SEED, Case
from benchmarks.conditions.timing import WrongAnswerError, format_answer, time_count
from benchmarks.counting.suite import Shapes
from benchmarks.matching.page import figure, table
from benchmarks.matching.suite import read_plain, read_queries
from nearmatch.engine.matching.sampling.estimator import Estimator

MOST_MISSING = 4
DAY = 86_400
WINDOWS = [
    ("tcycle4", 3, 0),
    ("tcycle4", 3, 1),
    ("tcycle4", 60, 1),
    ("tcycle5", 60, 0),
    ("tbifan", 30, 0),
    ("tfanin3", 3, 0),
]
"""Questions on `transfers`, each with its window in days and `max_missing`."""


@dataclass
class Tally:
    """Of some calls of `estimate_count`."""

    title: str
    seconds: list[float] = field(default_factory=list)
    exact: int = 0
    errors: list[float] = field(default_factory=list)
    """Of the sampled values whose count is known."""
    held: int = 0

    def add(
        self, graph: nm.Graph, pattern: object, most: int, counts: list[int], cap: float, **options
    ) -> str:
        """`counts` may end before the last distance. Returns the estimates as text."""
        start = time.process_time()
        found = nm.estimate_count(graph, pattern, most, threads=1, timeout=cap, **options)
        self.seconds.append(time.process_time() - start if found.complete else cap)
        self.exact += all(estimate.exact for estimate in found)
        for estimate, count in zip(found, counts, strict=False):
            if estimate.exact and estimate.value != count:
                raise WrongAnswerError(f"{self.title}: {found} for {counts}")
            if not estimate.exact:
                self.errors.append(abs(estimate.value - count) / max(1, count))
                self.held += estimate.low <= count <= estimate.high
        print(self.title, f"{self.seconds[-1]:.2f} s", found, counts, sep="; ", file=sys.stderr)
        return " + ".join(
            f"{each.value:,}"
            if each.exact
            else f"{each.value:.3g} ± {each.high / max(1, each.value) - 1:.0%}"
            for each in found
        )

    @property
    def row(self) -> list[object]:
        times = figure(median(self.seconds)), figure(max(self.seconds)), sum(s < 1 for s in self.seconds)
        errors = (
            [f"{self.held} of {len(self.errors)}", f"{median(self.errors):.1%}", f"{max(self.errors):.1%}"]
            if self.errors
            else [""] * 3
        )
        return [self.title, len(self.seconds), self.exact, *times, *errors]


def estimates(suite: Shapes, options: Namespace) -> dict[str, str]:
    cases, cap = suite.exact_cases + suite.near_cases, options.cap
    tallies = [_on_shapes("The shapes", suite, cases, range(1), cap)]
    with patch.object(Estimator, "_count_exactly", return_value=False):
        sampled = [case for case in cases if min(suite.published[case]) > 1000]
        tallies.append(_on_shapes("The shapes, never counting", suite, sampled, range(options.seeds), cap))
    human = [query for query in read_queries(suite.data) if query.group == "human_6to10"]
    graph, patterns = human[0].graph, [query.pattern() for query in human]
    known = [_count_far(graph, pattern, options.short_cap) for pattern in patterns]
    for query, counts in zip(human, known, strict=True):
        query.check("nearmatch", counts)
    for most in range(MOST_MISSING + 1):
        tallies.append(tally := Tally(f"`human_6to10`, θ = {most}"))
        for pattern, counts in zip(patterns, known, strict=True):
            for seed in range(options.seeds if most == MOST_MISSING else 1):
                tally.add(graph, pattern, most, counts, cap, seed=10 * seed + most)
    tallies.append(_on_shapes("Fresh shapes and graphs", suite, suite.fresh_cases, range(1), cap))
    tallies.append(tally := Tally("Fresh patterns on Human, θ = 3"))
    for seed, pattern in enumerate(_draw_patterns(human[0].graph_path, 10)):
        tally.add(graph, pattern, 3, _count_far(graph, pattern, options.short_cap / 2, 3), cap, seed=seed)
    held, all_known = sum(tally.held for tally in tallies), sum(len(tally.errors) for tally in tallies)
    header = [
        "Questions",
        "Calls",
        "Exact",
        "Median seconds",
        "Most",
        "Under 1 s",
        "Intervals that hold",
        "Median error",
        "Greatest",
    ]
    total = f"In all, {held} of {all_known} intervals hold the count, or {held / all_known:.1%}."
    return {"estimates": f"{table(header, [tally.row for tally in tallies])}\n\n{total}"}


def windows(suite: Shapes, options: Namespace) -> dict[str, str]:
    rows = []
    for name, days, most in WINDOWS:
        case = Case("transfers", name, most)
        pattern = suite.pattern(case).replace(f"+ {suite.windows[case.graph]}", f"+ {days * DAY}")
        counting, tally = time_count(suite.open(case), pattern, most, options.cap), Tally(name)
        found = tally.add(suite.open(case), pattern, most, counting.answer or [], options.cap, unique=True)
        seconds = ">" * (tally.seconds[0] >= options.cap) + figure(tally.seconds[0])
        rows.append([case.title, days, format_answer(counting), counting, found, seconds])
    return {
        "windows": table(["Question", "Days", "Matches", "`count`", "Estimate", "`estimate_count`"], rows)
    }


def _on_shapes(title: str, suite: Shapes, cases: list[Case], seeds: range, cap: float) -> Tally:
    tally = Tally(title)
    for case in cases:
        counts = suite.published.get(case) or suite.count(case)
        for seed in seeds:
            tally.add(
                suite.open(case), suite.pattern(case), case.max_missing, counts, cap, unique=True, seed=seed
            )
    return tally


def _count_far(graph: nm.Graph, pattern: object, cap: float, most: int = MOST_MISSING) -> list[int]:
    """Return the counts up to the greatest distance that takes no longer than the cap."""
    counts: list[int] = []
    for distance in range(most + 1):
        if (answer := time_count(graph, pattern, distance, cap, unique=False, threads=None).answer) is None:
            break
        counts = answer
    return counts


def _draw_patterns(path, number: int) -> Iterable[nm.Pattern]:
    """Take 6 to 10 nodes along a random walk, with its tree and up to as many more of their relationships."""
    labels, pairs = read_plain(path)
    graph, rng = nx.Graph(pairs), random.Random(SEED)
    graph = graph.subgraph(max(nx.connected_components(graph), key=len))
    for size in (6 + place % 5 for place in range(number)):
        shape, node = nx.Graph(), rng.choice(sorted(graph))
        while len(shape) < size:
            last, node = node, rng.choice(sorted(graph[node]))
            shape.add_edges_from([(last, node)] * (node not in shape))
        others = [
            pair for pair in sorted(map(sorted, graph.subgraph(shape).edges)) if not shape.has_edge(*pair)
        ]
        shape.add_edges_from(rng.sample(others, min(size, len(others))))
        nx.set_node_attributes(shape, {v: str(labels[v]) for v in shape}, "label")
        yield nm.Pattern(shape)
