"""The names by which users know nodes, relationships and members of a collection."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.graph.arrays import I64, Selection, object_array

_FEW = 256
_FEW_TO_FIND = 16
_SHORT = 40


class Ids:
    """A column of ids. Positions count from 0 and are what the kernel sees; ids are what users see.

    Ids are held as a `range`, as integers, as integers behind a common text `prefix`
    (Neo4j's element ids), or as Python objects. Only the last costs an object per row. Integers may be
    held in 32 bits, and always come out in 64.
    """

    def __init__(self, values: range | NDArray[Any], prefix: str | None = None) -> None:
        self.values = values
        self.prefix = prefix

    @classmethod
    def of(cls, ids: Sequence[Hashable]) -> Ids:
        if all(type(value) is int and -(2**63) <= value < 2**63 for value in ids):
            return cls(np.array(ids, dtype=np.int64))
        return cls(object_array(ids))

    @classmethod
    def ascending(cls, numbers: NDArray[np.integer[Any]], prefix: str | None = None) -> Ids:
        """Hold distinct, ascending integers in as little memory as they allow."""
        if not len(numbers):
            return cls(range(0), prefix)
        low, high = int(numbers[0]), int(numbers[-1])
        if high - low + 1 == len(numbers):
            return cls(range(low, high + 1), prefix)
        return cls(narrowed(numbers), prefix)

    @classmethod
    def concatenate(cls, parts: Sequence[Ids]) -> Ids:
        if not parts:
            return cls(range(0))
        prefixes = {part.prefix for part in parts if len(part)} or {parts[0].prefix}
        if len(prefixes) == 1:
            return cls(np.concatenate([part._raw(slice(None)) for part in parts]), prefixes.pop())
        return cls(np.concatenate([part.at(slice(None)).astype(object) for part in parts]))

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[Any]:
        yield from self.at(slice(None)).tolist()

    def __getitem__(self, position: int) -> Any:
        value = self.values[position]
        if self.prefix is not None:
            return f"{self.prefix}{value}"
        return value.item() if isinstance(value, np.generic) else value

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.values, range) or self.values.dtype != object

    def numbers(self) -> I64:
        """Return ids that are numeric, without their prefix."""
        return self._raw(slice(None))

    def take(self, positions: Selection) -> Ids:
        """Return the ids at some positions, as a column."""
        return Ids(self._raw(positions), self.prefix)

    def at(self, positions: Selection) -> NDArray[Any]:
        """Return the ids at some positions, as an array of their shape."""
        raw = self._raw(positions)
        if self.prefix is None:
            return raw
        return object_array([f"{self.prefix}{value}" for value in raw.ravel().tolist()]).reshape(raw.shape)

    def find(self, wanted: object) -> int | None:
        """Return the position of an id, or None if no row has it."""
        if self.prefix is not None:
            if not (isinstance(wanted, str) and wanted.startswith(self.prefix)):
                return None
            number = wanted[len(self.prefix) :]
            return self._find_number(int(number)) if number.isdecimal() else None
        if self.is_numeric:
            is_whole = isinstance(wanted, int | np.integer) or (
                isinstance(wanted, float) and wanted.is_integer()
            )
            return self._find_number(int(cast(int, wanted))) if is_whole else None
        return self._positions.get(wanted) if isinstance(wanted, Hashable) else None

    def find_all(self, wanted: Sequence[object]) -> list[int | None]:
        """Return `find` of each."""
        if len(wanted) > _FEW_TO_FIND and self.prefix is None and self.is_numeric and len(self):
            with suppress(OverflowError):
                if set(map(type, wanted)) == {int} and self._ascending:
                    return self._find_numbers(np.array(wanted, dtype=np.int64))
        return list(map(self.find, wanted))

    def _find_numbers(self, numbers: I64) -> list[int | None]:
        inside = numbers.clip(self[0], self[-1])
        if isinstance(self.values, range):
            positions = (inside - self.values.start) // self.values.step
        else:
            positions = self.values.searchsorted(inside.astype(self.values.dtype))
        found = zip(positions.tolist(), (self._raw(positions) == numbers).tolist(), strict=True)
        return [position if is_there else None for position, is_there in found]

    def _raw(self, positions: Selection) -> NDArray[Any]:
        if not isinstance(self.values, range):
            raw: NDArray[Any] = self.values[positions]
            return raw.astype(np.int64) if raw.dtype == np.uint32 else raw
        if isinstance(positions, slice):
            part = self.values[positions]
            return np.arange(part.start, part.stop, part.step, dtype=np.int64)
        return positions.astype(np.int64) * self.values.step + self.values.start

    def _find_number(self, number: int) -> int | None:
        if isinstance(self.values, range):
            return self.values.index(number) if number in self.values else None
        if not self._ascending:
            return self._positions.get(number)
        values = self.values.data  # for one number, numpy's own search takes several times as long
        position = bisect_left(values, number)
        return position if position < len(values) and values[position] == number else None

    @cached_property
    def _ascending(self) -> bool:
        if isinstance(self.values, range):
            return self.values.step > 0
        values = self.values
        return bool(np.all(values[:-1] < values[1:]))

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {value: position for position, value in enumerate(self._raw(slice(None)).tolist())}


def narrowed(numbers: NDArray[np.integer[Any]]) -> NDArray[np.integer[Any]]:
    """Return integers in 32 bits if they fit, and else in 64."""
    fit = not len(numbers) or (int(numbers.min()) >= 0 and int(numbers.max()) < 2**32)
    return numbers.astype(np.uint32 if fit else np.int64, copy=False)


def sort_ids(ids: NDArray[Any]) -> I64:
    """`id_order` for distinct ids. Many short ASCII texts are sorted as rows of integers, for speed."""
    if ids.dtype != object:
        runs = np.count_nonzero(ids[1:] < ids[:-1])
        return ids.argsort(kind="stable" if runs < _FEW else None)  # the stable sort only merges runs
    rows = ids.tolist()
    if len(rows) > _FEW and set(map(type, rows)) == {str} and (width := max(map(len, rows))) <= _SHORT:
        text = "".join(rows)
        if text.isascii() and "\0" not in text:
            words = np.array(rows, dtype=f"S{max(1, -(-width // 8)) * 8}").view(">u8").reshape(len(rows), -1)
            return np.lexsort(words.T[::-1].astype(np.uint64, order="C"))
    return np.array(id_order(rows), dtype=np.int64)


def id_order(ids: Sequence[Any]) -> list[int]:
    """Return the positions that sort ids, or their given order where they cannot be compared."""
    try:
        return sorted(range(len(ids)), key=ids.__getitem__)
    except TypeError:
        return list(range(len(ids)))
