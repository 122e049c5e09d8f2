"""Types of the bindings in kernel/python/src/substructure/. `None` is returned when the time ran out."""

from collections.abc import Sequence
from typing import Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine._kernel import Graph
from nearmatch.model.graph.arrays import U32, Bools

_Fitting: TypeAlias = tuple[Sequence[Sequence[int] | None], Sequence[Bools | None]]
_Found: TypeAlias = tuple[U32, U32, U32]
_Relationship: TypeAlias = tuple[int, int, int]
_Growth: TypeAlias = tuple[int | None, list[_Relationship]]

FINGERPRINT_BLOCK: int
FINGERPRINT_COLUMNS: int
GRAFD_LARGEST_FEATURE: int

@final
class SubstructureMembers:
    def __new__(cls, graph: Graph, node_offsets: U32, label_count: int, type_count: int) -> Self: ...
    def fingerprints(
        self, start: int, stop: int, timeout: float | None, threads: int
    ) -> NDArray[np.uint64] | None: ...

@final
class SubstructureQuery:
    def __new__(
        cls,
        members: SubstructureMembers,
        nodes: _Fitting,
        relationships: _Fitting,
        ends: Sequence[tuple[int, int, bool]],
    ) -> Self: ...
    @property
    def size(self) -> int: ...
    def verify(
        self, candidates: U32, memoise: bool, timeout: float | None, threads: int
    ) -> tuple[_Found, list[int]]: ...
    def part(self, member: int, distance: int) -> list[list[int]]: ...

@final
class Fingerprints:
    def __new__(cls, words: NDArray[np.uint64]) -> Self: ...
    def search(
        self, query: SubstructureQuery, max_missing: int, timeout: float | None, threads: int
    ) -> tuple[_Found, list[int]]: ...

@final
class GrafdFeatures:
    def __new__(
        cls, members: SubstructureMembers, features: Sequence[tuple[Sequence[int], Sequence[_Relationship]]]
    ) -> Self: ...
    def grow(
        self,
        sample: Sequence[int],
        within: Sequence[bytes],
        induced: bool,
        least_support: int,
        timeout: float | None,
        threads: int,
    ) -> list[tuple[bytes, list[tuple[_Growth, bytes]]]] | None: ...
    def rows(
        self, start: int, stop: int, reach: int, timeout: float | None, threads: int
    ) -> NDArray[np.uint8] | None: ...
    def probe(
        self, query: SubstructureQuery, reach: int, timeout: float | None
    ) -> NDArray[np.uint8] | None: ...
