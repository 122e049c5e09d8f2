"""Intervals, on trials whose true mean is known."""

import numpy as np
import pytest

from nearmatch.engine.matching.sampling.evidence import Evidence


def sample_until_narrow(draw, rounds):
    evidence = Evidence(0.95)
    for number in range(rounds):
        evidence.add(draw(16 << number).tolist(), 1)
        if evidence.interval.is_firm and evidence.interval.error <= 0.2:
            break
    return evidence.interval


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, size: rng.exponential(1, size),
        lambda rng, size: rng.lognormal(-1.125, 1.5, size),
        lambda rng, size: (1 + rng.pareto(2.0, size)) / 2,
        lambda rng, size: 200.0 * (rng.random(size) < 0.005),
    ],
    ids=["light", "lognormal", "without a variance", "rare"],
)
def test_intervals_hold_the_mean_though_sampling_stops_when_they_are_narrow(draw):
    rng = np.random.default_rng(0)
    intervals = [sample_until_narrow(lambda size: draw(rng, size), 7) for _ in range(100)]
    assert sum(interval.low <= 1 <= interval.high for interval in intervals) >= 93


def test_with_no_match_seen_the_upper_end_is_a_few_times_what_one_hit_would_add():
    evidence = Evidence(0.95)
    evidence.add([0.0] * 1000, 1, [5000.0] * 1000)
    value, low, high, is_firm, _ = evidence.interval
    assert (value, low, is_firm) == (0, 0, False)
    assert 3 * 5 <= high <= 7 * 5
