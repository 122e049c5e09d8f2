"""The orders of a graph's relationships, each built once and kept with the graph."""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Hashable

import numpy as np

from nearmatch.engine import _kernel
from nearmatch.engine.evaluation.cache import prepared
from nearmatch.engine.matching.auto.strategy import Ordering
from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.progress import step

_POLL_SECONDS = 0.02


class _StoppedError(Exception):
    """The time ran out, or the task was cancelled."""


def identify_order(task: MatchTask, ordering: Ordering) -> Hashable:
    """Return a key that is equal for the tasks that follow one order of a graph."""
    return (
        "order",
        ordering.of_nodes,
        ordering.digest,
        _identify_fitting(task) if ordering.is_partial else None,
    )


def prepare_order(task: MatchTask, ordering: Ordering) -> _kernel.Order | None:
    """Returns None if the task was stopped first.

    Threads that want an order at once, as a worker's do, wait for the one that builds it.
    """
    kept, key = prepared(task.graph), identify_order(task, ordering)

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
        return kept.get(key, build, passing=ordering.is_partial)
    except _StoppedError:
        return None
    finally:
        building.release()


def _identify_fitting(task: MatchTask) -> Hashable:
    """Return a key that is equal for tasks that can use the same relationships of a graph."""
    masks = {id(mask): mask for mask in task.fit.relationship_masks if mask is not None}
    digests = {place: hashlib.sha256(np.packbits(mask).data).digest() for place, mask in masks.items()}
    fits = zip(task.types, task.fit.relationship_masks, strict=True)
    return frozenset((None if codes is None else tuple(codes), digests.get(id(mask))) for codes, mask in fits)
