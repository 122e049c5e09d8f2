"""Types of the bindings in kernel/python/src/papers."""

from collections.abc import Callable, Sequence
from typing import Final, Self, final

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine._kernel_matching import Query
from nearmatch.model.graph.arrays import U32

class Halted(Exception): ...
class Outgrown(Exception): ...

@final
class NeighbourIndex:
    nbytes: Final[int]
    def __new__(cls, query: Query, timeout: float | None) -> Self: ...

@final
class TwoStepIndex:
    nbytes: Final[int]
    def __new__(cls, query: Query, index: NeighbourIndex, bits: int, timeout: float | None) -> Self: ...

@final
class TreeSpanOutcome:
    counts: Final[list[int]]
    trees: Final[int]
    partial_mappings: Final[int]
    halted: Final[bool]

@final
class TreeSpanSearch:
    def __new__(
        cls, query: Query, index: NeighbourIndex, theta: int | None, timeout: float | None
    ) -> Self: ...
    @property
    def candidates(self) -> list[int]: ...
    @property
    def node_frequencies(self) -> list[int]: ...
    @property
    def pair_frequencies(self) -> list[tuple[int, int, int]]: ...
    def run(
        self,
        *,
        theta: int,
        head: int,
        arcs: Sequence[tuple[int, int]],
        required: Sequence[int],
        max_bytes: int,
        strategy: str,
        emit: Callable[[U32, NDArray[np.uint8]], bool] | None,
        batch: int,
        least: int,
        timeout: float | None,
        threads: int,
    ) -> TreeSpanOutcome: ...

@final
class VariantMatcher:
    def __new__(
        cls, query: Query, index: NeighbourIndex, two_steps: TwoStepIndex, timeout: float | None
    ) -> Self: ...
    def frequencies(self, timeout: float | None) -> list[int]: ...
    def prime_images(self, without: Sequence[int], prime: int, timeout: float | None) -> U32: ...
    def embeddings(
        self,
        without: Sequence[int],
        *,
        dropped: int | None,
        first: int | None,
        starts: U32 | None,
        max_rows: int,
        timeout: float | None,
        threads: int,
    ) -> U32: ...
    def having(self, without: Sequence[int], table: U32, added: int, timeout: float | None) -> U32: ...
    def extended(
        self, without: Sequence[int], table: U32, leaf: int, max_rows: int, timeout: float | None
    ) -> U32: ...
    def lacking_just(self, without: Sequence[int], table: U32, timeout: float | None) -> U32: ...
