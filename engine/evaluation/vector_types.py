"""The forms in which an expression's values are held for all the rows of a table."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.expressions.operators import MOMENTS, as_value, family, split_batches, watch_items
from nearmatch.model.graph.arrays import Bools
from nearmatch.model.graph.columns import Column, TemporalColumn
from nearmatch.model.temporal.array import TemporalArray
from nearmatch.model.temporal.values import Duration, Moment

EXACT = 2**53
"""Up to here, an integer is the same as a float."""
EVERY_ROW: Bools = np.ones(1, dtype=np.bool_)
_DTYPES = {bool: np.bool_, int: np.int64, float: np.float64}


@dataclass(frozen=True, eq=False)
class Native:
    """Booleans, 64-bit integers or floats. Both arrays may have one row, which stands for all."""

    values: NDArray[Any]
    present: Bools

    @cached_property
    def families(self) -> frozenset[str]:
        """The types of its values, but for null."""
        return frozenset(["boolean" if self.values.dtype == np.bool_ else "number"])

    @cached_property
    def magnitude(self) -> int:
        """The largest absolute value, of integers."""
        return _magnitude(self.values)


@dataclass(frozen=True, eq=False)
class Times:
    """Moments of one type. A null's row holds some other moment."""

    values: TemporalArray
    present: Bools

    @property
    def families(self) -> frozenset[str]:
        return frozenset([self.values.kind])

    @cached_property
    def magnitude(self) -> int:
        """The most seconds from 1970, rounded up."""
        return _magnitude(self.values.seconds) + 1


@dataclass(frozen=True, eq=False)
class Coded:
    """Row `i` holds `values[codes[i]]`. One code stands for all rows."""

    codes: NDArray[np.integer[Any]]
    values: Sequence[Any]

    @cached_property
    def kinds(self) -> frozenset[type]:
        """The classes of its values, but for null."""
        return frozenset(map(type, watch_items(self.values))) - {type(None)}

    @cached_property
    def families(self) -> frozenset[str]:
        if self.kinds <= {str}:
            return frozenset(["text"] if self.kinds else [])
        return frozenset(map(family, watch_items(self.values))) - {"null"}

    @cached_property
    def has_large_integers(self) -> bool:
        """Whether an integer does not fit 64 bits."""
        integers = (value for value in watch_items(self.values) if type(value) is int)
        return int in self.kinds and any(not -(2**63) <= value < 2**63 for value in integers)


@dataclass(frozen=True, eq=False)
class Texts(Coded):
    """Null, as code 0, and distinct texts."""

    code_of: Mapping[str, int]

    @property
    def nbytes(self) -> int:
        """The texts themselves are the graph's."""
        return self.codes.nbytes + sys.getsizeof(self.code_of) + 40 * len(self.values)


@dataclass(frozen=True, eq=False)
class Numbers(Coded):
    """Integers and floats together, which compare as `floats` do."""

    floats: Native


Vector: TypeAlias = Native | Times | Coded
_ONE_CODE = np.zeros(1, dtype=np.intp)


def constant(value: Any) -> Coded:
    return Coded(_ONE_CODE, [value])


def is_constant(vector: Vector) -> bool:
    return isinstance(vector, Coded) and len(vector.values) == 1


def present_in(vector: Vector) -> Bools:
    if isinstance(vector, Texts):
        return np.asarray(vector.codes != 0)
    if isinstance(vector, Coded):
        by_code = np.array([value is not None for value in watch_items(vector.values)], dtype=np.bool_)
        return np.asarray(by_code[vector.codes])
    return vector.present


