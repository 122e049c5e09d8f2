"""Python values as Neo4j takes them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from nearmatch.database.quoting import is_unicode
from nearmatch.model.temporal.calendar import DAY, DAY_RANGE, SECOND
from nearmatch.model.temporal.values import MONTH, Duration, Temporal, as_temporal
from nearmatch.model.temporal.zones import MOST_OFFSET


def as_property(value: Any) -> Any:
    """Return a value in a form that a property can hold, or raise a ValueError that says why it cannot."""
    if not _is_list(value):
        return _scalar(value)
    items = [_scalar(item) for item in value]
    kinds = {getattr(as_temporal(item), "kind", None) or type(as_temporal(item) or item) for item in items}
    if kinds == {int, float}:
        return [float(item) for item in items]
    if len(kinds) > 1 or bytes in kinds or type(None) in kinds:
        raise ValueError("a list must hold values of one type")
    return sorted(items, key=_order) if isinstance(value, set | frozenset) else items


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


def require_storable(value: Temporal) -> None:
    """Raise a ValueError for a time that is outside Cypher's ranges."""
    if isinstance(value, Duration):
        if abs(value.months * MONTH + value.days * DAY + value.nanos) >= 2**63 * SECOND:
            raise ValueError("a duration has at most 2^63 seconds")
    elif abs(value.offset) > MOST_OFFSET:
        raise ValueError("an offset from UTC is at most 18 hours")
    elif value.nanos // DAY not in DAY_RANGE:
        raise ValueError("a year has at most nine digits")


def _order(value: Any) -> Any:
    return getattr(as_temporal(value), "order", value)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | set | frozenset | np.ndarray) and not _is_drivers(value)


def _is_drivers(value: Any) -> bool:
    """Whether it is one of the driver's own temporal, spatial or vector values, some of which are tuples."""
    return type(value).__module__.startswith(
        ("neo4j.time", "neo4j.spatial", "neo4j._spatial", "neo4j.vector")
    )


def _scalar(value: Any) -> Any:
    if (temporal := as_temporal(value)) is not None:
        require_storable(temporal)
        return temporal if isinstance(value, np.generic) else value
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value).__name__ == "NaTType":
        return None
    if isinstance(value, str):
        if not is_unicode(value):
            raise ValueError("it is not Unicode text")
    elif isinstance(value, int):
        if not -(2**63) <= value < 2**63:
            raise ValueError("integers have at most 64 bits")
    elif not (isinstance(value, float | bytes | bytearray) or _is_drivers(value)):
        raise ValueError(f"Neo4j has no type for {type(value).__name__}")
    return value
