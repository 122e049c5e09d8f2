"""The orders of a graph's relationships, each built once and kept with the graph."""

from __future__ import annotations

import threading

from nearmatch.engine import _kernel
from nearmatch.engine.evaluation.cache import prepared
from nearmatch.engine.matching.auto.strategy import Ordering
from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.progress import step

_POLL_SECONDS = 0.02


class _StoppedError(Exception):
    """The time ran out, or the task was cancelled."""


def prepare_order(task: MatchTask, ordering: Ordering) -> _kernel.Order | None:
    """Returns None if the task was stopped first.

    Threads that want an order at once, as a worker's do, wait for the one that builds it.
    """
    kept, key = prepared(task.graph), ("order", ordering.of_nodes, ordering.digest)

    def build() -> _kernel.Order:
        with step("Ordering relationships"):
            order = _kernel.build_order(task.native, ordering, task.limits.remaining)
        if order is None:
            raise _StoppedError
        return order

    if (entry := kept.find(key)) is not None:
        found: _kernel.Order = entry[1]
        return found
    building = task.graph.cache.setdefault("ordering", threading.Lock())
    while not building.acquire(timeout=_POLL_SECONDS):
        if task.limits.expired or task.native.cancelled:
            return None
    try:
        return kept.get(key, build)
    except _StoppedError:
        return None
    finally:
        building.release()
