"""The part of a database that a pattern can match.

Labels and node predicates always hold, so a node that fits no pattern node is in no match. A relationship
of a type that the pattern does not name serves none of its relationships, and matters only to `induced`.
One that fails a predicate is still loaded, so that a match can tell it from one that is absent.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from nearmatch.loaders.cypher.pushdown import Pushdown
from nearmatch.loaders.cypher.selection import NodeKind, Selection, distinct
from nearmatch.model.expressions.predicates import Exists, Expression, Operation, Property, needed_labels
from nearmatch.model.pattern import Pattern


def narrowed(
    selection: Selection, pattern: Pattern, parameters: Mapping[str, Any], *, induced: bool
) -> Selection:
    """Return a selection that gives the same matches as `selection`, and the properties that they need."""
    by_label = selection.label_property is None
    pushdown = Pushdown(parameters, with_labels=by_label)
    kinds = dict.fromkeys(
        NodeKind(node.labels if by_label else frozenset(), pushdown.conditions(node.predicates))
        for node in pattern.nodes
    )
    labels = selection.labels
    if labels is None and by_label:
        labels = _covering(node.label_tests for node in pattern.nodes)

    types = selection.types
    looked_for = [part for test in pattern.conditions for part in test.walk() if isinstance(part, Exists)]
    named = _covering([*(r.label_tests for r in pattern.relationships), *(e.type_tests for e in looked_for)])
    if not induced and selection.type_property is None and named is not None:
        types = tuple(name for name in named if types is None or name in types)

    narrow = replace(
        selection,
        labels=labels,
        types=types,
        kinds=tuple(kinds),
        kind_values=pushdown.values,
        node_properties=distinct(*selection.node_properties, *pattern.node_keys),
        relationship_properties=distinct(*selection.relationship_properties, *pattern.relationship_keys),
    )
    return replace(narrow, optional=frozenset(_names(narrow) - _names(selection) - _vital(pattern)))


def _covering(elements: Iterable[list[Expression]]) -> tuple[str, ...] | None:
    """Return labels or types of which each element needs one, or None if some element needs none."""
    needed = [needed_labels(Operation("AND", tuple(tests))) for tests in elements]
    return None if None in needed else distinct(*(name for names in needed for name in sorted(names or ())))


def _names(selection: Selection) -> set[str]:
    return {
        *(selection.labels or ()),
        *(selection.types or ()),
        *selection.node_keys,
        *selection.relationship_keys,
    }


def _vital(pattern: Pattern) -> set[str]:
    """The names without which some element never fits. A database that lacks one points to a typing error."""
    names = {label for node in pattern.nodes for label in node.labels}
    names.update(r.type for r in pattern.relationships if r.type is not None)
    elements = pattern.nodes + pattern.relationships
    for test in [*pattern.conditions, *(test for element in elements for test in element.predicates)]:
        names.update(_vital_keys(test))
    return names


def _vital_keys(test: Expression) -> Iterator[str]:
    if isinstance(test, Property):
        yield test.key
    forgiving = isinstance(test, Operation) and test.operator in ("OR", "IS NULL", "coalesce", "list")
    for child in () if forgiving or isinstance(test, Exists) else test.children:
        yield from _vital_keys(child)
