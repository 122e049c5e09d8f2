"""The part of a database that a pattern can match.

Labels and node predicates always hold, so a node that fits no pattern node is in no match. A relationship
of a type that the pattern does not name serves none of its relationships, and matters only to `induced`.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from nearmatch.database.values import as_property
from nearmatch.loaders.cypher.selection import NodeKind, Selection, distinct
from nearmatch.model.constants import Constants
from nearmatch.model.pattern import Pattern, PatternNode
from nearmatch.model.predicates import PropertyEquals


def narrowed(
    selection: Selection, pattern: Pattern, parameters: Mapping[str, Any], *, induced: bool
) -> Selection:
    """Return a selection that gives the same matches as `selection`, and the properties that they need."""
    kinds: list[NodeKind] = []
    for node in pattern.nodes:
        kind = NodeKind(frozenset() if selection.label_property else node.labels, _values(node, parameters))
        if repr(kind) not in map(repr, kinds):  # to Python, but not to Cypher, 1 equals true
            kinds.append(kind)
    labels = selection.labels
    if labels is None and all(kind.labels for kind in kinds):
        labels = distinct(*(min(kind.labels) for kind in kinds))

    types = selection.types
    named = [relationship.type for relationship in pattern.relationships]
    if not induced and selection.type_property is None and None not in named:
        types = distinct(*(name for name in named if types is None or name in types))

    return replace(
        selection,
        labels=labels,
        types=types,
        kinds=tuple(kinds),
        node_properties=distinct(*selection.node_properties, *pattern.node_keys),
        relationship_properties=distinct(*selection.relationship_properties, *pattern.relationship_keys),
    )


def _values(node: PatternNode, parameters: Mapping[str, Any]) -> tuple[tuple[str, Any], ...]:
    """Return those of a node's conditions on which Cypher and the search are sure to agree."""
    values = []
    for predicate in node.predicates:
        if isinstance(predicate, PropertyEquals):
            wanted = getattr(Constants(parameters).folded(predicate.value), "value", None)
            if isinstance(wanted, str | int):
                with suppress(ValueError):
                    values.append((predicate.key, as_property(wanted)))
    return tuple(sorted(values, key=repr))
