"""Python values as Neo4j takes them."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

from nearmatch.database.quoting import is_unicode

_TEMPORAL = (datetime.date, datetime.time, datetime.timedelta)


def as_property(value: Any) -> Any:
    """Return a value in a form that a property can hold, or raise a ValueError that says why it cannot."""
    if not _is_list(value):
        return _scalar(value)
    items = [_scalar(item) for item in value]
    kinds = {type(item) for item in items}
    if kinds == {int, float}:
        return [float(item) for item in items]
    if len(kinds) > 1 or bytes in kinds:
        raise ValueError("a list must hold values of one type")
    return sorted(items) if isinstance(value, set | frozenset) else items


def as_parameter(value: Any) -> Any:
    """The same for a parameter, which may also be null, a map or any list."""
    if isinstance(value, Mapping):
        return {_scalar(str(key)): as_parameter(item) for key, item in value.items()}
    if _is_list(value):
        return [as_parameter(item) for item in value]
    return None if value is None else _scalar(value)


def as_stored_id(value: Any) -> Any:
    """Return an id as it is, or as text where a property cannot hold it."""
    try:
        return as_property(value)
    except ValueError:
        return as_text(value)


def as_text(value: object) -> str:
    """Return `str(value)`, with escapes for whatever is not Unicode."""
    return str(value).encode(errors="backslashreplace").decode()


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | set | frozenset | np.ndarray) and not _is_drivers(value)


def _is_drivers(value: Any) -> bool:
    """Whether it is one of the driver's own temporal, spatial or vector values, some of which are tuples."""
    return type(value).__module__.startswith(
        ("neo4j.time", "neo4j.spatial", "neo4j._spatial", "neo4j.vector")
    )


def _scalar(value: Any) -> Any:
    if isinstance(value, np.datetime64 | np.timedelta64):
        is_date = value.dtype.kind == "M" and np.datetime_data(value.dtype)[0] in ("Y", "M", "W", "D")
        unit = "D" if is_date else "us"  # finer units would become integers
        value = value.astype(f"{value.dtype.kind}8[{unit}]")
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        if not is_unicode(value):
            raise ValueError("it is not Unicode text")
    elif isinstance(value, int):
        if not -(2**63) <= value < 2**63:
            raise ValueError("integers have at most 64 bits")
    elif not (isinstance(value, (float, bytes, bytearray, *_TEMPORAL)) or _is_drivers(value)):
        raise ValueError(f"Neo4j has no type for {type(value).__name__}")
    return value
