"""Ids and property values as JSON, without running anything to read them back.

Null, booleans, numbers and text stand for themselves. Any other value is a list: the name of its kind,
then its parts. A subclass, such as a named tuple, comes back as the plain kind, to which it is equal.
"""

from __future__ import annotations

import base64
import datetime as dt
from collections.abc import Callable
from dataclasses import astuple
from decimal import Decimal
from fractions import Fraction
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np

from nearmatch.model.errors import MissingExtraError
from nearmatch.model.temporal.python_values import to_python
from nearmatch.model.temporal.values import Duration, Moment, Temporal, as_temporal

_PLAIN = frozenset([type(None), bool, int, float, str])
_CONTAINERS: dict[str, Any] = {"list": list, "tuple": tuple, "set": set, "frozenset": frozenset}
_AS_TEXT: dict[str, Any] = {"decimal": Decimal, "fraction": Fraction, "uuid": UUID, "complex": complex}


class UnsavableError(Exception):
    """Its argument is the name of a type that has no saved form."""


def encode(value: Any) -> Any:
    if type(value) in _PLAIN:
        return value
    if not isinstance(value, np.generic) and (temporal := as_temporal(value)) is not None:
        return _encode_temporal(value, temporal)
    if type(value).__module__.startswith("neo4j."):
        return _encode_neo4j(value)
    for name, kind in _CONTAINERS.items():
        if isinstance(value, kind):
            items = [encode(item) for item in value]
            return [name, *(sorted(items, key=repr) if name.endswith("set") else items)]
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject and not value.dtype.names:
        shape = list(value.shape) if isinstance(value, np.ndarray) else None
        return ["numpy", value.dtype.str, shape, _text(value.tobytes())]
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, dict):
        return ["dict", *([encode(key), encode(item)] for key, item in value.items())]
    if isinstance(value, bytes | bytearray):
        return ["bytes", _text(value)]
    for name, kind in _AS_TEXT.items():
        if isinstance(value, kind):
            return [name, str(value)]
    raise UnsavableError(type(value).__name__)


def decode(saved: Any) -> Any:
    if type(saved) is not list:
        return saved
    name, *parts = saved
    if name in _CONTAINERS:
        return _CONTAINERS[name](map(decode, parts))
    if name.startswith("neo4j."):
        return _decode_neo4j(name.removeprefix("neo4j."), parts)
    return _DECODERS[name](*parts)


def _text(content: bytes | bytearray) -> str:
    return base64.b64encode(content).decode()


def _encode_temporal(value: Any, temporal: Temporal) -> list[Any]:
    library = type(value).__module__.partition(".")[0]
    style = {"neo4j": "neo4j", "pandas": "pandas"}.get(library, "python")
    return ["moment" if isinstance(temporal, Moment) else "duration", style, *astuple(temporal)]


def _datetime(text: str, zone: str | None) -> dt.datetime:
    moment = dt.datetime.fromisoformat(text)
    return moment if zone is None else moment.astimezone(ZoneInfo(zone))


def _numpy(dtype: str, shape: list[int] | None, content: str) -> Any:
    flat = np.frombuffer(base64.b64decode(content), dtype=dtype)
    return flat[0] if shape is None else flat.reshape(shape)


_DECODERS: dict[str, Callable[..., Any]] = {
    "dict": lambda *items: {decode(key): decode(item) for key, item in items},
    "bytes": base64.b64decode,
    "numpy": _numpy,
    "moment": lambda style, *parts: to_python(Moment(*parts), style),
    "duration": lambda style, *parts: to_python(Duration(*parts), style),
    # These four, and the times of `_decode_neo4j`, are in files of format 1.
    "datetime": _datetime,
    "date": dt.date.fromisoformat,
    "time": dt.time.fromisoformat,
    "timedelta": dt.timedelta,
    **_AS_TEXT,
}


def _encode_neo4j(value: Any) -> list[Any]:
    name = type(value).__name__
    if name in ("CartesianPoint", "WGS84Point"):
        parts = list(value)
    elif name == "Vector":
        parts = [value.dtype.value, _text(value.raw())]
    else:
        raise UnsavableError(name)
    return [f"neo4j.{name}", *parts]


def _decode_neo4j(name: str, parts: list[Any]) -> Any:
    from neo4j import spatial, time

    if name == "DateTime":
        moment = as_temporal(time.DateTime.from_iso_format(parts[0]))
        assert isinstance(moment, Moment)
        named = parts[1] not in (None, "UTC")  # the driver gives an offset of zero that name
        return to_python(Moment.at(moment.instant, 0, parts[1]) if named else moment, "neo4j")
    if name == "Duration":
        return time.Duration(months=parts[0], days=parts[1], seconds=parts[2], nanoseconds=parts[3])
    if name == "Vector":
        try:
            from neo4j import vector
        except ImportError:
            raise MissingExtraError(
                "The file holds Neo4j vectors, which need version 6 of Neo4j's driver. "
                "Run: pip install 'neo4j-rust-ext>=6'"
            ) from None
        return vector.Vector.from_bytes(base64.b64decode(parts[1]), parts[0])
    if name.endswith("Point"):
        return {"CartesianPoint": spatial.CartesianPoint, "WGS84Point": spatial.WGS84Point}[name](parts)
    return time.Date.from_iso_format(*parts) if name == "Date" else time.Time.from_iso_format(*parts)
