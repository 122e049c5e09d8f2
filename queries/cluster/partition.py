"""Cutting a match task into pieces for a cluster, on which every worker holds the whole graph."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from functools import partial
from typing import Any

from nearmatch.engine.matching.auto.planning import choose_strategy
from nearmatch.engine.matching.partition import ByImages, BySteps, Division
from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.graph import Graph
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids
from nearmatch.model.progress import Step
from nearmatch.model.storage.graph import file_of
from nearmatch.queries.cluster import match_pieces
from nearmatch.queries.cluster.broadcast import Broadcast, Input, get_client_cache
from nearmatch.queries.cluster.dispatch import Piece
from nearmatch.queries.cluster.match_pieces import Page, SharedTask
from nearmatch.queries.cluster.session import Session

PIECES_PER_THREAD = 16
PAPER_PIECES_PER_THREAD = 4
"""Each piece of a paper's method filters the whole graph again."""
MAX_PIECES = 4096
PAGE_BYTES = 8 << 20
SECONDS_PER_PIECE = 0.003
"""About what a piece costs in Dask. A search is first tried whole, for as long as its pieces would cost."""


class PartitionedTask:
    """A task on a cluster. Its methods run pieces, and yield fewer results than pieces after a timeout."""

    def __init__(self, session: Session, task: MatchTask, method: str, progress: Step) -> None:
        self.session, self.task, self._progress = session, task, progress
        self.division: Division
        if method == "auto":
            task = replace(task, strategy=choose_strategy(task))
            self.division = BySteps(min(PIECES_PER_THREAD * session.threads, MAX_PIECES))
        else:
            self.division = ByImages.of(task, min(PAPER_PIECES_PER_THREAD * session.threads, MAX_PIECES))
        self.page_rows = min(PAGE_BYTES // (4 * len(task.pattern.nodes) + 1) + 1, task.max_rows)

        broadcast = get_client_cache(session.client, task.graph.cache).setdefault("graph", Broadcast())
        file = file_of(task.graph)
        given = {f.name: getattr(task, f.name) for f in fields(task) if f.name not in ("graph", "limits")}
        self._inputs = (
            Input(broadcast, partial(_strip_properties, task.graph), None if file is None else file.open),
            session.broadcast(SharedTask(given, method, self.division)),
        )

    def each(self, work: Callable[..., object]) -> Iterator[Any]:
        """Yield what `work` gives for each piece's number, as they end."""
        pieces = [Piece(n, partial(work, n), self._inputs) for n in range(self.division.pieces)]
        return (result for _, _, result in self.session.results(pieces, self._progress))

    def whole(self, work: Callable[..., object], seconds: float | None = None) -> Any:
        """Return what `work` gives for the undivided task within some seconds, or None."""
        piece = Piece(0, partial(match_pieces.undivided, work, seconds), self._inputs)
        return next((result for _, _, result in self.session.results([piece], self._progress)), None)

    def try_undivided(self, work: Callable[..., object]) -> Any:
        """Run `auto` briefly on the undivided task, unless that could take much of the time allowed."""
        seconds, remaining = SECONDS_PER_PIECE * self.division.pieces, self.task.limits.remaining
        is_worth = isinstance(self.division, BySteps) and (remaining is None or remaining > 4 * seconds)
        return self.whole(work, seconds) if seconds and is_worth else None

    def pages(self, distance: int | None, most: int | None) -> Iterator[tuple[int, Page]]:
        """Yield each piece's pages, in their order. `most` is how many rows of a piece are of any use."""
        given = [0] * self.division.pieces

        def next_of(number: int, address: str | None = None) -> Piece:
            if most is not None and most <= self.page_rows:
                return Piece(number, partial(match_pieces.first, number, distance, most), self._inputs)
            work = partial(match_pieces.page, number, distance, given[number], self.page_rows)
            return Piece(number, work, self._inputs, lambda workers: address if address in workers else None)

        for number, address, page in self.session.results(map(next_of, range(len(given))), self._progress):
            given[number] += sum(len(distances) for _, distances in page.batches)
            if not page.is_last:
                self.session.resume(next_of(number, address))
            yield number, page


def _strip_properties(graph: Graph) -> Graph:
    """Workers use only positions, and the query brings what it needs of the properties."""
    return Graph(
        Nodes(Ids(range(graph.node_count)), graph.nodes.labels),
        Relationships(Ids(range(graph.relationship_count)), graph.relationships.types),
        graph.adjacency,
        graph.directed,
    )
