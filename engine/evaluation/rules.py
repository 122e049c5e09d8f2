"""Spelling out the rules over what remains as plain parts, from which both searches prune.

| A part of WHERE | Becomes |
|---|---|
| `increasing(a, b, c)` | `a < b`, `b < c`, and `a < c` if `b` can be missing |
| `pairwise(x, y IN [a, b, c] WHERE f(x, y))` | `f(a, b)`, `f(b, c)`, and `f(a, c)` unless `b` is kept |
| `max(a, b) <= min(c, d) + 9` | `a <= c + 9`, `a <= d + 9`, `b <= c + 9`, `b <= d + 9` |

A plain part is waived if it names a missing element, which is just what leaving that element out comes to.
`most` is how many elements a match can miss. The parts are right for assignments that miss no more.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from nearmatch.engine.evaluation.condition_values import COMPARABLE, families
from nearmatch.engine.evaluation.element_values import Tables
from nearmatch.engine.evaluation.vector_times import TICKS
from nearmatch.engine.evaluation.vector_types import EXACT, Native, Numbers, Vector
from nearmatch.model.expressions.operators import EVALUATING
from nearmatch.model.expressions.predicates import Expression, Literal, Operation, Variable
from nearmatch.model.expressions.rules import EXTREMES, TRUE, Pairwise, Rule, split_all, unless_missing
from nearmatch.model.limits import check_limits

_MAX_COMPARISONS = 1024
"""A comparison of extremes that would become more than so many is only tested."""


def spell_sequences(part: Expression, most: int) -> Iterator[Expression]:
    """Yield parts that say the same as one, and have no `Pairwise`."""
    if isinstance(part, Rule) and part.function == "increasing":
        items, last = part.items, len(part.items) - 1
        pairs = {(i, j): None for i, j, _ in _list_neighbours(part.members, most)}
        # A ring's two ends meet, so a search can often compare them first.
        for i, j in pairs | ({(0, last): None} if last > 0 else {}):
            yield Operation("<", (items[i], items[j]))
        if len(set(part.members)) - most < 2:  # one may be left with none to compare it with
            yield from (Operation("IS NOT NULL", (item,)) for item in items)
        return
    for piece in split_all(spell_pairwise(part, most)):
        yield from _drop_guards(piece)


def spell_pairwise(expression: Expression, most: int = sys.maxsize) -> Expression:
    """Return the same with an `all` in the place of each `Pairwise`."""
    return expression.rewritten(lambda part: _spell_pairs(part, most) if isinstance(part, Pairwise) else part)


def _list_neighbours(
    members: Sequence[Variable], most: int
) -> Iterator[tuple[int, int, tuple[Variable, ...]]]:
    """Yield the places that can follow each other, with the members that are then missing between them."""
    for i, first in enumerate(members):
        check_limits(EVALUATING)
        for j in range(i + 1, len(members)):
            between = tuple(dict.fromkeys(members[i + 1 : j]))
            if len(between) > most or first in between:
                break
            if members[j] not in between:
                yield i, j, between


def _spell_pairs(rule: Pairwise, most: int) -> Rule:
    firsts, tests = [], []
    for i, j, between in _list_neighbours(rule.members, most):
        test = rule.between(rule.members[i], rule.members[j])
        if between:
            test = Operation("OR", (Rule("any", between, (TRUE,) * len(between)), test))
        firsts.append(rule.members[i])
        tests.append(unless_missing(rule.members[j], test))
    return Rule("all", tuple(firsts), tuple(tests), written=rule.written)


def _drop_guards(part: Expression) -> Iterator[Expression]:
    """A test that is waived without a member needs no rule to say so."""
    if isinstance(part, Rule) and part.function == "all" and len(part.members) == 1:
        for inner in _drop_guards(part.items[0]):
            yield inner if part.members[0] in inner.waiving else unless_missing(part.members[0], inner)
    else:
        yield part


def _is_ticks(expression: Expression) -> bool:
    return isinstance(expression, Operation) and expression.operator == TICKS


class _Size(NamedTuple):
    magnitude: float
    """No value of an expression, and no partial result, is larger."""
    is_whole: bool


class ExtremeSpeller:
    """Takes parts whose constants are folded, and whose moments are integers."""

    def __init__(self, tables: Tables, most: int) -> None:
        self.tables, self.most = tables, most
        self._is_exact = True

    def spell(self, part: Expression) -> list[Expression]:
        """Return parts that say the same as one. It is itself among them if the others only follow from it.

        A comparison that can only fail as a `max` rises holds for that `max` exactly if it holds for each of
        its items, and there is one. The same goes for a `min` that falls.
        """
        if not (isinstance(part, Operation) and part.operator in ("<", "<=", ">", ">=") and part.needs_match):
            return [part]
        self._is_exact, is_less = True, part.operator[0] == "<"
        sides = [
            self._spread(side, rising) if self._is_monotone(side) else [side]
            for side, rising in zip(part.operands, (is_less, not is_less), strict=True)
        ]
        if len(sides[0]) * len(sides[1]) > _MAX_COMPARISONS:
            return [part]
        return [*(Operation(part.operator, pair) for pair in product(*sides)), *[part] * (not self._is_exact)]

    def _spread(self, side: Expression, rising: bool) -> list[Expression]:
        """Return it with each item in the place of each extreme that makes it greatest, or else least."""
        check_limits(EVALUATING)
        match side:
            case Rule(function, members, items, carried) if function == EXTREMES[rising]:
                self._is_exact &= not carried and len(set(members)) > self.most
                return self._bound_carried(side, rising) if carried else list(items)
            case Operation("+" | "-" as operator, (left, right)):
                operands = [self._spread(left, rising), self._spread(right, rising == (operator == "+"))]
            case Operation("negate", (operand,)):
                operands = [self._spread(operand, not rising)]
            case Operation("*" | "/", (operand, Literal(value=factor) as constant)) if factor:
                operands = [self._spread(operand, rising == (factor > 0)), [constant]]
            case Operation("*", (Literal(value=factor) as constant, operand)) if factor:
                operands = [[constant], self._spread(operand, rising == (factor > 0))]
            case _:
                return [side]
        if math.prod(map(len, operands)) > _MAX_COMPARISONS:
            return [side]
        return [Operation(side.operator, each) for each in product(*operands)]

    def _bound_carried(self, rule: Rule, rising: bool) -> list[Expression]:
        """What a moment plus a month lies beyond that moment varies, but only within what the graph has."""
        offsets = []
        if not all(_is_ticks(total) or _is_ticks(total.children[0]) for total in rule.carried):
            return [rule]
        for pair in zip(rule.carried, rule.items, strict=True):
            vector = self._read(Operation("-", pair))
            if not isinstance(vector, Native):
                return [rule]
            values, present = np.broadcast_arrays(vector.values, vector.present)
            offsets += [int(extreme(values[present])) for extreme in (np.min, np.max) if present.any()]
        offset = (min if rising else max)(offsets, default=0)
        return [Operation("+", (item, Literal(str(offset), offset, rule.varies))) for item in rule.items]

    def _is_monotone(self, side: Expression) -> bool:
        """Whether its arithmetic keeps the order of the values, which overflow and mixed types can break."""
        if not side.needs_match:
            return False
        if isinstance(side, Rule) and side.function in EXTREMES:
            return all(families(self._read(item)) <= COMPARABLE for item in side.items)
        size = self._measure(side)
        return size is not None and size.magnitude < (2**63 if size.is_whole else EXACT)

    def _read(self, expression: Expression) -> Vector:
        return self.tables.of(next(iter(expression.variables))).values(expression)

    def _measure(self, expression: Expression) -> _Size | None:
        if isinstance(expression, Literal):
            value = expression.value
            is_number = type(value) is int or (type(value) is float and math.isfinite(value))
            return _Size(abs(value), type(value) is int) if is_number else None
        name = getattr(expression, "operator", None) or getattr(expression, "function", None)
        if name not in ("+", "-", "*", "/", "negate", "sum", *EXTREMES):
            return None if expression.is_joint else self._measure_column(expression)
        sizes = [size for size in map(self._measure, expression.children) if size is not None]
        is_whole = all(size.is_whole for size in sizes)
        if len(sizes) < len(expression.children) or (name == "/" and not is_whole):
            return None
        magnitudes = [max(1, size.magnitude) for size in sizes]
        total = math.prod(magnitudes) if name == "*" else sum(magnitudes)
        return _Size(max(magnitudes) if name in EXTREMES else total, is_whole) if total < 2**100 else None

    def _measure_column(self, expression: Expression) -> _Size | None:
        vector = self._read(expression)
        numbers = vector.floats if isinstance(vector, Numbers) else vector
        if not isinstance(numbers, Native) or numbers.values.dtype == np.bool_:
            return None
        if numbers.values.dtype == np.int64:
            return _Size(numbers.magnitude, True)
        largest = self.tables.nodes.kept.get(
            ("largest", numbers),
            lambda: float(np.fmax.reduce(np.abs(numbers.values), initial=0)),
            passing=expression.varies,
        )
        return _Size(largest, False)
