"""The values that cross the relay as a name with fields: elements, times and points.

node, relationship   the numeric id
one letter           a time or a point, as in `database.structures`
times                a column: such a letter, a byte per row that says if it is there, and a list per field
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from nearmatch.database.structures import from_structure, temporal_column, to_structure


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
    if name == "times":
        return temporal_column(fields[0].encode(), fields[2:], np.frombuffer(fields[1], dtype=np.bool_))
    if (value := from_structure(name.encode(), fields)) is None:
        raise TypeError(f"The jar sent the unknown structure {name!r}.")
    return value


def to_struct(value: Any) -> Struct:
    if isinstance(value, Struct):
        return value
    if isinstance(value, Node | Relationship):
        return Struct("node" if isinstance(value, Node) else "relationship", [value.id])
    if (structure := to_structure(value)) is None:
        raise TypeError(f"The jar takes no {type(value).__name__}.")
    return Struct(structure.tag.decode(), structure.fields)
