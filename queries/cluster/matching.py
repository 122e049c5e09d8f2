"""A matching method that runs another on a cluster, and puts its pieces' answers together."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from distributed import Client

from nearmatch.engine.matching.auto.counting import prefers_algebra
from nearmatch.engine.matching.task import Counted, Emit, Found, MatchMethod, MatchTask
from nearmatch.model.limits import watched_by
from nearmatch.model.progress import step
from nearmatch.model.results.batches import Rows, join_nearest_first
from nearmatch.model.results.ranked import StoppedBy
from nearmatch.queries.cluster import match_pieces
from nearmatch.queries.cluster.partition import PartitionedTask
from nearmatch.queries.cluster.session import Session

T = TypeVar("T")


@dataclass(frozen=True)
class OnCluster(MatchMethod):
    client: Client
    method: str
    threads: int | None

    def count(self, task: MatchTask) -> Counted:
        counts, stats = [], dict[str, Any]()
        with self._partition(task, "Counting") as partitioned:
            if self.method == "auto" and prefers_algebra(task):
                alone = partitioned.whole(match_pieces.count) or Counted(None)
                return Counted(alone.counts, {**alone.stats, **partitioned.session.stats})
            if (whole := partitioned.try_undivided(match_pieces.count)) and whole.counts is not None:
                return Counted(whole.counts, whole.stats | partitioned.session.stats)
            for counted in partitioned.each(match_pieces.count):
                if counted.counts is None:
                    break
                counts.append(counted.counts)
                for name, value in counted.stats.items():
                    stats[name] = stats.get(name, 0) + value if isinstance(value, int | float) else value
        total = (
            partitioned.division.total(task, counts) if len(counts) == partitioned.division.pieces else None
        )
        return Counted(total, stats | partitioned.session.stats)

    def find(self, task: MatchTask, limit: int | None) -> Found:
        with self._partition(task, "Listing") as partitioned:
            if limit is not None and limit <= task.max_rows and self.method != "auto":
                # Which ties a paper's method gives depends on all its candidates.
                nothing = Found(*join_nearest_first([], len(task.pattern.nodes), 0), "timeout")
                found: Found = partitioned.whole(partial(match_pieces.find, limit)) or nothing
            else:
                found = _find_undivided(partitioned, limit) or _find_in_pieces(partitioned, limit)
        return replace(found, stats={**found.stats, **partitioned.session.stats})

    def stream(self, task: MatchTask, emit: Emit) -> bool:
        def check() -> None:
            if task.native.cancelled:
                raise _Abandoned

        with suppress(_Abandoned), watched_by(check), self._partition(task, "Listing") as partitioned:
            if found := _find_undivided(partitioned, None):
                if len(found.distances):
                    emit(found.mappings, found.distances)
                return False
            for distance in partitioned.division.rounds(task):
                left = partitioned.division.pieces
                for _, page in partitioned.pages(distance, None):
                    if not all(emit(*batch) for batch in page.batches):
                        return False
                    left -= page.is_last and not page.timed_out
                if left:
                    return True
        return False

    def tallies(
        self, task: MatchTask, fold: Callable[[MatchTask, Iterator[Rows]], T]
    ) -> Generator[T, None, bool]:
        """Yield `fold` of each piece's matches, made on its worker. Returns whether the time ran out."""
        with self._partition(task, "Visiting the matches") as partitioned:
            left, work = partitioned.division.pieces, partial(match_pieces.tally, fold)
            if whole := partitioned.try_undivided(work):
                yield whole[0]
                return False
            for tally in partitioned.each(work):
                if tally is None:
                    break
                left -= 1
                yield tally[0]
        return left > 0

    @contextmanager
    def _partition(self, task: MatchTask, doing: str) -> Iterator[PartitionedTask]:
        with (
            step(f"{doing} on the cluster", unit="pieces") as progress,
            Session(self.client, task.limits, self.threads) as session,
        ):
            yield PartitionedTask(session, task, self.method, progress)


class _Abandoned(Exception):
    """The loop over the batches was left."""


def _find_undivided(partitioned: PartitionedTask, limit: int | None) -> Found | None:
    """Return the answer if it is quickly found, and fits a page."""
    most = partitioned.page_rows if limit is None else min(limit, partitioned.page_rows)
    found: Found | None = partitioned.try_undivided(partial(match_pieces.find, most))
    return found if found and found.stopped_by in (None, "limit" if most == limit else None) else None


def _find_in_pieces(partitioned: PartitionedTask, limit: int | None) -> Found:
    """One row more than is wanted shows that there are more."""
    task = partitioned.task
    most = task.max_rows if limit is None else min(limit, task.max_rows)
    batches: list[Rows] = []
    rows, is_whole = 0, True
    for distance in partitioned.division.rounds(task):
        found, is_whole = _first_rows(partitioned, distance, most + 1 - rows, is_limit=most == limit)
        rows += sum(len(distances) for _, distances in found)
        batches += found
        found.clear()
        if rows > most or not is_whole:
            break
    stopped_by: StoppedBy = "timeout" if not is_whole else "limit" if rows > most else None
    return Found(*join_nearest_first(batches, len(task.pattern.nodes), most), stopped_by)


def _first_rows(
    partitioned: PartitionedTask, distance: int | None, most: int, is_limit: bool
) -> tuple[list[Rows], bool]:
    """Return a round's batches as far as its first `most` rows, and whether the time sufficed.

    Without a limit, so many rows are too many.
    """
    pieces = partitioned.division.pieces
    held: list[list[Rows]] = [[] for _ in range(pieces)]
    rows, is_open = np.zeros(pieces, dtype=np.int64), np.ones(pieces, dtype=np.bool_)
    for number, page in partitioned.pages(distance, most if is_limit else None):
        held[number] += page.batches
        rows[number] += sum(len(distances) for _, distances in page.batches)
        is_open[number] = page.timed_out or not page.is_last
        if rows.sum() >= most:
            if not is_limit:
                raise partitioned.task.too_many()
            last = int(np.searchsorted(np.cumsum(rows), most))
            partitioned.session.drop(partial(int.__le__, last))
            del held[last + 1 :]
            rows[last + 1 :], is_open[last:] = 0, False
    return [batch for batches in held for batch in batches], not is_open.any()
