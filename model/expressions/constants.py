"""Giving an expression its parameters, and working out whatever in it names no element."""

from __future__ import annotations

import time
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

from nearmatch.model.errors import InputError, LimitError, suggest
from nearmatch.model.expressions.allowance import Allowance
from nearmatch.model.expressions.operators import EVALUATING, MOMENTS, OPERATORS, UNDEFINED, as_value, family
from nearmatch.model.expressions.predicates import (
    Expression,
    Literal,
    Operation,
    Parameter,
    quoted,
    write_operand,
)
from nearmatch.model.limits import check_limits
from nearmatch.model.messages import by_door, option
from nearmatch.model.temporal.values import Moment

_QUICK_TERMS = 256
"""So many are folded whatever the time, as a load folds them before there is a result to cut short."""


class Inputs(NamedTuple):
    """What some expressions take from a call."""

    parameters: list[str]
    reads_clock: bool

    @classmethod
    def of(cls, expressions: Iterable[Expression]) -> Inputs:
        parts = [part for expression in expressions for part in expression.walk()]
        names = {part.name for part in parts if isinstance(part, Parameter)}
        calls = (part for part in parts if isinstance(part, Operation))
        return cls(sorted(names), any(call.operator in MOMENTS and not call.operands for call in calls))


class Constants:
    """The parameters of one call, and the time at which it began, which `date()` and its kin give."""

    def __init__(self, parameters: Mapping[str, Any] | None) -> None:
        self.parameters, self.now = parameters or {}, time.time_ns()
        self._values: dict[str, Literal] = {}
        self._allowance: Allowance | None = None
        self._terms = 0

    def folded(self, expression: Expression) -> Expression:
        """Return the expression with a `Literal` for each part that names no element."""
        return expression.rewritten(self._fold)

    def key(self, inputs: Inputs) -> tuple[Hashable, ...]:
        """Return what is equal in two calls if these inputs are. It is empty if there are none."""
        return (
            tuple(self._parameter(name).key for name in inputs.parameters) + (self.now,) * inputs.reads_clock
        )

    def _parameter(self, name: str) -> Literal:
        return self._values.get(name) or self._values.setdefault(name, self._given(name))

    def _fold(self, part: Expression) -> Expression:
        if isinstance(part, Parameter):
            return self._parameter(part.name)
        if not isinstance(part, Operation):
            return part
        self._terms += 1
        if self._terms > _QUICK_TERMS:
            check_limits(EVALUATING)
        values = [operand.value for operand in part.operands if isinstance(operand, Literal)]
        try:
            if len(values) < len(part.operands):
                _check(part)
                return part
            reads_clock = part.operator in MOMENTS and not values
            value = OPERATORS[part.operator](*([Moment("datetime", self.now)] if reads_clock else values))
        except UNDEFINED as error:
            raise explain_undefined(part, error) from None
        self._allowance = self._allowance or Allowance()
        self._allowance.take_result(part.operator, value)
        return Literal(write_operand(part), value, is_given=reads_clock or part.varies)

    def _given(self, name: str) -> Literal:
        if name not in self.parameters:
            hint = f" {suggest(name[:100], map(str, self.parameters))}" if self.parameters else ""
            example = by_door(
                f": parameters={{{name!r}: ...}}",
                cypher=f": parameters: {{{quoted(name)}: ...}}",
                cli=" with " + option("parameters"),
                job=" under " + option("parameters"),
            )
            raise InputError(f"The pattern uses ${name}. Give its value" + example + f".{hint}")
        try:
            return Literal(str(Parameter(name)), as_value(self.parameters[name]), is_given=True)
        except RecursionError:
            raise LimitError(f"The parameter ${name} is nested too deeply. Flatten it.") from None


def shortened(expression: object, most: int = 120) -> str:
    text = str(expression)
    return text if len(text) <= most else f"{text[: most - 3]}..."


def explain_undefined(expression: Expression, error: Exception) -> InputError:
    """Return the error for an operation that does not take its operands."""
    return InputError(f"The pattern's {shortened(expression)} cannot be worked out: {shortened(error, 400)}.")


def _check(part: Operation) -> None:
    """Object to a constant with which the operation could never be true."""
    name, last = part.operator, part.operands[-1]
    if name == "IN" and isinstance(last, Literal) and not isinstance(last.value, tuple | None):
        raise ValueError(f"IN takes a list, not a {family(last.value)}")
    if name == "=~" and isinstance(last, Literal):
        OPERATORS[name]("", last.value)
