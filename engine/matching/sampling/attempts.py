"""Trying to count exactly, within an amount of work. `auto`'s own choice would go by the clock."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine import _kernel
from nearmatch.engine.matching.algebra.effort import STEP_SECONDS, Declined, Effort
from nearmatch.engine.matching.algebra.scope import explain_refusal
from nearmatch.engine.matching.auto import search
from nearmatch.engine.matching.auto.count_costs import estimate_preparation
from nearmatch.engine.matching.refining import Refinement, narrow_search, stream_refined
from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.errors import LimitError
from nearmatch.model.graph.arrays import U32

_WORK_SECONDS = 2e-9
_PLANNING_SHARE = 1 / 8
_REFINING_COST = 16
"""Refining a mapping takes about so many times as long as listing it."""


def try_search(task: MatchTask, work: int, refinement: Refinement | None = None) -> list[int] | None:
    """Return the counts, unless the search takes more work. Only on one thread is its work fixed."""
    task, work = replace(task, limits=replace(task.limits, threads=1)), min(work, 2**62)
    try:
        # What a graph keeps for later searches is built first, or a second call would get further.
        search.count(replace(task, anchors=[[] for _ in task.anchors], budget=0, nearest=0))
        if refinement is not None:
            return _kernel.call_within_work(work // _REFINING_COST, partial(_count_refined, task, refinement))
        return _kernel.call_within_work(work, partial(search.count, task)).counts
    except LimitError:  # sampling needs less memory
        return None


def _count_refined(task: MatchTask, refinement: Refinement) -> list[int] | None:
    counts = np.zeros(refinement.farthest + 1, dtype=np.int64)

    def add(_: U32, distances: NDArray[np.uint8], __: U32) -> bool:
        counts[:] += np.bincount(distances, minlength=len(counts))
        return True

    is_stopped = stream_refined(task, narrow_search(task, refinement), search, refinement, add)
    return None if is_stopped else counts.tolist()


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
