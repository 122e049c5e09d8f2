"""Compiling the parts of WHERE that span elements into terms for the kernel.

Whatever names one element is worked out here, for all rows at once, and becomes a column. Only a number's
constant offset or factor stays a term, so that the planner can see it. What joins the
columns is left to the kernel if it is logic, a comparison, arithmetic on numbers, a rule over what remains
or a test for a relationship. For any other test, such as `a.name STARTS WITH b.prefix`, the kernel calls
back, once per distinct combination of values.
"""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from nearmatch.engine.evaluation.cache import prepared
from nearmatch.engine.evaluation.condition_values import COMPARABLE, INTEGER, Encoded, Encoder, families
from nearmatch.engine.evaluation.element_values import Tables, explained
from nearmatch.engine.evaluation.vector_types import EVERY_ROW, Coded, Native, Vector, as_coded, constant
from nearmatch.engine.evaluation.vectors import apply, is_true
from nearmatch.model.errors import PatternError
from nearmatch.model.expressions.allowance import Allowance
from nearmatch.model.expressions.constants import Constants, shortened
from nearmatch.model.expressions.operators import OPERATORS, UNDEFINED
from nearmatch.model.expressions.predicates import (
    COMPARISONS,
    CONNECTIVES,
    FOUND,
    THIS,
    Exists,
    Expression,
    Literal,
    Operation,
    about,
)
from nearmatch.model.expressions.rules import Rule, count_kept
from nearmatch.model.graph import Graph

Term: TypeAlias = tuple[Any, ...]
"""A name and what goes with it, as kernel/python/src/matching/conditions.rs reads them."""

_BOOLEAN, _NUMBER = frozenset(["boolean"]), frozenset(["number"])
_SAMPLE = 32


class Question(NamedTuple):
    """A test that Python answers. `leaves` hold the values of its operands by code, in reading order."""

    expression: Expression
    leaves: dict[Expression, Sequence[Any]]

    def answer(self, codes: Sequence[int], allowance: Allowance) -> bool | None:
        leaves = zip(self.leaves.items(), codes, strict=True)
        result = _evaluate(self.expression, {id(leaf): own[code] for (leaf, own), code in leaves}, allowance)
        return result if type(result) is bool else None


@dataclass(frozen=True)
class Conditions:
    parts: list[Term]
    columns: list[Encoded]
    questions: list[Question]
    sources: list[Expression]
    """Per column, what it holds, as an expression of `THIS`."""
    of_nodes: list[bool]
    """Per column, whether its rows are nodes."""
    origins: Sequence[int]
    """Per part, the position of the pattern's condition that it comes from."""
    allowance: Allowance = field(default_factory=Allowance)
    plans: dict[Hashable, object] = field(default_factory=dict)
    """What `auto` has planned for these conditions."""

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"plans": {}}

    def answer(self, question: int, codes: Sequence[int]) -> bool | None:
        return self.questions[question].answer(codes, copy.copy(self.allowance))


def _evaluate(expression: Expression, known: dict[int, Any], allowance: Allowance) -> Any:
    if id(expression) in known:
        return known[id(expression)]
    assert isinstance(expression, Operation)
    operands = [_evaluate(operand, known, allowance) for operand in expression.operands]
    try:
        result = OPERATORS[expression.operator](*operands)
    except UNDEFINED:
        return None
    allowance.take_result(expression.operator, result)
    return result


def compiled(graph: Graph, parts: Mapping[Expression, int], constants: Constants) -> Conditions:
    """Each part comes with its origin."""
    compiler = _GraphCompiler(graph)
    terms = [compiler.test(constants.folded(part)) for part in parts]
    return compiler.finished(terms, list(parts.values()))


class _Typed(NamedTuple):
    term: Term
    families: frozenset[str]


class _Leaf(NamedTuple):
    """In a term that is not finished: a vector of an element, or a constant if `kind` is None."""

    vector: Vector
    kind: str | None
    position: int = 0
    source: Expression = Literal.of(None)


