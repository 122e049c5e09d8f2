"""Counting and listing the tasks of several fixed patterns. Those that follow one order share their work."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine import _kernel
from nearmatch.engine.matching.auto import counting, search
from nearmatch.engine.matching.auto.explaining import summarise
from nearmatch.engine.matching.auto.orders import identify_order, prepare_order
from nearmatch.engine.matching.auto.planning import choose_strategy
from nearmatch.engine.matching.auto.strategy import Strategy
from nearmatch.engine.matching.auto.trunks import plan_trunks
from nearmatch.engine.matching.task import Counted, EmitTo, MatchTask
from nearmatch.model.graph.arrays import U32
from nearmatch.model.progress import Gauge


def count_all(tasks: Sequence[MatchTask]) -> list[Counted]:
    """Count tasks on one graph under one clock. A group's stats stand with its last task."""
    groups, alone = _group(tasks)
    found = dict(zip(alone, counting.count_all([tasks[place] for place in alone]), strict=True))
    for group in groups:
        found |= zip(group, _walk([tasks[place] for place in group], None), strict=True)
    return [found[place] for place in range(len(tasks))]


def stream_all(tasks: Sequence[MatchTask], emit: EmitTo) -> bool:
    """Pass `emit` the matches of each, in any order. Returns whether the time ran out."""
    groups, alone = _group(tasks)
    is_wanted = True

    def pass_on(places: Sequence[int], place: int, mappings: U32, distances: NDArray[np.uint8]) -> bool:
        nonlocal is_wanted
        is_wanted = emit(places[place], mappings, distances)
        return is_wanted

    for places in [*([place] for place in alone), *groups]:
        own, to = [tasks[place] for place in places], partial(pass_on, places)
        is_cut = search.stream(own[0], partial(to, 0)) if len(own) == 1 else _walk(own, to)[0].counts is None
        if is_cut or not is_wanted:
            return is_wanted and not own[0].native.cancelled
    return False


def _group(tasks: Sequence[MatchTask]) -> tuple[list[list[int]], list[int]]:
    """Return the positions of those that follow one order, and of the rest."""
    by_order: dict[Hashable, list[int]] = {}
    for place, task in enumerate(tasks if len(tasks) > 1 else ()):
        if task.share is None and (ordering := choose_strategy(task).ordering) is not None:
            by_order.setdefault(identify_order(task, ordering), []).append(place)
    groups = [places for places in by_order.values() if len(places) > 1]
    return groups, sorted(set(range(len(tasks))).difference(*groups))


def _walk(tasks: Sequence[MatchTask], emit: EmitTo | None) -> list[Counted]:
    strategies, first = list(map(choose_strategy, tasks)), tasks[0]
    stats: dict[str, Any] = summarise(tasks[-1], strategies[-1])
    stopped = [Counted(None, stats)] * len(tasks)
    orderings = [strategy.ordering for strategy in strategies if strategy.ordering]
    if len(orderings) < len(tasks) or (order := prepare_order(first, orderings[0])) is None:
        return stopped
    counts = [[0] * (task.budget + 1) for task in tasks]
    for distance in range(min(task.nearest for task in tasks), max(task.budget for task in tasks) + 1):
        with Gauge("Counting" if emit is None else "Listing", lambda: first.native.share_done):
            walked = _kernel.walk_together(
                [(task.native, strategy.native) for task, strategy in zip(tasks, strategies, strict=True)],
                order,
                _keep_trunks(tasks, strategies, distance),
                distance,
                first.limits.remaining,
                first.limits.threads,
                emit,
            )
        if walked.counts is None:
            return stopped
        for own, count in zip(counts, walked.counts, strict=True):
            own[distance : distance + 1] = [count] * (distance < len(own))
        stats |= {name: stats.get(name, 0) + value for name, value in walked.stats.items()}
    return [*(Counted(own) for own in counts[:-1]), Counted(counts[-1], stats)]


def _keep_trunks(tasks: Sequence[MatchTask], strategies: Sequence[Strategy], distance: int) -> Any:
    """They are kept with the plans, for as long as all that they were made from is the same."""
    assert tasks[0].fit.conditions is not None
    kept = tasks[0].fit.conditions.plans
    sources = [*strategies, *(task.fit for task in tasks), *(task.symmetry for task in tasks)]
    known: Any = kept.get(("trunks", distance))
    anchors = [task.anchors for task in tasks]
    if known is None or list(map(id, known[0])) != list(map(id, sources)) or known[1] != anchors:
        known = kept["trunks", distance] = sources, anchors, plan_trunks(tasks, strategies, distance)
    return known[2]
