"""Where a loaded graph came from, so that a writer can find the same nodes again."""

from __future__ import annotations

from dataclasses import dataclass

from nearmatch.model.graph.arrays import I64, Interned, Selection


@dataclass(frozen=True)
class Origin:
    """The database that a graph was loaded from, and how its nodes were named."""

    database_id: str
    id_property: str | None = None
    """The property that gave the nodes' ids, if no two loaded nodes share a value of it."""
    label_property: str | None = None
    anchor_id_property: str | None = None
    """The same as `id_property`, for a collection's anchors."""


@dataclass(frozen=True, eq=False)
class StoredNodes:
    """Each node's numeric id and labels in the database, whatever the graph calls it."""

    ids: I64
    labels: Interned[frozenset[str]]

    def take(self, rows: Selection) -> StoredNodes:
        return StoredNodes(self.ids[rows], self.labels.take(rows))
