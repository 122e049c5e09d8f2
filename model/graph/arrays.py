"""The array types that the layers pass to each other, and small helpers on them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

U32: TypeAlias = NDArray[np.uint32]
I64: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Selection: TypeAlias = slice | NDArray[np.integer[Any]]

ABSENT = 0xFFFF_FFFF
"""In an array of positions: an unmapped node or a missing relationship."""

T = TypeVar("T", bound=Hashable)


def object_array(values: Sequence[object]) -> NDArray[Any]:
    """Return a flat array of the values, even where they are tuples or lists."""
    return np.fromiter(values, dtype=object, count=len(values))


def sort_with_positions(values: I64, limit: int) -> tuple[I64, I64]:
    """Return values from 0 to below `limit` in ascending order, and the stable order that gives it.

    Sorting numbers is many times faster than `argsort`, so each carries its position in its low bits.

    >>> sort_with_positions(np.array([7, 2, 7, 0]), 8)
    (array([0, 2, 7, 7]), array([3, 1, 0, 2]))
    """
    bits = len(values).bit_length()
    if limit << bits > 2**63:
        order = np.argsort(values, kind="stable")
        return values[order], order
    keys = values << bits
    keys |= np.arange(len(keys))
    keys.sort()
    order = keys & ((1 << bits) - 1)
    keys >>= bits
    return keys, order


@dataclass(frozen=True, eq=False)
class Interned(Generic[T]):
    """A column of few distinct values: row `i` holds `values[codes[i]]`."""

    codes: U32
    values: tuple[T, ...]

    @classmethod
    def of(cls, rows: Iterable[T]) -> Interned[T]:
        table: dict[T, int] = {}
        codes = np.fromiter((table.setdefault(row, len(table)) for row in rows), dtype=np.uint32)
        return cls(codes, tuple(table))

    @classmethod
    def constant(cls, value: T, length: int) -> Interned[T]:
        return cls(np.zeros(length, dtype=np.uint32), (value,))

    @classmethod
    def concatenate(cls, parts: Iterable[Interned[T]]) -> Interned[T]:
        table: dict[T, int] = {}
        parts = list(parts)
        codes, start = np.zeros(sum(map(len, parts)), dtype=np.uint32), 0
        for part in parts:
            recoded = [table.setdefault(value, len(table)) for value in part.values]
            if any(recoded):  # pages that are never written take no memory
                codes[start : start + len(part)] = np.array(recoded, dtype=np.uint32)[part.codes]
            start += len(part)
        return cls(codes, tuple(table))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> T:
        return self.values[int(self.codes[row])]

    def take(self, rows: Selection) -> Interned[T]:
        return Interned(self.codes[rows], self.values)

    def where(self, test: Callable[[T], bool]) -> Bools:
        """Return which rows pass a test, which runs once per distinct value."""
        return np.array([test(value) for value in self.values], dtype=np.bool_)[self.codes]
