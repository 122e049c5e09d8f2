from collections.abc import Sequence
from typing import Self, final

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine._kernel_matching import Query
from nearmatch.model.graph.arrays import I64, U32

@final
class Grouping:
    def __new__(cls, *, nodes: int, roles: int, key_width: int) -> Self: ...
    def add(
        self, mappings: U32, distances: NDArray[np.uint8], roles: list[int], key_columns: list[int]
    ) -> None: ...
    def absorb(
        self,
        keys: U32,
        matches: NDArray[np.uint64],
        distances: NDArray[np.uint8],
        members: Sequence[tuple[I64, U32]],
    ) -> None: ...
    @property
    def bytes(self) -> int: ...
    def finish(self) -> tuple[U32, NDArray[np.uint64], NDArray[np.uint8], list[tuple[I64, U32]]]: ...

@final
class KeyIndex:
    def __new__(cls, keys: U32) -> Self: ...
    def find(self, rows: U32) -> U32: ...

@final
class MemberSets:
    def __new__(cls) -> Self: ...
    def add(self, groups: U32, items: U32) -> None: ...
    @property
    def bytes(self) -> int: ...
    def finish(self, groups: int) -> tuple[I64, U32]: ...

def scan_pairs(query: Query, by: int, start: int, most: int) -> tuple[U32, int]: ...
