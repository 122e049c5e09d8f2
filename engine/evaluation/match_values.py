"""An expression over a pattern's elements, for each of some matches. What is missing is null."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine.evaluation.element_values import Tables, explained
from nearmatch.engine.evaluation.vector_types import (
    EVERY_ROW,
    EXACT,
    Coded,
    Native,
    Times,
    Vector,
    as_coded,
    compact,
    constant,
    present_in,
)
from nearmatch.engine.evaluation.vectors import apply
from nearmatch.model.expressions.operators import watch_items
from nearmatch.model.expressions.predicates import Expression, Literal, Operation, Reading, Variable
from nearmatch.model.expressions.rules import EXTREMES, Rule, count_kept
from nearmatch.model.expressions.sorting import DISTANCE, sort_key
from nearmatch.model.graph.arrays import ABSENT, I64, U32, Bools
from nearmatch.model.temporal.array import TemporalArray

LAST = np.iinfo(np.int64).max


class MatchValues:
    """Takes expressions whose constants are folded, and which have no `Pairwise` or `Exists`."""

    def __init__(self, tables: Tables, mappings: U32, assigned: U32, distances: NDArray[np.uint8]) -> None:
        self.tables, self.mappings, self.assigned, self.distances = tables, mappings, assigned, distances

    def of(self, expression: Expression) -> Vector:
        if isinstance(expression, Literal):
            return constant(expression.value)
        if expression == DISTANCE:
            return Native(self.distances.astype(np.int64), EVERY_ROW)
        if isinstance(expression, Reading):
            return _take(self.tables.of(expression.of).values(expression), self._rows(expression.of))
        if isinstance(expression, Rule):
            return self._on_numbers(expression) or self.of(expression.as_operation())
        assert isinstance(expression, Operation)
        operands = list(map(self.of, expression.operands))
        with explained(expression):
            return apply(expression.operator, operands)

    def _rows(self, element: Variable) -> U32:
        return (self.mappings if element.kind == "node" else self.assigned)[:, element.position]

    def _on_numbers(self, rule: Rule) -> Native | None:
        """Return None where numpy would not give what `operators.py` does."""
        kept = [self._rows(member) != ABSENT for member in rule.members]
        if rule == count_kept(*rule.members):
            return Native(np.asarray(np.sum(kept, axis=0, dtype=np.int64)), EVERY_ROW)
        if rule.function not in ("sum", *EXTREMES):
            return None
        items = [item for item in map(self.of, rule.items) if isinstance(item, Native)]
        kinds = {item.values.dtype.kind for item in items}
        if len(items) < len(kept) or kinds not in ({"i"}, {"f"}):
            return None
        if kinds == {"i"} and sum(item.magnitude for item in items) >= 2**63:
            return None
        present = reduce(np.logical_and, (item.present | ~own for item, own in zip(items, kept, strict=True)))
        values, any_kept = (
            np.array(np.broadcast_arrays(*(it.values for it in items), kept[0])[:-1]),
            np.any(kept, 0),
        )
        if rule.function == "sum":
            if kinds == {"f"} and not any_kept.all():  # the sum of nothing is an integer
                return None
            with np.errstate(all="ignore"):
                return Native(reduce(np.add, np.sort(np.where(kept, values, 0), axis=0)), present)
        some = np.take_along_axis(values, np.argmax(kept, axis=0)[np.newaxis], axis=0)
        return Native(getattr(np, rule.function)(np.where(kept, values, some), axis=0), present & any_kept)


def _take(vector: Vector, rows: U32) -> Vector:
    kept = rows != ABSENT
    if not kept.any():
        return constant(None)
    rows = np.where(kept, rows, rows[kept.argmax()])

    def at(values: NDArray[Any]) -> NDArray[Any]:
        return values[rows] if len(values) > 1 else np.repeat(values, len(rows))

    if isinstance(vector, Native):
        return Native(at(vector.values), at(vector.present) & kept)
    if isinstance(vector, Times):
        return Times(vector.values.take(rows), at(vector.present) & kept)
    used, codes = np.unique(at(vector.codes), return_inverse=True)
    values = [None, *map(vector.values.__getitem__, watch_items(used.tolist()))]
    return compact(Coded((codes + 1) * kept, values))


def value_at(vector: Vector, row: int) -> Any:
    one = as_coded(_take(vector, np.array([row], dtype=np.uint32)))
    return one.values[one.codes[0]]


def rank_values(vectors: Sequence[Vector], sizes: Sequence[int], descending: bool) -> I64:
    """Return a number per row of the vectors, one after another, that sorts as `ORDER BY` does.

    Null is `LAST` in either direction.
    """

    def joined(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
        return np.concatenate([np.broadcast_to(own, size) for own, size in zip(arrays, sizes, strict=True)])

    present: Bools = joined([present_in(vector) for vector in vectors])
    natives = [vector for vector in vectors if isinstance(vector, Native) and vector.families == {"number"}]
    times = [vector.values for vector in vectors if isinstance(vector, Times)]
    if len(natives) == len(vectors) and all(
        it.values.dtype.kind == "f" or it.magnitude <= EXACT for it in natives
    ):
        reals = joined([it.values for it in natives]).astype(np.float64) + 0.0  # the sum turns -0 into 0
        bits = np.where(np.isnan(reals), np.nan, reals).view(np.int64)
        ranks = bits ^ (bits >> 63 & LAST)
    elif (
        len(times) == len(vectors)
        and len({own.kind for own in times}) == 1
        and list(map(len, times)) == [*sizes]
    ):
        ranks = _rank_moments(TemporalArray.concatenate(times))
    else:
        coded = list(map(as_coded, vectors))
        keys = [sort_key(value) for own in coded for value in watch_items(own.values)]
        order = sorted(range(len(keys)), key=keys.__getitem__)
        by_code = np.empty(len(keys), dtype=np.int64)
        by_code[order] = np.cumsum(
            [keys[a] != keys[b] for a, b in zip(order, order[:1] + order, strict=False)]
        )
        starts = np.cumsum([0, *(len(own.values) for own in coded)])
        ranks = by_code[joined([own.codes + start for own, start in zip(coded, starts, strict=False)])]
    return np.where(present, ~ranks if descending else ranks, LAST)


def _rank_moments(moments: TemporalArray) -> I64:
    places = sorted(moments.places)
    rest = moments.numbers("nanos") * max(1, len(places)) + moments.place_ranks(places)
    order = np.lexsort([np.broadcast_to(rest, len(moments)), moments.seconds])
    columns = np.array(np.broadcast_arrays(moments.seconds, rest))[:, order]
    ranks = np.zeros(len(moments), dtype=np.int64)
    ranks[order[1:]] = np.cumsum((columns[:, 1:] != columns[:, :-1]).any(axis=0))
    return ranks
