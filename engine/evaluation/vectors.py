"""Cypher's operators on whole columns.

Booleans, numbers and moments go through numpy wherever it gives what Cypher gives. Everything else goes
through `OPERATORS`, once per distinct combination of values.

A column holds rows of every label, most of which no match would ever test. So where Cypher would stop at
a value, as at a division by zero, the result is null. Only an operator that fails on every row is an error.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from nearmatch.engine.evaluation.vector_times import apply_to_times, compare_times
from nearmatch.engine.evaluation.vector_types import (
    EVERY_ROW,
    EXACT,
    Coded,
    Native,
    Numbers,
    Texts,
    Times,
    Vector,
    as_coded,
    as_native,
    compact,
    is_constant,
    present_in,
)
from nearmatch.model.expressions.allowance import Allowance
from nearmatch.model.expressions.operators import EVALUATING, OPERATORS, family, split_batches, watch_items
from nearmatch.model.graph.arrays import Bools
from nearmatch.model.limits import check_limits
from nearmatch.model.temporal.values import SECOND, Moment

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
_ROUNDING: dict[str, np.ufunc] = {"floor": np.floor, "ceil": np.ceil, "sqrt": np.sqrt, "toFloat": np.positive}
_LOGIC = ("AND", "OR", "NOT")
_ON_NATIVES = frozenset([*_COMPARISONS, *_ARITHMETIC, *_ROUNDING, *_LOGIC, "abs", "negate", "coalesce"])
_TEXT_TESTS: dict[str, Callable[[str, str], object]] = {
    "<": str.__lt__,
    "<=": str.__le__,
    ">": str.__gt__,
    ">=": str.__ge__,
    "STARTS WITH": str.startswith,
    "ENDS WITH": str.endswith,
    "CONTAINS": str.__contains__,
}
_HASHED = frozenset([str, int, float, Moment])
"""Those that Python finds equal exactly where Cypher does."""
_SHORT_TEXT = 1000
_NO_ROW: Bools = np.zeros(1, dtype=np.bool_)
_VALUE_BYTES = 48


def is_true(vector: Vector, rows: int) -> Bools:
    """Raises ValueError if it holds values, and none is a boolean."""
    if isinstance(vector, Native) and vector.values.dtype == np.bool_:
        mask = vector.values & vector.present
    elif isinstance(vector, Coded) and bool in vector.kinds:
        mask = np.array([value is True for value in watch_items(vector.values)], dtype=np.bool_)[vector.codes]
    elif present_in(vector).any():
        raise ValueError("it is neither true nor false. Compare it with a value")
    else:
        mask = _NO_ROW
    return mask if len(mask) == rows else np.full(rows, mask.all())


def apply(operator: str, operands: Sequence[Vector], allowance: Allowance | None = None) -> Vector:
    """Raises ValueError if the operator takes none of the rows' values."""
    check_limits(EVALUATING)
    result = _on_arrays(operator, operands)
    return result or compact(_on_distinct(operator, operands, allowance or Allowance()))


def _on_arrays(operator: str, operands: Sequence[Vector]) -> Vector | None:
    if operator in ("IS NULL", "IS NOT NULL"):
        return Native(present_in(operands[0]) == (operator == "IS NOT NULL"), EVERY_ROW)
    if operator == "IN":
        return _among(*operands)
    if operator in _COMPARISONS:
        if not operands[0].families & operands[1].families:
            present = (
                present_in(operands[0]) & present_in(operands[1]) if operator in ("=", "<>") else _NO_ROW
            )
            return Native(EVERY_ROW if operator == "<>" else _NO_ROW, present)
        if any(isinstance(operand, Times) for operand in operands):
            return compare_times(_COMPARISONS[operator], *operands)
        operands = [operand.floats if isinstance(operand, Numbers) else operand for operand in operands]
    if any(isinstance(operand, Times) for operand in operands):
        return apply_to_times(operator, operands)
    if any(isinstance(operand, Texts) for operand in operands):
        return _on_texts(operator, operands)
    if operator in _ON_NATIVES:
        natives = [native for operand in operands if (native := as_native(operand)) is not None]
        if len(natives) == len(operands):
            with np.errstate(all="ignore"):
                return _on_natives(operator, natives)
    return None


def _on_texts(operator: str, operands: Sequence[Vector]) -> Native | None:
    """Test a column against one text."""
    if len(operands) != 2 or not (operator in _TEXT_TESTS or operator in _COMPARISONS):
        return None
    first = isinstance(operands[0], Texts)
    texts, other = operands if first else operands[::-1]
    assert isinstance(texts, Texts)
    if not isinstance(other, Coded) or not is_constant(other) or type(text := other.values[0]) is not str:
        return None
    if operator in ("=", "<>"):
        return Native(_COMPARISONS[operator](texts.codes, texts.code_of.get(text, 0)), present_in(texts))
    if len(text) > _SHORT_TEXT:  # a batch might outlast the timeout
        return None
    test, passed = _TEXT_TESTS[operator], [_NO_ROW]
    for batch in split_batches(texts.code_of):
        results = map(test, batch, repeat(text)) if first else map(test, repeat(text), batch)
        passed.append(np.fromiter(results, np.bool_, len(batch)))
    return Native(np.concatenate(passed)[texts.codes], present_in(texts))


