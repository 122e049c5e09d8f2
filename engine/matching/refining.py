"""The options that a search does not know: weights, one match per set of nodes, and a match per assignment.

A search finds the mappings that miss at most so many relationships. Each match under these options has such
a mapping, so the kernel goes through the assignments of each that is found, and remembers none.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from heapq import nlargest
from itertools import accumulate
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine.matching.task import Counted, MatchMethod, MatchTask
from nearmatch.model.graph.arrays import U32

EmitRows: TypeAlias = Callable[[U32, U32, NDArray[np.uint8]], bool]
"""Takes rows of some mappings, an assignment for each and its distance. Returns whether more are wanted."""
Missing: TypeAlias = NDArray[np.uint8] | None
"""Per mapping, how many relationships it misses, if a search has found that. That settles most."""
Refine: TypeAlias = Callable[[U32, Missing, "Refinement", EmitRows], bool]
"""Turns mappings into matches, as `refine_rows` does for a task."""


class Refinement(NamedTuple):
    nearest: int
    farthest: int
    """The least and the greatest distance, by the task's weights."""
    by_node_set: bool = False
    by_relationships: bool = False
    """Whether each assignment to which nothing can be added is a match."""
    with_ties: bool = False
    """Whether to give all the nearest assignments of a mapping, and not only the first."""


def count_affordable(weights: Sequence[int], distance: int) -> int:
    """Return the most relationships that can be missing within a distance."""
    return bisect_right(list(accumulate(sorted(weights))), distance)


def list_distances(task: MatchTask, nearest: int, farthest: int) -> list[int]:
    """Return those in a range that a match of the task may have."""
    if task.weights is None:
        return list(range(nearest, min(farthest, task.budget) + 1))
    totals = {0}
    for weight in task.weights:
        totals |= {total + weight for total in totals if total + weight <= farthest}
    return sorted(total for total in totals if total >= nearest)


def narrow_search(task: MatchTask, refinement: Refinement) -> MatchTask:
    """Return the least search that finds the mapping of every match."""
    nearest, farthest = refinement[:2]
    if task.weights is None:
        return replace(
            task, nearest=0 if refinement.by_relationships else nearest, budget=min(farthest, task.budget)
        )
    # Requiring a relationship would change which mappings with unmapped nodes can grow.
    heavy = (r for r, weight in enumerate(task.weights) if weight > farthest and not task.missing_nodes)
    fit = replace(task.fit, required=tuple(sorted({*task.fit.required, *heavy})))
    return replace(
        task, fit=fit, nearest=0, budget=min(count_affordable(task.weights, farthest), task.budget)
    )


def can_count_by_differences(task: MatchTask, farthest: int) -> bool:
    """Whether, at each distance, all the mappings that `narrow_search` finds are within it.

    That is so if even the heaviest that it lets be missing together weigh no more, as when only one can be.
    """
    for distance in list_distances(task, 0, farthest) if task.weights else ():
        search = narrow_search(task, Refinement(0, distance))
        optional = (weight for r, weight in enumerate(task.weights or ()) if r not in search.fit.required)
        if sum(nlargest(search.budget, optional)) > distance:
            return False
    return True


def count_by_differences(task: MatchTask, farthest: int, method: MatchMethod) -> Counted:
    """Count the mappings by weight from the plain counts of those within each distance."""
    if task.weights is None:
        return method.count(task)
    counts, nearer, counted = [0] * (farthest + 1), 0, Counted(None)
    for distance in list_distances(task, 0, farthest):
        counted = method.count(replace(narrow_search(task, Refinement(0, distance)), weights=None))
        if counted.counts is None:
            return counted
        counts[distance], nearer = sum(counted.counts) - nearer, sum(counted.counts)
    return Counted(counts, counted.stats)


def refine_rows(
    task: MatchTask, mappings: U32, missing: Missing, refinement: Refinement, emit: EmitRows
) -> bool:
    """Pass `emit` the task's matches on some mappings. Returns whether it got all, and wants more."""
    return task.native.refine(
        np.ascontiguousarray(mappings), missing, refinement, task.limits.remaining, emit
    )
