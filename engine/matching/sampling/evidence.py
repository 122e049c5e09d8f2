"""From independent, unbiased trials of one count to an interval for it.

Trials of sampled searches are skewed: most fall a little short, and a few far over. So the interval is
symmetric in the logarithm, and its upper end allows for one more trial as far over as the farthest so far.

If few trials have found a match, their spread says nothing. The upper end then comes from the sampler's own
bound on the variance, by the inequality `P(X <= N - t) <= exp(-t² / 2 E)` for a sum `X` of independent terms
that are not negative, where `N` is its mean and `E` the sum of the terms' mean squares.
"""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

_LOOKS = 3
"""The interval is looked at until it is narrow, so each look must err so many times less often."""
_ENOUGH_HITS = 12.0


class Interval(NamedTuple):
    value: float
    low: float
    high: float
    is_firm: bool = False
    """Whether enough trials have found a match for their spread to be trusted."""
    proved_error: float = math.inf
    """The error that follows from the sampler's bound alone, whatever the trials have not seen."""

    @property
    def error(self) -> float:
        """How far its ends are from the value, as a share of that."""
        return max(self.high - self.value, self.value - self.low) / self.value if self.value else math.inf


NO_EVIDENCE = Interval(0.0, 0.0, math.inf)


class Evidence:
    """The trials of one count, each weighted by its size."""

    def __init__(self, confidence: float) -> None:
        self.risk = 1 - confidence
        self.interval = NO_EVIDENCE
        self._trials: list[tuple[float, float, float]] = []

    def add(self, counts: list[float], size: int, coarseness: list[float] | None = None) -> None:
        """A trial's variance is at most the count times its `coarseness`, if that is known."""
        bounds = coarseness or [math.inf] * len(counts)
        self._trials += [(count, size, bound) for count, bound in zip(counts, bounds, strict=True)]
        if len(self._trials) > 1:
            self.interval = self._work_out()

    def _work_out(self) -> Interval:
        counts, sizes, coarseness = np.array(self._trials).T
        shares = sizes / sizes.sum()
        mean, trials = float(shares @ counts), float(1 / (shares @ shares))
        unseen = float(np.square(shares) @ coarseness)
        if not mean:
            return Interval(0.0, 0.0, _bound_above(0.0, unseen, trials, self.risk))
        parts = shares * (counts / mean)
        excess = parts - shares
        # Even trials that all agree resolve no more than one place in their populations.
        variance = float(excess @ excess) * trials / (trials - 1) + float(sizes.sum()) ** -2
        quantile, outlier = _student(1 - self.risk / (2 * _LOOKS), trials - 1), float(excess.max())
        low = mean * math.exp(-quantile * math.sqrt(variance))
        high = mean * (1 + outlier) * math.exp(min(100.0, quantile * math.sqrt(variance + outlier**2)))
        if 1 / float(parts @ parts) >= _ENOUGH_HITS:
            return Interval(mean, low, high, True, quantile * math.sqrt(unseen / mean))
        # By Markov's inequality, an unbiased estimate is seldom many times the count.
        return Interval(
            mean, mean * self.risk / 2, max(high, _bound_above(mean, unseen, trials, self.risk / 2))
        )


def _bound_above(mean: float, unseen: float, trials: float, risk: float) -> float:
    """Return the `N` at which the inequality gives `risk`, with `E = N * unseen + N² / trials`."""
    twice = -2 * math.log(risk)
    square, linear = 1 - twice / trials, mean + twice * unseen / 2
    if square <= 0 or math.isinf(linear):
        return math.inf
    return linear * (1 + math.sqrt(1 - square * (mean / linear) ** 2)) / square if linear else 0.0


def _student(share: float, freedom: float) -> float:
    """Return a quantile of Student's t, by its expansion around the normal one.

    >>> round(_student(0.975, 15), 2)
    2.13
    """
    z = NormalDist().inv_cdf(min(share, 1 - 1e-16))
    return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
