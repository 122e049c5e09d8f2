"""A condition that a match's sort key is at least as good as some value.

It must hold for every match that sorts no later than that value. A comparison is null between types and
false of NaN, while `ORDER BY` gives both a place. So only a key that can have neither is bounded.
"""

from __future__ import annotations

import numpy as np

from nearmatch.engine.evaluation.condition_values import COMPARABLE, families
from nearmatch.engine.evaluation.element_values import Tables
from nearmatch.engine.evaluation.vector_types import Native, Numbers, Vector
from nearmatch.model.expressions.predicates import Expression, Literal, Operation, Property, Reading
from nearmatch.model.expressions.rules import EXTREMES, Rule
from nearmatch.model.expressions.sorting import DISTANCE

_LARGE = 1e18
_MOST_FACTORS = 8
"""No product of so many numbers below `_LARGE` is infinite, so no difference is NaN."""
_ARITHMETIC = ("+", "-", "*", "/", "negate", "abs", "coalesce", "sum", *EXTREMES)


def can_bound(key: Expression, tables: Tables) -> bool:
    """Takes a key whose constants are folded."""
    parts = list(key.walk())
    if DISTANCE in parts or not key.variables:
        return False
    reads = key.items if isinstance(key, Rule) and key.function in EXTREMES else [key]
    if all(isinstance(read, Property) for read in reads):
        kinds = {kind for read in reads for kind in families(_read(read, tables))}
        if len(kinds) == 1 and kinds <= COMPARABLE - {"number", "duration"}:
            return True
    factors = sum(isinstance(part, Operation) and part.operator in ("*", "/") for part in parts)
    return factors < _MOST_FACTORS and all(_keeps_finite(part, tables) for part in parts)


def bound_on(key: Expression, descending: bool, bound: Expression) -> Expression:
    """A missing relationship makes the key null, and does not waive the condition."""

    def null_if_missing(part: Expression) -> Expression:
        if isinstance(part, Operation):
            return Operation(part.operator, tuple(map(null_if_missing, part.operands)))
        if isinstance(part, Reading) and part.of.kind == "relationship":
            return Rule("min" if descending else "max", (part.of,), (part,))
        return part

    return Operation(">=" if descending else "<=", (null_if_missing(key), bound))


def _read(read: Expression, tables: Tables) -> Vector:
    return tables.of(next(iter(read.variables))).values(read)


def _keeps_finite(part: Expression, tables: Tables) -> bool:
    if isinstance(part, Literal):
        return type(part.value) in (int, float) and abs(part.value) < _LARGE
    if isinstance(part, Rule):
        return part.function in _ARITHMETIC
    if isinstance(part, Operation):
        last = part.operands[-1]
        is_divisor = (
            isinstance(last, Literal) and type(last.value) in (int, float) and abs(last.value) > 1 / _LARGE
        )
        return part.operator in _ARITHMETIC and (part.operator != "/" or is_divisor)
    vector = _read(part, tables)
    numbers = vector.floats if isinstance(vector, Numbers) else vector
    if not isinstance(numbers, Native) or numbers.families != {"number"}:
        return False
    return numbers.values.dtype == np.int64 or tables.nodes.kept.get(
        ("finite", numbers), lambda: bool(((np.abs(numbers.values) < _LARGE) | ~numbers.present).all())
    )
