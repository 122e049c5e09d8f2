"""A query's anchors, as what the server can look up.

A lookup may find more than was meant. The search decides, by the loaded graph's own ids, what an anchor is.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from nearmatch.database.values import as_parameter
from nearmatch.model.graph.ids import Ids

_ELEMENT_ID = re.compile(r".*:(\d{1,18})")


@dataclass(frozen=True)
class StoredId:
    """A node or relationship by its numeric id in the database, as a procedure is given it."""

    number: int


@dataclass
class Anchor:
    """The nodes that one pattern node may map to."""

    given: Any
    numbers: list[int] = field(default_factory=list)
    """Numeric ids."""
    values: list[Any] = field(default_factory=list)
    """Values of the id property, as parameters."""

    @classmethod
    def of(cls, given: Any, id_property: str | None) -> Anchor:
        anchor = cls(given)
        could_be_one = isinstance(given, tuple | bytes)
        for name in _items(given) + [given] * could_be_one:
            if isinstance(name, StoredId):
                anchor.numbers.append(name.number)
            elif id_property is not None:
                with suppress(ValueError):  # no node has a value that Neo4j cannot hold
                    anchor.values.append(as_parameter(name))
            elif isinstance(name, str) and (parts := _ELEMENT_ID.fullmatch(name)):
                anchor.numbers.append(int(parts[1]))
        return anchor

    def __len__(self) -> int:
        return len(self.numbers) + len(self.values)

    def is_among(self, ids: Ids) -> bool:
        """Whether the search would find all that it names by an id."""
        names = (name for name in _items(self.given) if not isinstance(name, StoredId))
        return ids.find(self.given) is not None or all(ids.find(name) is not None for name in names)


def _items(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
