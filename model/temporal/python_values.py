"""Temporal values as callers are given them: in the classes of the library that they came from.

A value is never rounded to fit a class. What the standard library's cannot hold, such as nanoseconds or a
duration's months, comes in those of Neo4j's driver. What neither can hold, such as the year 10000, stays a
`Moment` or `Duration`. So `as_temporal` always gives back the value that `to_python` was given.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any, Literal, TypeAlias

from nearmatch.model.temporal.calendar import DAY, EPOCH, SECOND
from nearmatch.model.temporal.values import Duration, Moment, Temporal
from nearmatch.model.temporal.zones import NamedOffset, rules_of, whole_seconds

Style: TypeAlias = Literal["python", "pandas", "neo4j"]
"""Whose classes: the standard library's, pandas' or the driver's. Each holds more than the one before."""
STYLES: tuple[Style, ...] = ("python", "pandas", "neo4j")

_CLASSES: dict[tuple[str, str], Style] = {
    **{("datetime", name): "python" for name in ("date", "time", "datetime", "timedelta")},
    **{("nearmatch", name): "python" for name in ("Moment", "Duration")},
    **{("pandas", name): "pandas" for name in ("Timestamp", "Timedelta")},
    **{("neo4j", name): "neo4j" for name in ("Date", "Time", "DateTime", "Duration")},
}
_ZONE_LIBRARIES = {"python": "zoneinfo", "pandas": "zoneinfo", "neo4j": "pytz"}


def style_of(rows: Iterable[Any], classes: set[type]) -> Style | None:
    """Return the style that gives back values of these classes, with zones of the library that they have."""
    styles = {_CLASSES.get((_library(kind), kind.__name__)) for kind in classes - {type(None)}}
    if not styles or None in styles:
        return None
    known = {"builtins", "datetime", "nearmatch", *(_ZONE_LIBRARIES[style] for style in styles if style)}
    zones = {type(getattr(row, "tzinfo", None)) for row in rows}
    return widest(filter(None, styles)) if set(map(_library, zones)) <= known else None


def widest(styles: Iterable[Style]) -> Style:
    return max(styles, key=STYLES.index)


def to_python(value: Temporal, style: Style = "python") -> Any:
    """Return a value in a style's class, or in the next that holds it exactly."""
    with suppress(OverflowError, ValueError):
        if style == "pandas":
            return _to_pandas(value)
        if style == "python" and fits_standard_library(value):
            return _to_standard(value)
        return _to_driver(value)
    return value


def fits_standard_library(value: Temporal) -> bool:
    """Whether its parts do, in some year. A `timedelta` cannot tell 24 hours from a day."""
    if isinstance(value, Duration) and (value.months or not 0 <= value.nanos < DAY):
        return False
    return not value.nanos % 1000


def _library(kind: type) -> str:
    return kind.__module__.partition(".")[0]


def _to_standard(value: Temporal) -> Any:
    """Drops what is finer than a microsecond."""
    if isinstance(value, Duration):
        return dt.timedelta(value.days, 0, value.nanos // 1000)
    clock = EPOCH + dt.timedelta(0, 0, value.nanos // 1000)
    if value.kind == "date":
        return clock.date()
    if value.zone and value.zone != "UTC":
        clock = clock.replace(tzinfo=rules_of(value.zone))
        return clock if whole_seconds(clock.utcoffset()) == value.offset else clock.replace(fold=1)
    if value.kind in ("time", "datetime"):
        clock = clock.replace(tzinfo=_fixed(value.offset, value.zone))
    return clock.timetz() if value.kind in ("time", "localtime") else clock


def _to_pandas(value: Temporal) -> Any:
    import pandas as pd

    if isinstance(value, Duration):
        if not fits_standard_library(Duration(value.months, value.days, value.nanos - value.nanos % 1000)):
            return _to_driver(value)
        whole: Any = pd.Timedelta(_to_standard(value))
    elif value.kind in ("datetime", "localdatetime"):
        whole = pd.Timestamp(_to_standard(value))
    else:
        return to_python(value)
    return whole + pd.Timedelta(value.nanos % 1000, "ns") if value.nanos % 1000 else whole


def _to_driver(value: Temporal) -> Any:
    from neo4j import time

    from nearmatch.model.temporal.driver_zones import zone_of

    if isinstance(value, Duration):
        return time.Duration(months=value.months, days=value.days, nanoseconds=value.nanos)
    if value.offset % 60:  # as zones had before 1900 or so, and the driver's classes cannot
        if not value.zone:
            return _to_standard(value) if fits_standard_library(value) else value
        rounded = (value.offset + 30) // 60 * 60
        value = Moment(value.kind, value.instant + rounded * SECOND, rounded, value.zone)
    clock = EPOCH + dt.timedelta(0, value.nanos // SECOND)
    if value.kind == "date":
        return time.Date(clock.year, clock.month, clock.day)
    zone = zone_of(value) if value.kind in ("time", "datetime") else None
    if value.kind in ("time", "localtime"):
        return time.Time.from_ticks(value.nanos, zone)
    return time.DateTime(*clock.timetuple()[:6], value.nanos % SECOND, zone)


@lru_cache(maxsize=1024)
def _fixed(offset: int, zone: str) -> dt.tzinfo:
    return NamedOffset(zone, offset) if zone else dt.timezone(dt.timedelta(seconds=offset))