def vector_of(column: Column) -> Vector:
    if isinstance(column, TemporalColumn) or column.dtype.kind in "Mm":
        temporal = TemporalColumn.convert(column)
        assert temporal is not None
        times = Times(temporal.times, temporal.present)
        return times if temporal.times.kind in MOMENTS else as_coded(times)
    kind, size = column.dtype.kind, column.dtype.itemsize
    if kind in "bif" or (kind == "u" and size < 8):
        dtype = {"b": np.bool_, "f": np.float64}.get(kind, np.int64)
        return Native(column.values.astype(dtype, copy=False), column.present)
    rows = column.values[column.present].tolist()
    codes = np.zeros(len(column), dtype=np.int32)
    if set(map(type, watch_items(rows))) <= {str}:
        code_of: dict[str, int] = {}
        parts = [
            np.array([code_of.setdefault(text, len(code_of) + 1) for text in batch], dtype=np.int32)
            for batch in split_batches(rows)
        ]
        codes[column.present] = np.concatenate(parts) if parts else 0
        return Texts(codes, [None, *code_of], code_of)
    numbered: dict[Any, int] = {}
    values = [None]
    found = []
    for value in map(as_value, watch_items(rows)):
        # Python finds 1, 1.0 and True equal, also inside lists, and cannot hash every object.
        plain = type(value) in (str, int, bool, Moment, Duration)
        found.append(numbered.setdefault((type(value), value), len(values)) if plain else len(values))
        if found[-1] == len(values):
            values.append(value)
    codes[column.present] = found
    return compact(Coded(codes, values))


def compact(vector: Coded) -> Vector:
    """Return the same values in a form that numpy can work on, if there is one."""
    if len(vector.codes) == 1 or not vector.kinds:
        return vector
    if vector.kinds == {int, float}:
        if all(type(value) is not int or abs(value) <= EXACT for value in watch_items(vector.values)):
            return Numbers(vector.codes, vector.values, _spread(vector, np.float64))
    elif vector.kinds == {Moment} and len(vector.families) == 1:
        filler = next(value for value in vector.values if value is not None)
        parts = [
            TemporalArray.of([value or filler for value in batch]) for batch in split_batches(vector.values)
        ]
        arrays = [part for part in parts if part is not None]
        if len(arrays) == len(parts):
            return Times(TemporalArray.concatenate(arrays).take(vector.codes), present_in(vector))
    return as_native(vector) or vector


def as_native(vector: Vector) -> Native | None:
    if not isinstance(vector, Coded):
        return vector if isinstance(vector, Native) else None
    kind, *others = vector.kinds or {bool}
    if others or kind not in _DTYPES:
        return None
    try:
        return _spread(vector, _DTYPES[kind])
    except OverflowError:
        return None


def _spread(vector: Coded, dtype: type[np.generic]) -> Native:
    values = np.array([0 if value is None else value for value in watch_items(vector.values)], dtype=dtype)
    return Native(values[vector.codes], present_in(vector))


def as_coded(vector: Vector) -> Coded:
    if isinstance(vector, Coded):
        return vector
    if isinstance(vector, Times):
        present = vector.present
        moments, inverse = vector.values.take(present).distinct()
        distinct = [
            moment
            for rows in split_batches(range(len(moments)))
            for moment in moments.take(slice(rows[0], rows[-1] + 1)).values()
        ]
    else:
        values, present = np.broadcast_arrays(vector.values, vector.present)
        bits = values[present].view(np.int64) if values.dtype == np.float64 else values[present]
        numbers, inverse = np.unique(bits, return_inverse=True)  # by bits, as -0.0 is not 0.0
        distinct = numbers.view(values.dtype).tolist()
    codes = np.zeros(len(present), dtype=np.intp)
    codes[present] = inverse + 1
    return Coded(codes, [None, *distinct])


def array_bytes(vector: Vector) -> int:
    if isinstance(vector, Coded):
        return vector.codes.nbytes + 8 * len(vector.values)
    arrays = vector.values.arrays().values() if isinstance(vector, Times) else [vector.values]
    return vector.present.nbytes + sum(array.nbytes for array in arrays)


def _magnitude(integers: NDArray[Any]) -> int:
    return max(-int(integers.min(initial=0)), int(integers.max(initial=0)))
