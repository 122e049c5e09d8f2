"""Types of the bindings in kernel/python/src/editing.rs.

They raise TimeoutError where no part of an answer can be given, OverflowError for too large a graph, and
MemoryError, with their number, for more hits than `most_hits`.
"""

from collections.abc import Sequence
from typing import Any, Final, Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine._kernel import Graph
from nearmatch.model.graph.arrays import U32

_Bytes: TypeAlias = NDArray[np.uint8]

EDIT_MAX_NODES: int
EDIT_MAX_RELATIONSHIPS: int
EDIT_SIGNATURE_BYTES: int
EDIT_SKETCH_BYTES: int

@final
class RecodedGraph:
    def __new__(
        cls, graph: Graph, labels: Sequence[int] | None = None, types: Sequence[int] | None = None
    ) -> Self: ...

@final
class EditHits:
    members: Final[U32]
    distances: Final[U32]
    undecided: Final[U32 | None]
    stats: Final[dict[str, int]]

@final
class EditPairs:
    a: Final[U32]
    b: Final[U32]
    distances: Final[U32]
    undecided: Final[U32]
    stats: Final[dict[str, int]]

def common_subgraph(
    a: RecodedGraph, b: Graph, directed: bool, memory: int, timeout: float | None, threads: int
) -> tuple[list[list[int]], int, bool]: ...
def edit_mapping(
    a: RecodedGraph,
    b: Graph,
    directed: bool,
    anchors: Sequence[tuple[int, int]],
    floor: int,
    budget: int,
    max_steps: int,
    timeout: float | None,
) -> tuple[int, list[int]] | None: ...
def edit_signatures(
    union: Graph,
    offsets: U32,
    directed: bool,
    layout: Sequence[bytes] | None,
    first: int,
    timeout: float | None,
    threads: int,
) -> tuple[list[bytes], _Bytes]: ...
def edit_sketches(
    union: Graph, offsets: U32, directed: bool, first: int, timeout: float | None, threads: int
) -> _Bytes: ...
def edit_tree(signatures: _Bytes, timeout: float | None) -> dict[str, NDArray[Any]]: ...

@final
class EditIndex:
    def __new__(
        cls,
        union: Graph,
        offsets: U32,
        directed: bool,
        layout: Sequence[bytes],
        members: U32,
        signatures: _Bytes,
        boxes: _Bytes,
        contents: U32,
        sketches: _Bytes,
    ) -> Self: ...
    def search(
        self,
        queries: Sequence[RecodedGraph],
        max_distance: int,
        top_k: int | None,
        most_hits: int,
        timeout: float | None,
        threads: int,
    ) -> list[EditHits]: ...
    def pairs(
        self, max_distance: int, top_k: int | None, most_hits: int, timeout: float | None, threads: int
    ) -> EditPairs: ...
    def pairs_from(
        self,
        union: Graph,
        offsets: U32,
        rows: U32,
        turn: int,
        max_distance: int,
        top_k: int | None,
        most_hits: int,
        timeout: float | None,
        threads: int,
    ) -> EditPairs: ...
