"""A watch's fixed patterns in the form that the kernel reads: see kernel/watch/src/pattern.rs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

from nearmatch.engine.evaluation.condition_values import families
from nearmatch.engine.evaluation.conditions import Compiler, Question, Term
from nearmatch.engine.evaluation.rules import spell_sequences
from nearmatch.engine.evaluation.ticks import split_duration
from nearmatch.engine.evaluation.vector_types import constant
from nearmatch.engine.matching.task import MatchTask
from nearmatch.engine.watching.encoding import Column, Encoding, Mask, Source
from nearmatch.engine.watching.gaps import read_gaps
from nearmatch.model.expressions.constants import Constants
from nearmatch.model.expressions.operators import EVALUATING, MOMENTS
from nearmatch.model.expressions.predicates import (
    FOUND,
    THIS,
    Exists,
    Expression,
    Literal,
    Operation,
    Variable,
    about,
)
from nearmatch.model.expressions.rules import EXTREMES, Rule
from nearmatch.model.limits import check_limits
from nearmatch.model.pattern import PatternNode, PatternRelationship
from nearmatch.model.temporal.values import DATED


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
    optional: list[int]
    relationships: list[Relationship]
    weights: tuple[int, ...] | None
    budget: int
    induced: bool
    parts: list[Part]
    gaps: list[tuple[int, int, float]]
    moves: list[tuple[int, list[tuple[int, ...]]]]
    node_seeds: list[int]
    relationship_seeds: list[tuple[int, bool]]
    pair_seeds: list[tuple[int, int, int | None]]


class Compiled(NamedTuple):
    patterns: list[FixedPattern]
    questions: list[Question]
    key: int | None
    """Among the columns of relationships, the one in whose order to list them."""


def compile_patterns(
    tasks: Sequence[MatchTask], constants: Constants, encoding: Encoding, max_missing: int, with_kept: bool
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
        compiler = _Compiler(encoding)
        terms = [[compiler.test(part.rewritten(compiler.carry)) for part in own] for own in parts]
        key = compiler.choose_key([gap.source for own in gaps for gap in own])
        literals = [leaf.value for own in terms for term in own for leaf in compiler.number_leaves(term)]
        if encoding.draw_timelines(literals):
            break
    patterns = []
    for task, own_parts, own_terms, own_gaps in zip(tasks, parts, terms, gaps, strict=True):
        line = key and encoding.timeline(min(encoding.families(key)))
        sizes = ((gap, gap.measure(line)) for gap in own_gaps if key and gap.source == key.expression)
        fixed = _describe(task, constants, encoding, max_missing)
        patterns.append(
            fixed._replace(
                parts=list(map(_describe_part, own_parts, map(compiler.finish, own_terms))),
                gaps=[(gap.higher, gap.lower, size) for gap, size in sizes if size is not None],
                pair_seeds=list(dict.fromkeys(_list_pair_seeds(task, own_parts, encoding, with_kept))),
            )
        )
    of_relationships = [column for column in encoding.columns if not column.source.of_nodes]
    return Compiled(patterns, compiler.questions, key and of_relationships.index(Column(key)))


def _describe(task: MatchTask, constants: Constants, encoding: Encoding, max_missing: int) -> FixedPattern:
    """Whether a mapping could take another node goes by how many it misses, so then the search does too."""
    pattern, costs = task.pattern, None if task.missing_nodes else task.weights

    def find_tests(element: PatternNode | PatternRelationship) -> frozenset[Expression]:
        return frozenset([*element.label_tests, *map(constants.folded, element.predicates)])

    relationships = [
        Relationship(
            r.source,
            r.target,
            r.directed and task.graph.directed,
            encoding.number_mask(False, Mask(tests)) if (tests := find_tests(r)) else None,
            r.required,
            costs[position] if costs else 1,
        )
        for position, r in enumerate(pattern.relationships)
    ]
    anchors = [None if places is None else frozenset(places) for places in task.anchors]
    pairs = _list_distinct_pairs(task)
    return FixedPattern(
        nodes=[
            encoding.number_mask(True, Mask(*it))
            for it in zip(map(find_tests, pattern.nodes), anchors, strict=True)
        ],
        optional=[u for u, places in enumerate(anchors) if task.missing_nodes and places is None],
        relationships=relationships,
        weights=task.weights,
        budget=max_missing if costs else task.budget,
        induced=task.induced,
        parts=[],
        gaps=[],
        moves=sorted(
            (u, list(orbit.values())) for u, orbit in (task.symmetry.moves if task.symmetry else {}).items()
        ),
        node_seeds=sorted(u for u, w in pairs if u == w),
        relationship_seeds=[
            (position, is_reversed)
            for position, r in enumerate(relationships)
            for is_reversed in ([False] if r.directed or r.source == r.target else [False, True])
            if ((r.target, r.source) if is_reversed else (r.source, r.target)) in pairs
        ],
        pair_seeds=[],
    )


def _describe_part(part: Expression, term: Term) -> Part:
    def positions(variables: frozenset[Variable], kind: str) -> list[int]:
        return sorted(variable.position for variable in variables if variable.kind == kind)

    named = positions(part.variables, "node"), positions(part.variables, "relationship")
    return Part(term, *named, positions(part.waiving, "relationship"))


def _list_distinct_pairs(task: MatchTask) -> set[tuple[int, int]]:
    """Return one of each set of ordered pairs of nodes that the symmetries carry onto each other."""
    moves = (
        [move for orbit in task.symmetry.moves.values() for move in orbit.values()] if task.symmetry else []
    )
    distinct, seen = set(), set[tuple[int, int]]()
    nodes = range(len(task.pattern.nodes))
    for pair in product(nodes, nodes):
        if pair not in seen:
            distinct.add(pair)
            seen.add(pair)
            waiting = [pair]
            for u, w in waiting:
                check_limits(EVALUATING)
                reached = {(move[u], move[w]) for move in moves} - seen
                seen |= reached
                waiting += reached
    return distinct


def _list_pair_seeds(
    task: MatchTask, parts: Sequence[Expression], encoding: Encoding, with_kept: bool
) -> Iterator[tuple[int, int, int | None]]:
    """Yield the nodes between which a relationship matters though it serves nothing, with its mask."""
    pattern = task.pattern
    if task.induced:
        yield from ((u, w, None) for u, w in sorted(_list_distinct_pairs(task)))
        return
    looks = [
        (it.source.position, it.target.position, it.directed, [t for t in it.tests if t.variables == {FOUND}])
        for part in parts
        for it in part.walk()
        if isinstance(it, Exists)
    ]
    if with_kept and task.budget and pattern.tests_relationships:  # it can change why one is missing
        looks += [(r.source, r.target, r.directed, r.label_tests) for r in pattern.relationships]
    for source, target, directed, tests in looks:
        own = frozenset(about(test, THIS) for test in tests if not test.is_joint)
        mask = encoding.number_mask(False, Mask(own)) if own else None
        yield source, target, mask
        if not (directed and task.graph.directed):
            yield target, source, mask


class _Read(NamedTuple):
    """In a term that is not finished: an element's value in a column."""

    of: Variable
    column: Column


