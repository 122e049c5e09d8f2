"""Sampling until the total over some fixed patterns is known well enough at each distance."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from nearmatch.engine.matching.sampling.estimator import Estimator
from nearmatch.model.errors import SearchTimeout
from nearmatch.model.limits import Limits
from nearmatch.model.progress import step
from nearmatch.model.results.estimates import Estimate


def estimate_totals(
    estimators: Sequence[Estimator], distances: range, error: float, limits: Limits
) -> tuple[list[Estimate], bool]:
    """Return an estimate per distance, and whether each is within the error. If not, the time ran out."""
    totals = {distance: _add_up(estimators, distance) for distance in distances}
    wanted = [distance for distance in distances if not totals[distance].exact]
    with suppress(SearchTimeout), step("Sampling", unit="rounds") as sampling:
        while wanted and not limits.expired:
            chosen = max(estimators, key=lambda each: _measure_need(each, {d: totals[d] for d in wanted}))
            chosen.advance([distance for distance in wanted if chosen.count_at(distance) is None])
            sampling.advance()
            totals = {distance: _add_up(estimators, distance) for distance in distances}
            wanted = [d for d in wanted if not _is_settled(estimators, d, totals[d], error)]
    return [_add_up(estimators, distance) for distance in distances], not wanted


def _measure_need(estimator: Estimator, totals: dict[int, Estimate]) -> tuple[bool, float]:
    """One that has done little work for its share of the doubt is the most in need."""
    doubts = []
    for distance, total in totals.items():
        if estimator.count_at(distance) is None:
            own = _add_up([estimator], distance)
            is_open = not estimator.has_looked_enough(distance) and own.value > 0
            doubts.append(1.0 if is_open else (own.high - own.low + 1) / (total.high - total.low + 1))
    return bool(doubts), max(doubts, default=0.0) / (1 + estimator.work)


def _is_settled(estimators: Sequence[Estimator], distance: int, total: Estimate, error: float) -> bool:
    if max(total.high - total.value, total.value - total.low) > Fraction(error) * total.value:
        return False
    sampled = [each for each in estimators if each.count_at(distance) is None]
    return all(each.has_looked_enough(distance) for each in sampled if each.interval_at(distance).is_firm)


def _add_up(estimators: Sequence[Estimator], distance: int) -> Estimate:
    """The ends of the intervals are added, which errs on the wide side."""
    value = low = high = 0
    exact = True
    for estimator in estimators:
        if (count := estimator.count_at(distance)) is not None:
            value, low, high = value + count, low + count, high + count
            continue
        interval, most, exact = estimator.interval_at(distance), estimator.most_matches, False
        own = min(max(round(interval.value), interval.value > 0), most)
        value += own
        low += min(own, max(math.floor(interval.low), interval.value > 0))
        high += math.ceil(interval.high) if interval.high < most else most
    return Estimate(value, low, high, exact)
