"""Measuring nearmatch, through its public functions and with the pattern already parsed."""

from __future__ import annotations

import ctypes
import importlib
import statistics
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import nearmatch as nm
from benchmarks.matching.results import MOST_REPEATS, Measurement, Unsolved, cpu_seconds, typical
from benchmarks.matching.suite import Query, read_plain
from nearmatch.model.limits import Limits
from nearmatch.queries.matching.pattern_query import method_named
from nearmatch.queries.matching.search import CountQuery

PLENTIFUL = range(2_000_000, 30_000_000)
LISTING_BYTES = 2 * 10**9


def count(query: Query, theta: int, cap: float, method: str) -> Measurement:
    graph, pattern, answers = indexed(query, method), query.pattern(), []

    def run() -> None:
        answers.append(nm.count(graph, pattern, theta, method=method, threads=1))

    try:
        seconds = typical(lambda: cpu_seconds(run, cap))
    except Unsolved:
        return Measurement.of("counting", "nearmatch", query, theta, cap, solved=False)
    extra = {"search_seconds": _search_seconds(graph, pattern, method, seconds)} if theta == 0 else {}
    return Measurement.of("counting", "nearmatch", query, theta, seconds, counts=answers[0], extra=extra)


def _search_seconds(graph: nm.Graph, pattern: nm.Pattern, method: str, call_seconds: float) -> float:
    """The kernel's own clock, if the method reports it. A long call is repeated only once for it."""

    def once() -> float:
        task = CountQuery(pattern=pattern, max_missing=0).task(graph, Limits.starting_now(None, 1))
        return method_named(method).count(task).stats.get("search_seconds", call_seconds)

    return statistics.median(once() for _ in range(1 if call_seconds > 0.1 else MOST_REPEATS))


def indexed(query: Query, method: str) -> nm.Graph:
    """Return the graph with its indexes built, which belongs to loading, as it does for the peers."""
    importlib.import_module("nearmatch.engine.matching.algebra.sums")  # or the first long count would pay
    label = read_plain(query.path)[0][0]
    nm.count(query.graph, f"(a:`{label}`)--(b:`{label}`)", method=method, threads=1)
    return query.graph


def plentiful(queries: list[Query], thetas: list[int]) -> list[tuple[Query, int]]:
    """For each class, the first query with 2 to 30 million matches that fit 2 GB, at the lowest θ."""
    first: dict[str, tuple[Query, int]] = {}
    for theta in thetas:
        for query in (query for query in queries if theta < len(query.known)):
            matches = sum(query.known[: theta + 1])
            if matches in PLENTIFUL and 4 * matches * len(read_plain(query.path)[0]) <= LISTING_BYTES:
                first.setdefault(query.group, (query, theta))
    return list(first.values())


def listing(query: Query, theta: int, method: str) -> list[Measurement]:
    graph, pattern = indexed(query, method), query.pattern()

    def run() -> tuple[float, list[int]]:
        start = time.process_time()
        found = nm.match(graph, pattern, theta, method=method, threads=1)
        return time.process_time() - start, found.counts()

    (seconds, counts), (again, _) = run(), run()
    extra = {"matches": sum(counts), "nodes": len(pattern.nodes), "seconds_again": again}
    return [Measurement.of("listing", "nearmatch", query, theta, seconds, counts=counts, extra=extra)]


def threads(query: Query, theta: int, method: str) -> list[Measurement]:
    graph, pattern = indexed(query, method), query.pattern()
    measured = []
    for number in (1, 2):
        start = time.perf_counter()
        counts = nm.count(graph, pattern, theta, method=method, threads=number)
        seconds = time.perf_counter() - start
        measured.append(Measurement.of("threads", str(number), query, theta, seconds, counts=counts))
    return measured


def memory(query: Query, theta: int, cap: float, method: str) -> list[Measurement]:
    """Run this in a fresh process. The indexes that a first search builds are charged to the search."""
    graph, pattern, answers = query.graph, query.pattern(), []
    method_named(method)  # its import is not the search's memory

    def run() -> None:
        with suppress(Unsolved):
            cpu_seconds(
                lambda: answers.append(nm.count(graph, pattern, theta, method=method, threads=1)), cap
            )

    start = time.process_time()
    extra = {"megabytes": _peak_growth(run) / 1e6}
    outcome = {"solved": bool(answers), "counts": answers[0] if answers else None, "extra": extra}
    return [Measurement.of("memory", "nearmatch", query, theta, time.process_time() - start, **outcome)]


def _peak_growth(run: Callable[[], None]) -> int:
    """How many bytes the resident set grows by, at its peak. Needs Linux and glibc."""

    def status(name: str) -> int:
        return 1024 * int(Path("/proc/self/status").read_text().partition(f"{name}:")[2].split()[0])

    ctypes.CDLL(None).malloc_trim(0)  # or the search could hide in what loading has freed
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = status("VmRSS")
    run()
    return max(0, status("VmHWM") - before)
