"""A worker's part in matching: counting a piece, listing it a page at a time, or tallying it."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine.matching.partition import ByImages, Division
from nearmatch.engine.matching.task import Counted, Found, MatchTask
from nearmatch.model.errors import SearchTimeout
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import U32
from nearmatch.model.limits import Limits
from nearmatch.queries.matching.pattern_query import method_named
from nearmatch.queries.matching.push_to_pull import iterate_in_thread

T = TypeVar("T")
Rows: TypeAlias = tuple[U32, NDArray[np.uint8]]
Batches: TypeAlias = Generator[Rows, None, bool]

PAGE_SECONDS = 0.25


@dataclass
class SharedTask:
    """A match task without its graph. Each worker has a copy for as long as the search lasts."""

    fields: dict[str, Any]
    """The task's fields, except its graph and limits."""
    method: str
    division: Division
    paused: dict[tuple[int, int | None, int], Batches] = field(default_factory=dict)
    """The listings that have given a page, by piece, distance and the rows given."""

    def piece(self, graph: Graph, limits: Limits, number: int, distance: int | None = None) -> MatchTask:
        return self.division.piece(MatchTask(graph=graph, limits=limits, **self.fields), number, distance)


class Page(NamedTuple):
    batches: list[Rows]
    is_last: bool
    timed_out: bool


def undivided(
    work: Callable[..., T], seconds: float | None, graph: Graph, shared: SharedTask, limits: Limits
) -> T:
    """Run `work` on the whole task as its only piece. `seconds` brings the timeout forward."""
    if seconds is not None and (limits.timeout is None or seconds < limits.timeout):
        limits = replace(limits, timeout=seconds)
    return work(0, graph, replace(shared, division=ByImages()), limits)


def count(number: int, graph: Graph, shared: SharedTask, limits: Limits) -> Counted:
    return method_named(shared.method).count(shared.piece(graph, limits, number))


def find(limit: int, number: int, graph: Graph, shared: SharedTask, limits: Limits) -> Found:
    return method_named(shared.method).find(shared.piece(graph, limits, number), limit)


def first(
    number: int, distance: int | None, most: int, graph: Graph, shared: SharedTask, limits: Limits
) -> Page:
    """Return the start of a piece, without searching beyond it."""
    found = method_named(shared.method).find(shared.piece(graph, limits, number, distance), most)
    return Page([(found.mappings, found.distances)], True, found.stopped_by == "timeout")


def page(
    number: int, distance: int | None, start: int, size: int, graph: Graph, shared: SharedTask, limits: Limits
) -> Page:
    """Return about `size` rows from `start` on, or fewer if they come slowly.

    On one thread the rows always come in one order, so a worker that did not give the page before can skip.
    """
    batches, seen = shared.paused.pop((number, distance, start), None), start
    if batches is None:
        batches, seen = _batches(shared.piece(graph, limits, number, distance), shared.method), 0
    taken: list[Rows] = []
    due = time.monotonic() + PAGE_SECONDS
    while not taken or (seen < start + size and time.monotonic() < due):
        try:
            mappings, distances = next(batches)
        except StopIteration as end:
            return Page(taken, True, end.value)
        if (skipped := max(0, start - seen)) < len(distances):
            taken.append((mappings[skipped:], distances[skipped:]))
        seen += len(distances)
    shared.paused[number, distance, seen] = batches
    return Page(taken, False, False)


def tally(
    fold: Callable[[MatchTask, Iterator[Rows]], T],
    number: int,
    graph: Graph,
    shared: SharedTask,
    limits: Limits,
) -> tuple[T] | None:
    """Return None if the time ran out."""
    task = shared.piece(graph, limits, number)

    def all_rows() -> Generator[Rows, None, None]:
        if (yield from _batches(task, shared.method)):
            raise SearchTimeout

    try:
        with closing(all_rows()) as rows:
            return (fold(task, rows),)
    except SearchTimeout:
        return None


def _batches(task: MatchTask, method: str) -> Batches:
    def search(push: Callable[[Rows], bool]) -> bool:
        return method_named(method).stream(task, lambda mappings, distances: push((mappings, distances)))

    return iterate_in_thread(search, task.native.cancel)
