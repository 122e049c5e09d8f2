"""What TreeSpan, SAPPER and SASUM share: each is one search, which passes its matches to a `Run`.

`count`, `find` and `stream` are made from that search. Under a limit it runs with θ = 0, 1, … until
there are enough matches, so they are the nearest.

The papers know no conditions that span elements and no required relationships. Their matches include all
that meet those, so each is checked afterwards, and gets its true distance.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine import _kernel
from nearmatch.engine.matching.task import Counted, Emit, Found, MatchMethod, MatchTask
from nearmatch.model.errors import LimitError
from nearmatch.model.graph.arrays import U32
from nearmatch.model.memory import OR_ALLOW_MORE, result_bytes
from nearmatch.model.messages import option
from nearmatch.model.results.batches import Rows, join_nearest_first
from nearmatch.model.results.ranked import StoppedBy

BATCH_ROWS = 1 << 14


@dataclass
class Run:
    """One search. It ends early by raising `_kernel.Halted`."""

    task: MatchTask
    theta: int
    emit: Emit | None = None
    """Without it, matches are only counted."""
    least: int = 0
    """The least distance to report."""
    batch: int = BATCH_ROWS
    repeatable: bool = False
    """Whether the order of the matches must not depend on the threads."""
    stats: dict[str, Any] = field(default_factory=dict)
    counts: list[int] = field(init=False)

    def __post_init__(self) -> None:
        self.counts = [0] * (self.theta + 1)

    @property
    def timeout(self) -> float | None:
        """The seconds left for a call of the kernel."""
        self.poll()
        return self.task.limits.remaining

    def poll(self) -> None:
        if self.task.limits.expired or self.task.native.cancelled:
            raise _kernel.Halted

    def take(self, mappings: U32, distance: int) -> None:
        self.counts[distance] += len(mappings)
        for start in range(0, len(mappings), self.batch) if self.emit else ():
            self.poll()
            batch = mappings[start : start + self.batch]
            if self.emit and not self.emit(batch, np.full(len(batch), distance, dtype=np.uint8)):
                raise _kernel.Halted

    def neighbour_index(self) -> _kernel.NeighbourIndex:
        cache = self.task.graph.cache
        if "neighbour_index" not in cache:
            cache["neighbour_index"] = _kernel.NeighbourIndex(self.task.native, self.timeout)
        index: _kernel.NeighbourIndex = cache["neighbour_index"]
        return index


def working_bytes() -> int:
    """The most that a method's tables or trees may take."""
    return result_bytes() // 4


@dataclass(frozen=True)
class PaperMethod(MatchMethod):
    """A method that is made from one search."""

    name: str
    holds: str
    """What takes up its memory, for an error to name."""
    search: Callable[[Run], None]

    def count(self, task: MatchTask) -> Counted:
        run = Run(task, task.budget)
        return Counted(run.counts if self._completes(run) else None, run.stats)

    def find(self, task: MatchTask, limit: int | None) -> Found:
        kept = _Collector(task, limit)
        for theta in [task.budget] if limit is None else range(task.budget + 1):
            run = Run(task, theta, kept.add)
            if limit is not None:
                run.least, run.batch, run.repeatable = theta, min(limit + 1 - kept.rows, BATCH_ROWS), True
            if not (complete := self._completes(run)):
                break
        stopped_by: StoppedBy = "limit" if kept.is_over_limit else None if complete else "timeout"
        return Found(*join_nearest_first(kept.batches, len(task.pattern.nodes), limit), stopped_by, run.stats)

    def stream(self, task: MatchTask, emit: Emit) -> bool:
        return not self._completes(Run(task, task.budget, emit)) and task.limits.expired

    def _completes(self, run: Run) -> bool:
        try:
            if run.task.pattern.is_local:
                self.search(run)
            else:
                self.search(
                    Run(
                        run.task,
                        run.theta,
                        partial(_apply_conditions, run),
                        0,
                        BATCH_ROWS,
                        run.repeatable,
                        run.stats,
                    )
                )
        except _kernel.Halted:
            return False
        except _kernel.Outgrown:
            raise LimitError(
                option("method", self.name) + f" needs more than {working_bytes() / 2**20:,g} MB for its "
                f"{self.holds}, which is a quarter of what a result may take. Use "
                + option("method", "auto")
                + ", lower "
                + option("max_missing")
                + OR_ALLOW_MORE
            ) from None
        return True


def _apply_conditions(run: Run, mappings: U32, distances: NDArray[np.uint8]) -> bool:
    """Pass on those of a batch that meet the pattern's conditions."""
    most = run.theta - int(distances.min(initial=run.theta))
    surplus = run.task.native.surplus(np.ascontiguousarray(mappings), most, run.timeout)
    run.poll()
    true = surplus[:, 0].astype(np.int64) + distances
    for distance in range(run.least, run.theta + 1):
        run.take(mappings[true == distance], distance)
    return True


class _Collector:
    """Keeps batches of matches, up to the limit."""

    def __init__(self, task: MatchTask, limit: int | None) -> None:
        self.task, self.limit, self.max_rows = task, limit, task.max_rows
        self.batches: list[Rows] = []
        self.rows = 0
        self.is_over_limit = False

    def add(self, mappings: U32, distances: NDArray[np.uint8]) -> bool:
        if self.limit is not None and self.rows + len(mappings) > self.limit:
            room, self.is_over_limit = self.limit - self.rows, True
            mappings, distances = mappings[:room], distances[:room]
        self.rows += len(mappings)
        if self.rows > self.max_rows:
            raise self.task.too_many()
        self.batches.append((mappings, distances))
        return not self.is_over_limit