class Compiler(ABC):
    """Decides what the kernel works out. A subclass knows the values of whatever names one element."""

    unranked: ClassVar[frozenset[str]] = frozenset()
    """The families that have an order, but whose bits do not follow it."""

    def __init__(self) -> None:
        self.questions: list[Question] = []

    @abstractmethod
    def leaf(self, expression: Expression) -> tuple[Term, frozenset[str]] | None:
        """Return a term for an expression that names at most one element, and the families of its values."""

    @abstractmethod
    def code(self, expression: Expression) -> tuple[Term, Sequence[Any]]:
        """Return a term for the code of a leaf's value, and the values by code."""

    @abstractmethod
    def try_out(self, question: Question) -> None:
        """Raise if it is known to be null throughout."""

    def test(self, expression: Expression) -> Term:
        typed = self.native(expression)
        if typed is None:
            return self.ask(expression)
        if typed.families and "boolean" not in typed.families:
            with explained(expression):
                is_true(constant(0), 1)
        return typed.term

    def is_scaled(self, expression: Expression) -> bool:
        """Whether it only adds constants to one element's numbers, or multiplies them by constants."""
        if not isinstance(expression, Operation) or expression.operator not in ("+", "-", "*", "negate"):
            return False
        varying = [operand for operand in expression.operands if not isinstance(operand, Literal)]
        return len(varying) == len(expression.variables) == 1 and all(
            self.is_scaled(operand) or ((found := self.leaf(operand)) is not None and found[1] == _NUMBER)
            for operand in expression.operands
        )

    def native(self, expression: Expression) -> _Typed | None:
        """Return None if the kernel cannot work it out."""
        if not self.is_scaled(expression) and (found := self.leaf(expression)):
            return _Typed(*found) if found[1] <= COMPARABLE else None
        if isinstance(expression, Exists):
            ends = expression.source.position, expression.target.position, expression.directed
            return _Typed(("exists", *ends, ("AND", *map(self.test, expression.tests))), _BOOLEAN)
        if isinstance(expression, Rule):
            return self.rule(expression)
        assert isinstance(expression, Operation)
        name, operands = expression.operator, expression.operands
        if name in (*CONNECTIVES, "NOT"):
            return _Typed((name, *map(self.test, operands)), _BOOLEAN)
        if name == "IN" and (items := _items(operands[1])) is not None:
            return self.native(Operation("OR", tuple(Operation("=", (operands[0], item)) for item in items)))
        typed = [own for own in map(self.native, operands) if own is not None]
        if len(typed) < len(operands):
            return None
        terms, kinds = [own.term for own in typed], frozenset[str]().union(*(own.families for own in typed))
        if name in ("<", ">") and "duration" in kinds:  # null even for two that are equal
            return None
        if name in ("<", "<=", ">", ">=") and kinds & self.unranked:
            return None
        if name in COMPARISONS or name in ("IS NULL", "IS NOT NULL"):
            positive = {"<>": "=", "IS NOT NULL": "IS NULL"}.get(name)
            term = (positive or name.replace(">", "<"), *(terms[::-1] if name[0] == ">" else terms))
            return _Typed(("NOT", term) if positive else term, _BOOLEAN)
        if name == "coalesce" or (name in ("+", "-", "*", "/", "%", "abs") and kinds <= _NUMBER):
            return _Typed((name, *terms), kinds)
        return _Typed(("*", *terms, _integer(-1)), kinds) if name == "negate" and kinds <= _NUMBER else None

    def rule(self, rule: Rule) -> _Typed | None:
        name, kinds = rule.function, _BOOLEAN
        if name in ("all", "any"):
            terms = list(map(self.test, rule.items))
        else:
            typed = [own for own in map(self.native, rule.children) if own is not None]
            terms, kinds = [own.term for own in typed], frozenset[str]().union(*(it.families for it in typed))
            is_beyond = kinds - _NUMBER if name == "sum" else name == "increasing" and "duration" in kinds
            if is_beyond or kinds & self.unranked or len(typed) < len(rule.children):
                return None
        count = len(rule.members)
        items = ((it.kind, it.position, *terms[place::count]) for place, it in enumerate(rule.members))
        return _Typed(("remaining", name, *items), {"increasing": _BOOLEAN, "sum": _NUMBER}.get(name, kinds))

    def ask(self, expression: Expression) -> Term:
        leaves: dict[Expression, tuple[Expression, Term, Sequence[Any]]] = {}

        def shared(part: Expression) -> Expression:
            """Return the same tree, in which equal leaves are one object."""
            if part not in leaves and isinstance(part, Literal):
                leaves[part] = part, _integer(0), [part.value]
            elif part not in leaves and not part.is_joint:
                (of,), (code, values) = part.variables, self.code(part)
                is_member = of != FOUND and of not in expression.waiving
                term = ("remaining", "sum", (of.kind, of.position, code)) if is_member else code
                leaves[part] = part, term, values
            elif part not in leaves and isinstance(part, Rule):
                if part != count_kept(part.members[0]):
                    return shared(part.as_operation())
                typed = self.rule(part)
                assert typed is not None
                leaves[part] = part, typed.term, [0, 1]
            if part in leaves:
                return leaves[part][0]
            if not isinstance(part, Operation):
                raise PatternError(
                    f"In {shortened(expression)}, a test for a relationship is used as a value. "
                    "Combine it only with AND, OR and NOT."
                )
            return Operation(part.operator, tuple(map(shared, part.operands)))

        tree = shared(expression)
        self.questions.append(Question(tree, {leaf: values for leaf, _, values in leaves.values()}))
        self.try_out(self.questions[-1])
        return ("ask", len(self.questions) - 1, *(code for _, code, _ in leaves.values()))


