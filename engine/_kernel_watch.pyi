from collections.abc import Callable, Sequence
from typing import Any, Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine._kernel import Graph
from nearmatch.model.graph.arrays import I64, U32, Bools

_Packed: TypeAlias = tuple[list[Bools], list[tuple[NDArray[np.uint8], I64]]]
_Listed: TypeAlias = tuple[list[int], list[list[bool]], list[list[Any]]]
_Edit: TypeAlias = tuple[_Listed, _Listed, list[int | None]]
_Matches: TypeAlias = tuple[int, U32, U32, NDArray[np.uint8], NDArray[np.uint8]]
_Found: TypeAlias = tuple[list[_Matches], list[int], list[int]]

@final
class Watcher:
    def __new__(
        cls,
        graph: Graph,
        *,
        nodes: _Packed,
        relationships: _Packed,
        of_nodes: list[bool],
        key: int | None,
        patterns: Sequence[object],
        options: object,
    ) -> Self: ...
    @property
    def nbytes(self) -> int: ...
    def write(self, edit: _Edit) -> None: ...
    def apply(
        self,
        edit: _Edit,
        answer: Callable[[int, list[int]], bool | None],
        rank: Callable[[bool, list[int]], list[int]],
        timeout: float | None,
        max_bytes: int,
    ) -> tuple[list[int], list[_Found | None]] | None: ...
