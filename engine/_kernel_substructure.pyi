"""Types of the bindings in kernel/python/src/substructure/. `None` is returned when the time ran out."""

from collections.abc import Sequence
from typing import Final, Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine._kernel import Graph
from nearmatch.model.graph.arrays import U32, Bools

_Relationship: TypeAlias = tuple[int, int, int]

FINGERPRINT_BLOCK: int
FINGERPRINT_COLUMNS: int
GRAFD_LARGEST_FEATURE: int

@final
class SubstructureHits:
    members: Final[U32]
    distances: Final[U32]
    undecided: Final[U32]
    stats: Final[dict[str, int]]

@final
class GrafdGrowth:
    label: Final[int | None]
    relationships: Final[list[_Relationship]]
    support: Final[bytes]

@final
class GrafdGrown:
    support: Final[bytes]
    growths: Final[list[GrafdGrowth]]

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
        *,
        labels: Sequence[Sequence[int] | None],
        node_masks: Sequence[Bools | None],
        types: Sequence[Sequence[int] | None],
        relationship_masks: Sequence[Bools | None],
        ends: Sequence[tuple[int, int, bool]],
    ) -> Self: ...
    @property
    def size(self) -> int: ...
    def verify(
        self, candidates: U32, memoise: bool, timeout: float | None, threads: int
    ) -> SubstructureHits: ...
    def part(self, member: int, distance: int) -> list[list[int]]: ...

@final
class Fingerprints:
    def __new__(cls, words: NDArray[np.uint64]) -> Self: ...
    def search(
        self, query: SubstructureQuery, max_missing: int, timeout: float | None, threads: int
    ) -> SubstructureHits: ...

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
    ) -> list[GrafdGrown] | None: ...
    def rows(
        self, start: int, stop: int, reach: int, timeout: float | None, threads: int
    ) -> NDArray[np.uint8] | None: ...
    def probe(
        self, query: SubstructureQuery, reach: int, timeout: float | None
    ) -> NDArray[np.uint8] | None: ...
