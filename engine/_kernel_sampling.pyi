"""Types of the bindings in kernel/python/src/sampling.rs."""

from collections.abc import Callable, Sequence
from typing import Final, TypeVar, final

from nearmatch.engine._kernel import Query
from nearmatch.engine.matching.sampling.planning import Plan

_T = TypeVar("_T")

@final
class Trial:
    counts: Final[list[float]]
    coarseness: Final[list[float]]
    work: Final[int]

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
    ) -> list[Trial]: ...

def build_sampler(query: Query, plan: Plan, space_bytes: int, timeout: float | None) -> Sampler | None: ...
def call_within_work(work: int, call: Callable[[], _T]) -> _T: ...
