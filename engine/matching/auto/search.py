"""Running `method="auto"`, by whichever of its two searches the task's strategy names.

The search by nodes spends a budget of missing relationships. Its planning is in the kernel, since an easy
query is answered in tens of microseconds. The search by relationships follows a plan from `planning`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal, TypeVar

import numpy as np

from nearmatch.engine import _kernel
from nearmatch.engine.matching.auto.explaining import summarise
from nearmatch.engine.matching.auto.orders import prepare_order
from nearmatch.engine.matching.auto.planning import choose_strategy
from nearmatch.engine.matching.task import Counted, Emit, Found, MatchTask
from nearmatch.model.errors import LimitError
from nearmatch.model.limits import Limits
from nearmatch.model.memory import OR_ALLOW_MORE, result_bytes
from nearmatch.model.messages import option
from nearmatch.model.progress import Gauge
from nearmatch.model.results.ranked import StoppedBy

A = TypeVar("A")
T = TypeVar("T")

_TRIAL_SHARE = 4
_TRIAL_PIECES = 1024


def count(
    task: MatchTask, sets: Literal["fastest", "sparse", "patched", "dense", "narrow"] = "fastest"
) -> Counted:
    """`sets` forces one form of candidate sets where it is possible. All give the same counts."""
    counted, stats = _run(task, "Counting", _kernel.count_matches, sets)
    return Counted(counted.counts, stats | counted.stats) if counted else Counted(None, stats)


def find(task: MatchTask, limit: int | None) -> Found:
    most = task.max_rows
    if limit is not None and limit <= most:
        return _first(task, limit)
    if task.limits.timeout is None and task.share is None:
        # Filling the memory only to refuse takes long, so a result that grows large is counted first.
        if (found := _first(task, most // _TRIAL_SHARE)).stopped_by is None:
            return found
        del found
        if _counts_more(task, most):
            raise task.too_many()
    if (found := _first(task, most)).stopped_by == "limit":
        raise task.too_many()
    return found


def _counts_more(task: MatchTask, most: int) -> bool:
    """Count piece by piece, as a few may hold too many already. Give up after as long as has been spent."""
    limits = Limits.starting_now(task.limits.elapsed, task.limits.threads)
    pieces, total = _kernel.Pieces(_TRIAL_PIECES, 0), 0
    most *= task.symmetry.order if task.symmetry else 1  # a piece counts every mapping
    for piece in range(_TRIAL_PIECES):
        counts = count(replace(task, limits=limits, share=pieces.share(piece))).counts
        if counts is None or limits.expired:
            break
        if (total := total + sum(counts[task.nearest :])) > most:
            return True
    return False


def _first(task: MatchTask, most: int) -> Found:
    rows, stats = _run(task, "Listing", _kernel.find_matches, most)
    if rows is None:
        return Found(np.empty((0, len(task.anchors)), np.uint32), np.empty(0, np.uint8), "timeout", stats)
    stopped_by: StoppedBy = "timeout" if rows.timed_out else "limit" if rows.more else None
    return Found(rows.mappings, rows.distances, stopped_by, stats | rows.stats)


def stream(task: MatchTask, emit: Emit) -> bool:
    timed_out, _ = _run(task, "Listing", _kernel.stream_matches, emit)
    return not task.native.cancelled if timed_out is None else timed_out


def _run(
    task: MatchTask, doing: str, search: Callable[[_kernel.Query, _kernel.MatchOptions, A], T], argument: A
) -> tuple[T | None, dict[str, Any]]:
    """Return what the kernel gives, or None if it was stopped before the search, and the plan's stats."""
    strategy, by_relationships = choose_strategy(task), None
    stats = summarise(task, strategy)
    if strategy.ordering is not None:
        if (order := prepare_order(task, strategy.ordering)) is None:
            return None, stats
        by_relationships = strategy.native, order
    options = _kernel.MatchOptions(
        budget=task.budget,
        missing_nodes=task.missing_nodes,
        space_bytes=result_bytes(),
        timeout=task.limits.remaining,
        threads=task.limits.threads,
        share=task.share,
        by_relationships=by_relationships,
        nearest=task.nearest,
    )
    native = task.native
    try:
        if task.share is not None:
            return search(native, options, argument), stats
        with Gauge(doing, lambda: native.share_done):
            return search(native, options, argument), stats
    except MemoryError:
        raise _too_large() from None


def _too_large() -> LimitError:
    return LimitError(
        f"The candidates for this pattern need more than the {result_bytes() / 2**20:,.0f} MB allowed. "
        "Narrow it with labels, types or anchors, lower " + option("max_missing") + OR_ALLOW_MORE
    )
