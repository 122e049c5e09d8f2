"""Reading from the conditions how far apart two relationships' values of one property can lie.

    t1.on <= t0.on + duration('P7D')            t1 - t0 is at most 7 days
    max(t.on) - min(t.on) < 10                  so is each hop less each other, at most 10

The static search derives tight bounds from the values that its graph has. These have to hold for values
that are yet to come, and may be loose, as every condition is tested in the end. They only say which part of
a node's relationships to read.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from nearmatch.engine.evaluation.ticks import ELAPSED
from nearmatch.model.expressions.predicates import (
    THIS,
    Expression,
    Literal,
    Operation,
    Variable,
    about,
    split_conjuncts,
)
from nearmatch.model.expressions.rules import Rule
from nearmatch.model.temporal.calendar import DAY, SECOND
from nearmatch.model.temporal.timeline import Timeline
from nearmatch.model.temporal.values import Duration

_ROUNDING = 2.0**-44
_MOST_PAIRS = 1024


class Gap(NamedTuple):
    """Where both are kept, the value of `higher` exceeds that of `lower` by at most the offsets' sum."""

    source: Expression
    higher: int
    lower: int
    offsets: tuple[float | Duration, ...]

    def measure(self, line: Timeline | None) -> float | None:
        """Return that sum for numbers, or in keys for the moments of a timeline."""
        if any(isinstance(offset, Duration) != (line is not None) for offset in self.offsets):
            return None
        parts = [_measure(it, line) if isinstance(it, Duration) and line else it for it in self.offsets]
        numbers = [part for part in parts if not isinstance(part, Duration)]
        total = sum(numbers) + sum(map(abs, numbers)) * _ROUNDING + (line.width if line else 0)
        return total if math.isfinite(total) else None


class _Sum(NamedTuple):
    """Some terms less some others, plus constants."""

    added: tuple[Expression, ...] = ()
    taken: tuple[Expression, ...] = ()
    constants: tuple[float | Duration, ...] = ()

    def __sub__(self, other: _Sum) -> _Sum:
        negated = (
            Duration(-c.months, -c.days, -c.nanos) if isinstance(c, Duration) else -c for c in other[2]
        )
        return _Sum(self.added + other.taken, self.taken + other.added, (*self.constants, *negated))


def read_gaps(part: Expression) -> Iterator[Gap]:
    """Takes a part of WHERE whose constants are folded, and in which rules on sequences are spelled out."""
    for conjunct in split_conjuncts(part):
        for excess in _list_excesses(conjunct):
            if len(excess.added) != 1 or len(excess.taken) != 1:
                continue
            highs, lows = _list_items(excess.added[0], "max"), _list_items(excess.taken[0], "min")
            for (high, source), (low, other) in (
                product(highs, lows) if len(highs) * len(lows) <= _MOST_PAIRS else ()
            ):
                if source == other and high != low and part.waiving <= {high, low}:
                    yield Gap(source, high.position, low.position, (_Sum() - excess).constants)


def _list_excesses(test: Expression) -> Iterator[_Sum]:
    """Yield sums that are at most 0 wherever a test is true."""
    if not isinstance(test, Operation) or test.operator not in ("<", "<=", "=", ">", ">="):
        return
    sides = [test.operands] * (test.operator[0] in "<=") + [test.operands[::-1]] * (test.operator[0] in ">=")
    for lesser, greater in sides:
        match lesser, greater:
            case Operation("abs", (inner,)), _:
                yield from (
                    side - _read_sum(greater) for side in (_read_sum(inner), _Sum() - _read_sum(inner))
                )
            case (
                Operation("component", (Operation(name, (start, end)), Literal(value=str(component)))),
                Literal(value=int(count)),
            ) if seconds := ELAPSED.get((name, component.lower())):
                # The count is of whole units, and a day on a local clock may be longer than 24 hours.
                most = Duration(0, count + 1, 0) if name.endswith("Days") else _seconds((count + 1) * seconds)
                yield _read_sum(end) - _read_sum(start) - _Sum(constants=(most,))
            case _:
                yield _read_sum(lesser) - _read_sum(greater)


def _seconds(count: int) -> Duration:
    return Duration(0, 0, count * SECOND)


def _read_sum(expression: Expression) -> _Sum:
    match expression:
        case Literal(value=Duration() as duration):
            return _Sum(constants=(duration,))
        case Literal(value=value) if type(value) is float or (type(value) is int and abs(value) < 2**63):
            return _Sum(constants=(float(value),))
        case Operation("+" | "-" as operator, (left, right)) if (
            expression.is_joint or isinstance(left, Literal) or isinstance(right, Literal)
        ):
            return _read_sum(left) - (_read_sum(right) if operator == "-" else _Sum() - _read_sum(right))
    return _Sum(added=(expression,))


def _list_items(term: Expression, extreme: str) -> list[tuple[Variable, Expression]]:
    """Return the relationships that a bound on a term bounds, each with what is read from it."""
    items = term.items if isinstance(term, Rule) and term.function == extreme else (term,)
    members = term.members if isinstance(term, Rule) else tuple(term.variables)[:1]
    return [
        (member, about(item, THIS))
        for member, item in zip(members, items, strict=False)
        if member.kind == "relationship" and not item.is_joint and item.variables == {member}
    ]


def _measure(duration: Duration, line: Timeline) -> float:
    """Return the most that adding a duration adds to a key.

    A month has 28 to 31 days. A date drops the hours of a duration.
    In a named zone a local day may be longer than 24 hours, and once was 48.
    """
    days = duration.days + (31 if duration.months > 0 else 28) * duration.months
    if line.kind == "date":
        days += bool(duration.nanos)
    elif duration.months or duration.days:
        days += line.has_named_zone
    return (days * DAY + duration.nanos) / line.unit * line.width