def _on_natives(operator: str, operands: list[Native]) -> Native | None:
    kinds = {operand.values.dtype.kind for operand in operands}
    if operator in _LOGIC:
        return _connect(operator, operands) if kinds == {"b"} else None
    if operator == "coalesce":
        return _coalesce(operands) if len(kinds) == 1 else None
    if "b" in kinds and (len(kinds) > 1 or operator not in _COMPARISONS):
        return None
    if len(operands) == 1:
        return _on_one_number(operator, operands[0])
    left, right = operands
    a, b, present = left.values, right.values, _both(left.present, right.present)
    if operator in _COMPARISONS:
        exact = len(kinds) == 1 or (left if a.dtype.kind == "i" else right).magnitude <= EXACT
        return Native(_COMPARISONS[operator](a, b), present) if exact else None
    if "f" in kinds:
        return Native(_ARITHMETIC[operator](a, b), present)
    if (left.magnitude * right.magnitude if operator == "*" else left.magnitude + right.magnitude) >= 2**63:
        return None
    if operator in "/%":
        present = present & (b != 0)
    return Native((a - np.fmod(a, b)) // b if operator == "/" else _ARITHMETIC[operator](a, b), present)


def _both(a: Bools, b: Bools) -> Bools:
    """Spare a pass where one side is a constant."""
    return a if len(b) == 1 and b[0] else b if len(a) == 1 and a[0] else a & b


def _on_one_number(operator: str, operand: Native) -> Native | None:
    if operator in _ROUNDING:
        return Native(_ROUNDING[operator](operand.values.astype(np.float64, copy=False)), operand.present)
    if operand.values.dtype.kind == "i" and operand.magnitude >= 2**63:
        return None
    return Native(np.abs(operand.values) if operator == "abs" else -operand.values, operand.present)


def _coalesce(operands: list[Native]) -> Native:
    values, present = operands[0].values, operands[0].present
    for operand in operands[1:]:
        check_limits(EVALUATING)
        values, present = np.where(present, values, operand.values), present | operand.present
    return Native(values, present)


def _connect(operator: str, operands: list[Native]) -> Native:
    if operator == "NOT":
        return Native(~operands[0].values, operands[0].present)
    deciding = operator == "OR"
    decided, known = np.zeros(1, dtype=np.bool_), np.ones(1, dtype=np.bool_)
    for operand in operands:
        decided, known = decided | (operand.present & (operand.values == deciding)), known & operand.present
    return Native(decided == deciding, decided | known)


def _among(vector: Vector, listed: Vector) -> Vector | None:
    """Test against a constant list with a set, if its items are all text, numbers or moments."""
    if not isinstance(listed, Coded) or not is_constant(listed) or not (items := listed.values[0]):
        return None
    if type(items) is not tuple or not set(map(type, items)) <= _HASHED | {type(None)}:
        return None
    known = {item for item in watch_items(items) if item == item}
    if isinstance(vector, Texts):
        is_listed = np.zeros(len(vector.values), dtype=np.bool_)
        is_listed[[vector.code_of.get(item, 0) for item in watch_items(known)]] = True
        found = is_listed[vector.codes]
    elif isinstance(vector, Native) and vector.values.dtype != np.bool_:
        # Only a number that the column's type holds exactly can equal one of its values.
        kind, most = (float, sys.float_info.max) if vector.values.dtype.kind == "f" else (int, 2**63 - 1)
        numbers = (item for item in watch_items(known) if type(item) in (int, float))
        fitting = [
            n for n in numbers if type(n) is kind is float or (-most - 1 <= n <= most and kind(n) == n)
        ]
        found = np.isin(vector.values, np.array(list(map(kind, fitting)), dtype=vector.values.dtype))
    elif isinstance(vector, Times):
        moments = [item for item in watch_items(known) if family(item) == vector.values.kind]
        seconds = np.array([moment.instant // SECOND for moment in moments], dtype=np.int64)
        found = np.isin(vector.values.seconds, seconds) & vector.present
        near = as_coded(Times(vector.values.take(found), vector.present[found]))
        found[found] = np.array([value in known for value in watch_items(near.values)])[near.codes]
    else:
        coded = as_coded(vector)
        answers = [type(value) in _HASHED and value in known for value in watch_items(coded.values)]
        found = np.array(answers, dtype=np.bool_)[coded.codes]
    return Native(found, present_in(vector) & found if None in known else present_in(vector))


def _on_distinct(operator: str, vectors: Sequence[Vector], allowance: Allowance) -> Coded:
    operands = []
    for vector in vectors:
        check_limits(EVALUATING)
        operands.append(coded := as_coded(vector))
        allowance.take(0 if coded is vector else coded.codes.nbytes + _VALUE_BYTES * len(coded.values))
    varying = [operand for operand in operands if len(operand.codes) != 1]
    columns: list[Iterable[Any]]
    if len(varying) == 1:
        codes, count = varying[0].codes, len(varying[0].values)
        columns = [o.values if o is varying[0] else repeat(o.values[o.codes[0]], count) for o in operands]
    else:
        codes, examples = np.zeros(1, dtype=np.int64), np.zeros(1, dtype=np.intp)
        for operand in varying:
            check_limits(EVALUATING)
            paired = codes * len(operand.values) + operand.codes
            _, examples, codes = np.unique(paired, return_index=True, return_inverse=True)
        count = len(examples)
        allowance.take(count * len(operands) * _VALUE_BYTES)
        picked = (np.broadcast_to(operand.codes, codes.shape)[examples].tolist() for operand in operands)
        columns = [map(o.values.__getitem__, own) for o, own in zip(operands, picked, strict=True)]
    allowance.take(count * _VALUE_BYTES)

    function, failure = OPERATORS[operator], None
    results: list[Any] = []
    for values in zip(*columns, strict=True):
        check_limits(EVALUATING)
        try:
            results.append(function(*values))
        except (ValueError, ArithmeticError) as error:
            results.append(None)
            failure = failure or (error if isinstance(error, ValueError) else None)
        allowance.take_result(operator, results[-1])
    if failure and all(result is None for result in results):
        raise failure
    return Coded(codes, results)
