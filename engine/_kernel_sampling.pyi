"""Types of the bindings in kernel/python/src/sampling.rs."""

from collections.abc import Callable, Sequence
from typing import Final, TypeVar, final

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine._kernel import Query
from nearmatch.engine.matching.sampling.planning import Plan
from nearmatch.model.graph.arrays import U32

_T = TypeVar("_T")

@final
class Trial:
    counts: Final[list[float]]
    coarseness: Final[list[float]]
    work: Final[int]
    mappings: Final[U32]
    weights: Final[NDArray[np.float64]]

@final
class Sampler:
    def run(
        self,
        *,
        seed: int,
        trials: int,
        population: int,
        worth: Sequence[float | None],
        timeout: float | None,
        threads: int,
        keeps_mappings: bool = False,
    ) -> list[Trial]: ...

def build_sampler(query: Query, plan: Plan, space_bytes: int, timeout: float | None) -> Sampler | None: ...
def call_within_work(work: int, call: Callable[[], _T]) -> _T: ...
