"""Cypher's dates, times and durations, to the nanosecond, whichever library a value came from."""

from __future__ import annotations

import calendar
import datetime as dt
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any
from zoneinfo import ZoneInfo

SECOND = 10**9
DAY = 86_400 * SECOND
MONTH = 2_629_746 * SECOND
"""The average, by which Cypher turns a fraction of a month into days."""

DATED = ("date", "localdatetime", "datetime")
TIMED = ("localtime", "time", "localdatetime", "datetime")
ZONED = ("time", "datetime")

_EPOCH = dt.datetime(1970, 1, 1)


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
        clock, rules = _clock(nanos), ZoneInfo(zone)
        offsets = [_seconds(clock.replace(tzinfo=rules, fold=fold).utcoffset()) for fold in (0, 1)]
        offset = prefer if prefer in offsets and offsets[0] > offsets[1] else offsets[0]
        return cls.at(nanos - (offset or 0) * SECOND, 0, zone)

    @classmethod
    def at(cls, instant: int, offset: int, zone: str = "") -> Moment:
        """Return an instant as it reads at an offset, or in a named zone."""
        if zone:
            offset = _seconds(_clock(instant).replace(tzinfo=dt.UTC).astimezone(ZoneInfo(zone)).utcoffset())
        return cls("datetime", instant + offset * SECOND, offset, zone)

    @property
    def instant(self) -> int:
        return self.nanos - self.offset * SECOND

    @property
    def order(self) -> tuple[int, int, str]:
        """One instant in two zones is two values, and the western one is the lower."""
        return self.instant, self.offset, self.zone

    def plus(self, duration: Duration) -> Moment:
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
        day = _clock(self.nanos).date()
        year, month = divmod(12 * day.year + day.month - 1 + months, 12)
        later = dt.date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))
        return self._on_clock((later - day).days * DAY)

    def component(self, name: str) -> int:
        clock, fraction = _clock(self.nanos), self.nanos % SECOND
        parts: dict[str, int] = {}
        if self.kind in DATED:
            parts |= {"year": clock.year, "quarter": (clock.month + 2) // 3, "month": clock.month}
            parts |= {"day": clock.day, "ordinalday": clock.timetuple().tm_yday}
            parts |= zip(("weekyear", "week", "dayofweek"), clock.isocalendar(), strict=True)
            parts["weekday"] = parts["dayofweek"]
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
        clock, fraction = _clock(self.nanos), f".{self.nanos % SECOND:09}".rstrip("0").rstrip(".")
        parts = [clock.date().isoformat()] if self.kind in DATED else []
        parts += [f"{clock:%H:%M:%S}{fraction}"] if self.kind in TIMED else []
        offset = ""
        if self.kind in ZONED:
            size = f"{_clock(abs(self.offset) * SECOND):%H:%M:%S}".removesuffix(":00")
            offset = f"{'-' if self.offset < 0 else '+'}{size}" if self.offset else "Z"
        return "T".join(parts) + offset + (f"[{self.zone}]" if self.zone else "")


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
    first, last = _clock(start), _clock(end)
    if last.date() > first.date() and end % DAY < start % DAY:
        last -= dt.timedelta(days=1)
    elif last.date() < first.date() and end % DAY > start % DAY:
        last += dt.timedelta(days=1)
    return truncated(
        32 * (12 * (last.year - first.year) + last.month - first.month) + last.day - first.day, 32
    )


def as_temporal(value: Any) -> Moment | Duration | None:
    """Convert a value of the standard library, pandas, the Neo4j driver or py2neo. Others give None."""
    native = isinstance(value, dt.date | dt.time | dt.timedelta)
    if not native and not type(value).__module__.startswith(("neo4j.time", "interchange.time")):
        return None
    if hasattr(value, "days"):
        fraction = getattr(value, "nanoseconds", 0) + (1000 * value.microseconds if native else 0)
        fraction = fraction or round(getattr(value, "subseconds", 0) * SECOND)
        return Duration(getattr(value, "months", 0), value.days, value.seconds * SECOND + fraction)
    dated = hasattr(value, "year")
    nanos = day_nanos(dt.date(value.year, value.month, value.day)) if dated else 0
    if not hasattr(value, "hour"):
        return Moment("date", nanos)
    nanos += (value.hour * 60 + value.minute) * 60 * SECOND + round(value.second * SECOND)
    nanos += getattr(value, "nanosecond", 0) + (1000 * value.microsecond if native else 0)
    offset = None if value.tzinfo is None else value.utcoffset()
    if offset is None:
        return Moment("localdatetime" if dated else "localtime", nanos)
    zone = getattr(value.tzinfo, "key", None) or getattr(value.tzinfo, "zone", None) or ""
    named = dated and zone != "UTC"  # the driver gives an offset of zero this name
    return Moment("datetime" if dated else "time", nanos, _seconds(offset), zone if named else "")


def day_nanos(day: dt.date) -> int:
    return (day.toordinal() - _EPOCH.toordinal()) * DAY


def truncated(dividend: int, divisor: int) -> int:
    """Divide as Cypher divides integers: towards zero."""
    quotient = abs(dividend) // abs(divisor)
    return quotient if (dividend < 0) == (divisor < 0) else -quotient


def _clock(nanos: int) -> dt.datetime:
    return _EPOCH + dt.timedelta(seconds=nanos // SECOND)


def _seconds(offset: dt.timedelta | None) -> int:
    return int(offset.total_seconds()) if offset else 0
