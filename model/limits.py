"""How long one query may take, on how many threads, and who may call it off."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from nearmatch.model.errors import SearchTimeout

_watch: ContextVar[Callable[[], object] | None] = ContextVar("watch", default=None)
_enforced: ContextVar[Limits | None] = ContextVar("enforced", default=None)


@contextmanager
def watched_by(check: Callable[[], object]) -> Iterator[None]:
    """Have this thread's searches call `check` between their steps, and every 20 ms within one.

    An exception from `check` ends the search as Ctrl-C does, which reaches only the main thread.
    """
    token = _watch.set(check)
    try:
        yield
    finally:
        _watch.reset(token)


def check_watch() -> None:
    """Raise if this thread's search was called off. The kernel calls this by name."""
    if (check := _watch.get()) is not None:
        check()


def check_limits(task: str) -> None:
    """Raise if this thread's query was called off or is out of time. Long Python loops call this."""
    if (limits := _enforced.get()) is None:
        check_watch()
    elif limits.expired:
        raise limits.timed_out(task, "Allow more time.")


@dataclass(frozen=True)
class Limits:
    """One clock for all the steps of a query, in Python and in the kernel."""

    timeout: float | None
    threads: int
    started: float

    @classmethod
    def starting_now(cls, timeout: float | None, threads: int | None, spent: float = 0.0) -> Limits:
        """Start the clock, with `spent` seconds on it. The default of `threads` is one per core."""
        return cls(timeout, threads or _cores(), time.perf_counter() - spent)

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """Have `check_limits` hold this thread to these limits."""
        token = _enforced.set(self)
        try:
            yield
        finally:
            _enforced.reset(token)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def remaining(self) -> float | None:
        """The seconds left, as the kernel's `timeout` arguments take them."""
        check_watch()
        return None if self.timeout is None else max(0.0, self.timeout - self.elapsed)

    @property
    def expired(self) -> bool:
        return self.remaining == 0.0

    def timed_out(self, task: str, advice: str) -> SearchTimeout:
        """Return the error for an answer that cannot be given in part."""
        return SearchTimeout(f"{task} did not finish within the timeout of {self.timeout:g} s. " + advice)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
