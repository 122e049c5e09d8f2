"""Types of the bindings in kernel/python/src/costs.rs."""

from collections.abc import Sequence
from typing import Final, Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine._kernel import EditIndex, Graph
from nearmatch.engine.editing.costs.tariffs import Tariff
from nearmatch.model.graph.arrays import U32

_Floats: TypeAlias = NDArray[np.float64]

EDIT_ALIGNED_NODES: int

@final
class KindGraphs:
    def __new__(cls, union: Graph, nodes: U32, relationships: U32, roots: U32 | None) -> Self: ...

@final
class NearMembers:
    queries: Final[U32]
    members: Final[U32]
    lower: Final[_Floats]
    upper: Final[_Floats]
    mappings: Final[list[tuple[int, int, list[int]]]]
    too_large: Final[int | None]
    unreached: Final[list[int]]
    counts: Final[NDArray[np.uint64]]

@final
class EditComparer:
    def __new__(
        cls,
        rows: Sequence[KindGraphs],
        columns: KindGraphs,
        nodes: Tariff,
        relationships: Tariff,
        unit: bool,
        memory: int,
    ) -> Self: ...
    def bounds(
        self,
        row: int,
        column: int,
        anchors: Sequence[tuple[int, int]],
        hint: Sequence[int],
        floor: float,
        budget: float,
        timeout: float | None,
        threads: int,
    ) -> tuple[float, float, list[int], bool]: ...
    def pairs(self, rows: U32, columns: U32, timeout_per_pair: float | None, threads: int) -> _Floats: ...
    def nearest(
        self,
        rows: U32,
        within: bool,
        share: tuple[int, int],
        index: tuple[EditIndex, int] | None,
        budget: float,
        top_k: int | None,
        most_hits: int,
        timeout: float | None,
        threads: int,
    ) -> NearMembers: ...

def edit_pairing(gains: _Floats, columns: int) -> list[tuple[int, int]]: ...
def edit_rounded(cost: float) -> float: ...
