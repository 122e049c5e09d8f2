"""Types of the bindings in kernel/python/src/matching."""

from collections.abc import Sequence
from typing import Self, TypeAlias, final

from nearmatch.engine._kernel import Graph
from nearmatch.model.arrays import U32, Bools

_Codes: TypeAlias = Sequence[Sequence[int] | None]
_Masks: TypeAlias = Sequence[Bools | None]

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
    ) -> Self: ...
    def cancel(self) -> None: ...
    def assign(self, mappings: U32) -> U32: ...
