"""A watch's fixed patterns in the form that the kernel reads: see kernel/watch/src/pattern.rs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from nearmatch.engine.evaluation.conditions import Question, Term
from nearmatch.engine.evaluation.rules import spell_sequences
from nearmatch.engine.matching.automorphisms import symmetry_of
from nearmatch.engine.matching.task import MatchTask
from nearmatch.engine.watching.encoding import Column, Encoding, Mask
from nearmatch.engine.watching.gaps import read_gaps
from nearmatch.engine.watching.seeds import Seeds, list_seeds
from nearmatch.engine.watching.terms import WatchCompiler
from nearmatch.model.expressions.constants import Constants
from nearmatch.model.expressions.predicates import (
    Expression,
    Variable,
)
from nearmatch.model.pattern import PatternNode, PatternRelationship

_MOST_TALLY = 2**32 - 1


class Options(NamedTuple):
    nearest: int
    farthest: int
    by_node_set: bool
    by_relationships: bool
    listing: bool
    with_kept: bool


class Relationship(NamedTuple):
    source: int
    target: int
    directed: bool
    mask: int | None
    required: bool
    cost: int


class Part(NamedTuple):
    term: Term
    nodes: list[int]
    relationships: list[int]
    waiving: list[int]


class FixedPattern(NamedTuple):
    nodes: list[int]
    untested: list[int]
    optional: list[int]
    relationships: list[Relationship]
    weights: tuple[int, ...] | None
    budget: int
    induced: bool
    parts: list[Part]
    gaps: list[tuple[int, int, float]]
    moves: list[tuple[int, list[tuple[int, ...]]]]
    seeds: Seeds
    tally: int | None


class Compiled(NamedTuple):
    patterns: list[FixedPattern]
    questions: list[Question]
    key: int | None
    """Among the columns of relationships, the one in whose order to list them."""


def compile_patterns(
    tasks: Sequence[MatchTask], constants: Constants, encoding: Encoding, options: Options
) -> Compiled:
    """Number the masks and columns that the tasks need in `encoding`, and compile their conditions."""
    parts = [
        [
            constants.folded(part)
            for condition in task.pattern.conditions
            for part in (spell_sequences(condition, task.budget) if task.pattern.rule else [condition])
        ]
        for task in tasks
    ]
    gaps = [[gap for part in own for gap in read_gaps(part)] for own in parts]
    while True:  # moments that fit no timeline are left to Python, which shows only when all are known
        encoding.columns.clear()
        compiler = WatchCompiler(encoding)
        terms = [[compiler.test(part.rewritten(compiler.carry)) for part in own] for own in parts]
        key = compiler.choose_key([gap.source for own in gaps for gap in own])
        literals = [leaf.value for own in terms for term in own for leaf in compiler.number_leaves(term)]
        if encoding.draw_timelines(literals):
            break
    patterns = []
    is_tallied = not options.listing and all(_can_tally(task, options) for task in tasks)
    for task, own_parts, own_terms, own_gaps in zip(tasks, parts, terms, gaps, strict=True):
        line = encoding.timeline(min(encoding.families(key))) if key else None
        sizes = ((gap, gap.measure(line)) for gap in own_gaps if key and gap.source == key.expression)
        searched, tally = _use_symmetries(task) if is_tallied else (task, None)
        # Whether a mapping could take another node goes by how many it misses, so then the search does too.
        costs = None if task.missing_nodes else task.weights
        masks = [
            Mask(_list_tests(node, constants), None if places is None else frozenset(places))
            for node, places in zip(task.pattern.nodes, task.anchors, strict=True)
        ]
        moves = task.symmetry.moves if task.symmetry else {}
        patterns.append(
            FixedPattern(
                nodes=[encoding.number_mask(True, mask) for mask in masks],
                untested=[u for u, mask in enumerate(masks) if mask == Mask(frozenset())],
                optional=[u for u, mask in enumerate(masks) if task.missing_nodes and mask.places is None],
                relationships=_describe_relationships(task, costs, constants, encoding),
                weights=task.weights,
                budget=options.farthest if costs else task.budget,
                induced=task.induced,
                parts=list(map(_describe_part, own_parts, map(compiler.finish, own_terms))),
                gaps=[(gap.higher, gap.lower, size) for gap, size in sizes if size is not None],
                moves=sorted((u, list(orbit.values())) for u, orbit in moves.items()),
                seeds=list_seeds(searched, own_parts, encoding, options.with_kept),
                tally=tally,
            )
        )
    of_relationships = [column for column in encoding.columns if not column.source.of_nodes]
    return Compiled(patterns, compiler.questions, of_relationships.index(Column(key)) if key else None)


def _can_tally(task: MatchTask, options: Options) -> bool:
    """Whether each relationship is kept or missing by itself. See kernel/watch/src/search/tally.rs."""
    ways = [
        way
        for u, w, directed in task.pattern.ends
        for way in ({(u, w)} if directed and task.graph.directed else {(u, w), (w, u)})
    ]
    is_beyond = options.by_node_set or options.by_relationships or task.induced or task.missing_nodes
    return not is_beyond and not task.pattern.conditions and len(set(ways)) == len(ways)


def _use_symmetries(task: MatchTask) -> tuple[MatchTask, int]:
    """Return a task that finds one of each kind of symmetric matches, and for how many that stands."""
    if task.symmetry is None:
        symmetry = symmetry_of(task.pattern, task.anchors, task.weights)
        if symmetry.order <= _MOST_TALLY:
            return replace(task, symmetry=symmetry), symmetry.order
    return task, 1


def _list_tests(element: PatternNode | PatternRelationship, constants: Constants) -> frozenset[Expression]:
    return frozenset([*element.label_tests, *map(constants.folded, element.predicates)])


def _describe_relationships(
    task: MatchTask, costs: Sequence[int] | None, constants: Constants, encoding: Encoding
) -> list[Relationship]:
    return [
        Relationship(
            r.source,
            r.target,
            r.directed and task.graph.directed,
            encoding.number_mask(False, Mask(tests)) if (tests := _list_tests(r, constants)) else None,
            r.required,
            costs[position] if costs else 1,
        )
        for position, r in enumerate(task.pattern.relationships)
    ]


def _describe_part(part: Expression, term: Term) -> Part:
    def positions(variables: frozenset[Variable], kind: str) -> list[int]:
        return sorted(variable.position for variable in variables if variable.kind == kind)

    named = positions(part.variables, "node"), positions(part.variables, "relationship")
    return Part(term, *named, positions(part.waiving, "relationship"))
