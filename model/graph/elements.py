"""The tables of a graph's nodes and of its relationships: everything but who is joined to whom."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nearmatch.model.graph.arrays import Interned, Selection
from nearmatch.model.graph.columns import Column, concatenate_columns
from nearmatch.model.graph.ids import Ids
from nearmatch.model.graph.origin import StoredNodes

_SEVERAL = (set, frozenset, list, tuple)


@dataclass(frozen=True, eq=False)
class Nodes:
    """A row per node. Rows are in the order of their ids, so "the lower id" is the lower position."""

    ids: Ids
    labels: Interned[frozenset[str]]
    properties: Mapping[str, Column] = field(default_factory=dict)
    stored: StoredNodes | None = None

    @classmethod
    def concatenate(cls, parts: Sequence[Nodes]) -> Nodes:
        stored = [part.stored for part in parts if part.stored is not None]
        return cls(
            Ids.concatenate([part.ids for part in parts]),
            Interned.concatenate(part.labels for part in parts),
            concatenate_columns([(len(part), part.properties) for part in parts]),
            StoredNodes(
                np.concatenate([s.ids for s in stored]), Interned.concatenate(s.labels for s in stored)
            )
            if stored and len(stored) == len(parts)
            else None,
        )

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Selection) -> Nodes:
        labels, stored = self.labels.take(rows), self.stored
        if stored is not None:  # labels that are those of the database stay one column
            stored = (
                StoredNodes(stored.ids[rows], labels) if stored.labels is self.labels else stored.take(rows)
            )
        return Nodes(self.ids.take(rows), labels, _take(self.properties, rows), stored)


@dataclass(frozen=True, eq=False)
class Relationships:
    """A row per relationship. Among parallel ones, the lower position has the lower id."""

    ids: Ids
    types: Interned[str | None]
    properties: Mapping[str, Column] = field(default_factory=dict)

    @classmethod
    def concatenate(cls, parts: Sequence[Relationships]) -> Relationships:
        return cls(
            Ids.concatenate([part.ids for part in parts]),
            Interned.concatenate(part.types for part in parts),
            concatenate_columns([(len(part), part.properties) for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Selection) -> Relationships:
        return Relationships(self.ids.take(rows), self.types.take(rows), _take(self.properties, rows))


def properties_at(table: Nodes | Relationships, row: int) -> dict[str, Any]:
    """Return the properties of one row, without its nulls."""
    return {key: value for key, column in table.properties.items() if (value := column[row]) is not None}


def all_properties(table: Nodes | Relationships) -> list[dict[str, Any]]:
    """Return `properties_at` for every row."""
    records: list[dict[str, Any]] = [{} for _ in range(len(table))]
    for key, column in table.properties.items():
        for row, value in column.entries():
            records[row][key] = value
    return records


def as_labels(value: Any) -> frozenset[str]:
    """Return the labels that a property's value stands for: itself as text, or each of its items."""
    if type(value) is str:
        return frozenset([value])
    several = type(value).__module__ != "neo4j.time" and isinstance(value, _SEVERAL)
    return frozenset(
        label for item in (value if several else [value]) if (label := as_type(item)) is not None
    )


def as_type(value: Any) -> str | None:
    """Return a value as the text of a label or type. NaN and its kin are pandas' empty cells."""
    is_number = isinstance(value, float | np.floating | np.datetime64 | np.timedelta64)
    if value is None or (is_number and value != value) or type(value).__name__ in ("NAType", "NaTType"):
        return None
    return str(value)


def _take(columns: Mapping[str, Column], rows: Selection) -> dict[str, Column]:
    return {key: column.take(rows) for key, column in columns.items()}
