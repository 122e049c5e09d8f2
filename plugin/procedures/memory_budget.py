"""The engine's memory cap, kept by accounting: whoever would pass it is refused before allocating.

A limit set by the system would fail whichever thread allocates next, or kill the process with every call in
it. Here a load pays for each answer before it is read, a projection for its arrays, and a search sets aside
the most that the kernel will let it take.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from nearmatch.model.errors import LimitError
from nearmatch.model.memory import results_within

LOAD_FACTOR = 12
"""How many bytes a load holds at its peak, for each that it receives."""
_SAMPLE = 1000


class Ledger:
    def __init__(self, cap: int) -> None:
        self.cap = cap
        self.used = 0
        self.searches = 0
        self.lock = threading.RLock()


class Account:
    """What one call or projection holds."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._closed = False
        self.held = 0

    @property
    def free(self) -> int:
        return self._ledger.cap - self._ledger.used

    def receive(self, size: int) -> None:
        with self._ledger.lock:
            self.hold(self.held + LOAD_FACTOR * size)

    def hold(self, size: int) -> None:
        """Hold `size` bytes in all from now on, or raise and hold what was held."""
        ledger = self._ledger
        with ledger.lock:
            others = ledger.used - self.held
            if others + size > ledger.cap:
                raise LimitError(
                    f"This call needs more than the {(ledger.cap - others) / 2**20:,.1f} MB that are free of "
                    f"the engine's {ledger.cap / 2**20:,.0f} MB. Load fewer labels, types or properties, "
                    "drop a projection, or ask the administrator to raise NEARMATCH_ENGINE_MB."
                )
            if not self._closed:
                ledger.used, self.held = others + size, size

    def hand_over(self, size: int) -> Account:
        """Return a new account that holds `size` bytes in place of all that this one holds."""
        heir = Account(self._ledger)
        with self._ledger.lock:
            self.hold(0)
            heir.hold(size)
        return heir

    def close(self) -> None:
        with self._ledger.lock:
            self.hold(0)
            self._closed = True

    @contextmanager
    def searching(self) -> Iterator[None]:
        """Set a share of the free memory aside, and hold this thread's searches to it.

        A search alone gets a quarter, the next a fifth of the rest, and so on. So n searches leave 3/(n + 3)
        of it free, where a fixed fraction would leave next to nothing after a few dozen.
        """
        ledger = self._ledger
        with ledger.lock:
            share = (ledger.cap - ledger.used) // (4 + ledger.searches)
            ledger.used += share
            ledger.searches += 1
        try:
            with results_within(share):
                yield
        finally:
            with ledger.lock:
                ledger.used -= share
                ledger.searches -= 1


def bytes_of(value: object) -> int:
    """Return the size of the arrays in a graph or collection, with its indexes and its Python values."""
    total, seen = 0, set()
    waiting: list[Any] = [value]
    while waiting:
        item = waiting.pop()
        if id(item) in seen:
            continue
        seen.add(id(item))
        if isinstance(item, np.ndarray):
            if isinstance(item.base, np.ndarray):
                waiting.append(item.base)
            else:
                total += item.nbytes + (_objects_bytes(item) if item.dtype == object else 0)
        elif type(item).__module__.startswith("nearmatch.") and hasattr(item, "__dict__"):
            waiting += list(vars(item).values())
        else:
            total += sys.getsizeof(item)
            if isinstance(item, Mapping):
                waiting += list(item.values())
            elif isinstance(item, list | tuple):
                waiting += item
    return total


def _objects_bytes(array: Any) -> int:
    """Estimate from a sample, in which an object that rows share counts once."""
    sample = array.ravel()[:: max(1, array.size // _SAMPLE)].tolist()
    distinct = {id(item): item for item in sample}.values()
    return int(sum(map(_object_bytes, distinct)) * array.size // max(1, len(sample)))


def _object_bytes(item: object) -> int:
    parts = item if isinstance(item, list | tuple) else getattr(item, "__dict__", {}).values()
    return sys.getsizeof(item) + sum(map(sys.getsizeof, parts))
