"""Types of the bindings in kernel/python/src/algebra.rs."""

from typing import Final, final

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine._kernel_matching import Query
from nearmatch.engine.matching.algebra.classes import Kinds
from nearmatch.engine.matching.algebra.program import Program
from nearmatch.engine.matching.algebra.rooted_pass import RootedPass
from nearmatch.model.graph.arrays import U32

@final
class Skeleton:
    nbytes: Final[int]
    positions: Final[U32]
    pair_classes: Final[list[tuple[list[int], int]]]
    node_classes: Final[list[tuple[int, list[int], int]]]
    statistics: Final[dict[str, float]]

def build_skeleton(query: Query, kinds: Kinds, timeout: float | None) -> Skeleton | None: ...
def probe_pass(
    query: Query, skeleton: Skeleton, sums: RootedPass, tables: int, timeout: float | None
) -> list[float] | None: ...
def run_sums(
    query: Query, skeleton: Skeleton, program: Program, timeout: float | None, threads: int
) -> list[NDArray[np.uint64]] | None: ...
