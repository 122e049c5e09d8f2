"""How text spells a value of each type. A parser returns the value, or raises a ValueError."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

from nearmatch.model.temporal import functions
from nearmatch.model.temporal.calendar import DAY, SECOND, epoch_days
from nearmatch.model.temporal.python_values import to_python
from nearmatch.model.temporal.values import ZONED, Moment, as_temporal
from nearmatch.model.temporal.zones import whole_seconds

Parser: TypeAlias = Callable[[str], Any]

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_FLOAT = re.compile(
    r"-?(?:(?:0|[1-9][0-9]{0,14})|(?:(?:0|[1-9][0-9]*)\.[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
    r"|[0-9][eE][-+]?[0-9]+|inf|Inf|Infinity)"
)
_GROUPS = {
    ".": re.compile(r"[-+]?[1-9][0-9]{0,2}([, '’\xa0\u202f])[0-9]{3}(?:\1[0-9]{3})*(?:\.[0-9]*)?"),
    ",": re.compile(r"[-+]?[1-9][0-9]{0,2}([. '’\xa0\u202f])[0-9]{3}(?:\1[0-9]{3})*(?:,[0-9]*)?"),
}
_DAY = r"(?:[0-9]{4}|[-+][0-9]{4,9})-[0-9]{2}-[0-9]{2}"
_CLOCK = r"[0-9]{2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]+)?"
_ZONE = r"(?:Z|[-+][0-9]{2}(?::?[0-9]{2})?)?"
_DATE = re.compile(_DAY)
_TIME = re.compile(_CLOCK + _ZONE)
_MOMENT = re.compile(rf"({_DAY}(?:[T ](?:{_CLOCK}|[0-9]{{2}}:[0-9]{{2}}){_ZONE})?)(?:\[([\w/+-]+)\]| (UTC))?")
_FAR_YEAR = re.compile(r"0000|[-+][0-9]+")
_NANOSECONDS = re.compile(r"(?<=[.,][0-9]{6})[0-9]+")
_TRUTH = {"true": True, "false": False}
_DECLARED_TRUTH = _TRUTH | {"1": True, "0": False, "yes": True, "no": False, "t": True, "f": False}

KINDS = {
    **dict.fromkeys(["string", "text", "str", "char", "point"], "string"),
    **dict.fromkeys(["int", "integer", "long", "short", "byte"], "int"),
    **dict.fromkeys(["float", "double"], "float"),
    **dict.fromkeys(["boolean", "bool"], "boolean"),
    **dict.fromkeys(["datetime", "localdatetime"], "datetime"),
    **dict.fromkeys(["time", "localtime"], "time"),
    "date": "date",
    "duration": "duration",
}
"""The names that files and users give to types."""


def plain_integer(text: str) -> int:
    """Only the one spelling that loses nothing, so `007` and `+44` are not integers."""
    if not _INTEGER.fullmatch(text) or not -(2**63) <= (value := int(text)) < 2**63:
        raise ValueError(text)
    return value


def plain_float(text: str) -> float:
    """Not an integer with more digits than a float keeps, nor a code such as `2310009E13`."""
    if not _FLOAT.fullmatch(text) or (math.isinf(value := float(text)) and text[-1].isdigit()):
        raise ValueError(text)
    return value


def local(parser: Parser, decimal: str) -> Parser:
    """Return a parser of numbers with this decimal mark, and with any marks between the thousands."""

    def parse(text: str) -> Any:
        text = text.replace("\u2212", "-")
        if grouped := _GROUPS[decimal].fullmatch(text):
            text = text.replace(grouped[1], "")
        if decimal == "," and "." in text:
            raise ValueError(text)
        return parser(text.replace(",", ".") if decimal == "," else text)

    return parse


def plain_boolean(text: str) -> bool:
    return _looked_up(_TRUTH, text)


def iso_date(text: str) -> Any:
    if not _DATE.fullmatch(text):
        raise ValueError(text)
    return _exactly(dt.date.fromisoformat, text)


def iso_time(text: str) -> Any:
    if not _TIME.fullmatch(text):
        raise ValueError(text)
    return _exactly(dt.time.fromisoformat, text)


def iso_datetime(text: str, zone: str | None = None) -> Any:
    """`zone` is that of a moment which names none. Only in brackets is UTC a name, as it is to Cypher."""
    if not (found := _MOMENT.fullmatch(text)):
        raise ValueError(text)
    value = _exactly(dt.datetime.fromisoformat, found[1])
    if not (found[2] or found[3] or zone):
        return value
    moment = _moment(value)
    if moment.kind == "datetime" and not (found[2] or found[3]):
        return value
    name = found[2] or found[3] or zone or ""
    if name[0] in "+-" or (name == "UTC" and not found[2]):
        offset = 0 if name == "UTC" else whole_seconds(dt.datetime.strptime(name, "%z").utcoffset())
        instant = moment.instant if moment.kind == "datetime" else moment.nanos - offset * SECOND
        return to_python(Moment.at(instant, offset))
    if moment.kind == "datetime":
        return to_python(Moment.at(moment.instant, 0, name))
    return to_python(Moment.in_zone(moment.nanos, name))


def formatted(date_format: str) -> Parser:
    """Return a parser by `strptime`, of dates unless the format has a time of day."""
    timed = re.search(r"%[HIMScX]", date_format)

    def parse(text: str) -> dt.date:
        try:
            moment = dt.datetime.strptime(text, date_format)
        except re.error:  # a directive is there twice
            raise ValueError(text) from None
        return moment if timed else moment.date()

    return partial(_with_nanoseconds, parse) if "%f" in date_format else parse


def _exactly(parser: Parser, text: str) -> Any:
    """Read ISO text with a parser of the standard library, which lacks nanoseconds and most years."""
    if not _DATE.match(text) or not (far := _FAR_YEAR.match(text)):
        return _with_nanoseconds(parser, text)
    year = int(far[0])
    twin = 2000 + year % 400
    moment = _moment(_with_nanoseconds(parser, f"{twin}{text[far.end() :]}"))
    days = epoch_days(year, 1, 1) - epoch_days(twin, 1, 1)
    return to_python(replace(moment, nanos=moment.nanos + days * DAY))


def _with_nanoseconds(parser: Parser, text: str) -> Any:
    if not (digits := _NANOSECONDS.search(text)):
        return parser(text)
    moment = _moment(parser(text[: digits.start()] + text[digits.end() :]))
    return to_python(replace(moment, nanos=moment.nanos + int(digits[0][:3].ljust(3, "0"))))


def _moment(value: Any) -> Moment:
    moment = as_temporal(value)
    assert isinstance(moment, Moment)
    return moment


def declared(kind: str, decimal: str | None, date_format: str | None, separator: str | None = None) -> Parser:
    """Return the parser of a type in `KINDS`, with `[]` after it for a list.

    `@zone` at the end marks a date or time of neo4j-admin. It may be written in any of Cypher's ways, and is
    in that zone if its type has one and it names none.
    """
    kind, at, zone = kind.partition("@")
    if kind.endswith("[]"):
        return partial(_list, declared(kind[:-2] + at + zone, decimal, date_format), separator or ";")
    if zone and KINDS[kind] in ("date", "time", "datetime"):
        plain = declared(kind, None, date_format)
        if kind == "datetime":
            plain = partial(iso_datetime, zone=zone)
            if date_format is not None:
                plain = partial(_either, partial(_formatted_in_zone, formatted(date_format), zone), plain)
        cypher = partial(_cypher_moment, kind, zone)
        return cypher if kind == "time" else partial(_either, plain, cypher)
    kind = KINDS[kind]
    if kind in ("int", "float"):
        number = _integer if kind == "int" else _float
        return number if decimal is None else local(number, decimal)
    if kind in ("date", "datetime"):
        iso = _date if kind == "date" else iso_datetime
        return iso if date_format is None else partial(_either, formatted(date_format), iso)
    others: dict[str, Parser] = {
        "string": str,
        "boolean": partial(_looked_up, _DECLARED_TRUTH),
        "time": partial(_with_nanoseconds, dt.time.fromisoformat),
        "duration": _duration,
    }
    return others[kind]


def _integer(text: str) -> int:
    whole = re.fullmatch(r"([-+]?[0-9]{1,30})(?:\.0)?", text)
    if not whole or not -(2**63) <= (value := int(whole[1])) < 2**63:
        raise ValueError(text)
    return value


def _float(text: str) -> float:
    if "_" in text:
        raise ValueError(text)
    return float(text)


def _date(text: str) -> Any:
    """Gremlin's `Date` may have a time."""
    return iso_date(text) if _DATE.fullmatch(text) else iso_datetime(text)


