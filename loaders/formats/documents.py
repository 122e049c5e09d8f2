"""What GML and JSON share: objects that know their line, whose values become properties."""

from __future__ import annotations

import json
from collections.abc import Container, Mapping
from typing import Any


class Object(dict[str, Any]):
    __slots__ = ("line",)
    line: int


def flat(values: Mapping[str, Any], skip: Container[str] = (), prefix: str = "") -> dict[str, Any]:
    """Return properties that Neo4j can hold: `a.b` for a nested value, and JSON text for a nested list.

    >>> flat({"id": 1, "at": {"x": 2}, "tags": ["a"], "path": [[0, 1]]}, skip=["id"])
    {'at.x': 2, 'tags': ['a'], 'path': '[[0, 1]]'}
    """
    properties: dict[str, Any] = {}
    for key, value in values.items():
        if key in skip or value is None:
            continue
        if isinstance(value, dict):
            properties |= flat(value, prefix=f"{prefix}{key[:200]}.")
        elif isinstance(value, list) and not is_plain_list(value):
            properties[prefix + key] = json.dumps(value, ensure_ascii=False)
        else:
            properties[prefix + key] = value
    return properties


def is_plain_list(items: list[Any]) -> bool:
    return any(set(map(type, items)) <= kinds for kinds in _LISTS)


_LISTS: tuple[set[type], ...] = ({str}, {bool}, {int, float})
