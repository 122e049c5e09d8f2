"""Cypher's operators on whole columns.

Booleans and numbers go through numpy wherever it gives what Cypher gives. Everything else goes through
`model.operators`, once per distinct combination of values.

A column holds rows of every label, most of which no match would ever test. So where Cypher would stop at
a value, as at a division by zero, the result is null. Only an operator that fails on every row is an error.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.expressions.operators import OPERATORS, as_value
from nearmatch.model.graph.arrays import Bools
from nearmatch.model.graph.columns import Column
from nearmatch.model.limits import check_watch

_EXACT = 2**53
"""Up to here, an integer is the same as a float."""
_COMPARISONS: dict[str, np.ufunc] = {
    "=": np.equal,
    "<>": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
_ARITHMETIC: dict[str, np.ufunc] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "%": np.fmod,
}
_DTYPES = {bool: np.bool_, int: np.int64, float: np.float64}


@dataclass(frozen=True, eq=False)
class Native:
    """Booleans, 64-bit integers or floats. Both arrays may have one row, which stands for all."""

    values: NDArray[Any]
    present: Bools


@dataclass(frozen=True, eq=False)
class Coded:
    """Row `i` holds `values[codes[i]]`. One code stands for all rows."""

    codes: NDArray[np.integer[Any]]
    values: Sequence[Any]


Vector: TypeAlias = Native | Coded


def constant(value: Any) -> Coded:
    return Coded(np.zeros(1, dtype=np.intp), [value])


def vector_of(column: Column) -> Vector:
    kind, size = column.values.dtype.kind, column.values.dtype.itemsize
    if kind in "bif" or (kind == "u" and size < 8):
        dtype = {"b": np.bool_, "f": np.float64}.get(kind, np.int64)
        return Native(column.values.astype(dtype, copy=False), column.present)
    rows = list(column.values[column.present]) if kind in "Mm" else column.values[column.present].tolist()
    codes = np.zeros(len(column), dtype=np.int32)
    if set(map(type, rows)) <= {str}:
        numbers = {text: code for code, text in enumerate(dict.fromkeys(rows), start=1)}
        codes[column.present] = np.fromiter(map(numbers.__getitem__, rows), np.int32, len(rows))
        return Coded(codes, [None, *numbers])
    numbered: dict[Any, int] = {}
    values = [None]
    found = []
    for value in map(as_value, rows):
        # Python finds 1, 1.0 and True equal, also inside lists, and cannot hash every object.
        plain = type(value).__name__ in ("str", "int", "bool", "Moment", "Duration")
        found.append(numbered.setdefault((type(value), value), len(values)) if plain else len(values))
        if found[-1] == len(values):
            values.append(value)
    codes[column.present] = found
    return Coded(codes, values)


def is_true(vector: Vector, rows: int) -> Bools:
    """Raises ValueError if it holds values, and none is a boolean."""
    if isinstance(vector, Coded):
        kinds = set(map(type, vector.values)) - {type(None)}
        mask = np.array([value is True for value in vector.values], dtype=np.bool_)[vector.codes]
    else:
        kinds = {bool if vector.values.dtype == np.bool_ else int} if vector.present.any() else set()
        mask = vector.values.astype(np.bool_, copy=False) & vector.present
    if kinds and bool not in kinds:
        raise ValueError("it is neither true nor false. Compare it with a value")
    return mask if len(mask) == rows else np.full(rows, mask.all())


def apply(operator: str, operands: Sequence[Vector]) -> Vector:
    """Raises ValueError if the operator takes none of the rows' values."""
    if operator == "IN" and (listed := _among(*operands)) is not None:
        return listed
    if operator in _COMPARISONS or operator in _ARITHMETIC or operator in _LOGIC:
        natives = [native for operand in operands if (native := as_native(operand)) is not None]
        if len(natives) == len(operands) and (result := _on_natives(operator, natives)) is not None:
            return result
    return _on_distinct(operator, [as_coded(operand) for operand in operands])


_LOGIC = ("AND", "OR", "NOT", "IS NULL", "IS NOT NULL")


def as_native(vector: Vector) -> Native | None:
    if isinstance(vector, Native):
        return vector
    kinds = set(map(type, vector.values)) - {type(None)} or {bool}
    if len(kinds) > 1 or (dtype := _DTYPES.get(kinds.pop())) is None:
        return None
    try:
        values: NDArray[Any] = np.array(
            [0 if value is None else value for value in vector.values], dtype=dtype
        )
    except OverflowError:
        return None
    present = np.array([value is not None for value in vector.values], dtype=np.bool_)
    return Native(values[vector.codes], present[vector.codes])


