"""Which of a graph's nodes and relationships fit each element of a pattern.

Labels and types are settled here, once per distinct value, and predicates once per row. The kernel
then sees only codes and masks.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from nearmatch.engine.evaluation.cache import prepared
from nearmatch.engine.evaluation.comparisons import ComparisonCheck
from nearmatch.engine.evaluation.conditions import Conditions, compiled
from nearmatch.engine.evaluation.element_values import Table, Tables
from nearmatch.engine.evaluation.names import NameCheck
from nearmatch.engine.evaluation.rules import ExtremeSpeller, spell_sequences
from nearmatch.engine.evaluation.templates import Compiled, find_template, keep_template
from nearmatch.engine.evaluation.ticks import lower_conditions, lower_predicate
from nearmatch.model.errors import PatternError
from nearmatch.model.expressions.constants import Constants
from nearmatch.model.expressions.operators import EVALUATING
from nearmatch.model.expressions.predicates import (
    THIS,
    Expression,
    HasLabel,
    Predicate,
    about,
    labels_pass,
    tests_labels,
)
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import Bools
from nearmatch.model.limits import check_limits
from nearmatch.model.messages import by_door
from nearmatch.model.pattern import Pattern, PatternNode, PatternRelationship
from nearmatch.model.pattern.names import UnknownNames, list_elements
from nearmatch.model.warning import PatternWarning, warn, warnings_to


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
    parts: tuple[Expression, ...] = ()
    """What `conditions` was compiled from: folded, with moments as integers and rules spelled out."""


def fit_pattern(
    graph: Graph,
    pattern: Pattern,
    parameters: Mapping[str, Any] | None = None,
    *,
    unknown_names: UnknownNames | None = None,
    most_missing: int = sys.maxsize,
) -> Fit:
    """Fit a fixed pattern, and report the names and comparisons in it that the graph cannot answer.

    The result is kept with the graph, and is shared by later calls, which get its warnings again. Its rules
    over what remains are right for assignments that miss at most `most_missing` relationships.
    """
    return _fit(graph, pattern, parameters, unknown_names, is_lenient=False, most_missing=most_missing)


def fit_local_pattern(
    graph: Graph,
    pattern: Pattern,
    parameters: Mapping[str, Any] | None = None,
    *,
    unknown_names: UnknownNames | None = None,
) -> Fit:
    """Fit a pattern for substructure search, which reads only codes and masks, or refuse it.

    A query may well name an element that no molecule has, so by default that is never an error.
    """
    require_local(pattern)
    return _fit(graph, pattern, parameters, unknown_names, is_lenient=True)


def require_local(pattern: Pattern) -> None:
    if not pattern.is_local:
        raise PatternError(
            f"Substructure search cannot honour {pattern.beyond_local}. Remove it, or use "
            + by_door("match", cypher="nearmatch.match.stream")
            + "."
        )


def _fit(
    graph: Graph,
    pattern: Pattern,
    parameters: Mapping[str, Any] | None,
    unknown_names: UnknownNames | None,
    *,
    is_lenient: bool,
    most_missing: int = 0,
) -> Fit:
    if not pattern.tests:  # this is quicker than looking it up
        return _fit_plain(graph, pattern, unknown_names, is_lenient=is_lenient)
    constants = Constants(parameters)
    given = constants.key(pattern.inputs)
    most_missing = most_missing if pattern.rule else 0
    key = "fit", pattern.identity, given, unknown_names, is_lenient, most_missing
    warnings: Sequence[PatternWarning] = ()

    def build() -> tuple[Fit, list[PatternWarning]]:
        nonlocal warnings
        noted: list[PatternWarning] = []
        warnings = noted  # they may explain an error
        with warnings_to(noted.append):
            return _fit_tested(
                graph,
                pattern,
                constants,
                NameCheck(graph, unknown_names, is_lenient=is_lenient),
                most_missing,
            ), noted

    try:
        fitted, warnings = prepared(graph).get(key, build, passing=bool(given))
    finally:
        for warning in warnings:
            warn(warning.args[0], type(warning))
    return fitted


def _fit_plain(
    graph: Graph, pattern: Pattern, unknown_names: UnknownNames | None, *, is_lenient: bool
) -> Fit:
    """Fit the plain labels and types."""
    codes = _codes_of(graph)
    labels, types = codes.of(pattern)
    loaded = graph.origin and graph.origin.contents and graph.origin.contents.labels
    if [] in labels or [] in types or (loaded and not all(n.labels.issubset(loaded) for n in pattern.nodes)):
        elements = list_elements(
            [node.label_tests for node in pattern.nodes], [r.label_tests for r in pattern.relationships], ()
        )
        names = NameCheck(graph, unknown_names, is_lenient=is_lenient)
        names.check_labels_and_types(elements, codes.by_label, codes.by_type)
    return Fit(labels, [None] * len(labels), types, [None] * len(types), pattern.required)


def _fit_tested(
    graph: Graph, pattern: Pattern, constants: Constants, names: NameCheck, most_missing: int
) -> Fit:
    codes, tables = _codes_of(graph), Tables(graph)
    labels, types = codes.of(pattern)
    node_tests = [_fold_tests(node, constants) for node in pattern.nodes]
    relationship_tests = [_fold_tests(r, constants) for r in pattern.relationships]
    # The conditions are kept apart, as a parameter that changes may be one of a predicate.
    kept, given = prepared(graph), constants.key(pattern.condition_inputs)
    key = pattern.identity, given, most_missing
    template = find_template(pattern, key, tables) if kept.is_for_one_query else None
    origins = (
        template.folded
        if template
        else kept.get(
            ("folded", key), lambda: _fold_parts(pattern, constants, most_missing), passing=bool(given)
        )
    )
    parts = [part for part, _ in origins]

    elements = list_elements(node_tests, relationship_tests, parts)
    names.check_labels_and_types(elements, codes.by_label, codes.by_type)
    names.check_keys(pattern)

    labels = [_narrow(own, tests, tables.nodes) for own, tests in zip(labels, node_tests, strict=True)]
    types = [
        _narrow(own, tests, tables.relationships)
        for own, tests in zip(types, relationship_tests, strict=True)
    ]
    ComparisonCheck(tables, labels, types).check(node_tests, relationship_tests, [] if template else parts)

    def compile_parts() -> Compiled:
        if template:
            return template.fill(tables)
        speller, joint, own = ExtremeSpeller(tables, most_missing), dict[Expression, int](), []
        for lowered, (_, origin) in zip(lower_conditions(parts, tables), origins, strict=True):
            for part in speller.spell(lowered) if pattern.rule else [lowered]:
                if part.is_joint:
                    joint.setdefault(part, origin)
                else:
                    own.append(part)
        made = Compiled(compiled(graph, joint, constants) if joint else None, tuple(joint), own)
        is_reusable = kept.is_for_one_query and not pattern.condition_inputs.reads_clock
        # What compares well on all rows does so on those of any label, and needs no check again.
        on_all_rows = ComparisonCheck(tables, [None] * len(labels), [None] * len(types))
        if is_reusable and not on_all_rows.finds_fault(parts):
            keep_template(pattern, key, tables, origins, made)
        return made

    conditions, joint, own = (
        kept.get(("compiled", key), compile_parts, passing=bool(given)) if parts else (None, (), [])
    )
    for part in own:  # a rule can come to a test of one element
        (of,) = part.variables
        (node_tests if of.kind == "node" else relationship_tests)[of.position].append(about(part, THIS))
    node_masks = _find_masks(node_tests, tables.nodes)
    relationship_masks = _find_masks(relationship_tests, tables.relationships)
    return Fit(labels, node_masks, types, relationship_masks, pattern.required, conditions, joint)


def _fold_parts(pattern: Pattern, constants: Constants, most_missing: int) -> list[tuple[Expression, int]]:
    """Return the parts, each with the position of the condition that it comes from."""
    return [
        (constants.folded(part), origin)
        for origin, condition in enumerate(pattern.conditions)
        for part in (spell_sequences(condition, most_missing) if pattern.rule else [condition])
    ]


def _fold_tests(element: PatternNode | PatternRelationship, constants: Constants) -> list[Predicate]:
    """Return all that an element must pass, with its labels or type."""
    check_limits(EVALUATING)
    plain = element.labels if isinstance(element, PatternNode) else {element.type} - {None}
    return [*(HasLabel(THIS, name) for name in plain), *map(constants.folded, element.predicates)]


def _narrow(codes: list[int] | None, tests: list[Predicate], table: Table) -> list[int] | None:
    """Narrow an element's codes by its label expressions. Those of its plain labels are in `codes`."""
    check_limits(EVALUATING)
    label_tests = list(filter(tests_labels, tests))
    if not label_tests or (codes is not None and len(label_tests) == 1):
        return codes
    sets = table.label_sets
    among = range(len(sets)) if codes is None else codes
    return [code for code in among if all(labels_pass(test, sets[code]) for test in label_tests)]


