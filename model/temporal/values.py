"""Cypher's dates, times and durations, to the nanosecond and in any year.

`Moment` and `Duration` are the one form in which nearmatch computes with them. `as_temporal` converts other
libraries' values to these, and `python_values` converts back.
"""

from __future__ import annotations

import calendar
import datetime as dt
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from nearmatch.model.temporal.calendar import DAY as DAY
from nearmatch.model.temporal.calendar import DAY_RANGE, epoch_days, twin_date
from nearmatch.model.temporal.calendar import SECOND as SECOND
from nearmatch.model.temporal.zones import NamedOffset, instant_of, offset_at, whole_seconds

MONTH = 2_629_746 * SECOND
"""The average, by which Cypher turns a fraction of a month into days."""

DATED = ("date", "localdatetime", "datetime")
TIMED = ("localtime", "time", "localdatetime", "datetime")
ZONED = ("time", "datetime")

NUMPY_UNITS = {"W": 7 * DAY, "D": DAY, "h": 3600 * SECOND, "m": 60 * SECOND, "s": SECOND}
NUMPY_UNITS |= {"ms": 10**6, "us": 1000, "ns": 1}
"""In nanoseconds, those of numpy's units that are a whole number of them."""


@dataclass(frozen=True, slots=True)
class Duration:
    """Months and days have no fixed length, so the three parts stay apart and durations have no order."""

    months: int
    days: int
    nanos: int

    @classmethod
    def spread(cls, months: Fraction, days: Fraction, nanos: Fraction) -> Duration:
        """Carry the fractions of months and days down to the smaller parts."""
        days += (months - int(months)) * MONTH / DAY
        return cls(int(months), int(days), round(nanos + (days - int(days)) * DAY))

    def times(self, factor: Fraction) -> Duration:
        return Duration.spread(self.months * factor, self.days * factor, self.nanos * factor)

    def plus(self, other: Duration) -> Duration:
        return Duration(self.months + other.months, self.days + other.days, self.nanos + other.nanos)

    def component(self, name: str) -> int:
        months, seconds, nanos = self.months, self.nanos // SECOND, self.nanos % SECOND
        minutes = truncated(seconds, 60)
        return {
            "years": truncated(months, 12),
            "quarters": truncated(months, 3),
            "months": months,
            "weeks": truncated(self.days, 7),
            "days": self.days,
            "hours": truncated(seconds, 3600),
            "minutes": minutes,
            "seconds": seconds,
            "milliseconds": self.nanos // 10**6,
            "microseconds": self.nanos // 10**3,
            "nanoseconds": self.nanos,
            "monthsofyear": months - 12 * truncated(months, 12),
            "daysofweek": self.days - 7 * truncated(self.days, 7),
            "minutesofhour": minutes - 60 * truncated(minutes, 60),
            "secondsofminute": seconds - 60 * minutes,
            "nanosecondsofsecond": nanos,
        }[name.lower()]

    def __str__(self) -> str:
        """ISO 8601, as Cypher writes it."""
        years, minutes = truncated(self.months, 12), truncated(self.nanos, 60 * SECOND)
        hours, nanos = truncated(minutes, 60), self.nanos - minutes * 60 * SECOND
        seconds = f"{'-' * (nanos < 0)}{abs(nanos) // SECOND}{_fraction(abs(nanos))}S" if nanos else ""
        date = _amounts(Y=years, M=self.months - 12 * years, D=self.days)
        clock = _amounts(H=hours, M=minutes - 60 * hours) + seconds
        return f"P{date}T{clock}" if clock else f"P{date or 'T0S'}"


