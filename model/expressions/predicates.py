"""Conditions on a pattern's nodes and relationships, as trees. `str` gives one as Cypher."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

from nearmatch.model.expressions.operators import REMAINING
from nearmatch.model.expressions.value_keys import value_key
from nearmatch.model.temporal.values import SECOND, Duration, Moment

COMPARISONS = ("=", "<>", "<", "<=", ">", ">=")
CONNECTIVES = ("AND", "OR", "XOR")
TEXT_TESTS = ("STARTS WITH", "ENDS WITH", "CONTAINS")
UNORDERED = ("=", "<>", *CONNECTIVES)
"""The operators whose operands can change places."""

_LEVELS = [
    *(["OR"], ["XOR"], ["AND"], ["NOT"], COMPARISONS, ["IN", "=~", "IS NULL", "IS NOT NULL", *TEXT_TESTS]),
    *(["+", "-"], ["*", "/", "%"], ["^"], ["negate"]),
]
_BINDING = {name: level for level, names in enumerate(_LEVELS) for name in names}
_ESCAPED = str.maketrans({"'": "\\'", "\\": "\\\\", "\n": "\\n", "\r": "\\r"})
_PLAIN = re.compile(r"[^\W\d]\w*")
_HOP = re.compile(r"[^\W\d]\w*\[\d+\]")


def quoted(name: object) -> str:
    text = str(name)
    return text if _PLAIN.fullmatch(text) else "`" + text.replace("`", "``") + "`"


@dataclass(frozen=True, order=True)
class Variable:
    """The pattern's `"node"` or `"relationship"` at a position, or `THIS` or `FOUND`."""

    kind: str
    position: int = 0
    name: str = field(default="", compare=False, repr=False)

    def __str__(self) -> str:
        return (
            self.name if self.kind != "this" and _HOP.fullmatch(self.name) else quoted(self.name or self.kind)
        )


THIS = Variable("this")
"""In the predicates of a node or a relationship: that element."""
FOUND = Variable("found")
"""In an `Exists`: the relationship that it looks for."""


class Expression:
    @property
    def children(self) -> tuple[Expression, ...]:
        return ()

    @cached_property
    def variables(self) -> frozenset[Variable]:
        """The elements that it names."""
        return frozenset().union(*(child.variables for child in self.children))

    @cached_property
    def waiving(self) -> frozenset[Variable]:
        """Those of them without which it is waived, as a part of WHERE. A rule's members are not."""
        return frozenset[Variable]().union(*(child.waiving for child in self.children))

    @cached_property
    def needs_match(self) -> bool:
        """Whether it tests for a relationship, or has a rule over what remains."""
        return any(child.needs_match for child in self.children)

    @property
    def is_joint(self) -> bool:
        """Whether it cannot be worked out for one element alone."""
        return len(self.variables) > 1 or self.needs_match

    @cached_property
    def size(self) -> int:
        return 1 + sum(child.size for child in self.children)

    @cached_property
    def depth(self) -> int:
        return max((1 + child.depth for child in self.children), default=0)

    @cached_property
    def varies(self) -> bool:
        """Whether, once folded, it holds a value of this call alone: a parameter's, or the time."""
        return any(child.varies for child in self.children)

    def walk(self) -> Iterator[Expression]:
        waiting = [self]
        while waiting:
            yield (expression := waiting.pop())
            waiting += expression.children

    def rewritten(self, change: Callable[[Expression], Expression]) -> Expression:
        """Return the tree with `change` applied to each of its nodes, the leaves first."""
        return change(self)


Predicate: TypeAlias = Expression
"""An expression that names only `THIS`. An element passes if it is true, and so not if it is null."""


@dataclass(frozen=True)
class Literal(Expression):
    """A value written in the pattern. Two are equal if they are written alike: `1` is not `true`."""

    text: str
    value: Any = field(compare=False, repr=False)
    is_given: bool = field(default=False, compare=False, repr=False)
    """Whether the value follows from a parameter or the clock."""

    @cached_property
    def varies(self) -> bool:
        return self.is_given

    @cached_property
    def key(self) -> Hashable:
        """Equal only for values that no operator tells apart."""
        return value_key(self.value)

    @classmethod
    def of(cls, value: Any) -> Literal:
        """Takes a value in the form of `model.operators`."""
        return cls(_write_value(value), value)

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Parameter(Expression):
    """A `$name`, whose value comes with the call."""

    name: str

    def __str__(self) -> str:
        return f"${self.name if self.name.isdecimal() else quoted(self.name)}"