def _formatted_in_zone(parser: Parser, zone: str, text: str) -> Any:
    return iso_datetime(str(_moment(parser(text))), zone)


def _cypher_moment(kind: str, zone: str, text: str) -> Any:
    if (parts := _cypher_map(text)) is not None:
        return to_python(functions.moment(kind, ({"timezone": zone} if kind in ZONED else {}) | parts))
    clock = text if kind == "time" else text.replace(" ", "T", 1).partition("T")[2]
    if kind in ZONED and not re.search(r"[-+Z\[]", clock):
        named = "Z" if zone == "UTC" else zone if zone[0] in "+-Z" and "/" not in zone else f"[{zone}]"
        text += named if clock else f"T00{named}"
    if kind == "time" and "[" in text:  # its offset would depend on the day of the import
        raise ValueError(text)
    return to_python(functions.moment(kind, text))


def _cypher_map(text: str) -> dict[str, Any] | None:
    """Read `{year: 2024, timezone: 'Europe/Paris'}`."""
    if not (text.startswith("{") and text.endswith("}")):
        return None
    pairs = (part.partition(":") for part in text[1:-1].split(","))
    parts = {key.strip(): value.strip(" '\"") for key, _, value in pairs}
    return {key: value if key == "timezone" else _integer(value) for key, value in parts.items()}


def _duration(text: str) -> Any:
    value = to_python(duration := functions.duration(_cypher_map(text) or text), "neo4j")
    if value is duration:  # it is longer than Neo4j's durations are
        raise ValueError(text)
    return value


def _either(first: Parser, second: Parser, text: str) -> Any:
    try:
        return first(text)
    except ValueError:
        return second(text)


def _looked_up(table: dict[str, bool], text: str) -> bool:
    if (value := table.get(text.lower())) is None:
        raise ValueError(text)
    return value


def _list(item: Parser, separator: str, text: str) -> list[Any]:
    """Items have a separator between them, or are a JSON array as APOC writes them."""
    if not (text.startswith("[") and text.endswith("]")):
        return [item(part.strip()) for part in text.split(separator)]
    import json

    try:
        return [item(str(part)) for part in json.loads(text)]
    except RecursionError:
        raise ValueError(text) from None