@dataclass(frozen=True, slots=True)
class Moment:
    """A value of one of Cypher's five instant types. `kind` is the name of the function that makes it."""

    kind: str
    nanos: int
    """On the local clock: since 1970 began, or since midnight if there is no date."""
    offset: int = 0
    """Seconds east of UTC."""
    zone: str = ""

    @classmethod
    def in_zone(cls, nanos: int, zone: str, prefer: int | None = None) -> Moment:
        """Read a local clock in a named zone. An hour that a clock change skips moves forward."""
        return cls.at(instant_of(zone, nanos // SECOND, prefer) * SECOND + nanos % SECOND, 0, zone)

    @classmethod
    def at(cls, instant: int, offset: int, zone: str = "") -> Moment:
        """Return an instant as it reads at an offset, or in a named zone."""
        if zone:
            offset = offset_at(zone, instant // SECOND)
        return cls("datetime", instant + offset * SECOND, offset, zone)

    @property
    def instant(self) -> int:
        return self.nanos - self.offset * SECOND

    @property
    def order(self) -> tuple[int, int, str]:
        """One instant in two zones is two values, and the western one is the lower."""
        return self.instant, self.offset, self.zone

    def plus(self, duration: Duration) -> Moment:
        """Raises OverflowError beyond Cypher's years."""
        later = self._plus(duration)
        if later.nanos // DAY not in DAY_RANGE:
            raise OverflowError("the year is out of range")
        return later

    def _plus(self, duration: Duration) -> Moment:
        if self.kind not in DATED:
            return replace(self, nanos=(self.nanos + duration.nanos) % DAY)
        if self.kind == "date":
            days = duration.days + truncated(duration.nanos // SECOND, 86_400)
            return self._months_later(duration.months)._on_clock(days * DAY)
        moved = self._months_later(duration.months)._on_clock(duration.days * DAY)
        if self.zone:
            return Moment.at(moved.instant + duration.nanos, 0, self.zone)
        return moved._on_clock(duration.nanos)

    def _on_clock(self, nanos: int) -> Moment:
        if self.zone and nanos:
            return Moment.in_zone(self.nanos + nanos, self.zone, self.offset)
        return Moment(self.kind, self.nanos + nanos, self.offset, self.zone)

    def _months_later(self, months: int) -> Moment:
        if not months:
            return self
        day, years = twin_date(self.nanos // DAY)
        year, month = divmod(12 * (day.year + years) + day.month - 1 + months, 12)
        last = calendar.monthrange(2000 + year % 400, month + 1)[1]
        return self._on_clock((epoch_days(year, month + 1, min(day.day, last)) - self.nanos // DAY) * DAY)

    def component(self, name: str) -> int:
        (clock, years), fraction = _twin(self.nanos), self.nanos % SECOND
        parts: dict[str, int] = {}
        if self.kind in DATED:
            week_year, week, weekday = clock.isocalendar()
            parts |= {"year": clock.year + years, "quarter": (clock.month + 2) // 3, "month": clock.month}
            parts |= {"day": clock.day, "ordinalday": clock.timetuple().tm_yday}
            parts |= {"weekyear": week_year + years, "week": week, "dayofweek": weekday, "weekday": weekday}
        if self.kind in TIMED:
            parts |= {"hour": clock.hour, "minute": clock.minute, "second": clock.second}
            parts |= {
                "millisecond": fraction // 10**6,
                "microsecond": fraction // 1000,
                "nanosecond": fraction,
            }
        if self.kind in ZONED:
            parts |= {"offsetseconds": self.offset, "offsetminutes": truncated(self.offset, 60)}
        if self.kind == "datetime":
            parts |= {
                "epochseconds": truncated(self.instant // 10**6, 1000),
                "epochmillis": self.instant // 10**6,
            }
        return parts[name.lower()]

    def __str__(self) -> str:
        """ISO 8601, as the function `kind` reads it."""
        clock, years = _twin(self.nanos)
        year = f"{clock.year + years:04}" if 0 <= clock.year + years <= 9999 else f"{clock.year + years:+05}"
        parts = [f"{year}-{clock:%m-%d}"] if self.kind in DATED else []
        parts += [f"{clock:%H:%M:%S}{_fraction(self.nanos)}"] if self.kind in TIMED else []
        offset = ""
        if self.kind in ZONED:
            size = f"{_twin(abs(self.offset) * SECOND)[0]:%H:%M:%S}".removesuffix(":00")
            offset = f"{'-' if self.offset < 0 else '+'}{size}" if self.offset else "Z"
        return "T".join(parts) + offset + (f"[{self.zone}]" if self.zone else "")


Temporal: TypeAlias = Moment | Duration


def between(start: Moment, end: Moment, unit: str) -> Duration:
    """Return the time from one moment to another in `"months"`, `"days"`, `"seconds"`, or `"all"` three.

    What one of them lacks, be it a date or a zone, it takes from the other.
    """
    dated = start.kind in DATED and end.kind in DATED
    start, end = _completed(start, end), _completed(end, start)
    if unit == "seconds" or (not dated and unit == "all"):
        return Duration(0, 0, end.instant - start.instant)
    if not dated:
        return Duration(0, 0, 0)
    end = Moment.at(end.instant, start.offset, start.zone)
    months = _whole_months(start.nanos, end.nanos) if unit != "days" else 0
    if unit == "months":
        return Duration(months, 0, 0)
    start = start.plus(Duration(months, 0, 0))
    days = truncated(end.nanos - start.nanos, DAY)
    rest = end.instant - start.plus(Duration(0, days, 0)).instant
    return Duration(months, days, rest if unit == "all" else 0)


def _completed(moment: Moment, other: Moment) -> Moment:
    nanos = moment.nanos
    if moment.kind not in DATED and other.kind in DATED:
        nanos += other.nanos - other.nanos % DAY
    place = moment if moment.kind in ZONED else other
    if place is other and other.zone:
        return Moment.in_zone(nanos, other.zone)
    return Moment("datetime", nanos, place.offset, place.zone)


def _whole_months(start: int, end: int) -> int:
    first, last = start // DAY, end // DAY
    if last > first and end % DAY < start % DAY:
        last -= 1
    elif last < first and end % DAY > start % DAY:
        last += 1
    return truncated(_in_months_of_32(last) - _in_months_of_32(first), 32)


def _in_months_of_32(days: int) -> int:
    day, years = twin_date(days)
    return 32 * (12 * (day.year + years) + day.month) + day.day


def as_temporal(value: Any) -> Temporal | None:
    """Convert a value of the standard library, numpy, pandas, the Neo4j driver or py2neo.

    Others give None, as does NaT. These libraries call an offset of zero "UTC", so that name means `Z`.
    """
    if isinstance(value, Moment | Duration):
        return value
    if isinstance(value, np.datetime64 | np.timedelta64):
        return _from_numpy(value)
    native = isinstance(value, dt.date | dt.time | dt.timedelta)
    if not native and not type(value).__module__.startswith(("neo4j.time", "interchange.time")):
        return None
    if type(value).__name__ == "NaTType":
        return None
    if hasattr(value, "days"):
        fraction = getattr(value, "nanoseconds", 0) + (1000 * value.microseconds if native else 0)
        fraction = fraction or round(getattr(value, "subseconds", 0) * SECOND)
        return Duration(getattr(value, "months", 0), value.days, value.seconds * SECOND + fraction)
    dated = hasattr(value, "year")
    nanos = epoch_days(value.year, value.month, value.day) * DAY if dated else 0
    if not hasattr(value, "hour"):
        return Moment("date", nanos)
    nanos += (value.hour * 60 + value.minute) * 60 * SECOND + round(value.second * SECOND)
    nanos += getattr(value, "nanosecond", 0) + (1000 * value.microsecond if native else 0)
    offset = value.utcoffset() if native else _offset_of(value, dated)
    if offset is None:
        return Moment("localdatetime" if dated else "localtime", nanos)
    if not dated:
        return Moment("time", nanos, whole_seconds(offset))
    zone = zone_name(value.tzinfo)
    named = zone != "UTC" or isinstance(value.tzinfo, NamedOffset)
    return Moment.at(nanos - whole_seconds(offset) * SECOND, whole_seconds(offset), zone if named else "")


def _offset_of(value: Any, dated: bool) -> dt.timedelta | None:
    """The driver's `utcoffset` hands zoneinfo its own object, whose memory is then read as a datetime's."""
    zone: dt.tzinfo | None = value.tzinfo
    if zone is None or not dated:
        return None if zone is None else zone.utcoffset(None)
    clock = (value.hour, value.minute, int(value.second))
    return dt.datetime(value.year, value.month, value.day, *clock, tzinfo=zone).utcoffset()


def zone_name(tzinfo: dt.tzinfo | None) -> str:
    """Return the name of a zone of zoneinfo or pytz. A mere offset has none."""
    name = getattr(tzinfo, "key", None) or getattr(tzinfo, "zone", None)
    return name if name and not hasattr(tzinfo, "is_offset") else ""


def _from_numpy(value: np.datetime64 | np.timedelta64) -> Temporal | None:
    if np.isnat(value):
        return None
    kind, ticks, size = numpy_ticks(np.array([value]))
    nanos = int(ticks[0]) * size
    return Duration(0, *divmod(nanos, DAY)) if kind == "duration" else Moment(kind, nanos)


def numpy_ticks(values: np.ndarray[Any, Any]) -> tuple[str, np.ndarray[Any, Any], int]:
    """Return the Cypher type of numpy's times, the times as integers, and the nanoseconds in each one."""
    (unit, _), timed = np.datetime_data(values.dtype), values.dtype.kind == "m"
    kind = "duration" if timed else "date" if unit in ("Y", "M", "W", "D") else "localdatetime"
    if unit not in NUMPY_UNITS:
        unit = "ns" if unit not in ("Y", "M") else "s" if timed else "D"
    return kind, values.astype(f"{values.dtype.kind}8[{unit}]").view(np.int64), NUMPY_UNITS[unit]


def truncated(dividend: int, divisor: int) -> int:
    """Divide as Cypher divides integers: towards zero."""
    quotient = abs(dividend) // abs(divisor)
    return quotient if (dividend < 0) == (divisor < 0) else -quotient


def _twin(nanos: int) -> tuple[dt.datetime, int]:
    """Return a clock's reading on the twin of its day, and how many years later the day itself is."""
    day, years = twin_date(nanos // DAY)
    return dt.datetime(day.year, day.month, day.day) + dt.timedelta(seconds=nanos % DAY // SECOND), years


def _fraction(nanos: int) -> str:
    return f".{nanos % SECOND:09}".rstrip("0").rstrip(".")


def _amounts(**amounts: int) -> str:
    return "".join(f"{amount}{unit}" for unit, amount in amounts.items() if amount)