class _Constant(NamedTuple):
    value: Any


class _Compiler(Compiler):
    unranked = frozenset(["text"])

    def __init__(self, encoding: Encoding) -> None:
        super().__init__()
        self.encoding = encoding

    def leaf(self, expression: Expression) -> tuple[Term, frozenset[str]] | None:
        if isinstance(expression, Literal):
            return _Constant(expression.value), self.encoding.qualify(families(constant(expression.value)))
        if expression.is_joint:
            return None
        read = _read(expression, is_coded=False)
        return read, self.encoding.families(read.column.source)

    def code(self, expression: Expression) -> tuple[Term, Sequence[Any]]:
        read = _read(expression, is_coded=True)
        self.encoding.families(read.column.source)
        return read, self.encoding.values

    def try_out(self, question: Question) -> None:
        """Values that it takes may yet come."""

    def carry(self, part: Expression) -> Expression:
        """Add a duration to the first or last moment by adding it to each, of which the rule picks one."""
        rule, duration = split_duration(part)
        if duration is None or not isinstance(rule, Rule) or rule.function not in EXTREMES:
            return part
        leaves = list(map(self.leaf, rule.items))
        if not all(leaf and leaf[1] <= set(MOMENTS) for leaf in leaves):
            return part
        added = (Operation("+", (item, Literal.of(duration))) for item in rule.carried or rule.items)
        return replace(rule, carried=tuple(added))

    def choose_key(self, bounded: Sequence[Expression]) -> Source | None:
        """Return the values with the most gaps among those that are numbers, or dated moments of one type."""
        for expression, _ in Counter(bounded).most_common():
            own = self.encoding.families(source := Source(False, expression))
            if len(own) == 1 and own <= {"number", *DATED}:
                self.encoding.number_column(Column(source))
                return source
        return None

    def number_leaves(self, term: Any) -> Iterator[_Constant]:
        """Give the columns of a term their numbers, and yield its constants."""
        if isinstance(term, _Read):
            self.encoding.number_column(term.column)
        elif isinstance(term, _Constant):
            yield term
        elif isinstance(term, tuple):
            for inner in term:
                yield from self.number_leaves(inner)

    def finish(self, term: Any) -> Any:
        if isinstance(term, _Read):
            return term.of.kind, term.of.position, self.encoding.columns[term.column]
        if isinstance(term, _Constant):
            return "constant", *self.encoding.value(term.value)
        return tuple(map(self.finish, term)) if isinstance(term, tuple) else term


def _read(expression: Expression, *, is_coded: bool) -> _Read:
    (of,) = expression.variables
    return _Read(of, Column(Source(of.kind == "node", about(expression, THIS)), is_coded))
