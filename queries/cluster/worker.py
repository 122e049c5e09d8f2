"""What runs on a worker: loading a broadcast value, and running a piece on loaded ones.

A piece looks its inputs up here and does not depend on them in Dask, which would soon drop all copies but one
and leave other workers without pieces. Each loaded value is the result of a task of its own, so it is freed
when its client releases it, or dies.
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
from nearmatch.queries.cluster.broadcast import Frames, unpack


class Loaded:
    """A broadcast value on a worker. Only whether it could be loaded is ever sent back."""

    def __init__(self, value: object, ok: bool) -> None:
        self.value, self.ok = value, ok

    def __reduce__(self) -> tuple[Any, ...]:
        return Loaded, (None, self.ok)


@dataclass(frozen=True)
class MissingInputs:
    """The reply of a worker that has yet to be sent some inputs."""

    tokens: list[str]


_loaded: WeakValueDictionary[tuple[str, str], Loaded] = WeakValueDictionary()


def load(token: str, frames: Frames) -> Loaded:
    return load_with(token, lambda: unpack(frames))


def load_with(token: str, make: Callable[[], object]) -> Loaded:
    try:
        loaded = Loaded(make(), True)
    except NearMatchError:
        return Loaded(None, False)
    _loaded[get_worker().address, token] = loaded
    return loaded


def run(
    work: Callable[..., object], tokens: Sequence[str], deadline: float | None, *temporary: Frames
) -> object:
    """Return `work(*inputs, limits)`, or its error. `deadline` is by the scheduler's clock."""
    worker = get_worker()
    loaded = {token: found for token in tokens if (found := _loaded.get((worker.address, token)))}
    if len(loaded) < len(tokens):
        return MissingInputs([token for token in tokens if token not in loaded])
    task = worker.state.tasks[worker.get_current_task()]

    def check() -> None:
        # Dask cannot stop a thread, and would use its result if the task were wanted again.
        if task.state == "cancelled" or worker.status.name in ("closing", "closed"):
            raise Reschedule

    timeout = None if deadline is None else max(0.0, deadline - time.time() - worker.scheduler_delay)
    limits = Limits.starting_now(timeout, threads=1)
    try:
        with watched_by(check):
            return work(*(found.value for found in loaded.values()), *map(unpack, temporary), limits)
    except NearMatchError as error:
        return type(error)(*error.args)  # its traceback would keep the inputs alive
