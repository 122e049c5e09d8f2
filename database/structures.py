"""Times and points as Bolt's structures: the one form in which every runner sends and receives them.

    D      date            days since 1970
    t, T   time            nanoseconds since midnight, and for T the offset in seconds
    d      local datetime  seconds since 1970, nanoseconds
    I, i   datetime        the same in UTC, and the offset in seconds, or for i the zone's name
    E      duration        months, days, seconds, nanoseconds
    X, Y   point           the SRID, and two or three coordinates

The clients' own conversions are bypassed. The driver's crashes on a zone of zoneinfo, loses summer time after
2037, takes `[UTC]` for `Z`, and fails outside the years 1 to 9999. py2neo's rounds nanoseconds, and mistakes
offsets west of Greenwich. Both make a Python object per value, where a column needs none.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import numpy as np

from nearmatch.database.errors import DatabaseError
from nearmatch.model.graph.arrays import Bools, Interned
from nearmatch.model.graph.columns import TemporalColumn
from nearmatch.model.temporal.array import TemporalArray
from nearmatch.model.temporal.calendar import DAY, SECOND
from nearmatch.model.temporal.python_values import to_python
from nearmatch.model.temporal.values import Duration, Moment, as_temporal, zone_name

COLUMNS = "nm_columns"
"""In a map with only this key, each list in its value may come as a `Column`, if it holds times."""

_KINDS = {b"D": "date", b"t": "localtime", b"T": "time", b"d": "localdatetime", b"E": "duration"}
_KINDS |= {b"I": "datetime", b"i": "datetime"}
_GEOGRAPHIC = (4326, 4979)
_PLAIN = frozenset([type(None), bool, int, float, str, bytes, bytearray])


class Structure(NamedTuple):
    tag: bytes
    fields: list[Any]


def to_structure(value: Any) -> Structure | None:
    """Convert any library's time or the driver's point. Other values give None."""
    if hasattr(value, "srid"):
        return Structure(b"X" if len(value) == 2 else b"Y", [value.srid, *map(float, value)])
    if (temporal := as_temporal(value)) is None:
        return None
    if isinstance(temporal, Duration):
        return Structure(b"E", [temporal.months, temporal.days, *divmod(temporal.nanos, SECOND)])
    match temporal.kind:
        case "date":
            return Structure(b"D", [temporal.nanos // DAY])
        case "localtime":
            return Structure(b"t", [temporal.nanos])
        case "time":
            return Structure(b"T", [temporal.nanos, temporal.offset])
        case "localdatetime":
            return Structure(b"d", [*divmod(temporal.nanos, SECOND)])
    # A parameter of the user's own Cypher means what the driver makes of it, which sends "UTC" by name.
    zone = temporal.zone or zone_name(getattr(value, "tzinfo", None))
    return Structure(b"i" if zone else b"I", [*divmod(temporal.instant, SECOND), zone or temporal.offset])


def from_structure(tag: bytes, fields: Sequence[Any]) -> Any:
    """Return a time or a point in the driver's classes, where they hold it. Other structures give None."""
    if tag in (b"X", b"Y"):
        from neo4j import spatial

        return (spatial.WGS84Point if fields[0] in _GEOGRAPHIC else spatial.CartesianPoint)(fields[1:])
    match tag, fields:
        case b"D", [days]:
            value: Moment | Duration = Moment("date", days * DAY)
        case ((b"t" | b"T"), [nanos, *offset]):
            value = Moment(_KINDS[tag], nanos, *offset)
        case b"d", [seconds, nanos]:
            value = Moment("localdatetime", seconds * SECOND + nanos)
        case b"I", [seconds, nanos, offset]:
            value = Moment.at(seconds * SECOND + nanos, offset)
        case b"i", [seconds, nanos, zone]:
            value = Moment.at(seconds * SECOND + nanos, 0, _known(zone))
        case b"E", [months, days, seconds, nanos]:
            value = Duration(months, days, seconds * SECOND + nanos)
        case _:
            return None
    return to_python(value, "neo4j")