def as_coded(vector: Vector) -> Coded:
    if isinstance(vector, Coded):
        return vector
    values, present = np.broadcast_arrays(vector.values, vector.present)
    bits = (
        values[present].view(np.int64) if values.dtype == np.float64 else values[present]
    )  # -0.0 is not 0.0
    distinct, inverse = np.unique(bits, return_inverse=True)
    codes = np.zeros(len(values), dtype=np.intp)
    codes[present] = inverse + 1
    return Coded(codes, [None, *distinct.view(values.dtype).tolist()])


def _on_natives(operator: str, operands: list[Native]) -> Native | None:
    first, kinds = operands[0], {operand.values.dtype.kind for operand in operands}
    if operator in ("IS NULL", "IS NOT NULL"):
        return Native(first.present == (operator == "IS NOT NULL"), np.ones(1, dtype=np.bool_))
    if operator in _LOGIC:
        return _connect(operator, operands) if kinds == {"b"} else None
    a, b, present = first.values, operands[1].values, first.present & operands[1].present
    if "b" in kinds and (len(kinds) > 1 or operator in _ARITHMETIC):
        return None
    if operator in _COMPARISONS:
        exact = len(kinds) == 1 or _magnitude(a if a.dtype.kind == "i" else b) <= _EXACT
        return Native(_COMPARISONS[operator](a, b), present) if exact else None
    with np.errstate(all="ignore"):
        if "f" in kinds:
            return Native(_ARITHMETIC[operator](a, b), present)
        sizes = _magnitude(a), _magnitude(b)
        if (sizes[0] * sizes[1] if operator == "*" else sum(sizes)) >= 2**63:
            return None
        if operator in "/%":
            present = present & (b != 0)
        return Native((a - np.fmod(a, b)) // b if operator == "/" else _ARITHMETIC[operator](a, b), present)


def _magnitude(integers: NDArray[Any]) -> int:
    return max(-int(integers.min(initial=0)), int(integers.max(initial=0)))


def _connect(operator: str, operands: list[Native]) -> Native:
    if operator == "NOT":
        return Native(~operands[0].values, operands[0].present)
    deciding = operator == "OR"
    decided, known = np.zeros(1, dtype=np.bool_), np.ones(1, dtype=np.bool_)
    for operand in operands:
        decided, known = decided | (operand.present & (operand.values == deciding)), known & operand.present
    return Native(decided == deciding, decided | known)


def _among(vector: Vector, listed: Vector) -> Vector | None:
    """Test against a constant list with a set, if its items are all text or numbers."""
    if isinstance(listed, Native) or len(listed.values) > 1 or not (items := listed.values[0]):
        return None
    if type(items) is not tuple or not set(map(type, items)) <= {str, int, float, type(None)}:
        return None
    known, otherwise = {item for item in items if item == item}, None if None in items else False
    coded = as_coded(vector)
    answers = [
        None if value is None else (type(value) in (str, int, float) and value in known) or otherwise
        for value in coded.values
    ]
    return Coded(coded.codes, answers)


def _on_distinct(operator: str, operands: list[Coded]) -> Coded:
    varying = [operand for operand in operands if len(operand.codes) != 1]
    if len(varying) == 1:
        codes, count = varying[0].codes, len(varying[0].values)
        columns = [o.values if o is varying[0] else [o.values[o.codes[0]]] * count for o in operands]
    else:
        codes, examples = np.zeros(1, dtype=np.int64), np.zeros(1, dtype=np.intp)
        for operand in varying:
            paired = codes * len(operand.values) + operand.codes
            _, examples, codes = np.unique(paired, return_index=True, return_inverse=True)
        picked = (np.broadcast_to(operand.codes, codes.shape)[examples].tolist() for operand in operands)
        columns = [[o.values[code] for code in own] for o, own in zip(operands, picked, strict=True)]

    function, failure = OPERATORS[operator], None
    results: list[Any] = []
    for values in zip(*columns, strict=True):
        check_watch()
        try:
            results.append(function(*values))
        except (ValueError, ArithmeticError) as error:
            results.append(None)
            failure = failure or (error if isinstance(error, ValueError) else None)
    if failure and all(result is None for result in results):
        raise failure
    return Coded(codes, results)
