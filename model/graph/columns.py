"""Property values, held as one column per property key."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.graph.arrays import Bools, Selection, object_array

_NATIVE: dict[type, type[np.generic]] = {bool: np.bool_, int: np.int64, float: np.float64}


@dataclass(frozen=True, eq=False)
class Column:
    """One property of every node or relationship. Where `present` is false, the value is null.

    A column of only booleans, only integers or only floats is a native array; any other holds objects.
    """

    values: NDArray[Any]
    present: Bools

    @classmethod
    def of(cls, rows: Sequence[Any]) -> Column:
        """Build a column from Python values, with None for null."""
        kinds = set(map(type, rows))
        if any(issubclass(kind, np.generic) for kind in kinds):
            return cls.of([_plain(row) if isinstance(row, np.generic) else row for row in rows])
        if type(None) in kinds:
            present = np.fromiter((row is not None for row in rows), dtype=np.bool_, count=len(rows))
        else:
            present = np.ones(len(rows), dtype=np.bool_)
        values = object_array(rows)
        kinds.discard(type(None))
        if len(kinds) == 1 and (dtype := _NATIVE.get(kinds.pop())):
            try:
                return cls(np.where(present, values, 0).astype(dtype), present)
            except OverflowError:  # integers beyond 64 bits stay objects
                pass
        return cls(values, present)

    @classmethod
    def nulls(cls, length: int) -> Column:
        return cls(np.zeros(length, dtype=np.bool_), np.zeros(length, dtype=np.bool_))

    @classmethod
    def concatenate(cls, parts: Sequence[Column]) -> Column:
        kinds = {part.values.dtype for part in parts if part.present.any()}
        dtype = kinds.pop() if len(kinds) == 1 else np.dtype(object)
        values = [
            part.values.astype(dtype, copy=False) if part.present.any() else np.zeros(len(part), dtype)
            for part in parts
        ]
        return cls(np.concatenate(values), np.concatenate([part.present for part in parts]))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, row: int) -> Any:
        if not self.present[row]:
            return None
        value = self.values[row]
        return value.item() if isinstance(value, np.generic) else value

    def __iter__(self) -> Iterator[Any]:
        """Yield the Python values, making only a few at a time."""
        for start in range(0, len(self), 2**16):
            yield from self.take(slice(start, start + 2**16)).to_list()

    def take(self, rows: Selection) -> Column:
        return Column(self.values[rows], self.present[rows])

    def to_list(self) -> list[Any]:
        """Return the Python values, with None for null."""
        values: list[Any] = self.values.tolist()
        for row in np.flatnonzero(~self.present).tolist():
            values[row] = None
        return values


def _plain(value: np.generic) -> Any:
    """A time in nanoseconds would become an integer, so it is cut to Python's microseconds."""
    if isinstance(value, np.datetime64 | np.timedelta64) and np.datetime_data(value.dtype)[0] == "ns":
        return value.astype(f"{value.dtype.kind}8[us]").item()
    return value.item()


def columns_of(records: Sequence[Mapping[Any, Any]], *, skip: Iterable[str] = ()) -> dict[str, Column]:
    """Turn one mapping per row into one column per key."""
    skipped = set(skip)
    keys = dict.fromkeys(key for record in records for key in record if key not in skipped)
    return {str(key): Column.of([record.get(key) for record in records]) for key in keys}


def concatenate_columns(parts: Sequence[tuple[int, Mapping[str, Column]]]) -> dict[str, Column]:
    """Stack tables, each given with its length. A key that a table lacks is null there."""
    keys = dict.fromkeys(key for _, columns in parts for key in columns)
    return {
        key: Column.concatenate(
            [columns[key] if key in columns else Column.nulls(length) for length, columns in parts]
        )
        for key in keys
    }