def temporal_column(tag: bytes, fields: Sequence[Sequence[Any]], present: Bools) -> TemporalColumn:
    """Build a column from a list per field, over the rows that are present. `I` and `i` may be mixed."""
    kind = _KINDS[tag]
    numbers = [np.array(field, dtype=np.int64) for field in fields[: 2 if kind == "datetime" else None]]
    if kind == "date":
        times = TemporalArray.from_ticks(kind, numbers[0], DAY)
    elif kind in ("time", "localtime"):
        offsets = numbers[1] if kind == "time" else 0
        times = TemporalArray.from_ticks(kind, numbers[0], 1, offsets=offsets, on_clock=True)
    elif kind == "duration":
        carried, nanos = np.divmod(numbers[3], SECOND)
        times = TemporalArray.from_parts(
            kind, numbers[2] + carried, nanos, months=numbers[0], days=numbers[1]
        )
    else:
        times = TemporalArray.from_parts(kind, numbers[0], numbers[1])
    if kind == "datetime" and len(distinct := set(fields[2])) == 1:
        times = times.in_zones([_known(distinct.pop())])
    elif kind == "datetime":
        zones = Interned.of(fields[2])
        times = times.in_zones(list(map(_known, zones.values)), zones.codes)
    return TemporalColumn.spread(replace(times, style="neo4j"), present)


def convert_sent(value: Any, convert: Callable[[Any], Any]) -> Any:
    """Return a parameter in which `convert` has replaced each value that is not plain, a list or a map."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, dict):
        return {key: convert_sent(item, convert) for key, item in value.items()}
    if isinstance(value, list) or type(value) is tuple:  # the driver's durations and points are tuples too
        return value if _is_plain(value) else [convert_sent(item, convert) for item in value]
    return convert(value)


def convert_received(value: Any, structure: type, other: Callable[[bytes, list[Any]], Any]) -> Any:
    """Convert a client's raw `structure` objects within a value. `other` takes those of unknown tags."""
    kind = type(value)
    if kind is list:
        return value if _is_plain(value) else [convert_received(item, structure, other) for item in value]
    if kind is dict:
        if list(value) == [COLUMNS]:
            value = {COLUMNS: [_as_column(items, structure) or items for items in value[COLUMNS]]}
        return {key: convert_received(item, structure, other) for key, item in value.items()}
    if kind is not structure:
        return value
    known = from_structure(value.tag, value.fields)
    return other(value.tag, convert_received(value.fields, structure, other)) if known is None else known


def _as_column(items: list[Any], structure: type) -> TemporalColumn | None:
    if type(next((item for item in items if item is not None), None)) is not structure:
        return None
    classes, present = set(map(type, items)), np.ones(len(items), dtype=np.bool_)
    if classes - {type(None)} != {structure}:
        return None
    if type(None) in classes:
        present = np.fromiter((item is not None for item in items), np.bool_, len(items))
        items = [item for item in items if item is not None]
    kinds = {_KINDS.get(tag) for tag in set(map(attrgetter("tag"), items))}
    if len(kinds) > 1 or None in kinds:
        return None
    rows = list(map(attrgetter("fields"), items))
    fields = [list(map(itemgetter(number), rows)) for number in range(len(rows[0]))]
    return temporal_column(items[0].tag, fields, present)


def _is_plain(items: Sequence[Any]) -> bool:
    return _PLAIN.issuperset(map(type, items))


def _known(zone: Any) -> Any:
    """Return an offset, or the name of a zone whose rules are at hand."""
    try:
        return zone if isinstance(zone, int) else Moment.at(0, 0, zone).zone
    except ValueError:
        raise DatabaseError(
            f"Neo4j sent a datetime in the zone {zone!r}, which this machine does not know. "
            "Upgrade the Python package tzdata, or leave that property out."
        ) from None
