"""Counting how often each 64-bit key occurs, exactly and in bounded memory.

When the keys outgrow their room, the upper half is dropped and the range that is counted shrinks to what is
left. Another pass over the same keys can then begin where that range ends.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.graph.arrays import I64

Keys: TypeAlias = NDArray[np.uint64]

END = 2**64 - 1
_WAITING = 1 << 21


class KeyCounts:
    """Counts the keys from `start` up to `end`. Keys with one quotient by `group` are dropped together."""

    def __init__(self, start: int, room: int, group: int) -> None:
        self.start, self.end, self.room, self.group = start, END, max(room, 4 * group), group
        self.keys: Keys = np.empty(0, dtype=np.uint64)
        """Ascending, and whole after `settle`."""
        self.counts: I64 = np.empty(0, dtype=np.int64)
        self._waiting: list[Keys] = []
        self._waiting_count = 0

    def add(self, keys: Keys) -> None:
        if self.start or self.end != END:
            keys = keys[(keys >= self.start) & (keys < self.end)]
        self._waiting.append(keys)
        self._waiting_count += len(keys)
        if self._waiting_count > min(self.room, max(_WAITING, len(self.keys) // 2)):
            self.settle()

    def settle(self) -> None:
        if self._waiting:
            keys, self._waiting, self._waiting_count = np.concatenate(self._waiting), [], 0
            keys.sort()
            starts = run_starts(keys)
            self._merge(keys[starts], np.diff(starts, append=len(keys)))

    def absorb(self, other: KeyCounts) -> None:
        """Add the counts of another, over the range that both cover. Both are settled."""
        self._shrink(min(self.end, other.end))
        shared = np.searchsorted(other.keys, np.uint64(self.end))
        self._merge(other.keys[:shared], other.counts[:shared])

    def _merge(self, keys: Keys, counts: I64) -> None:
        if len(self.keys):
            places = np.searchsorted(self.keys, keys)
            known = self.keys.take(places, mode="clip") == keys
            self.counts[places[known]] += counts[known]
            new = np.flatnonzero(~known)
            places = places[new] + np.arange(len(new))
            old = np.ones(len(self.keys) + len(new), dtype=np.bool_)
            old[places] = False
            for name, added in (("keys", keys), ("counts", counts)):
                merged = np.empty(len(old), dtype=added.dtype)
                merged[old], merged[places] = getattr(self, name), added[new]
                setattr(self, name, merged)
        else:
            self.keys, self.counts = keys, counts
        if len(self.keys) > self.room:
            self._shrink(int(self.keys[self.room // 2]) // self.group * self.group)

    def _shrink(self, end: int) -> None:
        kept = np.searchsorted(self.keys, np.uint64(end))
        if kept < len(self.keys):
            self.keys, self.counts = self.keys[:kept].copy(), self.counts[:kept].copy()
        self.end = end


def run_starts(values: Keys) -> I64:
    """Return where each run of equal values begins."""
    first = np.ones(len(values), dtype=np.bool_)
    np.not_equal(values[1:], values[:-1], out=first[1:])
    return np.flatnonzero(first)
