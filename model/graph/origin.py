"""Where a loaded graph came from and what it holds.

A writer finds the same nodes again by this, and a search tells what is absent from what was not loaded.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from nearmatch.model.graph.arrays import I64, Interned, Selection


@dataclass(frozen=True)
class Contents:
    """What a load took from its database, and the names that there were to choose from.

    Labels and types are the database's own, also where a property stands in for them in the graph.
    """

    labels: tuple[str, ...] | None
    """A node needed one of these. None stands for every node."""
    types: tuple[str, ...] | None
    node_properties: tuple[str, ...]
    relationship_properties: tuple[str, ...]
    node_where: str | None
    relationship_where: str | None
    type_property: str | None
    database_labels: frozenset[str]
    """Those in use when the load began, apart from nearmatch's own."""
    database_types: frozenset[str]
    database_keys: frozenset[str] = frozenset()
    partial: bool = False
    """Whether it holds only what one query could match, such as the nodes that pass its predicates."""
    surroundings: bool = False
    """Whether it holds only what is near that query's anchors, so that a value it lacks may be elsewhere."""

    @property
    def left_out_labels(self) -> frozenset[str]:
        """The database's labels that the load did not ask for. A loaded node may have one as well."""
        return frozenset() if self.labels is None else self.database_labels.difference(self.labels)

    @property
    def left_out_types(self) -> frozenset[str]:
        """The database's types of which no relationship was loaded, as the load did not ask for them."""
        return frozenset() if self.types is None else self.database_types.difference(self.types)


@dataclass(frozen=True)
class Origin:
    """The database that a graph was loaded from, and how its nodes were named."""

    database_id: str
    id_property: str | Mapping[str, str] | None = field(default=None, hash=False)
    """The property that gave the nodes' ids, or one by label, if no two loaded nodes share a value of it."""
    label_property: str | None = None
    anchor_id_property: str | None = None
    """The same as `id_property`, for a collection's anchors."""
    contents: Contents | None = field(default=None, compare=False)
    """None where that is unknown: a file did not record it, or the graph joins loads that differ."""
    load: Mapping[str, Any] | None = field(default=None, compare=False)
    """The load's options as plain values, by which it can be repeated."""

    def __post_init__(self) -> None:
        if isinstance(saved := self.contents, Mapping):  # as `asdict` leaves it for a saved file
            object.__setattr__(self, "contents", Contents(**saved))


def common_origin(origins: Iterable[Origin | None]) -> Origin | None:
    """Return the origin of graphs that are put together: what is true of them all."""
    first, *others = [*origins] or [None]
    others = [other for other in others if other is not first]
    if first is None or any(other != first for other in others):
        return None
    return replace(
        first,
        contents=first.contents if all(it and it.contents == first.contents for it in others) else None,
        load=first.load if all(it and it.load == first.load for it in others) else None,
    )


@dataclass(frozen=True, eq=False)
class StoredNodes:
    """Each node's numeric id and labels in the database, whatever the graph calls it."""

    ids: I64
    labels: Interned[frozenset[str]]

    def take(self, rows: Selection) -> StoredNodes:
        return StoredNodes(self.ids[rows], self.labels.take(rows))
