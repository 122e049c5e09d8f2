"""Cypher's `date()`, `datetime()`, `duration()` and their kin. Each raises ValueError for bad input."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

from nearmatch.model.temporal.calendar import DAY, SECOND, epoch_days, week_epoch_days
from nearmatch.model.temporal.values import DATED, TIMED, ZONED, Duration, Moment

_DATE = re.compile(r"(\d{4}|[+-]\d{1,9})(?:-?(\d\d)(?:-?(\d\d))?|-?(\d{3})|-?W(\d\d)(?:-?(\d))?)?", re.ASCII)
_TIME = re.compile(
    r"(\d\d)(?::?(\d\d)(?::?(\d\d)(?:[.,](\d{1,9}))?)?)?(Z|[+-][\d:]+)?(?:\[([\w/+-]+)\])?", re.ASCII
)
_OFFSET = re.compile(r"([+-])([01]\d)(?::?([0-5]\d)(?::?([0-5]\d))?)?", re.ASCII)
_AMOUNTS = [rf"(?:([+-]?\d{{1,19}}(?:[.,]\d{{1,9}})?){unit})?" for unit in "YMWDHMS"]
_DURATION = re.compile("([+-]?)P(?=.){}{}{}{}(?:T(?=.){}{}{})?".format(*_AMOUNTS), re.ASCII | re.IGNORECASE)
_UNITS = {
    "years": (0, 12),
    "months": (0, 1),
    "weeks": (1, 7),
    "days": (1, 1),
    "hours": (2, 3600 * SECOND),
    "minutes": (2, 60 * SECOND),
    "seconds": (2, SECOND),
    "milliseconds": (2, 10**6),
    "microseconds": (2, 1000),
    "nanoseconds": (2, 1),
    "quarters": (0, 3),
}
"""Which of a duration's three parts each unit adds to, and how much. The first seven are in ISO order."""
_FRACTIONS = {"millisecond": 10**6, "microsecond": 1000, "nanosecond": 1}


def duration(source: Any) -> Duration:
    if isinstance(source, Duration):
        return source
    if isinstance(source, str):
        return _parse_duration(source)
    if not isinstance(source, Mapping):
        raise ValueError("a duration is made from text or a map")
    parts = [Fraction(0)] * 3
    for unit, amount in source.items():
        if unit.lower() not in _UNITS or type(amount) not in (int, float, Fraction):
            raise ValueError(f"a duration takes numbers of {', '.join(_UNITS)}, not {unit}: {amount!r}")
        part, size = _UNITS[unit.lower()]
        parts[part] += Fraction(str(amount)) * size
    return Duration.spread(*parts)


@lru_cache(256)
def _parse_duration(text: str) -> Duration:
    if not (written := _DURATION.fullmatch(text)):
        raise ValueError(f"{text!r} is not a duration such as 'P1DT12H'")
    sign, *amounts = written.groups("0")
    return duration(
        {
            unit: Fraction(amount.replace(",", ".")) * (-1 if sign == "-" else 1)
            for unit, amount in zip(_UNITS, amounts, strict=False)
        }
    )


def moment(kind: str, source: Any) -> Moment:
    """Make a moment from ISO text, a map or another moment. Without a zone, it is in UTC."""
    if isinstance(source, str):
        return _from_text(kind, source)
    if isinstance(source, Mapping):
        return _from_map(kind, {key.lower(): value for key, value in source.items()})
    if not isinstance(source, Moment):
        raise ValueError(f"a {kind} is made from text, a map or another date or time")
    if source.kind not in (DATED if kind in DATED else TIMED):
        raise ValueError(f"a {source.kind} has no {kind}")
    return _cut(kind, source)


def _cut(kind: str, whole: Moment) -> Moment:
    clock = whole.nanos % DAY
    nanos = (whole.nanos - clock if kind in DATED else 0) + (clock if kind in TIMED else 0)
    return Moment(kind, nanos, whole.offset if kind in ZONED else 0, whole.zone if kind == "datetime" else "")


def _from_text(kind: str, text: str) -> Moment:
    day, _, clock = text.replace(" ", "T", 1).partition("T") if kind in DATED else ("1970", "", text)
    date, time = _DATE.fullmatch(day), _TIME.fullmatch(clock.removeprefix("T") or "00")
    if not date or not time or (clock and kind == "date") or (kind not in ZONED and (time[5] or time[6])):
        example = _cut(kind, Moment("datetime", epoch_days(2024, 1, 31) * DAY + DAY // 2, 3600))
        raise ValueError(f"{text!r} is not a {kind} such as '{example}'")
    year, month, day_of_month, ordinal, week, weekday = map(int, date.groups("1"))
    if date[5]:
        nanos = week_epoch_days(year, week, weekday) * DAY
    else:
        nanos = (epoch_days(year, month, day_of_month) + ordinal - 1) * DAY
    nanos += _clock_nanos(*map(int, time.groups("0")[:3])) + int((time[4] or "").ljust(9, "0"))
    if time[5] and time[6]:
        return _cut(kind, _placed(nanos - _offset(time[5]) * SECOND, time[6], on_clock=False))
    return _cut(kind, _placed(nanos, time[5] or time[6] or "Z", on_clock=True))


def _from_map(kind: str, fields: dict[str, Any]) -> Moment:
    zone = fields.pop("timezone", "Z") if kind in ZONED else "Z"
    if not isinstance(zone, str) or any(type(value) is not int for value in fields.values()):
        raise ValueError(f"the parts of a {kind} are integers, and its timezone is text")
    for name, size in (("epochseconds", SECOND), ("epochmillis", 10**6)):
        if kind == "datetime" and list(fields) == [name]:
            return _placed(fields[name] * size, zone, on_clock=False)
    known = ["year", "month", "day"] * (kind in DATED)
    known += ["hour", "minute", "second", *_FRACTIONS] * (kind in TIMED)
    if known[0] not in fields or not set(fields) <= set(known):
        raise ValueError(f"a {kind} needs its {known[0]}, and may have a {', '.join(known[1:])}")
    nanos = epoch_days(fields.get("year", 1970), fields.get("month", 1), fields.get("day", 1)) * DAY
    nanos += _clock_nanos(*(fields.get(name, 0) for name in ("hour", "minute", "second")))
    nanos += sum(fields.get(name, 0) * size for name, size in _FRACTIONS.items())
    return _cut(kind, _placed(nanos, zone, on_clock=True))


def _clock_nanos(hour: int, minute: int, second: int) -> int:
    dt.time(hour, minute, second)  # checks their ranges
    return ((hour * 60 + minute) * 60 + second) * SECOND


def _placed(nanos: int, zone: str, *, on_clock: bool) -> Moment:
    """Put a reading of the local clock, or else an instant, at an offset or in a named zone."""
    if zone == "Z" or zone.startswith(("+", "-")):
        offset = _offset(zone)
        return Moment.at(nanos - offset * SECOND * on_clock, offset)
    return Moment.in_zone(nanos, zone) if on_clock else Moment.at(nanos, 0, zone)


def _offset(text: str) -> int:
    if text == "Z":
        return 0
    if not (written := _OFFSET.fullmatch(text)):
        raise ValueError(f"{text!r} is not an offset such as '+01:00'")
    sign, *parts = written.groups("0")
    return _clock_nanos(*map(int, parts)) // SECOND * (-1 if sign == "-" else 1)
