"""Visiting every match of a question and keeping only a tally, for `node_counts` and `missing_links`."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np

from nearmatch.model.errors import InputError, SearchTimeout, suggest
from nearmatch.model.graph import as_graph
from nearmatch.model.graph.arrays import I64
from nearmatch.model.progress import step
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.ranked import Stats
from nearmatch.queries import options
from nearmatch.queries.matching import search as matching
from nearmatch.queries.matching.task import MAX_MISSING
from nearmatch.queries.patterns import PatternLike, as_pattern

T = TypeVar("T")

_BATCH_CELLS = 1 << 19


class Walk:
    """A question whose matches can be visited, more than once if need be, under one timeout."""

    def __init__(
        self, graph: object, pattern: PatternLike, max_missing: object, given: Mapping[str, Any]
    ) -> None:
        known = [
            p.name for p in inspect.signature(matching.count).parameters.values() if p.kind is p.KEYWORD_ONLY
        ]
        for name in given:
            if name not in known:
                raise InputError(f"There is no option {name!r} here. {suggest(name, known)}")
        self.limits = options.limits(given.get("timeout"), given.get("threads"))
        self.max_missing = options.whole_number("max_missing", max_missing, most=MAX_MISSING)
        self.pattern, self.graph, self.options = as_pattern(pattern), as_graph(graph), dict(given)
        self.match_counts: list[int] = []
        """The matches by distance, once they have all been visited."""
        self.passes = 0

    def parts(self, task: str, tally: Callable[[Iterable[Matches]], T]) -> Iterator[T]:
        """Yield tallies that between them cover every match once. `tally` must be picklable."""
        self.passes += 1
        self.match_counts = [0] * (self.max_missing + 1)
        counting = partial(_counted, task, self.max_missing, tally)
        try:
            if self.limits.expired:
                raise SearchTimeout
            search: dict[str, Any] = self.options | {"timeout": self.limits.remaining}
            for part, counts in matching.folded(
                self.graph, self.pattern, self.max_missing, counting, **search
            ):
                self.match_counts = (counts + self.match_counts).tolist()
                yield part
        except SearchTimeout:
            advice = "Allow more time, lower max_missing, or narrow the pattern."
            raise self.limits.timed_out(task, advice) from None

    @property
    def stats(self) -> Stats:
        return {
            "method": self.options.get("method", "auto"),
            "seconds": self.limits.elapsed,
            "passes": self.passes,
        }


class Stored(Walk):
    """Matches that were found already."""

    def __init__(self, matches: Matches) -> None:
        super().__init__(
            matches.graph, matches.pattern, matches.max_missing, {"unique": bool(matches.symmetry)}
        )
        self.matches, self.match_counts = matches, matches.counts()

    def parts(self, task: str, tally: Callable[[Iterable[Matches]], T]) -> Iterator[T]:
        yield _counted(task, self.max_missing, tally, in_batches(self.matches))[0]


def in_batches(matches: Matches) -> Iterator[Matches]:
    size = _BATCH_CELLS // (len(matches.pattern.nodes) + len(matches.pattern.relationships)) + 1
    return (matches[start : start + size] for start in range(0, len(matches), size))


def _counted(
    task: str, max_missing: int, tally: Callable[[Iterable[Matches]], T], batches: Iterable[Matches]
) -> tuple[T, I64]:
    counts = np.zeros(max_missing + 1, dtype=np.int64)

    def passed_on() -> Iterator[Matches]:
        for batch in batches:
            counts[:] += batch.counts()
            visiting.advance(len(batch))
            yield batch

    with step(task, unit="matches") as visiting:
        try:
            return tally(passed_on()), counts
        finally:  # an error's traceback would keep the search alive
            getattr(batches, "close", lambda: None)()
