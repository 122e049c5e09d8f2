"""Types of the bindings in kernel/python/src/papers."""

from collections.abc import Callable, Sequence
from typing import Self, final

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine._kernel_matching import Query
from nearmatch.model.graph.arrays import U32

class Halted(Exception): ...
class Outgrown(Exception): ...

@final
class NeighbourIndex:
    def __new__(cls, query: Query, timeout: float | None) -> Self: ...

@final
class TwoStepIndex:
    def __new__(cls, query: Query, index: NeighbourIndex, bits: int, timeout: float | None) -> Self: ...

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
        plan: tuple[int, int, Sequence[tuple[int, int]], Sequence[int], int],
        strategy: str,
        listing: tuple[Callable[[U32, NDArray[np.uint8]], bool], int, int] | None,
        timeout: float | None,
        threads: int,
    ) -> tuple[list[int], int, int, bool]: ...

@final
class VariantMatcher:
    def __new__(
        cls, query: Query, index: NeighbourIndex, two_steps: TwoStepIndex, timeout: float | None
    ) -> Self: ...
    def frequencies(self, timeout: float | None) -> list[int]: ...
    def prime_images(self, without: Sequence[int], prime: int, timeout: float | None) -> U32: ...
    def embeddings(
        self,
        variant: tuple[Sequence[int], int | None],
        start: tuple[int, U32] | None,
        max_rows: int,
        limits: tuple[float | None, int],
    ) -> U32: ...
    def having(self, without: Sequence[int], table: U32, added: int, timeout: float | None) -> U32: ...
    def extended(
        self, without: Sequence[int], table: U32, leaf: int, max_rows: int, timeout: float | None
    ) -> U32: ...
    def lacking_just(self, without: Sequence[int], table: U32, timeout: float | None) -> U32: ...
