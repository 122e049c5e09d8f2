"""Telling whoever watches how far long work has come. With no one watching, it costs next to nothing.

    with step("Loading nodes", total=count) as loading:
        for batch in batches:
            loading.advance(len(batch))

The workers only count. A display, such as the command line's, reads `under_way` when it redraws.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


@dataclass(eq=False)
class Step:
    task: str
    total: int | None = None
    """How many units there are, if that is known. It may be set later."""
    unit: str = ""
    """A plural, such as "matches", or "bytes"."""
    done: int = 0
    started: float = field(default_factory=time.monotonic)

    def advance(self, count: int = 1) -> None:
        """Count units as done. Any thread may call it."""
        self.done += count


class Gauge:
    """Announces work that knows its own share done, for as long as a `with` block runs."""

    __slots__ = ("read_share", "started", "task")

    def __init__(self, task: str, read_share: Callable[[], float]) -> None:
        self.task, self.read_share, self.started = task, read_share, time.monotonic()

    def __enter__(self) -> None:
        _steps.append(self)

    def __exit__(self, *_: object) -> None:
        _steps.remove(self)

    def read(self) -> Step:
        """Until some of it is done, there is no total."""
        percent = int(100 * self.read_share())
        return Step(self.task, 100 if percent else None, "%", percent, self.started)


_steps: list[Step | Gauge] = []


@contextmanager
def step(task: str, total: int | None = None, unit: str = "") -> Iterator[Step]:
    """Announce a piece of work for as long as the block runs. Steps may nest."""
    current = Step(task, total, unit)
    _steps.append(current)
    try:
        yield current
    finally:
        _steps.remove(current)


def under_way() -> list[Step]:
    """Return the steps of this process that have not ended, the oldest first."""
    return [each if isinstance(each, Step) else each.read() for each in _steps.copy()]
