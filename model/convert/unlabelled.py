"""Noticing converted graphs whose labels are probably in another attribute than `label`.

Edit distance compares only labels and types, so it would find such graphs alike whatever their attributes.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from nearmatch.model.errors import InputError, suggest
from nearmatch.model.messages import option
from nearmatch.model.warning import warn

if TYPE_CHECKING:
    from nearmatch.model.graph.collection import Collection
    from nearmatch.model.graph.graph import Graph

UNCHECKED = "labels by default"
"""In a graph's `cache`: it was converted with no attribute named, and has not been warned of."""
_MOST_NAMES = 5


def require_attributes(graph: Graph, label_property: str | None, type_property: str | None) -> None:
    """Raise if the elements have attributes, but none has the one that was named for labels or types."""
    for name, key, what, table in (
        ("label_property", label_property, "node", graph.nodes),
        ("type_property", type_property, "edge", graph.relationships),
    ):
        if key not in (None, "label") and table.properties and str(key) not in table.properties:
            hint = suggest(str(key), table.properties)
            raise InputError(option(name, key) + f" is an attribute of no {what}. {hint}")


def warn_if_unlabelled(*compared: Graph | Collection) -> None:
    """Warn, once for each of them, of converted graphs that have attributes but no node label."""
    bare = []
    for each in compared:
        graph: Graph = getattr(each, "union", each)  # type: ignore[arg-type]
        if graph.cache.pop(UNCHECKED, False) and not any(graph.nodes.labels.values):
            bare.append(graph)
    if not bare:
        return
    node_keys = _names(key for graph in bare for key in graph.nodes.properties)
    untyped = (graph.relationships for graph in bare if not any(graph.relationships.types.values))
    edge_keys = _names(key for table in untyped for key in table.properties)
    if not node_keys and not edge_keys:
        return
    message = "The graphs' nodes have no attribute 'label', and other attributes are not compared. "
    for keys, what, name in ((node_keys, "nodes", "label_property"), (edge_keys, "edges", "type_property")):
        if keys:
            message += (
                f"To compare {what} by {' or '.join(map(repr, keys))}, pass " + option(name, keys[0]) + ". "
            )
    warn(message + "To compare only their shapes, pass " + option("label_property", "label") + ".")


def _names(keys: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(keys))[:_MOST_NAMES]
