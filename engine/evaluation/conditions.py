"""Compiling the parts of WHERE that span elements into terms for the kernel.

Whatever names one element is worked out here, for all rows at once, and becomes a column. What joins the
columns is left to the kernel if it is logic, a comparison, arithmetic on numbers or a test for a
relationship. For any other test, such as `a.name STARTS WITH b.prefix`, the kernel calls back, once per
distinct combination of values.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from nearmatch.engine.evaluation.condition_values import COMPARABLE, INTEGER, Encoded, Encoder, families
from nearmatch.engine.evaluation.element_values import Table, explained
from nearmatch.engine.evaluation.vectors import Coded, Native, Vector, apply, as_coded, constant, is_true
from nearmatch.model.errors import PatternError
from nearmatch.model.expressions.constants import Constants, shortened
from nearmatch.model.expressions.operators import OPERATORS, UNDEFINED
from nearmatch.model.expressions.predicates import (
    COMPARISONS,
    CONNECTIVES,
    THIS,
    Exists,
    Expression,
    Literal,
    Operation,
    about,
)
from nearmatch.model.graph import Graph
from nearmatch.model.temporal.values import DAY, SECOND

Term: TypeAlias = tuple[Any, ...]
"""A name and what goes with it, as kernel/python/src/matching/conditions.rs reads them."""

_BOOLEAN, _NUMBER = frozenset(["boolean"]), frozenset(["number"])
_ELAPSED = {
    ("duration.inSeconds", "seconds"): 1,
    ("duration.inSeconds", "minutes"): 60,
    ("duration.inSeconds", "hours"): 3600,
    ("duration.inDays", "days"): DAY // SECOND,
}
_SAMPLE = 32


class _Question(NamedTuple):
    """A test that Python answers. `leaves` hold the values of its operands by code, in reading order."""

    expression: Expression
    leaves: dict[Expression, Sequence[Any]]


@dataclass(frozen=True)
class Conditions:
    parts: list[Term]
    columns: list[Encoded]
    questions: list[_Question]

    def answer(self, question: int, codes: Sequence[int]) -> bool | None:
        expression, leaves = self.questions[question]
        known = {id(leaf): values[code] for (leaf, values), code in zip(leaves.items(), codes, strict=True)}
        return result if type(result := _evaluate(expression, known)) is bool else None


def _evaluate(expression: Expression, known: dict[int, Any]) -> Any:
    if id(expression) in known:
        return known[id(expression)]
    assert isinstance(expression, Operation)
    try:
        return OPERATORS[expression.operator](*(_evaluate(operand, known) for operand in expression.operands))
    except UNDEFINED:
        return None


def compiled(graph: Graph, parts: Sequence[Expression], constants: Constants) -> Conditions:
    compiler = _Compiler(Table(graph, graph.nodes), Table(graph, graph.relationships))
    terms = [compiler.test(constants.folded(part)) for part in parts]
    return compiler.finished(terms)


class _Typed(NamedTuple):
    term: Term
    families: frozenset[str]


class _Leaf(NamedTuple):
    """In a term that is not finished: a vector of an element, or a constant if `kind` is None."""

    vector: Vector
    kind: str | None
    position: int = 0


@dataclass
class _Compiler:
    nodes: Table
    relationships: Table
    vectors: dict[tuple[bool, Expression], tuple[Vector, frozenset[str]]] = field(default_factory=dict)
    questions: list[_Question] = field(default_factory=list)

    def test(self, expression: Expression) -> Term:
        typed = self.native(expression)
        if typed is None:
            return self.ask(expression)
        if typed.families and "boolean" not in typed.families:
            with explained(expression):
                is_true(constant(0), 1)
        return typed.term

    def leaf(self, expression: Expression) -> tuple[_Leaf, frozenset[str]] | None:
        """Return the values of an expression that names at most one element."""
        if isinstance(expression, Literal):
            return _Leaf(vector := constant(expression.value), None), families(vector)
        if len(expression.variables) > 1 or any(isinstance(part, Exists) for part in expression.walk()):
            return None
        (variable,) = expression.variables
        key = variable.kind == "node", about(expression, THIS)
        if key not in self.vectors:
            values = (self.nodes if key[0] else self.relationships).values(expression)
            self.vectors[key] = values, families(values)
        return _Leaf(self.vectors[key][0], variable.kind, variable.position), self.vectors[key][1]

    def native(self, expression: Expression) -> _Typed | None:
        """Return None if the kernel cannot work it out."""
        if found := self.leaf(expression):
            return _Typed(*found) if found[1] <= COMPARABLE else None
        if isinstance(expression, Exists):
            ends = expression.source.position, expression.target.position, expression.directed
            return _Typed(("exists", *ends, ("AND", *map(self.test, expression.tests))), _BOOLEAN)
        assert isinstance(expression, Operation)
        name, operands = expression.operator, expression.operands
        if name in (*CONNECTIVES, "NOT"):
            return _Typed((name, *map(self.test, operands)), _BOOLEAN)
        if name == "component":
            return self.elapsed(*operands)
        if name == "IN" and (items := _items(operands[1])) is not None:
            return self.native(Operation("OR", tuple(Operation("=", (operands[0], item)) for item in items)))
        typed = [own for own in map(self.native, operands) if own is not None]
        if len(typed) < len(operands):
            return None
        terms, kinds = [own.term for own in typed], frozenset[str]().union(*(own.families for own in typed))
        if name in ("<", ">") and "duration" in kinds:  # null even for two that are equal
            return None
        if name in COMPARISONS or name in ("IS NULL", "IS NOT NULL"):
            positive = {"<>": "=", "IS NOT NULL": "IS NULL"}.get(name)
            term = (positive or name.replace(">", "<"), *(terms[::-1] if name[0] == ">" else terms))
            return _Typed(("NOT", term) if positive else term, _BOOLEAN)
        if name == "coalesce" or (name in ("+", "-", "*", "/", "%", "abs") and kinds <= _NUMBER):
            return _Typed((name, *terms), kinds)
        return _Typed(("*", *terms, _integer(-1)), kinds) if name == "negate" and kinds <= _NUMBER else None

    def elapsed(self, call: Expression, unit: Expression) -> _Typed | None:
        """Make `duration.inSeconds(a, b).seconds` and its kin a subtraction, where that is what they are."""
        assert isinstance(unit, Literal)
        if not isinstance(call, Operation) or (key := (call.operator, unit.value)) not in _ELAPSED:
            return None
        sides = [found for found in map(self.leaf, call.operands) if found]
        kinds = frozenset[str]().union(*(kinds for _, kinds in sides))
        steady = {"date", "localdatetime"}  # a day in a named zone is not always 24 hours
        if len(sides) < 2 or not (kinds <= steady or (kinds == {"datetime"} and key[1] != "days")):
            return None
        start, end = (as_coded(leaf.vector) for leaf, _ in sides)
        if any(abs(moment.instant) >= 2**62 for moment in [*start.values, *end.values] if moment):
            return None
        start_term, end_term = (
            leaf._replace(vector=Coded(side.codes, [moment and moment.instant for moment in side.values]))
            for (leaf, _), side in zip(sides, (start, end), strict=True)
        )
        nanos = ("-", end_term, start_term)
        seconds = ("/" if key[1] == "days" else "//", nanos, _integer(SECOND))
        return _Typed(("/", seconds, _integer(_ELAPSED[key])), _NUMBER)

    def ask(self, expression: Expression) -> Term:
        leaves: dict[Expression, tuple[Expression, _Leaf, Coded]] = {}

        def shared(part: Expression) -> Expression:
            """Return the same tree, in which equal leaves are one object."""
            if part not in leaves and (found := self.leaf(part)):
                leaves[part] = part, found[0], as_coded(found[0].vector)
            if part in leaves:
                return leaves[part][0]
            if not isinstance(part, Operation):
                raise PatternError(
                    f"In {shortened(expression)}, a test for a relationship is used as a value. "
                    "Combine it only with AND, OR and NOT."
                )
            return Operation(part.operator, tuple(map(shared, part.operands)))

        tree = shared(expression)
        _try_out(tree, {leaf: coded for leaf, _, coded in leaves.values()})
        self.questions.append(_Question(tree, {leaf: coded.values for leaf, _, coded in leaves.values()}))
        present = np.ones(1, dtype=np.bool_)
        codes = (
            leaf._replace(vector=Native(coded.codes.astype(np.int64), present)) if leaf.kind else _integer(0)
            for _, leaf, coded in leaves.values()
        )
        return ("ask", len(self.questions) - 1, *codes)

    def finished(self, terms: list[Term]) -> Conditions:
        used: dict[int, _Leaf] = {}
        waiting = list(terms)
        while waiting:
            if isinstance(term := waiting.pop(), _Leaf):
                used.setdefault(id(term.vector), term)
            else:
                waiting += [part for part in term if isinstance(part, tuple)]
        encoder = Encoder([leaf.vector for leaf in used.values()])
        columns = {
            key: encoder.column(
                leaf.vector, len((self.nodes if leaf.kind == "node" else self.relationships).rows)
            )
            for key, leaf in used.items()
            if leaf.kind
        }
        numbers = {key: number for number, key in enumerate(columns)}

        def final(term: Any) -> Any:
            if not isinstance(term, _Leaf):
                return tuple(map(final, term)) if isinstance(term, tuple) else term
            if term.kind is None:
                return ("constant", *encoder.value(term.vector.values[0]))
            return term.kind, term.position, numbers[id(term.vector)]

        return Conditions(list(map(final, terms)), list(columns.values()), self.questions)


def _integer(number: int) -> Term:
    return "constant", INTEGER, number


def _items(expression: Expression) -> Sequence[Expression] | None:
    """The items of a short list that is written out."""
    if isinstance(expression, Operation) and expression.operator == "list" and len(expression.variables) > 1:
        return expression.operands
    return None


def _try_out(tree: Expression, leaves: dict[Expression, Coded]) -> None:
    """Raise for a test that cannot take the types of its columns, and so would be null throughout."""
    samples = {
        leaf: [value for value in coded.values[:_SAMPLE] if value is not None]
        for leaf, coded in leaves.items()
    }
    if not all(samples.values()) or any(len(families(coded)) > 1 for coded in leaves.values()):
        return

    def tried(part: Expression) -> Vector:
        if part in samples:
            return Coded(np.arange(_SAMPLE) % len(samples[part]), samples[part])
        assert isinstance(part, Operation)
        operands = list(map(tried, part.operands))
        with explained(part):
            return apply(part.operator, operands)

    result = tried(tree)
    with explained(tree):
        is_true(result, _SAMPLE)
