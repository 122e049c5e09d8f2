"""Values on a py2neo connection, as the same Python objects that Neo4j's driver takes and gives.

py2neo's own conversions lose data: bytes become text, nanoseconds pass through a float, an offset west of
Greenwich is sent a day too high, and the hour that a clock change repeats is ambiguous. So only its packing
of plain values is used. Times, durations and points are Bolt structures, made and read here, with date-times
counted in UTC, which the connection asks for.
"""

from __future__ import annotations

import datetime as dt
from typing import Any

import pytz  # type: ignore[import-untyped]  # the driver's own dependency
from interchange import packstream
from neo4j import spatial
from neo4j.time import Date, DateTime, Duration, Time

from nearmatch.model.errors import InputError

_BILLION = 10**9
_DAY = 86_400
_EPOCH = dt.date(1970, 1, 1).toordinal()
_GEOGRAPHIC = (4326, 4979)


class Packer(packstream.Packer):  # type: ignore[misc]
    def pack(self, value: Any) -> None:
        if value is None or type(value) in (int, str, float, bool, list, dict, bytearray):
            super().pack(value)
        elif structure := _structure(value):
            tag, *fields = structure
            self._write(bytes([0xB0 + len(fields), ord(tag)]))
            for field in fields:
                self.pack(field)
        else:
            self.pack(_plain(value))


class Unpacker(packstream.Unpacker):  # type: ignore[misc]
    def unpack(self) -> Any:
        marker = self._data[self._offset]
        if marker >> 4 != 0xB:
            return super().unpack()
        tag = chr(self._data[self._offset + 1])
        self._offset += 2
        return _value(tag, [self.unpack() for _ in range(marker & 0xF)])


def _plain(value: Any) -> Any:
    """py2neo knows a value by its exact type."""
    if isinstance(value, bytes | bytearray):
        return bytearray(value)
    if hasattr(value, "tolist"):  # numpy's arrays and numbers
        return value.tolist()
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, tuple):
        return list(value)
    kinds: tuple[type[Any], ...] = (int, float, list, dict)
    for kind in kinds:
        if isinstance(value, kind):
            return kind(value)
    raise InputError(f"py2neo cannot send a {type(value).__name__}. Connect with Neo4j's driver.")


def _structure(value: Any) -> tuple[Any, ...] | None:
    if isinstance(value, dt.datetime | DateTime):
        seconds, nanoseconds = divmod(_since_midnight(value), _BILLION)
        seconds += (value.toordinal() - _EPOCH) * _DAY
        if (offset := _offset(value)) is None:
            return "d", seconds, nanoseconds
        zone = getattr(value.tzinfo, "key", None) or getattr(value.tzinfo, "zone", None)
        return "i" if zone else "I", seconds - offset, nanoseconds, zone or offset
    if isinstance(value, dt.date | Date):
        return "D", value.toordinal() - _EPOCH
    if isinstance(value, dt.time | Time):
        offset = _offset(value)
        return ("t", _since_midnight(value)) if offset is None else ("T", _since_midnight(value), offset)
    if isinstance(value, Duration):
        return "E", value.months, value.days, value.seconds, value.nanoseconds
    if isinstance(value, dt.timedelta):
        return "E", 0, value.days, value.seconds, 1000 * value.microseconds + getattr(value, "nanoseconds", 0)
    if isinstance(value, spatial.Point):
        return "X" if len(value) == 2 else "Y", value.srid, *map(float, value)
    return None


def _since_midnight(clock: Any) -> int:
    fraction = 1000 * getattr(clock, "microsecond", 0) + getattr(clock, "nanosecond", 0)
    return int(((clock.hour * 60 + clock.minute) * 60 + clock.second) * _BILLION + fraction)


def _offset(clock: Any) -> int | None:
    offset = (clock.to_native() if isinstance(clock, DateTime | Time) else clock).utcoffset()
    return None if offset is None else int(offset.total_seconds())


def _value(tag: str, fields: list[Any]) -> Any:
    match tag, fields:
        case "D", [days]:
            return Date.from_ordinal(_EPOCH + days)
        case "t", [nanoseconds]:
            return Time.from_ticks(nanoseconds)
        case "T", [nanoseconds, offset]:
            return Time.from_ticks(nanoseconds, pytz.FixedOffset(offset // 60))
        case "d", [seconds, nanoseconds]:
            return _moment(seconds, nanoseconds, None)
        case "I", [seconds, nanoseconds, offset]:
            return _moment(seconds, nanoseconds, pytz.FixedOffset(offset // 60))
        case "i", [seconds, nanoseconds, zone]:
            return _moment(seconds, nanoseconds, pytz.timezone(zone))
        case "E", [months, days, seconds, nanoseconds]:
            return Duration(months=months, days=days, seconds=seconds, nanoseconds=nanoseconds)
        case (("X" | "Y"), [srid, *coordinates]):
            return (spatial.WGS84Point if srid in _GEOGRAPHIC else spatial.CartesianPoint)(coordinates)
    return packstream.Structure(ord(tag), *fields)  # nodes and paths, which nearmatch never asks for


def _moment(seconds: int, nanoseconds: int, zone: dt.tzinfo | None) -> DateTime:
    moment = dt.datetime(1970, 1, 1) + dt.timedelta(seconds=seconds)
    if zone is not None:
        moment = moment.replace(tzinfo=dt.UTC).astimezone(zone)
    return DateTime(*moment.timetuple()[:6], nanoseconds, moment.tzinfo)
