"""Types of the bindings in kernel/python/src/matching."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine._kernel import Graph
from nearmatch.model.graph.arrays import I64, U32, Bools

_Codes: TypeAlias = Sequence[Sequence[int] | None]
_Masks: TypeAlias = Sequence[Bools | None]
_Options: TypeAlias = tuple[int, bool, int, float | None, int, Share | None]
_Compiled: TypeAlias = tuple[
    Sequence[tuple[Any, ...]],
    Sequence[tuple[NDArray[np.uint8], I64]],
    Callable[[int, Sequence[int]], bool | None],
]
_Report: TypeAlias = tuple[int, int, int, float]

MAX_PATTERN_NODES: int

@final
class Query:
    def __new__(
        cls,
        graph: Graph,
        nodes: tuple[_Codes, _Masks, _Codes],
        relationships: tuple[Sequence[tuple[int, int, bool]], _Codes, _Masks],
        induced: bool,
        symmetries: Sequence[Sequence[int]],
        required: Sequence[int] | None = None,
        conditions: _Compiled | None = None,
    ) -> Self: ...
    def cancel(self) -> None: ...
    @property
    def cancelled(self) -> bool: ...
    def assign(self, mappings: U32) -> U32: ...
    def surplus(self, mappings: U32, most: int, timeout: float | None) -> U32: ...

@final
class Share: ...

@final
class Pieces:
    def __new__(cls, count: int, nearest: int) -> Self: ...
    def share(self, piece: int) -> Share: ...

def count_matches(
    query: Query, options: _Options, form: Literal["fastest", "sparse", "patched", "dense", "narrow"]
) -> tuple[list[int] | None, _Report]: ...
def find_matches(
    query: Query, options: _Options, most: int
) -> tuple[tuple[U32, NDArray[np.uint8]], bool, bool, _Report]: ...
def stream_matches(
    query: Query, options: _Options, emit: Callable[[U32, NDArray[np.uint8]], bool]
) -> bool: ...
