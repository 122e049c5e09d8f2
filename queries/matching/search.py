"""Listing and counting the matches of a pattern."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine.matching.task import Counted, MatchMethod, MatchTask
from nearmatch.model.errors import SearchTimeout
from nearmatch.model.expressions.constants import Constants
from nearmatch.model.expressions.sorting import SortKey
from nearmatch.model.graph import as_graph
from nearmatch.model.graph.arrays import U32
from nearmatch.model.limits import Limits
from nearmatch.model.messages import by_door, option
from nearmatch.model.options import Values, declare, refusal, whole
from nearmatch.model.pattern.need import Need
from nearmatch.model.results.batches import join_nearest_first
from nearmatch.model.results.counts import Counts
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.ranked import Stats, StoppedBy
from nearmatch.queries.matching.listing import Listing
from nearmatch.queries.matching.pattern_query import PatternQuery
from nearmatch.queries.matching.push_to_pull import iterate_in_thread
from nearmatch.queries.matching.ranking import Ranking, reading_keys

TIMEOUT_ADVICE = "Allow more time, lower " + option("max_missing") + ", or narrow the pattern."
_ESTIMATE_ADVICE = (
    " For an answer within a few percent, use "
    + by_door("estimate_count", cli="nearmatch estimate-count", cypher="match.estimate")
    + "."
)


def _text(name: str, given: object) -> str:
    if not isinstance(given, str) or not given.strip():
        raise refusal(name, "text such as 't.amount DESC, distance'", given)
    return given


@dataclass(frozen=True, kw_only=True, eq=False)
class MatchQuery(PatternQuery[Matches]):
    name = "match"
    taggable = True

    limit: int | None = declare(
        None, whole(), "Give only the N nearest matches, or the first N by the order."
    )
    order_by: str | None = declare(
        None, Values(str, _text, "KEYS"), "Sort the matches, as by Cypher's ORDER BY."
    )

    def _check(self) -> None:
        super()._check()
        if self.order_by is not None:
            self._read_keys()

    def _read_keys(self) -> list[list[SortKey]]:
        from nearmatch.queries.patterns.sort_keys import read_sort_keys

        return [] if self.order_by is None else read_sort_keys(self.pattern, self.order_by)

    def validate(self) -> None:
        super().validate()
        for key in self._read_keys()[-1] if self.order_by else ():
            Constants(self.parameters).folded(key.expression)

    def needs(self) -> list[Need]:
        if self.order_by is None:
            return super().needs()
        read = reading_keys(self.pattern, self._read_keys())
        return [
            it._replace(node_keys=read.node_keys, relationship_keys=read.relationship_keys)
            for it in super().needs()
        ]

    def _answer(self, data: Any, limits: Limits, client: object) -> Matches:
        searcher, graph = self.searcher(client), as_graph(data)
        try:
            if self.order_by is not None:
                return Ranking(Listing(self, graph, limits, client), self._read_keys(), self.limit).find()
            if not self.is_simple:
                return Listing(self, graph, limits, client).find(self.limit)
            task = self.task(graph, limits)
        except SearchTimeout:
            stats = {"method": self.method, "seconds": limits.elapsed}
            return replace(
                self.blank(graph, self.pattern), stopped_by="timeout", stats=stats, asked=self.to_plain
            )
        found = searcher.find(task, self.limit)
        rows = found.mappings, found.distances, found.stopped_by, found.stats
        return _matches(task, self.max_missing, self.method, *rows, self.to_plain)


@dataclass(frozen=True, kw_only=True, eq=False)
class CountQuery(PatternQuery[Counts]):
    name = "count"

    def _answer(self, data: Any, limits: Limits, client: object) -> Counts:
        if self.is_simple:
            return self._finish(self.searcher(client).count(self.task(data, limits)), limits)
        return self._finish(Listing(self, data, limits, client).count(), limits)

    @staticmethod
    def run_together(queries: Sequence[CountQuery], data: Any, client: object) -> list[Counts]:
        """Answer queries that differ only in their patterns, within one timeout, sharing what they can."""
        if not queries:
            return []
        graph, limits, searcher = as_graph(data), queries[0].start_clock(), queries[0].searcher(client)
        with limits.enforced():
            counted = iter(searcher.count_all([it.task(graph, limits) for it in queries if it.is_simple]))
            return [
                query._finish(next(counted), limits)
                if query.is_simple
                else query._answer(graph, limits, client)
                for query in queries
            ]

    def _finish(self, counted: Counted, limits: Limits) -> Counts:
        if counted.counts is None:
            raise limits.timed_out("Counting", TIMEOUT_ADVICE + _ESTIMATE_ADVICE)
        counts = [0] * self.min_missing + counted.counts[self.min_missing :]
        counts += [0] * (self.max_missing + 1 - len(counts))
        return Counts(counts, {"method": self.method, "seconds": limits.elapsed, **counted.stats})


@dataclass(frozen=True, kw_only=True, eq=False)
class IterMatchesQuery(PatternQuery[Generator[Matches, None, None]]):
    name = "iter_matches"

    def _answer(self, data: Any, limits: Limits, client: object) -> Generator[Matches, None, None]:
        if not self.is_simple:
            return Listing(self, data, limits, client).batches(nearest_first=True)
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
