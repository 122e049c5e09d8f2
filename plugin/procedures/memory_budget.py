"""The engine's memory cap, kept by accounting: whoever would pass it is refused before allocating.

A limit set by the system would fail whichever thread allocates next, or kill the process with every call in
it. Here a call reserves memory for each message before it is read and for each step of cutting a collection,
a projection for its arrays and caches, and a search for the most that the kernel will let it take.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from nearmatch.model.errors import LimitError
from nearmatch.model.memory import results_within, trim_heap
from nearmatch.model.sizes import bytes_of as bytes_of

T = TypeVar("T")

MESSAGE_FACTOR = 12
"""How many bytes a call holds at its peak, for each that it receives."""
_WORTH_TRIMMING = 16 << 20
_PATIENCE_SECONDS = 5.0


class MemoryBudget:
    """The bytes that all calls, projections and watches share."""

    def __init__(self, cap: int) -> None:
        self.cap = cap
        self.used = 0
        self.searches = 0
        self.refused: set[MemoryAccount] = set()
        """The accounts of calls that are failing, and so about to give everything back."""
        self.lock = threading.Condition()


class MemoryAccount:
    """What one call, projection or watch holds of the budget."""

    advice = "The administrator can raise NEARMATCH_ENGINE_MB, which all calls and projections share."

    def __init__(self, budget: MemoryBudget) -> None:
        self.budget = budget
        self.closed = False
        self._peak = 0
        self.held = 0

    @property
    def free(self) -> int:
        return self.budget.cap - self.budget.used

    def try_to_add(self, size: int) -> bool:
        """Hold `size` more bytes if they are free. A negative size gives bytes back."""
        with self.budget.lock:
            if size > self.free:
                return False
            if not self.closed:
                self.budget.used += size
                self.held += size
                self._peak = max(self._peak, self.held)
            return True

    def claim(self, size: int) -> bool:
        """Like `try_to_add`, but wait for calls that were refused, so that rivals do not all fail at once."""
        budget = self.budget

        def is_decided() -> bool:
            return not self.free < size <= self.free + sum(other.held for other in budget.refused - {self})

        with budget.lock:
            budget.lock.wait_for(is_decided, _PATIENCE_SECONDS)
            if not (granted := self.try_to_add(size)):
                budget.refused.add(self)
            return granted

    def try_to_hold(self, size: int) -> bool:
        with self.budget.lock:
            return self.try_to_add(size - self.held)

    def hold(self, size: int) -> None:
        """Hold `size` bytes in all from now on, or raise and hold what was held."""
        if not self.try_to_hold(size):
            raise self.refusal()

    def refusal(self) -> LimitError:
        return LimitError(
            f"This call needs more than the {(self.free + self.held) / 2**20:,.1f} MB that are free of "
            f"the engine's {self.budget.cap / 2**20:,.0f} MB. Load fewer labels, types or properties, "
            "drop a projection or a watch, or ask the administrator to raise NEARMATCH_ENGINE_MB."
        )

    def reserve_for_message(self, size: int) -> None:
        if not self.try_to_add(MESSAGE_FACTOR * size):
            raise self.refusal()

    def load(self, load: Callable[[], T]) -> T:
        """Return what `load` gives, and from then on hold its size in place of what loading it took."""
        before = self.held
        data = load()
        self._trim()
        self.hold(before + bytes_of(data))
        return data

    @contextmanager
    def temporarily(self) -> Iterator[None]:
        """Give back what a block reserves, as for one batch of a stream."""
        before = self.held
        try:
            yield
        finally:
            self.hold(min(before, self.held))

    def transfer(self, size: int) -> MemoryAccount:
        """Return a new account that holds `size` bytes in place of all that this one holds."""
        other = MemoryAccount(self.budget)
        with self.budget.lock:
            self.hold(0)
            other.hold(size)
        return other

    def close(self) -> None:
        self._trim()
        with self.budget.lock:
            self.hold(0)
            self.closed = True
            self.budget.refused.discard(self)
            self.budget.lock.notify_all()

    @contextmanager
    def searching(self) -> Iterator[None]:
        """Set a share of the free memory aside, and hold this thread's searches to it.

        A search alone gets a quarter, the next a fifth of the rest, and so on. So n searches leave 3/(n + 3)
        of it free, where a fixed fraction would leave next to nothing after a few dozen.
        """
        budget = self.budget
        with budget.lock:
            share = (budget.cap - budget.used) // (4 + budget.searches)
            budget.used += share
            budget.searches += 1
        try:
            with results_within(share):
                yield
        finally:
            with budget.lock:
                budget.used -= share
                budget.searches -= 1

    def _trim(self) -> None:
        """What this thread has freed is of no use to the others until the system has it back."""
        if self._peak >= _WORTH_TRIMMING:
            self._peak = 0
            trim_heap()
