"""Property values, held as one column per property key."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.graph.arrays import Bools, Selection, object_array
from nearmatch.model.temporal.array import TemporalArray
from nearmatch.model.temporal.python_values import Style, style_of, to_python
from nearmatch.model.temporal.values import as_temporal

_NATIVE: dict[type, type[np.generic]] = {bool: np.bool_, int: np.int64, float: np.float64}


@dataclass(frozen=True, eq=False)
class Column:
    """One property of every node or relationship. Where `present` is false, the value is null.

    A column of only booleans, only integers or only floats is a native array, and one of a single
    temporal type is a `TemporalColumn`. Any other holds objects.
    """

    values: NDArray[Any]
    present: Bools

    @classmethod
    def of(cls, rows: Sequence[Any]) -> Column:
        """Build a column from Python values, with None for null."""
        kinds = set(map(type, rows))
        if any(issubclass(kind, np.generic) for kind in kinds):
            return cls.of([_plain(row) if isinstance(row, np.generic) else row for row in rows])
        if (style := style_of(rows, kinds)) and (column := TemporalColumn.of_rows(rows, style)) is not None:
            return column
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
        filled = [part for part in parts if part.present.any()]
        times = [part.times for part in filled or parts if isinstance(part, TemporalColumn)]
        if len(times) >= len(filled) and len({array.kind for array in times}) == 1:
            return TemporalColumn.stack(parts, times[0])
        kinds = {part.dtype for part in filled}
        dtype = kinds.pop() if len(kinds) == 1 else np.dtype(object)
        values = [
            part.values.astype(dtype, copy=False) if part.present.any() else np.zeros(len(part), dtype)
            for part in parts
        ]
        return cls(np.concatenate(values), np.concatenate([part.present for part in parts]))

    @property
    def dtype(self) -> np.dtype[Any]:
        """That of `values`."""
        return self.values.dtype

    @property
    def nbytes(self) -> int:
        """The size of its arrays, without the objects that they point to."""
        return self.values.nbytes + self.present.nbytes

    def __len__(self) -> int:
        return len(self.present)

    def __getitem__(self, row: int) -> Any:
        if not self.present[row]:
            return None
        value = self.values[row]
        return value.item() if isinstance(value, np.generic) else value

    def __iter__(self) -> Iterator[Any]:
        """Yield the Python values, making only a few at a time."""
        for start in range(0, len(self), 2**16):
            yield from self.take(slice(start, start + 2**16)).to_list()

    def with_times_as_numbers(self) -> Column:
        """Return a column of objects as a `TemporalColumn` if `of` would make one, and otherwise as it is."""
        if (
            self.dtype != object
            or not self.present.any()
            or as_temporal(self[int(self.present.argmax())]) is None
        ):
            return self
        return Column.of(self.to_list())

    def take(self, rows: Selection) -> Column:
        return Column(self.values[rows], self.present[rows])

    def to_list(self) -> list[Any]:
        """Return the Python values, with None for null."""
        values: list[Any] = self.values.tolist()
        for row in np.flatnonzero(~self.present).tolist():
            values[row] = None
        return values


class TemporalColumn(Column):
    """Dates, times or durations of one type, as numbers. A null's row in `times` holds some other value."""

    times: TemporalArray

    def __init__(self, times: TemporalArray, present: Bools) -> None:
        vars(self).update(times=times, present=present)

    @classmethod
    def of_rows(cls, rows: Sequence[Any], style: Style = "python") -> TemporalColumn | None:
        """Convert any library's values, with None for null, if they are all of one temporal type."""
        values = []
        for row in rows:
            if row is not None:
                if (value := as_temporal(row)) is None:
                    return None
                values.append(value)
        times = TemporalArray.of(values, style)
        present = np.fromiter((row is not None for row in rows), dtype=np.bool_, count=len(rows))
        return None if times is None else cls.spread(times, present)

    @classmethod
    def convert(cls, column: Column) -> TemporalColumn | None:
        """Return a column as numbers, if its values are all of one temporal type."""
        if isinstance(column, TemporalColumn):
            return column
        if column.dtype.kind in "Mm":
            present = column.present & ~np.isnat(column.values)
            return cls.spread(TemporalArray.from_numpy(column.values[present]), present)
        if column.dtype != object or not column.present.any():
            return None
        first = column[int(column.present.argmax())]
        return None if as_temporal(first) is None else cls.of_rows(column.to_list())

    @classmethod
    def spread(cls, times: TemporalArray, present: Bools) -> TemporalColumn:
        """Build a column from the values of only those rows that are present."""
        if len(times) == len(present):
            return cls(times, present)
        if not len(times):
            return cls(TemporalArray.zeros(times.kind, len(present), times.style), present)
        return cls(times.take(np.maximum(np.cumsum(present) - 1, 0)), present)

    @classmethod
    def stack(cls, parts: Sequence[Column], like: TemporalArray) -> TemporalColumn:
        """Concatenate columns, each of which has the type of `like` or only nulls."""
        filled = [part for part in parts if isinstance(part, TemporalColumn) and part.present.any()]
        arrays = [part.times if part.present.all() else part.times.take(part.present) for part in filled]
        times = TemporalArray.concatenate(arrays or [like.take(slice(0))])
        return cls.spread(times, np.concatenate([part.present for part in parts]))

    @property
    def values(self) -> NDArray[Any]:
        """The Python values, which are made anew each time."""
        return object_array(self.to_list())

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(object)

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.times.arrays().values()) + self.present.nbytes

    def __getitem__(self, row: int) -> Any:
        return self.take(np.array([row])).to_list()[0]

    def take(self, rows: Selection) -> TemporalColumn:
        return TemporalColumn(self.times.take(rows), self.present[rows])

    def to_list(self) -> list[Any]:
        values = iter(self.times.take(self.present).to_python())
        return [next(values) if there else None for there in self.present.tolist()]

    def __repr__(self) -> str:
        return f"<TemporalColumn: {len(self):,} rows of {self.times.kind}>"


def _plain(value: np.generic) -> Any:
    if isinstance(value, np.datetime64 | np.timedelta64):
        temporal = as_temporal(value)
        return None if temporal is None else to_python(temporal)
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
