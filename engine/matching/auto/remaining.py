"""What a condition with rules over what remains comes to in one relaxation.

There it is known which members are missing, so a `sum` is a plain addition, and a part that applies only
across a gap either does or is true. The planner reads its bounds from that. The kernel still evaluates the
condition as it was compiled.
"""

from __future__ import annotations

import operator
from collections.abc import Collection
from functools import reduce

from nearmatch.engine.evaluation import condition_values as tags
from nearmatch.engine.evaluation.conditions import Term
from nearmatch.engine.matching.auto.bounds import Extreme
from nearmatch.engine.matching.auto.strategy import Value

TRUE, FALSE, NULL = (("constant", tag, 0) for tag in (tags.TRUE, tags.FALSE, tags.NULL))

_COMPARISONS = {"<": operator.lt, "<=": operator.le, "=": operator.eq}
_STRICT = frozenset([*_COMPARISONS, "+", "-", "*", "/", "//", "%", "abs", "NOT"])
_SMALL = 2**31


def list_elements(term: Term) -> tuple[set[int], set[int], set[int]]:
    """Return the nodes and the relationships that it names, and those relationships that waive it."""
    nodes, relationships, waiving = set[int](), set[int](), set[int]()
    waiting = [(term, frozenset[int]())]
    while waiting:
        (name, *rest), members = waiting.pop()
        if name in ("node", "exists"):
            nodes.update(rest[: 1 if name == "node" else 2])
        elif name == "relationship":
            relationships.add(rest[0])
            members |= {rest[0]} if isinstance(rest[1], tuple) else set()  # it is an item of a rule
            waiving.update({rest[0]} - members)
        waiting += [(operand, members) for operand in rest if isinstance(operand, tuple)]
    return nodes, relationships, waiving


def specialise(term: Term, missing: Collection[int]) -> Term:
    """Return a term with the same value, if just these relationships are missing and none waives it."""
    name, *operands = term
    if name != "remaining":
        is_leaf = name in ("constant", "node", "relationship", "exists", "ask")
        return term if is_leaf else _fold(name, [specialise(operand, missing) for operand in operands])
    rule, *items = operands
    kept = [item[2:] for item in items if item[0] == "node" or item[1] not in missing]
    values = [specialise(item[-1], missing) for item in kept]
    if rule in ("all", "any"):
        return _fold("AND" if rule == "all" else "OR", values)
    if rule == "sum":
        return reduce(lambda *two: _fold("+", list(two)), values) if values else ("constant", tags.INTEGER, 0)
    if rule == "increasing" or len(values) > 1:
        return term
    return values[0] if values else NULL


def read_extreme(term: Term, missing: Collection[int]) -> Extreme | None:
    """Read `max(…) >= 9` or `min(…) <= 9`, over plain values and with an integer."""
    if term[0] not in ("<", "<="):
        return None
    is_max = term[1][0] == "constant"
    limit, rule = term[1:] if is_max else term[:0:-1]
    if limit[:2] != ("constant", tags.INTEGER) or rule[:2] != ("remaining", "max" if is_max else "min"):
        return None
    kept = [item[2:] for item in rule[2:] if item[0] == "node" or item[1] not in missing]
    if not all(len(item) == 1 and item[0][0] in ("node", "relationship") for item in kept):
        return None
    return Extreme([Value(kind == "node", *place) for ((kind, *place),) in kept], limit[2], is_max)


def _fold(name: str, operands: list[Term]) -> Term:
    if name in ("AND", "OR"):
        deciding, idle = (FALSE, TRUE) if name == "AND" else (TRUE, FALSE)
        rest = [operand for operand in operands if operand != idle]
        if deciding in rest or not rest:
            return deciding if rest else idle
        return rest[0] if len(rest) == 1 else (name, *rest)
    if name in _STRICT and NULL in operands:
        return NULL
    if name == "NOT" and operands[0] in (TRUE, FALSE):
        return FALSE if operands[0] == TRUE else TRUE
    if all(operand[:2] == ("constant", tags.INTEGER) and abs(operand[2]) < _SMALL for operand in operands):
        numbers = [operand[2] for operand in operands]
        if name in _COMPARISONS:
            return TRUE if _COMPARISONS[name](*numbers) else FALSE
        if name == "+":
            return "constant", tags.INTEGER, sum(numbers)
    return name, *operands
