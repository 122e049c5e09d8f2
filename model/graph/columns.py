"""Property values, held as one column per property key."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.graph.arrays import I64, Bools, Selection, object_array
from nearmatch.model.temporal.array import TemporalArray
from nearmatch.model.temporal.python_values import Style, style_of, to_python
from nearmatch.model.temporal.values import as_temporal

_NATIVE: dict[type, type[np.generic]] = {bool: np.bool_, int: np.int64, float: np.float64}
_SPARSE = 64
"""A key that fewer than one row in so many has is held without its nulls."""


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
        parts = [part.dense if isinstance(part, SparseColumn) else part for part in parts]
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

    def entries(self) -> Iterator[tuple[int, Any]]:
        """Yield each row that is not null, with its Python value."""
        rows = np.flatnonzero(self.present)
        return zip(rows.tolist(), self.take(rows), strict=True)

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
        if isinstance(column, SparseColumn):
            return cls.convert(column.dense) if column.dtype == object else None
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


class SparseColumn(Column):
    """A property that few rows have. With a key of its own on each node, full columns would be quadratic.

    The full column is made when its arrays are first asked for.
    """

    rows: I64
    """Ascending. Row `rows[i]` has the value `held[i]`, and all others are null."""
    held: Column
    length: int

    def __init__(self, rows: I64, held: Column, length: int) -> None:
        vars(self).update(rows=rows, held=held, length=length)

    @classmethod
    def if_smaller(cls, rows: I64, held: Column, length: int) -> Column:
        if len(rows) == length:
            return held
        column = cls(rows, held, length)
        return column if _SPARSE * len(rows) < length else column.dense

    @cached_property
    def dense(self) -> Column:
        sources = np.full(self.length, len(self.rows))
        sources[self.rows] = np.arange(len(self.rows))
        return Column.concatenate([self.held, Column.nulls(1)]).take(sources)

    @property
    def values(self) -> NDArray[Any]:
        return self.dense.values

    @property
    def present(self) -> Bools:
        return self.dense.present

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.held.dtype if self.held.present.any() else np.dtype(object)

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes + self.held.nbytes + (self.dense.nbytes if "dense" in vars(self) else 0)

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, row: int) -> Any:
        row = range(self.length)[row]
        at = int(self.rows.searchsorted(row))
        return self.held[at] if at < len(self.rows) and self.rows[at] == row else None

    def take(self, rows: Selection) -> Column:
        if isinstance(rows, slice) and (run := range(self.length)[rows]).step == 1:
            inside = slice(*self.rows.searchsorted([run.start, run.stop]).tolist())
            return self.if_smaller(self.rows[inside] - run.start, self.held.take(inside), len(run))
        wanted = rows if isinstance(rows, np.ndarray) and rows.dtype != bool else np.arange(self.length)[rows]
        found = np.flatnonzero(np.isin(wanted, self.rows))
        return self.if_smaller(found, self.held.take(self.rows.searchsorted(wanted[found])), len(wanted))

    def to_list(self) -> list[Any]:
        values = [None] * self.length
        for row, value in self.entries():
            values[row] = value
        return values

    def entries(self) -> Iterator[tuple[int, Any]]:
        return ((int(self.rows[at]), value) for at, value in self.held.entries())

    def __repr__(self) -> str:
        return f"<SparseColumn: {len(self.rows):,} of {self.length:,} rows>"


def _plain(value: np.generic) -> Any:
    if isinstance(value, np.datetime64 | np.timedelta64):
        temporal = as_temporal(value)
        return None if temporal is None else to_python(temporal)
    return value.item()


def columns_of(records: Sequence[Mapping[Any, Any]], *, skip: Iterable[Any] = ()) -> dict[str, Column]:
    """Turn one mapping per row into one column per key."""
    found: defaultdict[Any, list[int]] = defaultdict(list)
    for row, record in enumerate(records):
        for key in record:
            found[key].append(row)
    for key in skip:
        found.pop(key, None)
    columns = {}
    for key, rows in found.items():
        if _SPARSE * len(rows) < len(records):
            held = Column.of([records[row][key] for row in rows])
            columns[str(key)] = SparseColumn.if_smaller(np.array(rows), held, len(records))
        else:
            columns[str(key)] = Column.of([record.get(key) for record in records])
    return columns


def concatenate_columns(parts: Sequence[tuple[int, Mapping[str, Column]]]) -> dict[str, Column]:
    """Stack tables, each given with its length. A key that a table lacks is null there."""
    found: defaultdict[str, list[tuple[int, Column]]] = defaultdict(list)
    total = 0
    for length, columns in parts:
        for key, column in columns.items():
            found[key].append((total, column))
        total += length
    return {key: _placed(pieces, total) for key, pieces in found.items()}


def _placed(pieces: list[tuple[int, Column]], length: int) -> Column:
    """Join columns, each given after its first row, with nulls between them."""
    held = [column.held if isinstance(column, SparseColumn) else column for _, column in pieces]
    if sum(map(len, held)) == length:
        return Column.concatenate(held)
    rows = [start + (it.rows if isinstance(it, SparseColumn) else np.arange(len(it))) for start, it in pieces]
    return SparseColumn.if_smaller(np.concatenate(rows), Column.concatenate(held), length)
