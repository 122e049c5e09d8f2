"""Which of a graph's nodes and relationships fit each element of a pattern.

Labels and types are settled here, once per distinct value, and predicates once per row. The kernel
then sees only codes and masks.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from nearmatch.engine.evaluation.conditions import Conditions, compiled
from nearmatch.engine.evaluation.element_values import Table
from nearmatch.model.errors import PatternError, suggest
from nearmatch.model.expressions.constants import Constants
from nearmatch.model.expressions.predicates import Predicate, labels_pass, tests_labels
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import Bools
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.pattern import Pattern, PatternNode, PatternRelationship
from nearmatch.model.warning import warn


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
    required: tuple[int, ...] = ()
    """The positions of the relationships that must not be missing."""
    conditions: Conditions | None = None


def fit(graph: Graph, pattern: Pattern, parameters: Mapping[str, Any] | None = None) -> Fit:
    """Fit a pattern for a search that reads only codes and masks, and refuse one that needs more."""
    if not pattern.is_local:
        raise PatternError(
            f"Substructure search cannot honour {pattern.beyond_local}. Remove it, or use match."
        )
    return fit_whole(graph, pattern, parameters)


def fit_whole(graph: Graph, pattern: Pattern, parameters: Mapping[str, Any] | None) -> Fit:
    constants = Constants(parameters)
    codes: _Codes = graph.cache.get("codes") or graph.cache.setdefault("codes", _Codes(graph))
    by_type = codes.by_type
    labels = [codes[node.labels] for node in pattern.nodes]
    types = [None if r.type is None else by_type.get(r.type, []) for r in pattern.relationships]
    node_masks = _narrow(labels, pattern.nodes, graph, graph.nodes, constants)
    relationship_masks = _narrow(types, pattern.relationships, graph, graph.relationships, constants)
    if pattern.is_local:
        return Fit(labels, node_masks, types, relationship_masks)
    required = tuple(position for position, r in enumerate(pattern.relationships) if r.required)
    conditions = compiled(graph, pattern.conditions, constants) if pattern.conditions else None
    return Fit(labels, node_masks, types, relationship_masks, required, conditions)


def _narrow(
    codes: list[list[int] | None],
    elements: Sequence[PatternNode | PatternRelationship],
    graph: Graph,
    rows: Nodes | Relationships,
    constants: Constants,
) -> list[Bools | None]:
    """Narrow the elements' codes by their label expressions, and return masks for their other predicates."""
    masks: list[Bools | None] = [None] * len(elements)
    tested = None
    for position, element in enumerate(elements):
        if element.predicates:
            tested = tested or _Tested(Table(graph, rows), constants)
            codes[position] = tested.codes(element.predicates, codes[position])
            masks[position] = tested.mask(element.predicates)
    return masks


def warn_of_unknown_names(graph: Graph, pattern: Pattern) -> None:
    """A mistyped label or type would read as "no match". A load from Neo4j checks them for itself."""
    codes: _Codes = graph.cache["codes"]
    labels = {label for node in pattern.nodes for label in node.labels}
    types = {r.type for r in pattern.relationships if r.type is not None}
    for what, wanted, known, option in (
        ("node with the label", labels, set(codes.by_label), "node_label (--node-label)"),
        (
            "relationship of the type",
            types,
            set(filter(None, codes.by_type)),
            "relationship_type (--relationship-type)",
        ),
    ):
        for name in sorted(wanted - known)[:3] if graph.origin is None and graph.node_count else ():
            hint = suggest(name, known) if known else f"None has any. A file gets one from {option}."
            warn(f"The graph has no {what} {name!r}. {hint}")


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


class _Tested:
    """What passes some predicates in one table. Elements with the same predicates share a mask."""

    def __init__(self, table: Table, constants: Constants) -> None:
        self.table, self.constants = table, constants
        self.masks: dict[frozenset[Predicate], Bools] = {}

    def codes(self, predicates: frozenset[Predicate], among: list[int] | None) -> list[int] | None:
        if not (tests := list(filter(tests_labels, predicates))):
            return among
        sets = self.table.label_sets
        codes = range(len(sets)) if among is None else among
        return [code for code in codes if all(labels_pass(test, sets[code]) for test in tests)]

    def mask(self, predicates: frozenset[Predicate]) -> Bools | None:
        tests = frozenset(test for test in predicates if not tests_labels(test))
        if tests and tests not in self.masks:
            passing = (self.table.passing(self.constants.folded(test)) for test in tests)
            self.masks[tests] = reduce(np.logical_and, passing)
        return self.masks.get(tests)
