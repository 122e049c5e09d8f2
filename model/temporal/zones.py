"""The offsets of named time zones, in any year. Times are seconds since 1970, and offsets seconds east."""

from __future__ import annotations

import datetime as dt
import re
from functools import lru_cache
from typing import TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.temporal.calendar import CYCLE_DAYS, DAY_SECONDS, EPOCH, epoch_days

I64: TypeAlias = NDArray[np.int64]

MOST_OFFSET = 18 * 3600
"""The largest that Cypher allows."""
_CYCLE = CYCLE_DAYS * DAY_SECONDS
_EARLY, _LATE = (epoch_days(year, 1, 1) * DAY_SECONDS for year in (1600, 2400))
"""Before the first, no zone had changed its clocks. After the second, each follows a rule of the calendar."""


class NamedOffset(dt.tzinfo):
    """A named zone at one of its offsets, for a value that neither zoneinfo nor pytz can describe.

    It has the `zone` of pytz's objects, so Neo4j's driver sends it by name.
    """

    def __init__(self, zone: str, seconds: int) -> None:
        self.zone, self.seconds = zone, seconds

    def utcoffset(self, _: dt.datetime | None) -> dt.timedelta:
        return dt.timedelta(seconds=self.seconds)

    def dst(self, _: dt.datetime | None) -> dt.timedelta:
        return dt.timedelta(0)

    def tzname(self, _: dt.datetime | None) -> str:
        return self.zone

    def __reduce__(self) -> tuple[type, tuple[str, int]]:
        return NamedOffset, (self.zone, self.seconds)

    def __repr__(self) -> str:
        return f"NamedOffset({self.zone!r}, {self.seconds})"


@lru_cache(maxsize=1024)
def rules_of(zone: str) -> dt.tzinfo:
    """Raises ValueError for a name that the time zone database lacks, but for Java's such as `GMT+02:00`."""
    if fixed := re.fullmatch(r"(?:GMT|UTC?)([+-]\d\d:\d\d)", zone):
        return NamedOffset(zone, whole_seconds(dt.datetime.strptime(fixed[1], "%z").utcoffset()))
    try:
        return ZoneInfo(zone)
    except (KeyError, OSError, ValueError):
        raise ValueError(f"{zone!r} is not a time zone such as 'Europe/Paris'") from None


def offset_at(zone: str, instant: int) -> int:
    rules = rules_of(zone)
    return whole_seconds(rules.fromutc(_twin(instant).replace(tzinfo=rules)).utcoffset())


def instant_of(zone: str, clock: int, prefer: int | None = None) -> int:
    """Return when the zone's clocks show a time.

    Of an hour that they repeat it is the first, unless the second has the offset to `prefer`. A time that
    they skip moves forward by the length of the gap.
    """
    reading = _twin(clock).replace(tzinfo=rules_of(zone))
    first, second = (whole_seconds(reading.replace(fold=fold).utcoffset()) for fold in (0, 1))
    return clock - (second if first > second == prefer else first)


def offsets_at(zone: str, instants: I64) -> I64:
    """`offset_at` for an array. It asks about each day once, as no zone changes its clocks twice in one."""
    twins = np.where(instants < _LATE, np.maximum(instants, _EARLY), _LATE + (instants - _LATE) % _CYCLE)
    days = twins // DAY_SECONDS
    first = int(days.min(initial=_LATE // DAY_SECONDS))
    changes: list[int] = []
    offsets: list[int] = []
    for day in (np.flatnonzero(np.bincount(days - first)) + first).tolist():
        for start, offset in _offsets_of_day(zone, day):
            if not offsets or offset != offsets[-1]:
                changes.append(start)
                offsets.append(offset)
    return np.array(offsets, dtype=np.int64)[np.searchsorted(changes, twins, side="right") - 1]


def instants_of(zone: str, clocks: I64, prefer: I64 | None = None) -> I64:
    """`instant_of` for an array. Only a time within a day of a clock change is looked at more closely."""
    before, after = (offsets_at(zone, clocks + side * DAY_SECONDS) for side in (-1, 1))
    near = np.flatnonzero(before != after)
    old, new = before[near], after[near]
    old_fits, new_fits = (offsets_at(zone, clocks[near] - offset) == offset for offset in (old, new))
    preferred = False if prefer is None else prefer[near] == new
    before[near] = np.where(new_fits & (~old_fits | preferred), new, old)
    return clocks - before


def whole_seconds(offset: dt.timedelta | None) -> int:
    return int(offset.total_seconds()) if offset else 0


@lru_cache(maxsize=2**14)
def _offsets_of_day(zone: str, day: int) -> tuple[tuple[int, int], ...]:
    """Return the offsets of a day in UTC, each after the instant from which it holds."""
    start = low = day * DAY_SECONDS
    high = start + DAY_SECONDS - 1
    first, last = offset_at(zone, low), offset_at(zone, high)
    if first == last:
        return ((start, first),)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if offset_at(zone, middle) == first else (low, middle)
    return (start, first), (high, last)


def _twin(seconds: int) -> dt.datetime:
    """Return a time in Python's years at which every zone has the same offset."""
    seconds = max(seconds, _EARLY) if seconds < _LATE else _LATE + (seconds - _LATE) % _CYCLE
    return EPOCH + dt.timedelta(seconds=seconds)
