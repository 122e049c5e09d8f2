"""Listing and counting the matches of a pattern."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine.matching.task import MatchMethod, MatchTask
from nearmatch.model.errors import SearchTimeout
from nearmatch.model.graph import as_graph
from nearmatch.model.graph.arrays import U32
from nearmatch.model.limits import Limits
from nearmatch.model.messages import option
from nearmatch.model.options import declare, whole
from nearmatch.model.results.batches import join_nearest_first
from nearmatch.model.results.counts import Counts
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.ranked import Stats, StoppedBy
from nearmatch.queries.matching.pattern_query import PatternQuery
from nearmatch.queries.matching.push_to_pull import iterate_in_thread

TIMEOUT_ADVICE = "Allow more time, lower " + option("max_missing") + ", or narrow the pattern."


@dataclass(frozen=True, kw_only=True, eq=False)
class MatchQuery(PatternQuery[Matches]):
    name = "match"
    taggable = True

    limit: int | None = declare(None, whole(), "Stop at this many of the nearest.")

    def _answer(self, data: Any, limits: Limits, client: object) -> Matches:
        searcher, graph = self.searcher(client), as_graph(data)
        try:
            task = self.task(graph, limits)
        except SearchTimeout:
            mappings = np.empty((0, len(self.pattern.nodes)), dtype=np.uint32)
            stats = {"method": self.method, "seconds": limits.elapsed}
            rest = self.max_missing, self._assign_none, "timeout", None, stats, self.to_plain
            return Matches(graph, self.pattern, mappings, np.empty(0, dtype=np.uint8), *rest)  # type: ignore[arg-type]
        found = searcher.find(task, self.limit)
        rows = found.mappings, found.distances, found.stopped_by, found.stats
        return _matches(task, self.max_missing, self.method, *rows, self.to_plain)

    def _assign_none(self, mappings: U32, *_: object, **__: object) -> U32:
        return np.empty((0, len(self.pattern.relationships)), dtype=np.uint32)


@dataclass(frozen=True, kw_only=True, eq=False)
class CountQuery(PatternQuery[Counts]):
    name = "count"

    def _answer(self, data: Any, limits: Limits, client: object) -> Counts:
        counted = self.searcher(client).count(self.task(data, limits))
        if counted.counts is None:
            raise limits.timed_out("Counting", TIMEOUT_ADVICE)
        padded = counted.counts + [0] * (self.max_missing + 1 - len(counted.counts))
        return Counts(padded, {"method": self.method, "seconds": limits.elapsed, **counted.stats})


@dataclass(frozen=True, kw_only=True, eq=False)
class IterMatchesQuery(PatternQuery[Generator[Matches, None, None]]):
    name = "iter_matches"

    def _answer(self, data: Any, limits: Limits, client: object) -> Generator[Matches, None, None]:
        searcher = self.searcher(client)
        return stream_batches(self.task(data, limits), searcher, self.max_missing, self.method)


def stream_batches(
    task: MatchTask, searcher: MatchMethod, max_missing: int, method: str
) -> Generator[Matches, None, None]:
    def search(push: Callable[[Matches], bool]) -> bool:
        return searcher.stream(task, lambda *rows: push(as_batch(task, max_missing, method, *rows)))

    if (yield from iterate_in_thread(search, task.native.cancel)):
        raise task.limits.timed_out("Listing the matches", "The batches so far are only some of them.")


def as_batch(task: MatchTask, max_missing: int, method: str, mappings: Any, distances: Any) -> Matches:
    rows = join_nearest_first([(mappings, distances)], len(task.pattern.nodes))
    return _matches(task, max_missing, method, *rows, "limit", {}, None)


def _matches(
    task: MatchTask,
    max_missing: int,
    method: str,
    mappings: U32,
    distances: NDArray[np.uint8],
    stopped_by: StoppedBy,
    stats: Stats,
    asked: Callable[[], dict[str, Any]] | None,
) -> Matches:
    stats = {"method": method, "seconds": task.limits.elapsed, **stats}
    rows = mappings, distances, max_missing, task.assign
    return Matches(task.graph, task.pattern, *rows, stopped_by, task.symmetry, stats, asked)
