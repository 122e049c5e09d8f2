"""How `auto` is to search for one task, in plain values. kernel/ranges/src/plan.rs defines each bound."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from nearmatch.engine import _kernel

LEAST_KEY, GREATEST_KEY = -(2**63), 2**63 - 1
ANY_KEY = LEAST_KEY, GREATEST_KEY


class Value(NamedTuple):
    """What one of the conditions' columns holds for a pattern node or relationship."""

    of_node: bool
    position: int
    column: int


Terms: TypeAlias = tuple[tuple[Value, float], ...]
"""Values with their coefficients."""


class Sum(NamedTuple):
    constant: float
    terms: Terms


class Ordering(NamedTuple):
    """The column by which adjacency is ordered."""

    column: int
    of_nodes: bool
    whole: bool
    digest: bytes
    """Of the column's content. An order is kept under it, also on a worker that has only a copy."""
    is_partial: bool = False
    """Whether the order holds only the relationships that fit one of the pattern's."""

    @property
    def has_gaps(self) -> bool:
        """Whether the kernel can bound differences of its keys exactly."""
        return self.whole and not self.of_nodes


class Step(NamedTuple):
    relationship: int
    start: int
    keys: tuple[int, int]
    after: tuple[tuple[int, int], ...]
    before: tuple[tuple[int, int], ...]
    reach: tuple[int, int]
    floors: tuple[Sum, ...]
    ceilings: tuple[Sum, ...]
    filters: tuple[Sum, ...]
    parts: tuple[int, ...]
    rows: float
    """The estimated number of partial matches once it is taken."""


class Relaxation(NamedTuple):
    missing: tuple[int, ...]
    steps: tuple[Step, ...]
    windowed: bool


@dataclass(frozen=True)
class Strategy:
    reason: str
    ordering: Ordering | None = None
    """None for the search that maps nodes."""
    relaxations: tuple[Relaxation, ...] = ()
    """Those that can have a match, the nearest first."""
    pruning: tuple[int, ...] = ()
    """The positions of the conditions from which bounds were derived."""

    @cached_property
    def native(self) -> _kernel.RelationshipPlan:
        assert self.ordering is not None
        return _kernel.RelationshipPlan(self.ordering, self.relaxations)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "native"}
