"""A matching method that runs another on a cluster. Every worker holds the whole graph."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import TypeVar

import numpy as np
from distributed import Client

from nearmatch.engine.dividing import ByImages, BySteps, Division
from nearmatch.engine.effort import watched_by
from nearmatch.engine.matching import Counted, Emit, Found, MatchTask
from nearmatch.model.elements import Nodes, Relationships
from nearmatch.model.graph import Graph
from nearmatch.model.ids import Ids
from nearmatch.model.progress import Step, step
from nearmatch.model.results import StoppedBy
from nearmatch.model.saved_graph import file_of
from nearmatch.queries.cluster import match_pieces
from nearmatch.queries.cluster.courier import Piece
from nearmatch.queries.cluster.match_pieces import Page, Question, Rows
from nearmatch.queries.cluster.parcels import Need, Parcel, kept_for
from nearmatch.queries.cluster.session import Session

T = TypeVar("T")

PIECES_PER_THREAD = 16
PAPER_PIECES_PER_THREAD = 4
"""Each piece of a paper's method filters the whole graph again."""
MAX_PIECES = 4096
PAGE_BYTES = 8 << 20


@dataclass(frozen=True)
class _Spread:
    """A question that is cut into pieces, and about to run."""

    session: Session
    task: MatchTask
    division: Division
    needs: tuple[Need, Need]
    progress: Step

    def each(self, work: Callable[..., object]) -> list[Piece]:
        return [Piece(n, partial(work, n), self.needs) for n in range(self.division.pieces)]

    def pages(self, distance: int | None, most: int | None) -> Iterator[tuple[int, Page]]:
        """Yield each piece's pages, in their order. `most` is how many rows of a piece are of any use."""
        size = PAGE_BYTES // (4 * len(self.task.pattern.nodes) + 1) + 1
        given = [0] * self.division.pieces

        def next_of(number: int, address: str | None = None) -> Piece:
            if most is not None and most <= min(size, self.task.max_rows):
                return Piece(number, partial(match_pieces.first, number, distance, most), self.needs)
            work = partial(match_pieces.page, number, distance, given[number], size)
            return Piece(number, work, self.needs, lambda workers: address if address in workers else None)

        for number, address, page in self.session.results(map(next_of, range(len(given))), self.progress):
            given[number] += sum(len(distances) for _, distances in page.batches)
            if not page.is_last:
                self.session.resume(next_of(number, address))
            yield number, page


