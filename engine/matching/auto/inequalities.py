"""Reading conditions as linear inequalities, which hold wherever the conditions are true.

Cypher rounds floats and truncates quotients, and the kernel tests bounds in floating point. So each
inequality is loosened by the most that rounding can amount to in its columns. A condition that is
only a difference of two integers needs none of that, and its inequality can take its place.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator, Sequence, Set
from typing import NamedTuple

from nearmatch.engine.evaluation.condition_values import FLOAT, INTEGER
from nearmatch.engine.evaluation.conditions import Term
from nearmatch.engine.matching.auto.statistics import ColumnProfile
from nearmatch.engine.matching.auto.strategy import Terms, Value

_ROUNDING = 2.0**-50
"""Several times the relative error of one operation."""
_TINY, _HUGE = 1e-100, 1e100
"""Between these, no product of two numbers underflows or overflows."""
_MAX_TERMS = 16


class Inequality(NamedTuple):
    """The terms add up to at most `bound`, and none of their values is null or NaN."""

    terms: Terms
    bound: float
    gap: int | None = None
    """If both values are whole, with the coefficients 1 and -1 in that order: the bound as an integer."""


class Part(NamedTuple):
    """What the planner knows of one condition."""

    nodes: frozenset[int]
    relationships: frozenset[int]
    """The elements that it names."""
    inequalities: tuple[Inequality, ...]
    is_exact: bool
    """Whether it is true wherever the gaps of its inequalities hold, if their values are of one column."""


class _Linear(NamedTuple):
    coefficients: dict[Value, float]
    constant: float
    magnitude: float
    """No partial result is larger."""
    error: float
    """How far Cypher's result can be from this one."""
    is_integer: bool
    """Whether it is all integer arithmetic that cannot overflow, and so has no error."""
    may_be_integer: bool


def read_part(
    term: Term, profiles: Sequence[ColumnProfile], nodes: Set[int], relationships: Set[int]
) -> Part:
    differences = list(_differences(term, profiles))
    readable = [difference for difference in differences if difference is not None]
    inequalities = [_inequality(*difference, profiles) for difference in readable]
    is_exact = 0 < len(readable) == len(differences) and all(
        linear.is_integer and len(linear.coefficients) == 2 and inequality.gap is not None
        for (linear, _), inequality in zip(readable, inequalities, strict=True)
    )
    useful = tuple(inequality for inequality in inequalities if inequality.terms)
    return Part(frozenset(nodes), frozenset(relationships), useful, is_exact)


def loosen(bound: float, terms: Terms, profiles: Sequence[ColumnProfile]) -> float:
    """Return a bound that still holds when the terms are added up or moved about in floating point."""
    size = abs(bound) + sum(
        abs(coefficient) * profiles[value.column].magnitude for value, coefficient in terms
    )
    return bound + size * _ROUNDING * (len(terms) + 1) + _TINY**2


def _differences(term: Term, profiles: Sequence[ColumnProfile]) -> Iterator[tuple[_Linear, bool] | None]:
    """Yield forms that are at most 0, and whether they are below it. None stands for anything else."""
    name, *operands = term
    if name == "AND":
        for operand in operands:
            yield from _differences(operand, profiles)
    elif name == "=":
        for left, right in (operands, operands[::-1]):
            yield from _differences(("<=", left, right), profiles)
    elif name in ("<", "<=") and operands[0][0] == "abs":
        for side in (operands[0][1], ("*", operands[0][1], ("constant", INTEGER, -1))):
            yield from _differences((name, side, operands[1]), profiles)
    elif name in ("<", "<="):
        left, right = (_read(operand, profiles) for operand in operands)
        difference = left and right and _add(left, right, -1, may_overflow=False)
        yield difference and (difference, name == "<")
    else:
        yield None


def _inequality(linear: _Linear, is_strict: bool, profiles: Sequence[ColumnProfile]) -> Inequality:
    terms = tuple(
        sorted((term for term in linear.coefficients.items() if term[1]), key=lambda term: -term[1])
    )
    exact = -linear.constant - is_strict
    bound = loosen(exact if linear.is_integer else linear.error - linear.constant, terms, profiles)
    if len(terms) != 2 or terms[0][1] != -terms[1][1] or not all(profiles[v.column].whole for v, _ in terms):
        return Inequality(terms, bound)
    (higher, scale), (lower, _) = terms
    terms = (higher, 1), (lower, -1)
    bound = loosen(bound / scale, terms, profiles)
    return Inequality(terms, bound, int(exact // scale) if linear.is_integer else math.floor(bound))


def _read(term: Term, profiles: Sequence[ColumnProfile]) -> _Linear | None:
    name, *operands = term
    if name == "constant" and operands[0] in (INTEGER, FLOAT):
        is_integer = operands[0] == INTEGER
        number = operands[1] if is_integer else struct.unpack("d", struct.pack("q", operands[1]))[0]
        return _round(_Linear({}, number, abs(number), 0, is_integer, is_integer))
    if name in ("node", "relationship"):
        value, profile = Value(name == "node", *operands), profiles[operands[1]]
        return _round(_Linear({value: 1}, 0, profile.magnitude, 0, profile.whole, profile.has_integers))
    if name not in ("+", "-", "*", "/", "//"):
        return None
    left, right = (_read(operand, profiles) for operand in operands)
    if left is None or right is None:
        return None
    if name in ("+", "-"):
        return _add(left, right, 1 if name == "+" else -1)
    if name == "*" and not left.coefficients:
        left, right = right, left
    # Only a constant that is written out is known exactly.
    if right.coefficients or not right.constant or "constant" not in (operands[0][0], operands[1][0]):
        return None
    if (name != "*" and operands[1][0] != "constant") or not left.coefficients:
        return None
    factor = right.constant if name == "*" else 1 / right.constant
    may_be_integer = left.may_be_integer and right.may_be_integer
    is_truncated = name == "//" or (name == "/" and may_be_integer)
    return _round(
        _Linear(
            {value: coefficient * factor for value, coefficient in left.coefficients.items()},
            left.constant * factor,
            left.magnitude * abs(factor),
            left.error * abs(factor) + is_truncated,
            left.is_integer and right.is_integer and name == "*" and left.magnitude * abs(factor) < 2**63,
            may_be_integer,
        )
    )


def _add(left: _Linear, right: _Linear, sign: int, *, may_overflow: bool = True) -> _Linear | None:
    coefficients = dict(left.coefficients)
    for value, coefficient in right.coefficients.items():
        coefficients[value] = coefficients.get(value, 0) + sign * coefficient
    magnitude = left.magnitude + right.magnitude
    return _round(
        _Linear(
            coefficients,
            left.constant + sign * right.constant,
            magnitude,
            left.error + right.error,
            left.is_integer and right.is_integer and (magnitude < 2**63 or not may_overflow),
            left.may_be_integer and right.may_be_integer,
        )
    )


def _round(linear: _Linear) -> _Linear | None:
    """Add one operation's rounding to the error. Returns None for a form that is beyond estimating."""
    sizes = (abs(coefficient) for coefficient in linear.coefficients.values() if coefficient)
    if not linear.magnitude < _HUGE or not all(_TINY < size < _HUGE for size in sizes):
        return None
    if len(linear.coefficients) > _MAX_TERMS:
        return None
    return linear._replace(error=linear.error + linear.magnitude * _ROUNDING + _TINY**2)
