"""A cache that is bounded in bytes, for values whose size the user decides."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

_MOST_ENTRIES = 2048
_MOST_PASSING = 64
_SMALL = 1024


class _Entry(NamedTuple):
    value: Any
    blocks: Mapping[int, int]


@dataclass(slots=True)
class _Block:
    size: int
    holders: int = 0
    is_passing: bool = True
    """Whether only passing entries have held it."""


class SizedCache:
    """Drops the least recently used entries first. Threads may share it.

    >>> cache = SizedCache()
    >>> for word in ("one", "two"):
    ...     cache.put(word, word.upper(), {id(word): 600}, limit=1000)
    >>> cache.find("one"), cache.find("two"), cache.nbytes
    (None, 'TWO', 600)
    """

    def __init__(self) -> None:
        self.nbytes = 0
        self._entries: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._passing: OrderedDict[Hashable, None] = OrderedDict()
        self._blocks: dict[int, _Block] = {}
        self._lock = threading.RLock()

    def find(self, key: Hashable) -> Any:
        """Return the value, or None."""
        with self._lock:
            if (entry := self._entries.get(key)) is None:
                return None
            self._entries.move_to_end(key)
            if self._passing and key in self._passing:
                self._passing.move_to_end(key)
            return entry.value

    def put(
        self, key: Hashable, value: Any, blocks: Mapping[int, int], *, limit: int, passing: bool = False
    ) -> None:
        """Keep a value, unless it alone is larger than `limit`.

        Args:
            blocks: The sizes of the objects that it keeps alive, by their `id`. One that several entries
                share counts once.
            passing: Whether it may never be asked for again. Only the latest few of those are kept,
                and whatever is derived from one is passing too.
        """
        with self._lock:
            if key not in self._entries and sum(blocks.values()) <= limit:
                self._entries[key] = _Entry(value, blocks)
                shared = [self._blocks[block] for block in blocks if block in self._blocks]
                passing = passing or any(held.is_passing and held.size > _SMALL for held in shared)
                for block, size in blocks.items():
                    held = self._blocks.setdefault(block, _Block(size))
                    self.nbytes += 0 if held.holders else size
                    held.holders += 1
                    held.is_passing &= passing
                if passing:
                    self._passing[key] = None
                if len(self._passing) > _MOST_PASSING:
                    self._drop(next(iter(self._passing)))
            self.shrink(limit)

    def size_of(self, block: int) -> int | None:
        """Return the size of an object that some entry holds, by its `id`."""
        held = self._blocks.get(block)
        return held.size if held else None

    def shrink(self, limit: int) -> None:
        """Drop entries until the rest take at most `limit` bytes."""
        with self._lock:
            while self.nbytes > limit or len(self._entries) > _MOST_ENTRIES:
                self._drop(next(iter(self._entries)))

    def _drop(self, key: Hashable) -> None:
        self._passing.pop(key, None)
        for block in self._entries.pop(key).blocks:
            held = self._blocks[block]
            held.holders -= 1
            if not held.holders:
                self.nbytes -= self._blocks.pop(block).size