class _GraphCompiler(Compiler):
    def __init__(self, graph: Graph) -> None:
        super().__init__()
        self.graph, self.tables = graph, Tables(graph)
        self.vectors: dict[tuple[bool, Expression], tuple[Vector, frozenset[str]]] = {}

    def leaf(self, expression: Expression) -> tuple[_Leaf, frozenset[str]] | None:
        if isinstance(expression, Literal):
            return _Leaf(vector := constant(expression.value), None), families(vector)
        if expression.is_joint:
            return None
        (variable,) = expression.variables
        key = variable.kind == "node", about(expression, THIS)
        if key not in self.vectors:
            values = self.tables.of(variable).values(expression)
            self.vectors[key] = values, families(values)
        return _Leaf(self.vectors[key][0], variable.kind, variable.position, key[1]), self.vectors[key][1]

    def code(self, expression: Expression) -> tuple[Term, Sequence[Any]]:
        found = self.leaf(expression)
        assert found is not None
        coded = as_coded(found[0].vector)
        return found[0]._replace(vector=Native(coded.codes.astype(np.int64), EVERY_ROW)), coded.values

    def try_out(self, question: Question) -> None:
        if all(len(found[1]) < 2 for found in map(self.leaf, question.leaves) if found):
            _try_out(*question)

    def finished(self, terms: list[Term], origins: list[int]) -> Conditions:
        used: dict[int, _Leaf] = {}
        waiting = list(terms)
        while waiting:
            if isinstance(term := waiting.pop(), _Leaf):
                used.setdefault(id(term.vector), term)
            else:
                waiting += [part for part in term if isinstance(part, tuple)]
        encoder = Encoder([leaf.vector for leaf in used.values()], prepared(self.graph))
        columns = {
            key: encoder.column(
                leaf.vector, self.graph.node_count if leaf.kind == "node" else self.graph.relationship_count
            )
            for key, leaf in used.items()
            if leaf.kind
        }
        numbers = {key: number for number, key in enumerate(columns)}

        def final(term: Any) -> Any:
            if not isinstance(term, _Leaf):
                return tuple(map(final, term)) if isinstance(term, tuple) else term
            if term.kind is None:
                return ("constant", *encoder.value(as_coded(term.vector).values[0]))
            return term.kind, term.position, numbers[id(term.vector)]

        sources = [used[key].source for key in columns]
        of_nodes, parts = [used[key].kind == "node" for key in columns], list(map(final, terms))
        return Conditions(parts, list(columns.values()), self.questions, sources, of_nodes, origins)


def _integer(number: int) -> Term:
    return "constant", INTEGER, number


def _items(expression: Expression) -> Sequence[Expression] | None:
    """The items of a short list that is written out."""
    if isinstance(expression, Operation) and expression.operator == "list" and len(expression.variables) > 1:
        return expression.operands
    return None


def _try_out(tree: Expression, leaves: dict[Expression, Sequence[Any]]) -> None:
    """Raise for a test that cannot take the types of its columns, and so would be null throughout."""
    samples = {
        leaf: [1] if isinstance(leaf, Rule) else [it for it in values[:_SAMPLE] if it is not None]
        for leaf, values in leaves.items()
    }
    if not all(samples.values()):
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