@dataclass(frozen=True)
class Reading(Expression):
    """Something that is read from one element."""

    of: Variable

    @cached_property
    def variables(self) -> frozenset[Variable]:
        return frozenset([self.of])

    @cached_property
    def waiving(self) -> frozenset[Variable]:
        return self.variables


@dataclass(frozen=True)
class Property(Reading):
    key: str

    def __str__(self) -> str:
        return f"{self.of}.{quoted(self.key)}"


@dataclass(frozen=True)
class HasLabel(Reading):
    """Whether a node has a label, or a relationship a type. None stands for any."""

    label: str | None

    def __str__(self) -> str:
        return f"{self.of}:{'%' if self.label is None else quoted(self.label)}"


@dataclass(frozen=True)
class Labels(Reading):
    """A node's `labels` as a list, or a relationship's `type`."""

    function: str

    def __str__(self) -> str:
        return f"{self.function}({self.of})"


@dataclass(frozen=True)
class Operation(Expression):
    """One of `model.operators.OPERATORS`, applied."""

    operator: str
    operands: tuple[Expression, ...]

    @property
    def children(self) -> tuple[Expression, ...]:
        return self.operands

    def rewritten(self, change: Callable[[Expression], Expression]) -> Expression:
        return change(Operation(self.operator, tuple(part.rewritten(change) for part in self.operands)))

    def __str__(self) -> str:
        name, operands = self.operator, self.operands
        if name in ("component", "item"):
            tail = f"[{operands[1]}]" if name == "item" else f".{quoted(_value(operands[1]))}"
            return _bracket(operands[0], len(_LEVELS)) + tail
        if name == "map":
            entries = zip(operands[::2], operands[1::2], strict=True)
            return "{" + ", ".join(f"{quoted(_value(key))}: {value}" for key, value in entries) + "}"
        if name.startswith(REMAINING):
            name, operands = name.removeprefix(REMAINING), operands[1::2]
        if name not in _BINDING:
            listed = ", ".join(map(str, operands))
            return f"[{listed}]" if name == "list" else f"{name}({listed})"
        parts = [_bracket(operand, _BINDING[name]) for operand in operands]
        if len(parts) > 1:
            return f" {name} ".join(parts)
        return {"NOT": f"NOT {parts[0]}", "negate": f"-{parts[0]}"}.get(name, f"{parts[0]} {name}")


@dataclass(frozen=True)
class PropertyEquals(Expression):
    """The predicate `{key: value}`, however it was written."""

    key: str
    value: Literal | Parameter
    name: str = field(default="", compare=False, repr=False)
    """What the element is called."""

    @property
    def children(self) -> tuple[Expression, ...]:
        return Property(replace(THIS, name=self.name), self.key), self.value

    def rewritten(self, change: Callable[[Expression], Expression]) -> Expression:
        return Operation("=", self.children).rewritten(change)

    def __str__(self) -> str:
        return str(Operation("=", self.children))


@dataclass(frozen=True)
class Exists(Expression):
    """Whether any graph relationship between two matched nodes passes all of `tests`, as `FOUND`."""

    source: Variable
    target: Variable
    directed: bool
    tests: tuple[Expression, ...] = ()

    needs_match = True

    @property
    def children(self) -> tuple[Expression, ...]:
        return self.tests

    @cached_property
    def variables(self) -> frozenset[Variable]:
        return frozenset([self.source, self.target]).union(*(test.variables for test in self.tests)) - {FOUND}

    @cached_property
    def waiving(self) -> frozenset[Variable]:
        return frozenset([self.source, self.target]).union(*(test.waiving for test in self.tests)) - {FOUND}

    def rewritten(self, change: Callable[[Expression], Expression]) -> Expression:
        return change(replace(self, tests=tuple(test.rewritten(change) for test in self.tests)))

    @property
    def type_tests(self) -> list[Expression]:
        return [test for test in self.tests if tests_labels(test) and test.variables == {FOUND}]

    @property
    def caption(self) -> str:
        """The types that it looks for, such as `:A|B`."""
        return label_text(self.type_tests)

    def __str__(self) -> str:
        others = [_bracket(test, _BINDING["AND"]) for test in self.tests if test not in self.type_tests]
        details = self.caption
        if others:
            found = (e.of for e in self.walk() if isinstance(e, Reading) and e.of == FOUND)
            details = f"{next(found, '_')}{details} WHERE {' AND '.join(others)}"
        return f"({self.source})-{details and f'[{details}]'}-{'>' * self.directed}({self.target})"


