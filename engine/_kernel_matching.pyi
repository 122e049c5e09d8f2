"""Types of the bindings in kernel/python/src/matching."""

from collections.abc import Callable, Sequence
from typing import Any, Final, Literal, Protocol, Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine._kernel import Graph
from nearmatch.engine.matching.auto.strategy import Ordering, Relaxation
from nearmatch.engine.matching.auto.trunks import Trunk
from nearmatch.engine.matching.refining import Refinement
from nearmatch.model.graph.arrays import I64, U32, Bools

_Codes: TypeAlias = Sequence[Sequence[int] | None]
_Masks: TypeAlias = Sequence[Bools | None]

class _Conditions(Protocol):
    @property
    def parts(self) -> Sequence[tuple[Any, ...]]: ...
    @property
    def columns(self) -> Sequence[tuple[NDArray[np.uint8], I64]]: ...
    def answer(self, question: int, codes: Sequence[int], /) -> bool | None: ...

MAX_PATTERN_NODES: int

@final
class Query:
    def __new__(
        cls,
        graph: Graph,
        *,
        labels: _Codes,
        node_masks: _Masks,
        anchors: _Codes,
        ends: Sequence[tuple[int, int, bool]],
        types: _Codes,
        relationship_masks: _Masks,
        induced: bool,
        symmetries: Sequence[Sequence[int]],
        required: Sequence[int] | None = None,
        conditions: _Conditions | None = None,
        weights: Sequence[int] | None = None,
    ) -> Self: ...
    def cancel(self) -> None: ...
    @property
    def cancelled(self) -> bool: ...
    @property
    def share_done(self) -> float: ...
    def assign(self, mappings: U32) -> U32: ...
    def refine(
        self,
        mappings: U32,
        missing: NDArray[np.uint8] | None,
        refinement: Refinement,
        timeout: float | None,
        emit: Callable[[U32, U32, NDArray[np.uint8]], bool],
    ) -> bool: ...
    def surplus(self, mappings: U32, most: int, timeout: float | None) -> U32: ...

@final
class Share: ...

@final
class Pieces:
    def __new__(cls, count: int, nearest: int) -> Self: ...
    def share(self, piece: int) -> Share: ...

@final
class RelationshipPlan:
    def __new__(cls, ordering: Ordering, relaxations: Sequence[Relaxation]) -> Self: ...

@final
class Order:
    nbytes: Final[int]
    def __sizeof__(self) -> int: ...

def order_bytes(nodes: int, relationships: int, of_nodes: bool) -> int: ...
def build_order(query: Query, ordering: Ordering, timeout: float | None) -> Order | None: ...

@final
class MatchOptions:
    def __new__(
        cls,
        *,
        budget: int,
        missing_nodes: bool,
        space_bytes: int,
        timeout: float | None,
        threads: int,
        share: Share | None,
        by_relationships: tuple[RelationshipPlan, Order] | None = None,
        nearest: int = 0,
    ) -> Self: ...

@final
class MatchCounts:
    counts: Final[list[int] | None]
    stats: Final[dict[str, float]]

@final
class MatchRows:
    mappings: Final[U32]
    distances: Final[NDArray[np.uint8]]
    more: Final[bool]
    timed_out: Final[bool]
    stats: Final[dict[str, float]]

def count_matches(
    query: Query, options: MatchOptions, form: Literal["fastest", "sparse", "patched", "dense", "narrow"]
) -> MatchCounts: ...
def find_matches(query: Query, options: MatchOptions, most: int) -> MatchRows: ...
def walk_together(
    searches: Sequence[tuple[Query, RelationshipPlan]],
    order: Order,
    trunks: Sequence[Trunk],
    distance: int,
    timeout: float | None,
    threads: int,
    emit: Callable[[int, U32, NDArray[np.uint8]], bool] | None,
) -> MatchCounts: ...
def stream_matches(
    query: Query, options: MatchOptions, emit: Callable[[U32, NDArray[np.uint8]], bool]
) -> bool: ...