@dataclass(frozen=True)
class OnCluster:
    client: Client
    method: str
    threads: int | None

    def count(self, task: MatchTask) -> Counted:
        counts, counters = [], Counter[str]()
        with self._spread(task, "Counting") as spread:
            for _, _, counted in spread.session.results(spread.each(match_pieces.count), spread.progress):
                if counted.counts is None:
                    break
                counts.append(counted.counts)
                counters.update(counted.stats)
        is_whole = len(counts) == spread.division.pieces
        return Counted(
            spread.division.total(task, counts) if is_whole else None, dict(counters) | spread.session.stats
        )

    def find(self, task: MatchTask, limit: int | None) -> Found:
        """One row more than is wanted shows that there are more."""
        if limit is not None and limit <= task.max_rows and self.method != "auto":
            return self._find_undivided(task, limit)
        most = task.max_rows if limit is None else min(limit, task.max_rows)
        batches: list[Rows] = []
        rows, is_whole = 0, True
        with self._spread(task, "Listing") as spread:
            for distance in spread.division.rounds(task):
                found, is_whole = _first_rows(spread, distance, most + 1 - rows, is_limit=most == limit)
                rows += sum(len(distances) for _, distances in found)
                batches += found
                found.clear()
                if rows > most or not is_whole:
                    break
        mappings, distances = _nearest_first(batches, len(task.pattern.nodes), most)
        stopped_by: StoppedBy = "timeout" if not is_whole else "limit" if rows > most else None
        return Found(mappings, distances, stopped_by, spread.session.stats)

    def stream(self, task: MatchTask, emit: Emit) -> bool:
        def check() -> None:
            if task.native.cancelled:
                raise _Unwanted

        try:
            with watched_by(check), self._spread(task, "Listing") as spread:
                for distance in spread.division.rounds(task):
                    left = spread.division.pieces
                    for _, page in spread.pages(distance, None):
                        if not all(emit(*batch) for batch in page.batches):
                            return False
                        left -= page.is_last and not page.timed_out
                    if left:
                        return True
        except _Unwanted:
            pass
        return False

    def tallies(
        self, task: MatchTask, fold: Callable[[MatchTask, Iterator[Rows]], T]
    ) -> Generator[T, None, bool]:
        """Yield `fold` of each piece's matches, made on its worker. Returns whether the time ran out."""
        with self._spread(task, "Visiting the matches") as spread:
            left, pieces = spread.division.pieces, spread.each(partial(match_pieces.tally, fold))
            for _, _, tally in spread.session.results(pieces, spread.progress):
                if tally is None:
                    break
                left -= 1
                yield tally[0]
        return left > 0

    def _find_undivided(self, task: MatchTask, limit: int) -> Found:
        """Which ties a paper's method gives depends on all its candidates, so it stays on one worker."""
        with self._spread(task, "Listing", whole=True) as spread:
            piece = Piece(0, partial(match_pieces.find, limit), spread.needs)
            for _, _, found in spread.session.results([piece], spread.progress):
                return replace(found, stats={**found.stats, **spread.session.stats})  # type: ignore[no-any-return]
        return Found(*_nearest_first([], len(task.pattern.nodes), limit), "timeout")

    @contextmanager
    def _spread(self, task: MatchTask, doing: str, *, whole: bool = False) -> Iterator[_Spread]:
        with (
            step(f"{doing} on the cluster", unit="pieces") as progress,
            Session(self.client, task.effort, self.threads) as session,
        ):
            division: Division
            if self.method == "auto":
                division = BySteps(min(PIECES_PER_THREAD * session.threads, MAX_PIECES))
            else:
                division = (
                    ByImages() if whole else ByImages.of(task, PAPER_PIECES_PER_THREAD * session.threads)
                )
            given = {f.name: getattr(task, f.name) for f in fields(task) if f.name not in ("graph", "effort")}
            parcel = kept_for(self.client, task.graph.cache).setdefault("graph", Parcel())
            file = file_of(task.graph)
            graph = Need(parcel, partial(_bare, task.graph), None if file is None else file.open)
            yield _Spread(
                session,
                task,
                division,
                (graph, session.need(Question(given, self.method, division))),
                progress,
            )


class _Unwanted(Exception):
    """The loop over the batches was left."""


def _first_rows(spread: _Spread, distance: int | None, most: int, is_limit: bool) -> tuple[list[Rows], bool]:
    """Return a round's batches as far as its first `most` rows, and whether the time sufficed.

    Without a limit, so many rows are too many.
    """
    pieces = spread.division.pieces
    held: list[list[Rows]] = [[] for _ in range(pieces)]
    rows, is_open = np.zeros(pieces, dtype=np.int64), np.ones(pieces, dtype=np.bool_)
    for number, page in spread.pages(distance, most if is_limit else None):
        held[number] += page.batches
        rows[number] += sum(len(distances) for _, distances in page.batches)
        is_open[number] = page.timed_out or not page.is_last
        if rows.sum() >= most:
            if not is_limit:
                raise spread.task.too_many()
            last = int(np.searchsorted(np.cumsum(rows), most))
            spread.session.drop(partial(int.__le__, last))
            del held[last + 1 :]
            rows[last + 1 :], is_open[last:] = 0, False
    return [batch for batches in held for batch in batches], not is_open.any()


def _nearest_first(batches: list[Rows], width: int, most: int) -> Rows:
    """Join the batches, letting go of each once it is copied. Rows at one distance keep their order."""
    counts = sum((np.bincount(distances, minlength=256) for _, distances in batches), np.zeros(256, np.int64))
    ends = np.cumsum(counts)
    mappings = np.empty((int(ends[-1]), width), dtype=np.uint32)
    while batches:
        rows, distances = batches.pop()
        present = np.flatnonzero(np.bincount(distances))
        for distance in present:
            some = rows if len(present) == 1 else rows[distances == distance]
            mappings[ends[distance] - len(some) : ends[distance]] = some
            ends[distance] -= len(some)
    distances = np.repeat(np.arange(256, dtype=np.uint8), counts)
    if len(mappings) > most:
        mappings.resize((most, width), refcheck=False)
    return mappings, distances[:most].copy()


def _bare(graph: Graph) -> Graph:
    """Workers deal in positions, and the question brings what it needs of the properties."""
    return Graph(
        Nodes(Ids(range(graph.node_count)), graph.nodes.labels),
        Relationships(Ids(range(graph.relationship_count)), graph.relationships.types),
        graph.adjacency,
        graph.directed,
    )
