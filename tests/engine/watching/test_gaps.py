"""The bounds that a watch reads from conditions hold for any moment."""

import random

import pytest

from nearmatch.engine.evaluation.vector_times import negate_duration
from nearmatch.engine.watching.gaps import Gap, read_gaps
from nearmatch.model.expressions.constants import Constants
from nearmatch.model.expressions.predicates import Literal
from nearmatch.model.temporal.timeline import Timeline
from nearmatch.model.temporal.values import DATED
from nearmatch.queries.patterns import as_pattern
from support.random_temporals import random_duration, random_temporal


@pytest.mark.parametrize("kind", DATED)
def test_a_duration_moves_a_key_no_further_than_its_gap(kind):
    rng = random.Random(kind)
    for _ in range(1500):
        moment, duration = random_temporal(rng, kind, far=False), random_duration(rng)
        line = Timeline.of([moment, moment.plus(duration)])
        if line is not None:
            least, most = (
                Gap(Literal.of(0), 0, 1, (it,)).measure(line) for it in (negate_duration(duration), duration)
            )
            assert -least <= line.key(moment.plus(duration)) - line.key(moment) <= most, (moment, duration)


@pytest.mark.parametrize(
    ("where", "gaps"),
    [
        ("t.v <= s.v + 7", {(1, 0): 7}),
        ("s.v + 2 < t.v - 1", {(0, 1): -3}),
        ("abs(s.v - t.v) <= 4", {(0, 1): 4, (1, 0): 4}),
        ("s.v = t.v + 1", {(0, 1): 1, (1, 0): -1}),
        ("max(s.v, t.v) - min(s.v, t.v) < 10", {(0, 1): 10, (1, 0): 10}),
        ("min(s.v, t.v) <= max(s.v, t.v) - 10", {}),
        ("s.v <= t.w", {}),
        ("s.v + t.v <= 3", {}),
        ("s.v <= t.v OR a.x > 1", {}),
    ],
)
def test_gaps_are_read_only_from_differences_that_must_hold(where, gaps):
    [part] = map(Constants(None).folded, as_pattern(f"(a)-[s]->(b)-[t]->(c) WHERE {where}").conditions)
    assert {(it.higher, it.lower): round(it.measure(None)) for it in read_gaps(part)} == gaps
