"""Which of a graph's nodes and relationships fit each element of a pattern.

Labels and types are settled here, once per distinct value, and predicates once per row. The kernel
then sees only codes and masks.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nearmatch.model.arrays import Bools
from nearmatch.model.columns import Column
from nearmatch.model.elements import Nodes, Relationships
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.pattern import Pattern
from nearmatch.model.predicates import Predicate


@dataclass(frozen=True)
class Fit:
    """Each list has an entry per pattern node or relationship, and None stands for "any"."""

    labels: list[list[int] | None]
    """The ascending codes, in `graph.nodes.labels`, of the label sets that fit."""
    node_masks: list[Bools | None]
    """Per graph node, whether it passes the predicates."""
    types: list[list[int] | None]
    """The ascending codes, in `graph.relationships.types`, of the types that fit."""
    relationship_masks: list[Bools | None]


def fit(graph: Graph, pattern: Pattern, parameters: Mapping[str, Any] | None = None) -> Fit:
    codes: _Codes = graph.cache.get("codes") or graph.cache.setdefault("codes", _Codes(graph))
    by_type = codes.by_type
    nodes = _Masks(graph, graph.nodes, parameters or {})
    relationships = _Masks(graph, graph.relationships, parameters or {})
    return Fit(
        [codes[node.labels] for node in pattern.nodes],
        [nodes[node.predicates] if node.predicates else None for node in pattern.nodes],
        [None if r.type is None else by_type.get(r.type, []) for r in pattern.relationships],
        [relationships[r.predicates] if r.predicates else None for r in pattern.relationships],
    )


class _Codes(dict[frozenset[str], list[int] | None]):
    """The label sets that contain a wanted one, worked out when it is first wanted."""

    def __init__(self, graph: Graph) -> None:
        super().__init__({frozenset(): None})
        self.by_label: dict[str, list[int]] = {}
        for code, labels in enumerate(graph.nodes.labels.values):
            for label in labels:
                self.by_label.setdefault(label, []).append(code)
        self.update({frozenset([label]): found for label, found in self.by_label.items()})
        self.by_type: dict[str | None, list[int]] = {}
        for code, kind in enumerate(graph.relationships.types.values):
            self.by_type.setdefault(kind, []).append(code)

    def __missing__(self, wanted: frozenset[str]) -> list[int]:
        return sorted(set.intersection(*(set(self.by_label.get(label, ())) for label in wanted)))


class _Masks(dict[frozenset[Predicate], Bools]):
    """The rows of a table that pass some predicates. Elements with the same predicates share a mask."""

    def __init__(self, graph: Graph, table: Nodes | Relationships, parameters: Mapping[str, Any]) -> None:
        self.graph, self.table, self.parameters = graph, table, parameters

    def __missing__(self, predicates: frozenset[Predicate]) -> Bools:
        mask = self[predicates] = np.ones(len(self.table), dtype=np.bool_)
        for predicate in predicates:
            mask &= predicate.holds(self._column(predicate.key), self.parameters)
        return mask

    def _column(self, key: str) -> Column:
        if key in self.table.properties:
            return self.table.properties[key]
        if self.graph.origin is not None and len(self.table):  # it may well exist in the database
            raise InputError(
                f"The pattern tests the property {key!r}, which was not loaded. "
                f"Load the graph with properties=[{key!r}]."
            )
        return Column.nulls(len(self.table))
