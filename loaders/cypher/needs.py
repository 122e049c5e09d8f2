"""The part of a database that a pattern can match.

Labels and node predicates always hold, so a node that fits no pattern node is in no match. A relationship
of a type that the pattern does not name serves none of its relationships, and matters only to `induced`.
One that fails a predicate is still loaded, so that a match can tell it from one that is absent.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.pushdown import Pushdown
from nearmatch.loaders.cypher.selection import NodeKind, Selection, distinct
from nearmatch.model.errors import InputError
from nearmatch.model.expressions.constants import Constants
from nearmatch.model.expressions.predicates import Exists, Expression, Operation, Property, needed_labels
from nearmatch.model.messages import option
from nearmatch.model.pattern import Pattern
from nearmatch.model.pattern.need import Need


def narrow_selection(selection: Selection, needs: Sequence[Need]) -> Selection:
    """Return the least selection that gives some patterns the same matches as `selection`."""
    by_label = selection.label_property is None
    pushdown, kinds = Pushdown({}, with_labels=by_label), []
    for need in needs:
        pushdown.constants = Constants(need.parameters)
        for node in need.pattern.nodes:
            kinds.append(
                NodeKind(node.labels if by_label else frozenset(), pushdown.conditions(node.predicates))
            )
    labels, types = selection.labels, selection.types
    if labels is None and by_label:
        labels = _covering(node.label_tests for need in needs for node in need.pattern.nodes)
    named = _covering(tests for need in needs for tests in _type_tests(need.pattern))
    if selection.relationship_query is not None:
        heeded = (need for need in needs if need.unknown_names != "absent")
        typed = (name for need in heeded for r in need.pattern.relationships for name in r.types or ())
        selection = replace(selection, queried_types=distinct(*typed))
    elif named is not None and selection.type_property is None and not any(need.induced for need in needs):
        types = tuple(name for name in named if types is None or name in types)
    narrow = replace(
        selection, labels=labels, types=types, kinds=tuple(dict.fromkeys(kinds)), kind_values=pushdown.values
    )
    return with_properties(narrow, needs)


def with_properties(selection: Selection, needs: Sequence[Need]) -> Selection:
    """Add the properties that some patterns test."""
    of_nodes = (key for need in needs for key in (*need.pattern.node_keys, *need.node_keys))
    of_relationships = (
        key for need in needs for key in (*need.pattern.relationship_keys, *need.relationship_keys)
    )
    return replace(
        selection,
        node_properties=distinct(*selection.node_properties, *of_nodes),
        relationship_properties=distinct(*selection.relationship_properties, *of_relationships),
    )


def require_names(catalog: Catalog, selection: Selection, need: Need, *, only_keys: bool) -> None:
    """Report the names in a pattern that the database lacks, whatever the load itself leaves out."""
    pattern = need.pattern
    labels: Sequence[str] = ()
    types: Sequence[str] = ()
    if selection.label_property is None and not only_keys:
        labels = [
            name for node in pattern.nodes for name in (*node.labels, *(_covering([node.label_tests]) or ()))
        ]
    if selection.type_property is None and selection.relationship_query is None and not only_keys:
        types = [name for tests in _type_tests(pattern) for name in _covering([tests]) or ()]
    keys = [*pattern.node_keys, *need.node_keys]
    if selection.relationship_query is None:
        keys += [*pattern.relationship_keys, *need.relationship_keys]
    named = {
        (kind, name) for kind, names in (("label", labels), ("type", types), ("key", keys)) for name in names
    }
    catalog.require(labels, types, keys, named - _vital(pattern), need.unknown_names)


def require_some_type(selection: Selection, need: Need) -> None:
    named = _covering(r.label_tests for r in need.pattern.relationships)
    if named and selection.types and selection.type_property is None and not {*named} & {*selection.types}:
        loaded = option("types") + f" ({', '.join(selection.types)})"
        raise InputError(
            "The pattern names none of the loaded types, so nothing can match. Add to " + loaded + "."
        )


def _type_tests(pattern: Pattern) -> list[list[Expression]]:
    looked_for = [part for test in pattern.conditions for part in test.walk() if isinstance(part, Exists)]
    return [*(r.label_tests for r in pattern.relationships), *(e.type_tests for e in looked_for)]


def _covering(elements: Iterable[list[Expression]]) -> tuple[str, ...] | None:
    """Return labels or types of which each element needs one, or None if some element needs none."""
    needed = [needed_labels(Operation("AND", tuple(tests))) for tests in elements]
    return None if None in needed else distinct(*(name for names in needed for name in sorted(names or ())))


def _vital(pattern: Pattern) -> set[tuple[str, str]]:
    """The names without which some element never fits. A database that lacks one points to a typing error."""
    names = {("label", label) for node in pattern.nodes for label in node.labels}
    names.update(("type", r.type) for r in pattern.relationships if r.type is not None)
    elements = pattern.nodes + pattern.relationships
    for test in [*pattern.conditions, *(test for element in elements for test in element.predicates)]:
        names.update(("key", key) for key in _vital_keys(test))
    return names


def _vital_keys(test: Expression) -> Iterator[str]:
    if isinstance(test, Property):
        yield test.key
    forgiving = isinstance(test, Operation) and test.operator in ("OR", "IS NULL", "coalesce", "list")
    for child in () if forgiving or isinstance(test, Exists) else test.children:
        yield from _vital_keys(child)