def split_conjuncts(expression: Expression) -> Iterator[Expression]:
    """Split at the top-level ANDs."""
    if isinstance(expression, Operation) and expression.operator == "AND":
        for operand in expression.operands:
            yield from split_conjuncts(operand)
    else:
        yield expression


def tests_labels(expression: Expression) -> bool:
    """Whether it is a label or type expression, such as `:A|B`."""
    if isinstance(expression, Operation):
        return expression.operator in ("AND", "OR", "NOT") and all(map(tests_labels, expression.operands))
    return isinstance(expression, HasLabel)


def labels_pass(test: Expression, labels: frozenset[str]) -> bool:
    """Evaluate a label expression."""
    if isinstance(test, HasLabel):
        return bool(labels) if test.label is None else test.label in labels
    assert isinstance(test, Operation)
    passed = (labels_pass(operand, labels) for operand in test.operands)
    return all(passed) if test.operator == "AND" else any(passed) == (test.operator == "OR")


def needed_labels(test: Expression) -> frozenset[str] | None:
    """Return labels of which whatever passes has at least one, or None if there are no such labels."""
    if isinstance(test, HasLabel):
        return None if test.label is None else frozenset([test.label])
    if not isinstance(test, Operation) or test.operator not in ("AND", "OR"):
        return None
    known = [labels for labels in map(needed_labels, test.operands) if labels is not None]
    if test.operator == "AND":
        return min(known, key=lambda labels: (len(labels), sorted(labels)), default=None)
    return frozenset().union(*known) if len(known) == len(test.operands) else None


def label_text(tests: list[Expression]) -> str:
    """Write label expressions that all hold as they follow a variable: `:A&(B|C)`."""

    def written(test: Expression, inside: bool) -> str:
        if not isinstance(test, Operation):
            return str(test).removeprefix(f"{next(iter(test.variables))}:")
        parts = [written(operand, True) for operand in test.operands]
        if test.operator == "NOT":
            return f"!{parts[0]}"
        text = ("&" if test.operator == "AND" else "|").join(parts)
        return f"({text})" if inside else text

    return ":" + "&".join(written(test, len(tests) > 1) for test in tests) if tests else ""


def about(expression: Expression, variable: Variable) -> Expression:
    """Return an expression that names at most one element, with `variable` in that one's place."""

    def moved(part: Expression) -> Expression:
        if isinstance(part, Reading):
            return replace(part, of=replace(variable, name=variable.name or part.of.name))
        return part

    return expression.rewritten(moved)


def canonical(expression: Expression) -> Expression:
    """Return one form for `a < b` and `b > a`, and for any order of the operands of `UNORDERED`."""

    def turned(part: Expression) -> Expression:
        if isinstance(part, Exists):
            ends = (part.source, part.target) if part.directed else sorted((part.source, part.target))
            return Exists(ends[0], ends[1], part.directed, tuple(sorted(set(part.tests), key=repr)))
        if isinstance(part, Operation) and part.operator in UNORDERED:
            return Operation(part.operator, tuple(sorted(part.operands, key=repr)))
        if isinstance(part, Operation) and part.operator in (">", ">="):
            return Operation(part.operator.replace(">", "<"), part.operands[::-1])
        return part

    return expression.rewritten(turned)


def write_operand(expression: Expression) -> str:
    """Write an expression so that it can be the operand of anything."""
    return _bracket(expression, len(_LEVELS))


def _value(literal: Expression) -> Any:
    assert isinstance(literal, Literal)
    return literal.value


def _bracket(operand: Expression, level: int) -> str:
    """Write an operand of an operator that binds at `level`."""
    loose = isinstance(operand, Exists | PropertyEquals | HasLabel) and level > _BINDING["NOT"]
    if isinstance(operand, Operation):
        loose = _BINDING.get(operand.operator, math.inf) <= level
    return f"({operand})" if loose else str(operand)


def _write_value(value: Any) -> str:
    if isinstance(value, str):
        return "'" + value.translate(_ESCAPED) + "'"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_write_value, value))}]"
    if isinstance(value, Moment):
        return f"{value.kind}('{value}')"
    if isinstance(value, Duration):
        seconds, nanos = divmod(value.nanos, SECOND)
        parts = f"months: {value.months}, days: {value.days}, seconds: {seconds}, nanoseconds: {nanos}"
        return f"duration({{{parts}}})"
    if isinstance(value, float) and not math.isfinite(value):
        return "(0.0 / 0.0)" if value != value else f"({math.copysign(1.0, value)} / 0.0)"
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else repr(value)