def _find_masks(tests: list[list[Predicate]], table: Table) -> list[Bools | None]:
    """Elements with the same predicates share a mask. Those that every row passes need none."""
    masks: dict[frozenset[Predicate], Bools | None] = {frozenset(): None}
    wanted = [frozenset(test for test in own if not tests_labels(test)) for own in tests]
    for own in wanted:
        if own not in masks:
            mask = table.passing([lower_predicate(test, table) for test in own])
            masks[own] = None if mask.all() else mask
    return [masks[own] for own in wanted]


def _codes_of(graph: Graph) -> _Codes:
    codes: _Codes = graph.cache.get("codes") or graph.cache.setdefault("codes", _Codes(graph))
    return codes


class _Codes(dict[frozenset[str], list[int] | None]):
    """The label sets that contain a wanted one, worked out when it is first wanted."""

    def __init__(self, graph: Graph) -> None:
        super().__init__({frozenset(): None})
        self.by_label: dict[str, list[int]] = {}
        for code, labels in enumerate(graph.nodes.labels.values):
            for label in labels:
                self.by_label.setdefault(label, []).append(code)
        self.update({frozenset([label]): found for label, found in self.by_label.items()})
        self.by_type: dict[str, list[int]] = {}
        for code, kind in enumerate(graph.relationships.types.values):
            if kind is not None:
                self.by_type.setdefault(kind, []).append(code)

    def __missing__(self, wanted: frozenset[str]) -> list[int]:
        return sorted(set.intersection(*(set(self.by_label.get(label, ())) for label in wanted)))

    def of(self, pattern: Pattern) -> tuple[list[list[int] | None], list[list[int] | None]]:
        """Return the codes that fit each node's plain labels, and each relationship's plain type."""
        types = [None if r.type is None else self.by_type.get(r.type, []) for r in pattern.relationships]
        return [self[node.labels] for node in pattern.nodes], types
