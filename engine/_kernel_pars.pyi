"""Types of the bindings in kernel/python/src/pars.rs. `None` is returned when the time ran out."""

from typing import Final, Self, final

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine._kernel import Graph
from nearmatch.model.graph.arrays import U32

PARS_NO_PART: int
PARS_MATCHES: int
PARS_TOO_FAR: int
PARS_UNDECIDED: int

@final
class ParsCodes:
    codes: Final[list[bytes | None]]
    ranks: Final[NDArray[np.uint16]]

@final
class ParsVerdicts:
    distances: Final[U32]
    extended: Final[int]
    states: Final[int]

@final
class ParsGraphs:
    def __new__(cls, graph: Graph, node_offsets: U32, relationship_offsets: U32, directed: bool) -> Self: ...

@final
class ParsPartitioner:
    def __new__(cls, graphs: ParsGraphs, parts: int, workload: ParsGraphs) -> Self: ...
    def partition(
        self, start: int, stop: int, timeout: float | None, threads: int
    ) -> dict[str, NDArray[np.uint8]] | None: ...

@final
class ParsPartitioned:
    def __new__(
        cls,
        graphs: ParsGraphs,
        parts: int,
        node_parts: NDArray[np.uint8],
        relationship_parts: NDArray[np.uint8],
    ) -> Self: ...
    def encode(self, start: int, stop: int, timeout: float | None, threads: int) -> ParsCodes | None: ...

@final
class ParsInverted:
    def __new__(
        cls,
        partitioned: ParsPartitioned,
        codes: U32,
        code_offsets: U32,
        partitions: U32,
        ranks: NDArray[np.uint16],
    ) -> Self: ...
    def probe(self, query: ParsGraphs, timeout: float | None, threads: int) -> U32 | None: ...
    def label_bounds(
        self, query: ParsGraphs, members: U32, timeout: float | None, threads: int
    ) -> U32 | None: ...
    def candidates(
        self,
        query: ParsGraphs,
        depths: U32,
        members: U32,
        threshold: int,
        recycle: bool,
        timeout: float | None,
        threads: int,
    ) -> U32 | None: ...
    def verify(
        self, query: ParsGraphs, candidates: U32, threshold: int, timeout: float | None, threads: int
    ) -> ParsVerdicts: ...
