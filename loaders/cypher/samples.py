"""How large the values of properties are, judged from those of the first elements that a scan meets."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

from nearmatch.database.quoting import quote
from nearmatch.database.runner import Row

SAMPLE = 1000


def sampling(variable: str, keys: Sequence[str]) -> str:
    """Return the end of a query whose rows the functions below take."""
    values = ", ".join(f"{variable}.{quote(key)}" for key in keys)
    return f"WITH {variable} LIMIT {SAMPLE} RETURN [{values}] AS values"


def sent_bytes(rows: list[Row]) -> float:
    """Return what one element's values take on average as they arrive, each as an object of its own."""
    return sum(_object_bytes(value) for row in rows for value in row["values"]) / max(1, len(rows))


def held_bytes(rows: list[Row]) -> float:
    """The same once they are in columns."""
    return sum(map(_column_bytes, zip(*(row["values"] for row in rows), strict=True)))


def _column_bytes(values: Sequence[Any]) -> float:
    """A flag, a word, and for what is no plain number its objects, of which equal strings are shared."""
    present = [value for value in values if value is not None]
    kinds = set(map(type, present))
    if len(kinds) <= 1 and kinds <= {bool, int, float}:
        return 2 if kinds == {bool} else 9
    return 9 + sum(map(_object_bytes, set(present) if kinds == {str} else present)) / len(values)


def _object_bytes(value: object) -> int:
    if isinstance(value, list | tuple):
        return sys.getsizeof(value) + sum(map(_object_bytes, value))
    parts = getattr(value, "__dict__", None)
    return sys.getsizeof(value) + (0 if parts is None else _object_bytes(list(parts.values())))
