"""The bounds that hold for the next relationship of a search, given what is mapped before it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from nearmatch.engine.matching.auto.bounds import Bounds, is_ratio
from nearmatch.engine.matching.auto.inequalities import Part, loosen
from nearmatch.engine.matching.auto.strategy import (
    ANY_KEY,
    GREATEST_KEY,
    LEAST_KEY,
    Ordering,
    Step,
    Sum,
    Terms,
    Value,
)

_WORTH_A_FILTER = 0.9
"""A value's extremes are tested only if they pass a smaller share of the rows than this."""


class Move(NamedTuple):
    relationship: int
    start: int
    reached: int | None
    """The node that it maps, unless it closes a cycle."""


class Shares(NamedTuple):
    """The estimated shares of a list that are in a step's range, and of those that pass its filters."""

    in_range: float
    passing: float


class StepMaker:
    """For one relaxation and ordering. `parts` are those that it keeps, by position."""

    def __init__(self, parts: dict[int, Part], bounds: Bounds, ordering: Ordering) -> None:
        self.parts, self.bounds, self.ordering, self.profiles = parts, bounds, ordering, bounds.profiles
        self.keys = {v for v in bounds.intervals if ordering.has_gaps and v.column == ordering.column}
        """The values whose differences the kernel bounds exactly."""
        self.ratios = bounds.close_ratios(self.keys)
        self.sums = [each for each in bounds.inequalities if len(each.terms) > 1 and not is_ratio(each)]
        self._pair_shares: dict[tuple[Value, Value], float] = {}

    def make_steps(self, moves: Sequence[Move], rows: Sequence[float]) -> tuple[Step, ...]:
        nodes, relationships = {moves[0].start}, list[int]()
        waiting = {position: part for position, part in self.parts.items() if not self._is_replaced(part)}
        steps, known = [], set[Value]()
        for move, estimate in zip(moves, rows, strict=True):
            nodes |= {move.start if move.reached is None else move.reached}
            earlier = [Value(False, r, self.ordering.column) for r in relationships]
            relationships.append(move.relationship)
            new = self.values_of(nodes, relationships) - known
            known |= new
            due = [
                p
                for p, part in waiting.items()
                if part.nodes <= nodes and part.relationships <= {*relationships}
            ]
            waiting = {position: part for position, part in waiting.items() if position not in due}
            steps.append(self._make_step(move, earlier, known, new)._replace(parts=tuple(due), rows=estimate))
        return tuple(steps)

    def values_of(self, nodes: set[int] | frozenset[int], relationships: Sequence[int]) -> set[Value]:
        return {v for v in self.bounds.intervals if v.position in (nodes if v.of_node else relationships)}

    def key_of(self, move: Move, is_first: bool) -> Value | None:
        """Return the value by which the list that a move reads is ordered."""
        if not self.ordering.of_nodes:
            return Value(False, move.relationship, self.ordering.column)
        return None if is_first or move.reached is None else Value(True, move.reached, self.ordering.column)

    def reach(self, key: Value, first: Value) -> tuple[int, int]:
        """Return the least and the most by which one key can exceed another."""
        least, most = self._gap(first, key), self._gap(key, first)
        return LEAST_KEY if least is None else -least, GREATEST_KEY if most is None else most

    def estimate_shares(self, key: Value | None, earlier: set[Value], new: set[Value]) -> Shares:
        """Columns are taken to be independent, and each further bound on a value to pass most of the rest."""
        in_range = passing = 1.0
        known = set(earlier)
        for value in sorted(new, key=lambda value: (value != key, value)):
            others = [other for other in known if not _are_of_one_element(value, other)]
            is_tied = any(other in self.bounds.gaps.get(value, ()) for other in known.difference(others))
            known.add(value)
            if is_tied:  # to another column of its element, whose share has been counted
                continue
            shares = sorted([self._own_shares[value], *(self._pair_share(value, other) for other in others)])
            share = shares[0] * 0.75 ** sum(other < 2 * shares[0] < 1.5 for other in shares[1:])
            for inequality in self.sums:
                named = [term[0] for term in inequality.terms if term[0] in known]
                share /= len(named) if value in named else 1
            in_range, passing = (share, passing) if value == key else (in_range, passing * share)
        return Shares(in_range, passing)

    def _is_replaced(self, part: Part) -> bool:
        return part.is_exact and all(
            value in self.keys for each in part.inequalities for value, _ in each.terms
        )

    def _gap(self, value: Value, other: Value) -> int | None:
        """Return the most that one key can exceed another, unless the column's extremes say as much."""
        profile = self.profiles[value.column]
        gap = self.bounds.gaps.get(value, {}).get(other) if value in self.keys else None
        return None if gap is None or gap >= profile.high - profile.low else max(gap, -GREATEST_KEY)

    def _make_step(self, move: Move, earlier: list[Value], known: set[Value], new: set[Value]) -> Step:
        key, keys, reach = self.key_of(move, not earlier), ANY_KEY, ANY_KEY
        after = before = tuple[tuple[int, int], ...]()
        if key in self.keys:
            low, high = self.bounds.intervals[key]
            keys, reach = (
                (math.floor(low), math.ceil(high)),
                self.reach(key, earlier[0]) if earlier else ANY_KEY,
            )
            before = tuple(self._list_gaps(key, earlier, is_upper=True).items())
            after = tuple((step, -gap) for step, gap in self._list_gaps(key, earlier, is_upper=False).items())

        floors, ceilings, filters = list[Sum](), list[Sum](), list[Sum]()
        for terms, bound in self._list_inequalities(known, new):
            others = [term for term in terms if term[0] != key]
            if earlier and len(others) < len(terms) and new.isdisjoint(value for value, _ in others):
                own = next(coefficient for value, coefficient in terms if value == key)
                limit = Sum(bound / own, tuple((value, -coefficient / own) for value, coefficient in others))
                (ceilings if own > 0 else floors).append(limit)
            else:
                filters.append(Sum(bound, tuple((value, -coefficient) for value, coefficient in terms)))
        sums = tuple(floors), tuple(ceilings), tuple(filters)
        return Step(move.relationship, move.start, keys, after, before, reach, *sums, (), 0.0)

    def _list_gaps(self, key: Value, earlier: list[Value], *, is_upper: bool) -> dict[int, int]:
        """Return the gaps to the earlier steps' keys, without those that follow from the rest."""

        def gap(value: Value, other: Value) -> int | None:
            return self._gap(value, other) if is_upper else self._gap(other, value)

        gaps = {step: size for step, other in enumerate(earlier) if (size := gap(key, other)) is not None}
        for step in sorted(gaps, reverse=True):
            detours = ((size, gap(earlier[via], earlier[step])) for via, size in gaps.items() if via != step)
            if any(onward is not None and size + onward <= gaps[step] for size, onward in detours):
                del gaps[step]
        return gaps

    def _list_inequalities(self, known: set[Value], new: set[Value]) -> Iterator[tuple[Terms, float]]:
        """Yield the inequalities that the new values let the search test, as terms and their bound."""
        for (value, other), ratios in self.ratios.items():
            if {value, other} <= known and {value, other} & new and not _are_of_one_element(value, other):
                for ratio in (ratio for ratio in ratios if known.isdisjoint(ratio.via)):
                    terms = (value, 1.0), (other, -ratio.factor)
                    yield terms, loosen(ratio.offset, terms, self.profiles)
        for inequality in self.sums:
            projected, bound = self.bounds.project(inequality, known)
            if len(projected) > 1 and not new.isdisjoint(value for value, _ in projected):
                yield projected, bound
        for value in sorted(new - self.keys):
            (low, high), profile = self.bounds.intervals[value], self.profiles[value.column]
            if self._own_shares[value] < _WORTH_A_FILTER:
                for sign, bound, extreme in ((-1.0, low, profile.low), (1.0, high, profile.high)):
                    if bound != extreme:
                        yield ((value, sign),), loosen(sign * bound, ((value, sign),), self.profiles)

    @cached_property
    def _own_shares(self) -> dict[Value, float]:
        intervals = self.bounds.intervals.items()
        return {
            v: self.profiles[v.column].share_between(float(low), float(high)) for v, (low, high) in intervals
        }

    def _pair_share(self, value: Value, other: Value) -> float:
        """Estimate the share of the rows that the bounds by one other value leave."""
        if (value, other) not in self._pair_shares:
            floors = [
                (1 / ratio.factor, -ratio.offset / ratio.factor)
                for ratio in self.ratios.get((other, value), ())
            ]
            ceilings = [(ratio.factor, ratio.offset) for ratio in self.ratios.get((value, other), ())]
            if value in self.keys and other in self.keys:
                least, most = self.reach(value, other)
                floors += [(1, least)] * (least != LEAST_KEY)
                ceilings += [(1, most)] * (most != GREATEST_KEY)
            share = 1.0
            if floors or ceilings:
                given = self.profiles[other.column].other_sample
                low, high = (
                    lines[0][0] * given + float(lines[0][1]) if lines else unbounded
                    for lines, unbounded in ((floors, -math.inf), (ceilings, math.inf))
                )
                share = self.profiles[value.column].share_between(low, high)
            self._pair_shares[value, other] = share
        return self._pair_shares[value, other]


def _are_of_one_element(value: Value, other: Value) -> bool:
    return (value.of_node, value.position) == (other.of_node, other.position)
