"""What runs on a worker: opening a parcel, and running a piece on opened ones.

A piece finds its parcels here and does not depend on them in Dask, which would soon drop all copies but one
and leave other workers without pieces. Each opened parcel is the result of a task of its own, so it goes when
its client lets it go, or dies.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any
from weakref import WeakValueDictionary

from distributed import Reschedule, get_worker

from nearmatch.model.errors import NearMatchError
from nearmatch.model.limits import Limits, watched_by
from nearmatch.queries.cluster.broadcast import Frames, unpacked


class Held:
    """An opened parcel. Only whether it could be opened ever leaves the worker."""

    def __init__(self, value: object, is_open: bool) -> None:
        self.value, self.is_open = value, is_open

    def __reduce__(self) -> tuple[Any, ...]:
        return Held, (None, self.is_open)


@dataclass(frozen=True)
class Lacking:
    """The reply of a worker that has yet to be given some parcels."""

    tokens: list[str]


_held: WeakValueDictionary[tuple[str, str], Held] = WeakValueDictionary()


def hold(token: str, frames: Frames) -> Held:
    return hold_made(token, lambda: unpacked(frames))


def hold_made(token: str, make: Callable[[], object]) -> Held:
    try:
        held = Held(make(), True)
    except NearMatchError:
        return Held(None, False)
    _held[get_worker().address, token] = held
    return held


def run(work: Callable[..., object], tokens: Sequence[str], deadline: float | None, *lent: Frames) -> object:
    """Return `work(*parcels, limits)`, or its error. `deadline` is by the scheduler's clock."""
    worker = get_worker()
    held = {token: found for token in tokens if (found := _held.get((worker.address, token)))}
    if len(held) < len(tokens):
        return Lacking([token for token in tokens if token not in held])
    task = worker.state.tasks[worker.get_current_task()]

    def check() -> None:
        # Dask cannot stop a thread, and would use its result if the task were wanted again.
        if task.state == "cancelled" or worker.status.name in ("closing", "closed"):
            raise Reschedule

    timeout = None if deadline is None else max(0.0, deadline - time.time() - worker.scheduler_delay)
    limits = Limits.starting_now(timeout, threads=1)
    try:
        with watched_by(check):
            return work(*(found.value for found in held.values()), *map(unpacked, lent), limits)
    except NearMatchError as error:
        return type(error)(*error.args)  # its traceback would keep the parcels alive
