"""Compiling conditions for a graph whose values are not all known yet."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from nearmatch.engine.evaluation.condition_values import families
from nearmatch.engine.evaluation.conditions import Compiler, Question, Term
from nearmatch.engine.evaluation.ticks import split_duration
from nearmatch.engine.evaluation.vector_types import constant
from nearmatch.engine.watching.encoding import Column, Encoding, Source
from nearmatch.model.expressions.operators import MOMENTS
from nearmatch.model.expressions.predicates import THIS, Expression, Literal, Operation, Variable, about
from nearmatch.model.expressions.rules import EXTREMES, Rule
from nearmatch.model.temporal.values import DATED


class _Read(NamedTuple):
    """In a term that is not finished: an element's value in a column."""

    of: Variable
    column: Column


class _Constant(NamedTuple):
    value: Any


class WatchCompiler(Compiler):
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

    def test(self, expression: Expression) -> Term:
        """What is neither true nor false is null here, as an error would stop every later update."""
        typed = self.native(expression)
        return self.ask(expression) if typed is None else typed.term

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
