"""Visiting every match of a query and keeping only a tally, for `node_counts` and `missing_links`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np

from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.errors import SearchTimeout
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import I64
from nearmatch.model.limits import Limits
from nearmatch.model.pattern import Pattern
from nearmatch.model.progress import step
from nearmatch.model.results.batches import Rows
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.ranked import Stats
from nearmatch.queries.matching.listing import Listing
from nearmatch.queries.matching.pattern_query import PatternQuery
from nearmatch.queries.matching.search import TIMEOUT_ADVICE, as_batch, stream_batches

T = TypeVar("T")
Tally: TypeAlias = Callable[[Iterable[Matches]], T]
"""On a cluster it is pickled, and sees a graph that may have no ids or properties."""

_BATCH_CELLS = 1 << 19


class MatchSource:
    """Matches that can be visited, more than once if need be."""

    def __init__(self, graph: Graph, pattern: Pattern, max_missing: int, unique: bool) -> None:
        self.graph, self.pattern, self.max_missing, self.unique = graph, pattern, max_missing, unique
        self.counts: list[int] = []
        """By distance, once they have all been visited."""
        self.stats: Stats = {}

    def tallies(self, title: str, tally: Tally[T]) -> Iterator[T]:
        """Yield tallies that between them cover every match once: one, or on a cluster one per piece."""
        self.counts = [0] * (self.max_missing + 1)
        for part, counts in self._visit(title, partial(_tally_and_count, title, self.max_missing, tally)):
            self.counts = (counts + self.counts).tolist()
            yield part

    def _visit(self, title: str, tally: Tally[T]) -> Iterator[T]:
        raise NotImplementedError


class Searched(MatchSource):
    """Each visit searches again, and all share one timeout."""

    def __init__(self, query: PatternQuery[Any], task: MatchTask, client: object) -> None:
        super().__init__(task.graph, task.pattern, query.max_missing, bool(query.unique))
        self._task, self._method, self._on_cluster = task, query.method, client is not None
        self._searcher: Any = query.searcher(client)

    def _visit(self, title: str, tally: Tally[T]) -> Iterator[T]:
        task, searcher, about = self._task, self._searcher, (self.max_missing, self._method)
        try:
            if not self._on_cluster:
                yield tally(stream_batches(task, searcher, *about))
            elif (yield from searcher.tallies(task, partial(_tally_rows, tally, *about))):
                raise SearchTimeout
        except SearchTimeout:
            raise task.limits.timed_out(title, TIMEOUT_ADVICE) from None
        passes = self.stats.get("passes", 0) + 1
        self.stats = {"method": self._method, "seconds": task.limits.elapsed, "passes": passes}


class Listed(MatchSource):
    """The same for a query that is not simple. On a cluster, its matches are tallied where it was asked."""

    def __init__(self, listing: Listing) -> None:
        super().__init__(
            listing.graph, listing.query.pattern, listing.query.max_missing, bool(listing.query.unique)
        )
        self._listing = listing

    def _visit(self, title: str, tally: Tally[T]) -> Iterator[T]:
        listing = self._listing
        try:
            yield tally(listing.batches())
        except SearchTimeout:
            raise listing.limits.timed_out(title, TIMEOUT_ADVICE) from None
        passes = self.stats.get("passes", 0) + 1
        self.stats = {"method": listing.query.method, "seconds": listing.limits.elapsed, "passes": passes}


def search_for(query: PatternQuery[Any], graph: object, limits: Limits, client: object) -> MatchSource:
    """Return the matches of any query."""
    if query.is_simple:
        return Searched(query, query.task(graph, limits), client)
    return Listed(Listing(query, graph, limits, client))


class StoredMatches(MatchSource):
    """Matches that were found already."""

    def __init__(self, matches: Matches) -> None:
        super().__init__(matches.graph, matches.pattern, matches.max_missing, bool(matches.unique))
        self._matches = matches

    def _visit(self, title: str, tally: Tally[T]) -> Iterator[T]:
        yield tally(in_batches(self._matches))


def in_batches(matches: Matches) -> Iterator[Matches]:
    size = _BATCH_CELLS // (len(matches.pattern.nodes) + len(matches.pattern.relationships)) + 1
    return (matches[start : start + size] for start in range(0, len(matches), size))


def _tally_rows(tally: Tally[T], max_missing: int, method: str, task: MatchTask, pages: Iterable[Rows]) -> T:
    return tally(as_batch(task, max_missing, method, *rows) for rows in pages)


def _tally_and_count(
    title: str, max_missing: int, tally: Tally[T], batches: Iterable[Matches]
) -> tuple[T, I64]:
    counts = np.zeros(max_missing + 1, dtype=np.int64)

    def passed_on() -> Iterator[Matches]:
        for batch in batches:
            counts[:] += batch.counts()
            visiting.advance(len(batch))
            yield batch

    with step(title, unit="matches") as visiting:
        try:
            return tally(passed_on()), counts
        finally:  # an error's traceback would keep the search alive
            getattr(batches, "close", lambda: None)()
