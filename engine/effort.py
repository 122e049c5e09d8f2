"""How long one question may take, and on how many threads."""

from __future__ import annotations

import time
from dataclasses import dataclass

from nearmatch.model.errors import SearchTimeout


@dataclass(frozen=True)
class Effort:
    """One clock for all the steps of a question, in Python and in the kernel."""

    timeout: float | None
    threads: int
    started: float

    @classmethod
    def starting_now(cls, timeout: float | None, threads: int) -> Effort:
        return cls(timeout, threads, time.perf_counter())

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def remaining(self) -> float | None:
        """The seconds left, as the kernel's `timeout` arguments take them."""
        return None if self.timeout is None else max(0.0, self.timeout - self.elapsed)

    @property
    def expired(self) -> bool:
        return self.remaining == 0.0

    def timed_out(self, task: str, advice: str) -> SearchTimeout:
        """Return the error for an answer that cannot be given in part."""
        return SearchTimeout(f"{task} did not finish within the timeout of {self.timeout:g} s. {advice}")
