"""Rewriting conditions on moments as conditions on integers, which the kernel compares and draws bounds from.

    t2.on <= t1.on + duration('P7D')                    ticks(t2.on) <= ticks(t1.on) + 604800
    duration.inSeconds(t1.on, t2.on).hours < 2          ticks(t2.on) < ticks(t1.on) + 7200

All the compared moments of one type go on one `Timeline`, so a column is the same term in every condition.
Where adding a duration is not adding a constant, as for months, the sum is a column of its own. A `min` or
`max` of moments becomes one of their integers. Whatever does not fit is left as it is.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import NamedTuple, TypeGuard

from nearmatch.engine.evaluation.element_values import Table, Tables
from nearmatch.engine.evaluation.vector_times import TICKS, negate_duration
from nearmatch.engine.evaluation.vector_types import Times
from nearmatch.model.expressions.predicates import (
    COMPARISONS,
    Expression,
    Literal,
    Operation,
    Variable,
)
from nearmatch.model.expressions.rules import EXTREMES, Rule
from nearmatch.model.temporal.array import Place
from nearmatch.model.temporal.calendar import DAY, DAY_RANGE, DAY_SECONDS, SECOND
from nearmatch.model.temporal.timeline import Timeline
from nearmatch.model.temporal.values import Duration, Moment

_UNITS = (SECOND, 10**6, 1000, 1)
_MOST_TICKS = 2**61
ELAPSED = {
    ("duration.inSeconds", "seconds"): 1,
    ("duration.inSeconds", "minutes"): 60,
    ("duration.inSeconds", "hours"): 3600,
    ("duration.inDays", "days"): DAY_SECONDS,
}
"""By function and component, the seconds in the unit that it counts."""
_CARRIED = frozenset([*COMPARISONS, "component", "date"])
"""Those that numpy applies to moments, and that give null for null."""
_TURNED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


class _Side(NamedTuple):
    """One side of a comparison: `whole`, which is `base` with a duration added, if there is one."""

    whole: Expression
    base: Expression
    times: Times
    duration: Duration | None


class _End(NamedTuple):
    """What is known of the moments at one end of an elapsed time."""

    kind: str
    has_named_zone: bool
    unit: int
    """The nanoseconds of which each is a whole number."""
    magnitude: int


class _Elapsed(NamedTuple):
    """A count of whole units between two moments. `start` and `end` are integers."""

    start: Expression
    end: Expression
    per_second: int
    seconds: int
    """In a unit."""

    def least(self, count: int) -> int:
        """Return the least difference that gives at least `count`. Seconds round down, the rest to zero."""
        if count > 0:
            return count * self.seconds * self.per_second
        step = 1 if self.seconds == DAY_SECONDS else self.per_second
        return (count - 1) * self.seconds * self.per_second + step

    def value(self) -> Expression:
        ticks, unit = Operation("-", (self.end, self.start)), Literal.of(self.per_second)
        if self.per_second > 1 and self.seconds != DAY_SECONDS:
            fraction = Operation("%", (Operation("+", (Operation("%", (ticks, unit)), unit)), unit))
            ticks = Operation("-", (ticks, fraction))
        size = self.seconds * self.per_second
        return Operation("/", (ticks, Literal.of(size))) if size > 1 else ticks


def lower_predicate(test: Expression, table: Table) -> Expression:
    """Rewrite the time that elapses between moments. numpy compares the moments themselves."""
    return _Lowering(lambda _: table).lower_elapsed(test)


def lower_conditions(parts: Sequence[Expression], tables: Tables) -> list[Expression]:
    lowering = _Lowering(tables.of)
    lowered = lowering.lower_comparisons([lowering.lower_elapsed(part) for part in parts])
    return [lowering.carry_all(part) if part.needs_match else part for part in lowered]


class _Lowering:
    def __init__(self, table_of: Callable[[Variable], Table]) -> None:
        self.table_of = table_of

    def table(self, expression: Expression) -> Table:
        return self.table_of(next(iter(expression.variables)))

    def times(self, expression: Expression) -> Times | None:
        """Return the values of an expression, if it names one element and they are moments."""
        if not expression.variables or expression.is_joint:
            return None
        vector = self.table(expression).values(expression)
        return vector if isinstance(vector, Times) else None

    def side(self, whole: Expression) -> _Side | None:
        base, duration = split_duration(whole)
        times = self.times(base)
        return _Side(whole, base, times, duration) if times else None

    def timeline(self, sides: Sequence[_Side]) -> Timeline | None:
        fractions = [side.duration.nanos for side in sides if side.duration]
        unit = next(unit for unit in _UNITS if not any(nanos % unit for nanos in fractions))
        vectors = frozenset(side.times for side in sides)
        return self.table(sides[0].base).kept.get(
            ("timeline", vectors, unit),
            lambda: Timeline.of([vector.values for vector in vectors], [Duration(0, 0, unit)]),
            passing=any(side.base.varies for side in sides),
        )

    def shift(self, line: Timeline, side: _Side) -> int | None:
        if (duration := side.duration) is None:
            return 0
        days = (side.times.magnitude * SECOND + abs(duration.nanos)) // DAY + abs(duration.days) + 2
        if days not in DAY_RANGE or -days not in DAY_RANGE:  # a sum beyond the calendar is null
            return None
        if not line.has_named_zone:
            return line.shift(duration)
        # In a named zone it takes a pass over the rows. In a single one, only the days need that.
        checked = duration if line.places else replace(duration, nanos=0)
        kept = self.table(side.base).kept
        shift = kept.get(("shift", line, checked), partial(line.shift, checked), passing=side.whole.varies)
        if shift is None or checked == duration:
            return shift
        rest = line.shift(Duration(0, 0, duration.nanos))
        return None if rest is None or abs(shift + rest) >= _MOST_TICKS else shift + rest

    def add_uneven_part(self, side: _Side) -> _Side | None:
        """Move the months and days into the side's column, or else all of the duration."""
        assert side.duration is not None
        base, rest = side.whole, None
        if side.duration.nanos and (side.duration.months or side.duration.days):
            days = replace(Literal.of(replace(side.duration, nanos=0)), is_given=side.whole.varies)
            base, rest = Operation("+", (side.base, days)), Duration(0, 0, side.duration.nanos)
        times = self.times(base)
        return _Side(side.whole, base, times, rest) if times else None

    def lower_comparisons(self, parts: list[Expression]) -> list[Expression]:
        by_kind: dict[str, dict[Expression, _Side]] = {}
        for part in (inner for whole in parts for inner in whole.walk()):
            if _compares_elements(part):
                wholes = _list_plain(*part.children)
                sides = list(takewhile(bool, map(self.side, wholes)))
                kinds = {side.times.values.kind for side in sides if side}
                if len(sides) == len(wholes) and len(kinds) == 1:
                    by_kind.setdefault(kinds.pop(), {}).update({side.whole: side for side in sides if side})
        terms = {kind: self.place(list(sides.values())) for kind, sides in by_kind.items()}

        def lowered(part: Expression) -> Expression:
            for own in terms.values() if isinstance(part, Operation) and _compares_elements(part) else ():
                if isinstance(part, Operation) and all(it in own for it in _list_plain(*part.operands)):
                    return Operation(part.operator, tuple(_lower_side(side, own) for side in part.operands))
            return part

        return [part.rewritten(lowered) for part in parts] if terms else parts

    def place(self, sides: list[_Side]) -> dict[Expression, Expression]:
        """Return the integer term for each side, or none at all."""
        while (line := self.timeline(sides)) is not None:
            shifts = [self.shift(line, side) for side in sides]
            if None not in shifts:
                return {
                    side.whole: _plus(
                        _ticks(side.base, line.unit, line.places), shift or 0, side.whole.varies
                    )
                    for side, shift in zip(sides, shifts, strict=True)
                }
            for position, side in enumerate(sides):
                if shifts[position] is None:
                    if (added := self.add_uneven_part(side)) is None:
                        return {}
                    sides[position] = added
        return {}

    def carry_all(self, part: Expression) -> Expression:
        """A part that bounds a `max` above, or a `min` below, is left to become a test of each item."""
        if isinstance(part, Operation) and part.operator in _TURNED:
            lesser, greater = part.operands if part.operator[0] == "<" else part.operands[::-1]
            for side, function, other in ((lesser, "max", greater), (greater, "min", lesser)):
                if _is_extreme(side) and side.function == function and isinstance(other, Literal):
                    return part
        return part.rewritten(self.carry)

    def carry(self, part: Expression) -> Expression:
        """Work out a function of the first or last moment for every row, and let the extreme pick one."""
        if not isinstance(part, Operation) or part.operator not in _CARRIED:
            return part
        rule, *others = sorted(part.operands, key=lambda operand: isinstance(operand, Literal))
        if not _is_extreme(rule) or not all(isinstance(other, Literal) for other in others):
            return part
        sides = [side for side in map(self.side, rule.items) if side and side.duration is None]
        if len(sides) < len(rule.items) or len({side.times.values.kind for side in sides}) > 1:
            return part
        if not (terms := self.place(sides)):
            return part
        operands = ((item if it is rule else it for it in part.operands) for item in rule.items)
        carried = tuple(Operation(part.operator, tuple(each)) for each in operands)
        return replace(rule, items=tuple(map(terms.__getitem__, rule.items)), carried=carried)

    def lower_elapsed(self, test: Expression) -> Expression:
        if not any(isinstance(part, Operation) and part.operator == "component" for part in test.walk()):
            return test
        return test.rewritten(self.bound_elapsed).rewritten(
            lambda part: elapsed.value() if (elapsed := self.elapsed(part)) else part
        )

    def bound_elapsed(self, part: Expression) -> Expression:
        """Make a comparison of elapsed time with a whole number a comparison of its two moments."""
        if not isinstance(part, Operation) or part.operator not in _TURNED:
            return part
        operator, (call, bound) = part.operator, part.operands
        if isinstance(call, Literal):
            operator, call, bound = _TURNED[operator], bound, call
        if (
            not isinstance(bound, Literal)
            or type(bound.value) is not int
            or not (elapsed := self.elapsed(call))
        ):
            return part
        least = elapsed.least(bound.value + (operator in ("<=", ">")))
        if abs(least) >= _MOST_TICKS:
            return part
        sides = elapsed.end, _plus(elapsed.start, least, bound.varies)
        return Operation("<" if operator[0] == "<" else ">=", sides)

    def elapsed(self, part: Expression) -> _Elapsed | None:
        match part:
            case Operation("component", (Operation(name, (start, end)), Literal(value=str(component)))):
                seconds = ELAPSED.get((name, component.lower()))
            case _:
                return None
        if seconds is None or not (first := self.describe(start)) or not (last := self.describe(end)):
            return None
        kinds = {first.kind, last.kind}
        if not kinds <= {"date", "localdatetime"} and kinds != {"datetime"}:
            return None
        if seconds == DAY_SECONDS and first.has_named_zone:  # on its clock, a day is not always 24 hours
            return None
        unit = min(first.unit, last.unit)
        if max(first.magnitude, last.magnitude) * (SECOND // unit) >= _MOST_TICKS:
            return None
        return _Elapsed(_ticks(start, unit, ()), _ticks(end, unit, ()), SECOND // unit, seconds)

    def describe(self, moments: Expression) -> _End | None:
        if _is_extreme(moments):
            ends = [end for end in map(self.describe, moments.items) if end is not None]
            if len(ends) < len(moments.items) or len({end.kind for end in ends}) > 1:
                return None
            kinds, zones, units, magnitudes = zip(*ends, strict=True)
            return _End(kinds[0], any(zones), min(units), max(magnitudes))
        if isinstance(moments, Literal):
            if not isinstance(one := moments.value, Moment):
                return None
            unit = next(unit for unit in _UNITS if not one.instant % unit)
            return _End(one.kind, bool(one.zone), unit, abs(one.instant) // SECOND + 1)
        times = self.times(moments)
        if times is None or (line := self.timeline([_Side(moments, moments, times, None)])) is None:
            return None
        return _End(line.kind, any(zone for _, zone in times.values.places), line.unit, times.magnitude)


def _compares_elements(part: Expression) -> bool:
    return isinstance(part, Operation) and part.operator in COMPARISONS and part.is_joint


def _is_extreme(part: Expression) -> TypeGuard[Rule]:
    return isinstance(part, Rule) and part.function in EXTREMES


def split_duration(whole: Expression) -> tuple[Expression, Duration | None]:
    match whole:
        case Operation("+", (moment, Literal(value=Duration() as added))) | Operation(
            "+", (Literal(value=Duration() as added), moment)
        ):
            return moment, added
        case Operation("-", (moment, Literal(value=Duration() as added))):
            return moment, negate_duration(added)
    return whole, None


def _list_plain(*sides: Expression) -> list[Expression]:
    """Return the sides. One with an extreme gives its items, and then itself with each in its place."""
    plain: list[Expression] = []
    for side in sides:
        base, _ = split_duration(side)
        plain += base.items if _is_extreme(base) else [side]
        if _is_extreme(base) and isinstance(side, Operation):
            operands = ((item if it is base else it for it in side.operands) for item in base.items)
            plain += [Operation(side.operator, tuple(each)) for each in operands]
    return plain


def _lower_side(side: Expression, terms: dict[Expression, Expression]) -> Expression:
    """Adding months does not keep the order of moments, so such a sum is that of the extreme item."""
    base, _ = split_duration(side)
    if not _is_extreme(base):
        return terms[side]
    lowered, count = tuple(terms[plain] for plain in _list_plain(side)), len(base.items)
    rule, sums = replace(base, items=lowered[:count]), lowered[-count:]
    if sums == rule.items:
        return rule
    shift = sums[0].children[-1]
    if all(total == Operation("+", (item, shift)) for total, item in zip(sums, rule.items, strict=True)):
        return Operation("+", (rule, shift))
    return replace(rule, carried=sums)


def _ticks(moments: Expression, unit: int, places: tuple[Place, ...]) -> Expression:
    if isinstance(moments, Literal):
        return _integer(moments.value.instant // unit, moments.varies)
    if _is_extreme(moments):
        return replace(moments, items=tuple(_ticks(item, unit, places) for item in moments.items))
    return Operation(TICKS, (moments, Literal.of((unit, places))))


def _plus(term: Expression, number: int, is_given: bool) -> Expression:
    if isinstance(term, Literal):
        return _integer(term.value + number, is_given or term.varies)
    return Operation("+", (term, _integer(number, is_given))) if number else term


def _integer(number: int, is_given: bool) -> Literal:
    return Literal(str(number), number, is_given)
