"""Cypher's operators on columns of moments. Each gives None where it leaves the work to `Moment`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from nearmatch.engine.evaluation.vector_types import EVERY_ROW, Coded, Native, Times, Vector, is_constant
from nearmatch.model.temporal.array import TemporalArray
from nearmatch.model.temporal.calendar import DAY_SECONDS
from nearmatch.model.temporal.timeline import Timeline
from nearmatch.model.temporal.values import DATED, Duration, Moment

TICKS = "ticks"
"""The operator that numbers moments. Its second operand is the `unit` and `places` of a `Timeline`."""


def apply_to_times(operator: str, operands: Sequence[Vector]) -> Vector | None:
    times, *others = operands[::-1] if operator == "+" and is_constant(operands[0]) else operands
    if not isinstance(times, Times) or not all(map(is_constant, others)):
        return None
    array, present = times.values, times.present
    given = others[0].values[0] if others and isinstance(others[0], Coded) else None
    try:
        if operator in ("+", "-") and isinstance(given, Duration):
            return Times(array.plus(given if operator == "+" else negate_duration(given)), present)
        if operator == "component" and isinstance(given, str):
            return Native(array.component(given), present)
    except (KeyError, OverflowError):
        return None
    if operator == TICKS and given is not None:
        return Native(Timeline(array.kind, given[0], given[1], ()).keys(array), present)
    if operator == "date" and array.kind in DATED:
        return Times(TemporalArray.from_parts("date", array.clocks() // DAY_SECONDS * DAY_SECONDS), present)
    return times if operator == array.kind else None


def negate_duration(duration: Duration) -> Duration:
    return Duration(-duration.months, -duration.days, -duration.nanos)


def compare_times(test: np.ufunc, left: Vector, right: Vector) -> Native | None:
    """Compare by seconds, and only the rows that tie by their fractions, offsets and zones."""
    a, b = _as_times(left), _as_times(right)
    if a is None or b is None or a.values.kind != b.values.kind:
        return None
    result = test(a.values.seconds, b.values.seconds)
    if len(tied := np.flatnonzero(a.values.seconds == b.values.seconds)):
        places = sorted({*a.values.places, *b.values.places})
        rests = (side.values.take(tied % len(side.values)) for side in (a, b))
        result[tied] = test(*(r.numbers("nanos") * len(places) + r.place_ranks(places) for r in rests))
    return Native(result, a.present & b.present)


def _as_times(vector: Vector) -> Times | None:
    if isinstance(vector, Coded) and is_constant(vector) and isinstance(vector.values[0], Moment):
        array = TemporalArray.of(vector.values)
        return None if array is None else Times(array, EVERY_ROW)
    return vector if isinstance(vector, Times) else None
