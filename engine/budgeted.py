"""`method="auto"`: one search that spends a budget of missing relationships.

Its planning is in the kernel too, since an easy query is answered in tens of microseconds.
"""

from __future__ import annotations

from typing import Literal

from nearmatch.engine import _kernel
from nearmatch.engine.matching import Counted, Emit, Found, MatchTask
from nearmatch.engine.memory import result_bytes
from nearmatch.model.errors import LimitError

_STATS = ("candidates", "steps", "interchanged", "search_seconds")


def count(
    task: MatchTask, sets: Literal["fastest", "sparse", "patched", "dense", "narrow"] = "fastest"
) -> Counted:
    """`sets` forces one form of candidate sets where it is possible. All give the same counts."""
    try:
        counts, report = _kernel.count_matches(task.native, _options(task), sets)
    except MemoryError:
        raise _too_large() from None
    return Counted(counts, dict(zip(_STATS, report, strict=True)))


def find(task: MatchTask, limit: int | None) -> Found:
    most = task.max_rows if limit is None else min(limit, task.max_rows)
    try:
        rows, more, timed_out, report = _kernel.find_matches(task.native, _options(task), most)
    except MemoryError:
        raise _too_large() from None
    if more and most != limit:
        raise task.too_many()
    stats = dict(zip(_STATS, report, strict=True))
    return Found(*rows, "timeout" if timed_out else "limit" if more else None, stats)


def stream(task: MatchTask, emit: Emit) -> bool:
    try:
        return _kernel.stream_matches(task.native, _options(task), emit)
    except MemoryError:
        raise _too_large() from None


def _options(task: MatchTask) -> tuple[int, bool, int, float | None, int, _kernel.Share | None]:
    effort = task.effort
    return task.budget, task.missing_nodes, result_bytes(), effort.remaining, effort.threads, task.share


def _too_large() -> LimitError:
    return LimitError(
        f"The candidates for this pattern need more than the {result_bytes() / 2**20:,.0f} MB allowed. "
        "Narrow it with labels, types or anchors, lower max_missing, or allow more with NEARMATCH_RESULT_MB."
    )
