"""Trying to count exactly, within an amount of work. `auto`'s own choice would go by the clock."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine import _kernel
from nearmatch.engine.matching.algebra.effort import STEP_SECONDS, Declined, Effort
from nearmatch.engine.matching.algebra.scope import explain_refusal
from nearmatch.engine.matching.auto import search
from nearmatch.engine.matching.auto.count_costs import estimate_preparation
from nearmatch.engine.matching.refining import Refine, Refinement, narrow_search
from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.errors import LimitError
from nearmatch.model.graph.arrays import U32

_WORK_SECONDS = 2e-9
_PLANNING_SHARE = 1 / 8
_REFINING_COST = 16
"""Refining a mapping takes about so many times as long as listing it."""


def try_search(task: MatchTask, work: int) -> list[int] | None:
    """Return the counts, unless the search takes more work."""
    return _count_within(task, work, lambda alone: search.count(alone).counts)


def try_listing(task: MatchTask, work: int, refinement: Refinement, refine: Refine) -> list[int] | None:
    """The same for the matches that `refine` makes of the task's mappings."""
    counts, is_whole = np.zeros(refinement.farthest + 1, dtype=np.int64), True

    def add(_: U32, __: U32, distances: NDArray[np.uint8]) -> bool:
        counts[:] += np.bincount(distances, minlength=len(counts))
        return True

    def pass_on(mappings: U32, missing: NDArray[np.uint8]) -> bool:
        nonlocal is_whole
        is_whole = refine(mappings, missing, refinement, add)
        return is_whole

    def count(alone: MatchTask) -> list[int] | None:
        is_stopped = search.stream(narrow_search(alone, refinement), pass_on)
        return None if is_stopped or not is_whole else counts.tolist()

    return _count_within(task, work // _REFINING_COST, count)


def _count_within(
    task: MatchTask, work: int, count: Callable[[MatchTask], list[int] | None]
) -> list[int] | None:
    """Only on one thread is a search's work fixed."""
    task = replace(task, limits=replace(task.limits, threads=1))
    try:
        # What a graph keeps for later searches is built first, or a second call would get further.
        search.count(replace(task, anchors=[[] for _ in task.anchors], budget=0, nearest=0))
        return _kernel.call_within_work(min(work, 2**62), partial(count, task))
    except LimitError:  # sampling needs less memory
        return None


def try_algebra(task: MatchTask, work: float) -> list[int] | None:
    """Return the counts, unless the algebra is estimated at more work than that. Raises `SearchTimeout`."""
    seconds = work * _WORK_SECONDS
    if explain_refusal(task) or sum(estimate_preparation(task)) > seconds:
        return None
    from nearmatch.engine.matching.algebra.sums import plan_sums

    try:
        sums = plan_sums([task], Effort(seconds * _PLANNING_SHARE / STEP_SECONDS))
    except Declined:
        return None
    return sums.count()[0] if sums.seconds <= seconds else None
