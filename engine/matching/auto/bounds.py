"""The bounds that a relaxation's conditions imply, so that each can be used before all its values are known.

| From | Follows | By |
|---|---|---|
| `a < b < c <= a + 9` | `b <= a + 8` | Shortest paths over differences of integers |
| `0.9 * a <= b`, `0.9 * b <= c` | `0.81 * a <= c` | Composing inequalities of two values |
| `a + b + c <= 100`, and no value below 0 | `a <= 100`, `a + b <= 100` | The unknown values' extremes |
| `max(a, b) >= 50`, `b <= a + 9` | `a >= 41` | The differences |

A part that names a missing relationship is waived, so nothing is derived from it, nor through it.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from nearmatch.engine.matching.auto.inequalities import Inequality, Part, loosen
from nearmatch.engine.matching.auto.statistics import ColumnProfile
from nearmatch.engine.matching.auto.strategy import Terms, Value

_ROUNDS = 4
_RATIOS_PER_PAIR = 2
_RATIOS = 1e-30, 1e30

Offsets: TypeAlias = Callable[[int, int], tuple[int, int] | None]
"""For two columns of relationships, the least and the most by which the first exceeds the second."""


class Ratio(NamedTuple):
    """One value is at most `factor` times another, plus `offset`."""

    factor: float
    offset: float
    via: frozenset[Value]
    """The values through which it was derived. Once one of them is known, it adds nothing."""


class Extreme(NamedTuple):
    """The greatest of some values is at least `limit`, or else the least is at most that."""

    values: list[Value]
    limit: int
    is_max: bool


class Bounds:
    def __init__(self, parts: Sequence[Part], profiles: Sequence[ColumnProfile], offsets: Offsets) -> None:
        self.profiles = profiles
        stated = [inequality for part in parts for inequality in part.inequalities]
        self.inequalities = stated + list(_link_columns(stated, offsets, profiles))
        self.intervals = {
            value: (profiles[value.column].low, profiles[value.column].high)
            for inequality in self.inequalities
            for value, _ in inequality.terms
        }
        """The extremes of each value that the conditions compare. None of these can be null."""
        self._narrow_intervals()
        self.gaps = self._close_gaps()
        """`gaps[a][b]` is the most that `a - b` can be, for whole values."""

    @property
    def is_satisfiable(self) -> bool:
        """False only if no assignment meets the conditions."""
        has_room = all(low <= high for low, high in self.intervals.values())
        return has_room and all(row.get(value, 0) >= 0 for value, row in self.gaps.items())

    def narrow_by(self, extreme: Extreme) -> None:
        """One of the values reaches the limit, so none can stay further from it than from the others."""
        values, limit, is_max = extreme
        for value in filter(self.intervals.__contains__, values):
            pairs = ((other, value) if is_max else (value, other) for other in values if other != value)
            gaps = [self.gaps.get(higher, {}).get(lower) for higher, lower in pairs]
            if gaps and None not in gaps:
                (low, high), slack = self.intervals[value], max(0, *(gap or 0 for gap in gaps))
                self.intervals[value] = (
                    (max(low, limit - slack), high) if is_max else (low, min(high, limit + slack))
                )

    def project(self, inequality: Inequality, known: Collection[Value]) -> tuple[Terms, float]:
        """Return what an inequality asks of some of its values, whatever the others are."""
        terms, bound = inequality.terms, inequality.bound
        bound -= sum(c * self.intervals[value][c < 0] for value, c in terms if value not in known)
        return tuple(term for term in terms if term[0] in known), loosen(bound, terms, self.profiles)

    def close_ratios(self, keys: Collection[Value]) -> dict[tuple[Value, Value], list[Ratio]]:
        """Return the upper bounds on one value by another. Differences among `keys` are left to `gaps`."""
        ratios: dict[tuple[Value, Value], list[Ratio]] = {}
        for inequality in self.inequalities:
            if is_ratio(inequality):
                (value, own), (other, theirs) = inequality.terms
                if inequality.gap is None or value not in keys or other not in keys:
                    self._note(
                        ratios, value, other, Ratio(-theirs / own, inequality.bound / own, frozenset())
                    )
        values = sorted({value for pair in ratios for value in pair})
        # A difference of two keys links other ratios, and is itself marked as known from the start.
        for value in filter(keys.__contains__, values):
            for other, gap in self.gaps.get(value, {}).items():
                if other != value and other in keys and other in values:
                    self._note(ratios, value, other, Ratio(1, gap, frozenset([value])))
        for middle in values:
            above = [(value, ratio) for value in values for ratio in ratios.get((value, middle), ())]
            below = [(other, ratio) for other in values for ratio in ratios.get((middle, other), ())]
            for value, first in above:
                for other, second in below:
                    if value != other:
                        offset = self._loosen(value, middle, first.factor, first.factor * second.offset)
                        via = (first.via | second.via | {middle}) - {value, other}
                        self._note(
                            ratios,
                            value,
                            other,
                            Ratio(first.factor * second.factor, offset + first.offset, via),
                        )
        return ratios

    def _loosen(self, value: Value, other: Value, factor: float, offset: float) -> float:
        return loosen(offset, ((value, 1), (other, -factor)), self.profiles)

    def _note(
        self, ratios: dict[tuple[Value, Value], list[Ratio]], value: Value, other: Value, new: Ratio
    ) -> None:
        """Keep a bound unless another is as tight at both extremes of `other`, and so throughout."""
        if _RATIOS[0] < new.factor < _RATIOS[1]:
            new = new._replace(offset=self._loosen(value, other, new.factor, new.offset))

            def covers(one: Ratio, two: Ratio) -> bool:
                return all(
                    one.factor * x + one.offset <= two.factor * x + two.offset for x in self.intervals[other]
                )

            known = ratios.setdefault((value, other), [])
            if not any(covers(ratio, new) for ratio in known):
                known[:] = [*(ratio for ratio in known if not covers(new, ratio)), new][:_RATIOS_PER_PAIR]

    def _narrow_intervals(self) -> None:
        # Between two values of one column, a comparison only moves the extremes a little.
        narrowing = [inequality for inequality in self.inequalities if inequality.gap is None]
        for _ in range(_ROUNDS):
            before = dict(self.intervals)
            for inequality in narrowing:
                for value, coefficient in inequality.terms:
                    (low, high), limit = (
                        self.intervals[value],
                        self.project(inequality, (value,))[1] / coefficient,
                    )
                    self.intervals[value] = (
                        (low, min(high, limit)) if coefficient > 0 else (max(low, limit), high)
                    )
                    if self.intervals[value][0] > self.intervals[value][1]:
                        return
            if self.intervals == before:
                return

    def _close_gaps(self) -> dict[Value, dict[Value, int]]:
        """Floyd and Warshall's method."""
        gaps: dict[Value, dict[Value, int]] = {}
        for ((value, _), (other, _)), _, gap in (each for each in self.inequalities if each.gap is not None):
            assert gap is not None
            row = gaps.setdefault(value, {})
            row[other] = min(gap, row.get(other, gap))
        for middle, onward in gaps.items():
            steps = list(onward.items())
            for row in gaps.values():
                if (first := row.get(middle)) is not None:
                    for other, second in steps:
                        if other not in row or first + second < row[other]:
                            row[other] = first + second
        return gaps


def is_ratio(inequality: Inequality) -> bool:
    return len(inequality.terms) == 2 and inequality.terms[0][1] > 0 > inequality.terms[1][1]


def _link_columns(
    inequalities: Sequence[Inequality], offsets: Offsets, profiles: Sequence[ColumnProfile]
) -> Iterator[Inequality]:
    """Tie together the columns of one relationship that conditions compare across relationships.

    In `f1.arrives < f2.departs <= f1.arrives + 60`, the two departures lie within 60 plus the longest flight.
    A date plus a month is such a column too, beside the date.
    """
    pairs = [[value for value, _ in each.terms] for each in inequalities if each.gap is not None]
    pairs = [pair for pair in pairs if not any(value.of_node for value in pair)]
    compared = {(one.column, two.column) for pair in pairs for one, two in (pair, pair[::-1])}
    for value in sorted({value for pair in pairs for value in pair}):
        for column, base in sorted(compared):
            if value.column == column != base and (known := offsets(column, base)) is not None:
                other = value._replace(column=base)
                for terms, gap in (
                    (((value, 1), (other, -1)), known[1]),
                    (((other, 1), (value, -1)), -known[0]),
                ):
                    yield Inequality(terms, loosen(gap, terms, profiles), gap)
