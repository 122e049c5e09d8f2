"""Giving an expression its parameters, and working out whatever in it names no element."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any

from nearmatch.model.errors import InputError, LimitError, suggest
from nearmatch.model.expressions.operators import MOMENTS, OPERATORS, UNDEFINED, as_value, family
from nearmatch.model.expressions.predicates import Expression, Literal, Operation, Parameter
from nearmatch.model.temporal.values import Duration, Moment
from nearmatch.model.warning import warn


class Constants:
    """The parameters of one call, and the time at which it began, which `date()` and its kin give."""

    def __init__(self, parameters: Mapping[str, Any] | None) -> None:
        self.parameters, self.now = parameters or {}, time.time_ns()
        self._values: dict[str, Literal] = {}

    def folded(self, expression: Expression) -> Expression:
        """Return the expression with a `Literal` for each part that names no element."""
        return expression.rewritten(self._fold)

    def _fold(self, part: Expression) -> Expression:
        if isinstance(part, Parameter):
            return self._values.get(part.name) or self._values.setdefault(part.name, self._given(part))
        if not isinstance(part, Operation):
            return part
        values = [operand.value for operand in part.operands if isinstance(operand, Literal)]
        try:
            if len(values) < len(part.operands):
                _check(part)
                return part
            if part.operator in MOMENTS and not values:
                values = [Moment("datetime", self.now)]
            return Literal(f"({part})", OPERATORS[part.operator](*values))
        except UNDEFINED as error:
            raise InputError(f"The pattern's {shortened(part)} cannot be worked out: {error}.") from None

    def _given(self, parameter: Parameter) -> Literal:
        name = parameter.name
        if name not in self.parameters:
            hint = f" {suggest(name, map(str, self.parameters))}" if self.parameters else ""
            raise InputError(f"The pattern uses ${name}. Give its value: parameters={{{name!r}: ...}}.{hint}")
        try:
            return Literal(str(parameter), as_value(self.parameters[name]))
        except RecursionError:
            raise LimitError(f"The parameter ${name} is nested too deeply. Flatten it.") from None


def shortened(expression: Expression) -> str:
    text = str(expression)
    return text if len(text) <= 120 else f"{text[:117]}..."


def _check(part: Operation) -> None:
    """Object to a constant with which the operation could never be true."""
    name, last = part.operator, part.operands[-1]
    if name == "IN" and isinstance(last, Literal) and not isinstance(last.value, tuple | None):
        raise ValueError(f"IN takes a list, not a {family(last.value)}")
    if name == "=~" and isinstance(last, Literal):
        OPERATORS[name]("", last.value)
    if name in ("<", "<=", ">", ">=") and any(
        isinstance(side, Literal) and isinstance(side.value, Duration) for side in part.operands
    ):
        warn(
            f"Durations have no order in Cypher, so {shortened(part)} is null. Add the duration to a date or "
            "time and compare those, or compare duration.inSeconds(start, end).seconds with a number."
        )
