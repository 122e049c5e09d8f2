"""A node's predicates as Cypher, so that Neo4j leaves out the nodes that fail them.

The search tests every predicate again, so the Cypher need only follow from it. It leaves out arithmetic and
functions, at which Neo4j would stop for one value of the wrong type, even on a node that no match tests.

Text is ordered by code point. Neo4j does that for some strings, and orders others by UTF-16 unit, which puts
U+E000 to U+FFFF after the characters beyond them. So an order is left out if it could depend on that.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from nearmatch.database.quoting import quote
from nearmatch.database.values import as_parameter
from nearmatch.loaders.cypher.selection import RESERVED
from nearmatch.model.expressions.constants import Constants
from nearmatch.model.expressions.operators import MOMENTS, UNDEFINED
from nearmatch.model.expressions.predicates import (
    COMPARISONS,
    TEXT_TESTS,
    Expression,
    HasLabel,
    Literal,
    Operation,
    Predicate,
    Property,
)
from nearmatch.model.temporal.values import Moment

_MOST_TERMS = 200
"""Beyond this, planning a predicate costs more than it saves."""
_TESTS = (*COMPARISONS, *TEXT_TESTS, "IN", "IS NULL", "IS NOT NULL")
_PLAIN = frozenset([type(None), bool, int, float, str])
_ORDERS = ("<", "<=", ">", ">=")
_FIRST_SURROGATE = "\ud800"


class Pushdown:
    """Writes conditions on `n`. Every value goes into `values`, under the name of a parameter."""

    def __init__(self, parameters: Mapping[str, Any], *, with_labels: bool) -> None:
        self.constants, self.with_labels = Constants(parameters), with_labels
        self.values: dict[str, Any] = {}
        self._names: dict[str, str] = {}

    def conditions(self, predicates: frozenset[Predicate]) -> tuple[str, ...]:
        ordered = sorted((test for test in predicates if _is_worth_sending(test)), key=repr)
        return tuple(filter(None, (self._implied(self.constants.folded(test), True) for test in ordered)))

    def _implied(self, test: Expression, outcome: bool) -> str | None:
        """Return Cypher that is true whenever the test has this outcome, which null is not."""
        if isinstance(test, Property):
            return f"n.{quote(test.key)} = {str(outcome).lower()}"
        if isinstance(test, Operation) and test.operator == "NOT":
            return self._implied(test.operands[0], not outcome)
        if isinstance(test, Operation) and test.operator in ("AND", "OR"):
            parts = [self._implied(operand, outcome) for operand in test.operands]
            known, each_holds = list(filter(None, parts)), (test.operator == "AND") == outcome
            if not known or (None in parts and not each_holds):
                return None
            return f"({(' AND ' if each_holds else ' OR ').join(known)})"
        if (exact := self._exact(test)) is None:
            return None
        implied = f"({exact})" if outcome else f"NOT ({exact})"
        if isinstance(test, Operation) and test.operator in _ORDERS and all(map(_may_be_high, test.operands)):
            tested = next((self._operand(side) for side in test.operands if isinstance(side, Property)), None)
            return tested and f"({implied} OR {tested} IS :: STRING NOT NULL | LIST<ANY> NOT NULL)"
        return implied

    def _exact(self, test: Expression) -> str | None:
        if isinstance(test, HasLabel) and test.label is not None and self.with_labels:
            return f"n:{quote(test.label)}"
        if not isinstance(test, Operation) or test.operator not in _TESTS:
            return None
        if test.operator == "IN" and not isinstance(test.operands[1], Literal):
            return None
        try:
            left, *right = map(self._operand, test.operands)
        except UNDEFINED:
            return None
        return " ".join([left, test.operator, *right])

    def _operand(self, operand: Expression) -> str:
        """Raises ValueError for what cannot be sent."""
        if isinstance(operand, Property):
            return f"n.{quote(operand.key)}"
        if not isinstance(operand, Literal):
            raise ValueError
        value = operand.value
        if isinstance(value, Moment) and value.zone in ("", "UTC"):  # the server's zone rules may differ
            return self._parameter(as_parameter(value))
        if not set(map(type, value if type(value) is tuple else [value])) <= _PLAIN:
            raise ValueError
        return self._parameter(as_parameter(value))

    def _parameter(self, value: Any) -> str:
        # To Python, but not to Cypher, 1 equals true.
        name = self._names.setdefault(repr(value), f"{RESERVED}value{len(self._names)}")
        self.values[name] = value
        return f"${name}"


def _may_be_high(operand: Expression) -> bool:
    """Whether it may hold a character from U+E000 on. The two orders differ only if both sides do."""
    if not isinstance(operand, Literal):
        return True
    items = operand.value if type(operand.value) is tuple else [operand.value]
    return any(type(item) is str and max(item, default="") >= _FIRST_SURROGATE for item in items)


def _is_worth_sending(test: Predicate) -> bool:
    """`date()` is not, since the search reads the clock anew."""
    calls = (part for part in test.walk() if isinstance(part, Operation))
    return test.size <= _MOST_TERMS and not any(c.operator in MOMENTS and not c.operands for c in calls)
