"""What a matching method is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine import _kernel
from nearmatch.engine.evaluation.candidates import Fit
from nearmatch.engine.native import native_graph
from nearmatch.model.errors import LimitError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import U32
from nearmatch.model.limits import Limits
from nearmatch.model.memory import OR_ALLOW_MORE, result_bytes
from nearmatch.model.messages import by_door
from nearmatch.model.pattern import Pattern
from nearmatch.model.pattern.symmetry import Symmetry
from nearmatch.model.results.ranked import Stats, StoppedBy

if TYPE_CHECKING:
    from nearmatch.engine.matching.auto.strategy import Strategy

MAX_PATTERN_NODES = _kernel.MAX_PATTERN_NODES


@dataclass(frozen=True)
class MatchTask:
    """A query whose options are checked. The pattern is connected and has at least one node."""

    graph: Graph
    pattern: Pattern
    fit: Fit
    anchors: list[list[int] | None]
    """Per pattern node, the ascending graph positions that it is bound to."""
    budget: int
    """`max_missing`, lowered to the most that a match of this pattern can miss."""
    induced: bool
    missing_nodes: bool
    symmetry: Symmetry | None
    """Set under `unique`."""
    limits: Limits
    share: _kernel.Share | None = None
    """For `auto`, the piece to search, if not the whole. See `partition`."""
    strategy: Strategy | None = None
    """For `auto`, how to search, if that is settled. All pieces of one task must search alike."""
    nearest: int = 0
    """The least distance that is asked for. A listing leaves out the nearer matches, and a count may."""
    weights: tuple[int, ...] | None = None
    """What missing each relationship costs in `assign`. A search takes each for 1: see `refining`."""
    pinned: int | None = None
    """A required relationship that only a few fit, and whose ends are anchored to theirs. See `through`."""

    @property
    def labels(self) -> list[list[int] | None]:
        return self._simplify(self.fit.labels, len(self.graph.nodes.labels.values))

    @property
    def types(self) -> list[list[int] | None]:
        return self._simplify(self.fit.types, len(self.graph.relationships.types.values))

    def _simplify(self, fitting: list[list[int] | None], count: int) -> list[list[int] | None]:
        """Under conditions each candidate is tested, so codes that leave nothing out become None."""
        if self.fit.conditions is None:
            return fitting
        return [None if codes is None or len(codes) == count else codes for codes in fitting]

    @cached_property
    def native(self) -> _kernel.Query:
        orbits = self.symmetry.moves.values() if self.symmetry else ()
        return _kernel.Query(
            native_graph(self.graph),
            labels=self.labels,
            node_masks=self.fit.node_masks,
            anchors=self.anchors,
            ends=self.pattern.ends,
            types=self.types,
            relationship_masks=self.fit.relationship_masks,
            induced=self.induced,
            symmetries=[move for orbit in orbits for move in orbit.values()],
            required=self.fit.required if self.budget else None,
            conditions=self.fit.conditions,
            weights=self.weights,
        )

    def assign(self, mappings: U32, without: Container[int] = (), *, bare: bool = False) -> U32:
        """Return, per mapping and pattern relationship, the graph relationship's position or `ABSENT`.

        With `bare`, only types and directions count. A mapping that cannot do `without` keeps nothing.
        """
        if bare:
            return self._bare.assign(mappings, without)
        if without:
            types = [[] if r in without else codes for r, codes in enumerate(self.fit.types)]
            return replace(self, fit=replace(self.fit, types=types)).assign(mappings)
        return self.native.assign(np.ascontiguousarray(mappings))

    @cached_property
    def _bare(self) -> MatchTask:
        fit = self.fit
        return replace(
            self, fit=Fit(fit.labels, fit.node_masks, fit.types, [None] * len(fit.types)), weights=None
        )

    @property
    def max_rows(self) -> int:
        """How many matches may be held at once. A method that finds more raises `too_many()`."""
        return result_bytes() // (4 * len(self.pattern.nodes) + 1)

    def too_many(self, most: int | None = None) -> LimitError:
        return LimitError(
            f"There are more than {most or self.max_rows:,} matches, which is all that fit the "
            f"{result_bytes() / 2**20:,.0f} MB allowed for a result. Use "
            + by_door(
                "count, limit or iter_matches",
                cli="count or --limit",
                job="count or limit",
                cypher="match.count, limit or match.stream",
            )
            + OR_ALLOW_MORE
        )


@dataclass(frozen=True)
class Counted:
    counts: list[int] | None
    """By distance, from 0 to the task's budget. None if the time ran out."""
    stats: Stats = field(default_factory=dict)


@dataclass(frozen=True)
class Found:
    mappings: U32
    distances: NDArray[np.uint8]
    """Ascending."""
    stopped_by: StoppedBy = None
    """`"limit"` only if there really are more matches."""
    stats: Stats = field(default_factory=dict)


Emit: TypeAlias = Callable[[U32, NDArray[np.uint8]], bool]
"""Takes a batch of mappings with their distances, in any order. Returns whether more are wanted."""
EmitTo: TypeAlias = Callable[[int, U32, NDArray[np.uint8]], bool]
"""The same, after the position of the task that they are of."""


class MatchMethod(Protocol):
    """A way to search. A subclass answers for several tasks one by one, and `auto` shares their work."""

    def count(self, task: MatchTask) -> Counted: ...

    def find(self, task: MatchTask, limit: int | None) -> Found:
        """Return the matches, or `limit` of the nearest: the same ones whatever the threads."""

    def stream(self, task: MatchTask, emit: Emit) -> bool:
        """Pass every match to `emit`, in bounded batches. Returns whether the time ran out."""

    def count_all(self, tasks: Sequence[MatchTask]) -> list[Counted]:
        """Count tasks on one graph under one clock."""
        return [self.count(task) for task in tasks]

    def count_weighted(self, task: MatchTask, farthest: int, by_listing: Callable[[], Counted]) -> Counted:
        """Count the mappings by the weight of what they miss, or leave that to `by_listing`."""
        return by_listing()

    def stream_all(self, tasks: Sequence[MatchTask], emit: EmitTo) -> bool:
        """Pass `emit` the matches of each task, in any order. Returns whether the time ran out."""
        return stream_each(self, tasks, emit)


def stream_each(method: MatchMethod, tasks: Sequence[MatchTask], emit: EmitTo) -> bool:
    """Do as `stream_all`, by one search after another."""
    is_wanted = True

    def pass_on(place: int, mappings: U32, distances: NDArray[np.uint8]) -> bool:
        nonlocal is_wanted
        is_wanted = emit(place, mappings, distances)
        return is_wanted

    return any(is_wanted and method.stream(task, partial(pass_on, it)) for it, task in enumerate(tasks))
