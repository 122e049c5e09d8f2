"""Conditions on the properties of a pattern's nodes and relationships."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from nearmatch.model.arrays import Bools
from nearmatch.model.columns import Column
from nearmatch.model.errors import InputError, suggest


@dataclass(frozen=True)
class Literal:
    """A value written in the pattern. Two are equal if they are written alike: `1` is not `true`."""

    text: str
    value: Any


@dataclass(frozen=True)
class Parameter:
    """A `$name`, whose value comes with the call."""

    name: str


Value: TypeAlias = Literal | Parameter


@dataclass(frozen=True)
class PropertyEquals:
    """One entry of a property map, `{key: value}`."""

    key: str
    value: Value

    def wanted(self, parameters: Mapping[str, Any]) -> Any:
        """Return the value that the property must equal."""
        if isinstance(self.value, Literal):
            return self.value.value
        name = self.value.name
        if name not in parameters:
            hint = f" {suggest(name, map(str, parameters))}" if parameters else ""
            raise InputError(f"The pattern uses ${name}. Give its value: parameters={{{name!r}: ...}}.{hint}")
        return parameters[name]

    def holds(self, column: Column, parameters: Mapping[str, Any]) -> Bools:
        """Return the rows for which Cypher's `=` is true: never for null, and `1 = 1.0` but not `true`."""
        wanted = self.wanted(parameters)
        wanted = wanted.item() if isinstance(wanted, np.generic) else wanted
        kind = column.values.dtype.kind
        if kind == "O":
            same = np.fromiter((_equal(value, wanted) for value in column.values), np.bool_, len(column))
        elif isinstance(wanted, int | float) and isinstance(wanted, bool) == (kind == "b"):
            same = _equal_numbers(column, wanted)
        else:
            same = np.zeros(len(column), dtype=np.bool_)
        return same & column.present


Predicate: TypeAlias = PropertyEquals


def _equal_numbers(column: Column, wanted: float) -> Bools:
    """Compare in the column's own type, since 64-bit integers do not survive a cast to float."""
    try:
        native = column.values.dtype.type(wanted)
    except (OverflowError, ValueError):
        return np.zeros(len(column), dtype=np.bool_)
    same: Bools = (column.values == native) & (native.item() == wanted)
    return same


def _equal(a: Any, b: Any) -> bool:
    sequences = (list, tuple, np.ndarray)
    if isinstance(a, sequences) or isinstance(b, sequences):
        both = isinstance(a, sequences) and isinstance(b, sequences)
        return both and len(a) == len(b) and all(map(_equal, a, b))
    if a is None or b is None or isinstance(a, bool | np.bool_) != isinstance(b, bool | np.bool_):
        return False
    return bool(a == b)
