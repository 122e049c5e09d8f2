"""The parts that time other questions beside the plain count of the same shape."""

from __future__ import annotations

import time
from argparse import Namespace
from functools import cache
from itertools import chain, combinations, permutations

import nearmatch as nm
from benchmarks.conditions.suite import Case
from benchmarks.conditions.timing import Timing, check_answers, mean_ratio, ratio, time_prepared
from benchmarks.counting.suite import Shapes, name_graphs
from benchmarks.matching.page import table

SMALL = [
    *(
        Case(graph, name)
        for graph in ("air", "amlsim")
        for name in ("diamond", "cycle4", "cycle5", "house", "path5")
    ),
    *(Case("transfers", name) for name in ("diamond", "cycle4")),
]


def by_node(suite: Shapes, options: Namespace) -> dict[str, str]:
    """Each match is counted at each of its nodes, which checks the sums."""
    cases, pairs = suite.exact_cases + suite.near_cases, []
    for case in cases:
        graph, question = suite.open(case), (suite.pattern(case), case.max_missing)
        counting = time_prepared(graph, *question, options.cap)[1]
        by_nodes = _time_node_counts(graph, *question, len(suite.question(case).nodes), options.cap)
        check_answers(case, {"count": counting, "node_counts": by_nodes}, suite.published[case])
        pairs.append((by_nodes, counting))
    rows = [
        [graph, case.title, pair[1], pair[0], ratio(*pair)]
        for graph, case, pair in zip(name_graphs(cases), cases, pairs, strict=True)
    ]
    rows.append(["Geometric mean", "", "", "", mean_ratio(pairs)])
    return {"nodes": table(["Graph", "Shape", "`count`", "`node_counts`", "Ratio"], rows, text_columns=2)}


def _time_node_counts(graph: nm.Graph, pattern: str, max_missing: int, size: int, cap: float) -> Timing:
    timings: list[Timing] = []
    while len(timings) < 3 and sum(timing.seconds for timing in timings) < 2:
        start = time.process_time()
        try:
            counts = nm.node_counts(graph, pattern, max_missing, unique=True, threads=1, timeout=cap).counts
        except nm.SearchTimeout:
            return Timing(cap)
        seconds = time.process_time() - start
        timings.append(Timing(seconds, [sum(map(int, column)) // size for column in counts.T]))
    return min(timings, key=lambda timing: timing.seconds)


def constrained(suite: Shapes, options: Namespace) -> dict[str, str]:
    rows, pairs = [], {"Required": [], "Absent": [], "`induced`": []}
    for name, case in zip(name_graphs(SMALL), SMALL, strict=True):
        rows.append([name, f"`{case.name}`"])
        for own, pair in zip(pairs.values(), _time_constraints(suite, case, options.cap), strict=True):
            own += [pair] * bool(pair)
            rows[-1] += [pair[0], ratio(*pair)] if pair else ["", ""]
    rows.append(["Geometric mean", "", *chain.from_iterable(["", mean_ratio(own)] for own in pairs.values())])
    header = ["Graph", "Shape", *chain.from_iterable([title, "÷ plain"] for title in pairs)]
    return {"constrained": table(header, rows, text_columns=2)}


def _time_constraints(suite: Shapes, case: Case, cap: float) -> list[tuple[Timing, Timing] | None]:
    """Each answer is checked by inclusion–exclusion over the plain counts of other shapes."""
    graph, question, text = suite.open(case), suite.question(case), suite.pattern(case)
    edges = ["".join(sorted(edge)) for edge in question.edges]
    others = [u + w for u, w in combinations(question.nodes, 2) if u + w not in edges]

    def plain(pairs: list[str]) -> int:
        return _count_mappings(suite, case.graph, _canonical(pairs))

    def timed(pattern: str, max_missing: int, wanted: list[int], **more: bool) -> Timing:
        timing = time_prepared(graph, pattern, max_missing, cap, unique=False, **more)[1]
        check_answers(f"{case.graph} {pattern} {more}", {"nearmatch": timing}, wanted)
        return timing

    exact, required = timed(text, 0, [plain(edges)]), None
    if optional := question.optional():
        lacking = [plain(edges[:r] + edges[r + 1 :]) - plain(edges) for r in optional]
        keeping = timed(f"{text} WHERE t{optional[0]} IS NOT NULL", 1, [plain(edges), sum(lacking[1:])])
        required = keeping, timed(text, 1, [plain(edges), sum(lacking)])
    unjoined = f"{text} WHERE NOT ({others[0][0]})--({others[0][1]})"
    absent = timed(unjoined, 0, [plain(edges) - plain([*edges, others[0]])])
    added = (some for size in range(len(others) + 1) for some in combinations(others, size))
    induced = timed(
        text, 0, [sum((-1) ** len(some) * plain([*edges, *some]) for some in added)], induced=True
    )
    return [required, (absent, exact), (induced, exact)]


def _canonical(pairs: list[str]) -> tuple[str, ...]:
    nodes = sorted(set("".join(pairs)))
    moves = (dict(zip(nodes, image, strict=True)) for image in permutations(nodes))
    return min(tuple(sorted("".join(sorted(move[u] + move[w])) for u, w in pairs)) for move in moves)


@cache
def _count_mappings(suite: Shapes, graph: str, pairs: tuple[str, ...]) -> int:
    return nm.count(suite.open(Case(graph, "diamond")), ", ".join(f"({u})--({w})" for u, w in pairs))[0]
