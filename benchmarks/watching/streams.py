"""Rows of a table as a watch's updates, and the time that it takes for them."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

import pandas as pd

import nearmatch as nm
from benchmarks.conditions.timing import WrongAnswerError


def insertions(rows: pd.DataFrame, size: int) -> list[dict[str, Any]]:
    """Return updates of so many rows each. A row's id is its index, as in a graph read from the table."""
    attributes = rows.drop(columns=["src", "dst"]).to_dict("records") or [{}] * len(rows)
    items = list(zip(rows.index, zip(rows["src"], rows["dst"], attributes, strict=True), strict=True))
    return [{"relationships": dict(items[start : start + size])} for start in range(0, len(items), size)]


def time_updates(watch: nm.Watch, updates: Sequence[dict[str, Any]], *, reads: bool = False) -> list[float]:
    """Return the CPU seconds of each. With `reads`, that includes making a `Match` of each change."""
    seconds = []
    for update in updates:
        start = time.thread_time()
        changes = watch.update(**update)
        if reads and changes:
            _ = [*changes.appeared, *changes.changed, *changes.went]
        seconds.append(time.thread_time() - start)
    return seconds


def require_equal(what: object, **answers: object) -> None:
    if len({str(answer) for answer in answers.values()}) > 1:
        raise WrongAnswerError(f"{what}: {answers}")
