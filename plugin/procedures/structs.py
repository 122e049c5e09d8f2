"""The values that cross the relay as a name with fields: elements, times and points.

    node, relationship   the numeric id
    date                 days since 1970
    time                 nanoseconds since midnight, and the offset in seconds or null
    datetime             seconds since 1970, nanoseconds, and the offset, the zone's name or null
    duration             months, days, seconds, nanoseconds
    point                the SRID and the coordinates

Times and points become the driver's own types, so that a search sees the same values through every runner.
The driver is slow to import, so that waits for the first of them.
"""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass
from typing import Any

from nearmatch.model.errors import InputError

_EPOCH = dt.date(1970, 1, 1).toordinal()
_NANOS = 10**9
_DAY = 86_400


@dataclass(frozen=True)
class Struct:
    name: str
    fields: list[Any]


@dataclass(frozen=True)
class Node:
    """A node of the caller's transaction. One that is gone when it is sent back becomes null."""

    id: int

    def __repr__(self) -> str:
        return f"<node {self.id}>"


@dataclass(frozen=True)
class Relationship:
    id: int

    def __repr__(self) -> str:
        return f"<relationship {self.id}>"


def from_struct(name: str, fields: list[Any]) -> Any:
    if name in ("node", "relationship"):
        return (Node if name == "node" else Relationship)(*fields)
    try:
        return _driver_value(name, fields)
    except (KeyError, OverflowError, ValueError) as error:
        raise InputError(
            f"nearmatch cannot hold a {name} that it was given or has loaded: {error}. "
            "Years must be from 1 to 9999. Leave that property or parameter out."
        ) from None


def to_struct(value: Any) -> Struct:
    if isinstance(value, Struct):
        return value
    if isinstance(value, Node | Relationship):
        return Struct("node" if isinstance(value, Node) else "relationship", [value.id])
    if isinstance(value, dt.timedelta):
        return Struct("duration", [0, value.days, value.seconds, 1000 * value.microseconds])
    if hasattr(value, "srid"):
        return Struct("point", [value.srid, [float(coordinate) for coordinate in value]])
    if hasattr(value, "months"):
        return Struct("duration", [value.months, value.days, value.seconds, value.nanoseconds])
    # The driver's dates and times have the attributes of Python's, but do not inherit from them.
    days = value.toordinal() - _EPOCH if hasattr(value, "year") else None
    if days is not None and not hasattr(value, "hour"):
        return Struct("date", [days])
    seconds = (value.hour * 60 + value.minute) * 60 + value.second
    nanos = value.nanosecond if hasattr(value, "nanosecond") else 1000 * value.microsecond
    offset = None if value.utcoffset() is None else int(value.utcoffset().total_seconds())
    if days is None:
        return Struct("time", [seconds * _NANOS + nanos, offset])
    zone = getattr(value.tzinfo, "zone", None) or getattr(value.tzinfo, "key", None) or offset
    return Struct("datetime", [days * _DAY + seconds - (offset or 0), nanos, zone])


def _driver_value(name: str, fields: list[Any]) -> Any:
    from neo4j import spatial, time

    match name, fields:
        case "date", [days]:
            return time.Date.from_ordinal(_ordinal(days))
        case "time", [nanos, offset]:
            return time.Time.from_ticks(nanos, _zone(offset))
        case "datetime", [seconds, nanos, zone]:
            # Python works out the local time, as only it knows which of two equal ones is meant.
            moment = dt.datetime(1970, 1, 1) + dt.timedelta(seconds=seconds)
            if zone is not None:
                moment = moment.replace(tzinfo=dt.UTC).astimezone(_zone(zone))
            return time.DateTime(*moment.timetuple()[:6], nanos, moment.tzinfo)
        case "duration", [months, days, seconds, nanos]:
            return time.Duration(months=months, days=days, seconds=seconds, nanoseconds=nanos)
        case "point", [srid, coordinates]:
            return (spatial.WGS84Point if srid in (4326, 4979) else spatial.CartesianPoint)(coordinates)
    raise TypeError(f"The jar sent the unknown structure {name!r}.")


def _ordinal(days: int) -> int:
    return dt.date.fromordinal(_EPOCH + days).toordinal()  # the driver would take 0 for a "zero date"


def _zone(zone: int | str | None) -> dt.tzinfo | None:
    import pytz  # type: ignore[import-untyped, unused-ignore]

    if zone is None:
        return None
    if isinstance(zone, int) and (zone == 0 or zone % 60):  # pytz would give 0 a name, and round the others
        return dt.timezone(dt.timedelta(seconds=zone))
    found: dt.tzinfo = pytz.FixedOffset(zone // 60) if isinstance(zone, int) else pytz.timezone(zone)
    return found
