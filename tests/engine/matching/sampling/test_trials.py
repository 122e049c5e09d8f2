"""The samplers' trials: exact when nothing is thinned, and right on average however much is."""

import math
import random

import networkx as nx
import numpy as np
import pytest

from nearmatch.engine import _kernel
from nearmatch.engine.matching.auto.planning import Planner
from nearmatch.engine.matching.sampling.planning import make_plan
from nearmatch.engine.matching.sampling.samplers import Pieces
from nearmatch.queries.matching.search import CountQuery
from support.condition_oracle import random_conditional_case
from support.graphs import KINDS
from support.match_oracle import random_case
from support.range_cases import random_hub_graph

pytestmark = pytest.mark.filterwarnings("ignore::nearmatch.PatternWarning")


def draw_trials(task, trials, population):
    """Return a row of counts per trial, from a second round, which has learnt from the first."""
    sampler = _kernel.build_sampler(task.native, make_plan(task), 1 << 30, None)
    options = {"population": population, "worth": [1.0] * (task.budget + 1), "timeout": None, "threads": 1}
    sampler.run(seed=0, trials=4, **options)
    return np.array([trial.counts for trial in sampler.run(seed=1, trials=trials, **options)])


def check_case(case, seed, *, missing_nodes):
    """Returns whether thinning took place."""
    rng = random.Random(f"options {seed}")
    most = rng.randint(0, 3)
    options = {"unique": rng.random() < 0.5} | rng.choice([{}, {}, {"induced": True}, missing_nodes])
    anchors = {0: rng.sample(list(case.graph), min(2, len(case.graph)))} if rng.random() < 0.2 else {}
    named = {f"n{u}": ids for u, ids in anchors.items()}
    task = CountQuery(pattern=case.text, max_missing=most, anchors=named, **options).task(case.graph)
    wanted = np.array(case.counts(most, anchors=anchors, **options)[: task.budget + 1])
    assert draw_trials(task, 1, 1 << 16)[0] == pytest.approx(wanted), (seed, case, options)
    thinned = draw_trials(task, 500, 2)
    spread = thinned.std(axis=0) / len(thinned) ** 0.5
    assert all(abs(thinned.mean(axis=0) - wanted) <= 5 * spread + 1e-6), (seed, case, options)
    return spread.max() > 1e-6


@pytest.mark.parametrize("kind", KINDS)
def test_trials_agree_with_brute_force(kind):
    partial = {"missing_nodes": True}
    assert sum(check_case(random_case(seed, kind), seed, missing_nodes=partial) for seed in range(35)) >= 2


@pytest.mark.parametrize("kind", KINDS)
def test_trials_agree_with_brute_force_under_conditions(kind):
    cases = ((random_conditional_case(seed, kind), seed) for seed in range(15))
    assert sum(check_case(case, seed, missing_nodes={}) for case, seed in cases) >= 2


@pytest.mark.parametrize(
    ("pattern", "options"),
    [
        ("(a)--(b)--(c)--(d)--(e)--(a)--(c)", {"max_missing": 2}),
        ("(a)-->(b)-->(c)-->(a), (c)--(d), (c)--(d)", {"max_missing": 2, "induced": True}),
        ("(h)--(x), (h)--(y), (h)--(z), (x)--(y)", {"max_missing": 3, "missing_nodes": True, "unique": True}),
        ("(a)-[r]->(b)-[s]->(c)-[t]->(d)-->(a) WHERE r.t < s.t < t.t AND NOT (a)-->(c)", {"max_missing": 1}),
    ],
)
def test_long_lists_are_thinned_without_bias(pattern, options):
    query = CountQuery(pattern=pattern, **options)
    graph = random_hub_graph(1, 150, 400, range(50))
    wanted, trials = query.run(graph).by_distance, draw_trials(query.task(graph), 600, 16)
    assert sum(wanted) > 500
    assert all(abs(trials.mean(axis=0) - wanted) <= 4 * trials.std(axis=0) / len(trials) ** 0.5)


def test_the_pieces_average_to_the_count(monkeypatch):
    pattern = "(a)-[r]->(b)<-[s]-(c), (a)-->(d)<--(c) WHERE r.t <= s.t + 5 AND s.t <= r.t + 5"
    query = CountQuery(pattern=pattern, max_missing=1, unique=True)
    task = query.task(random_hub_graph(1, 40, 200, range(50)))
    planner = Planner(task)
    monkeypatch.setattr("nearmatch.engine.matching.sampling.samplers._LEAST_PIECES", 32)
    pieces = Pieces(task, 0.95, "", planner.plan(planner.orderings[0]))
    every = iter([*range(32)] * 2)
    monkeypatch.setattr(pieces.random, "randrange", lambda _: next(every))
    pieces.advance([0, 1])
    assert task.symmetry.order == 2
    wanted = query.run(task.graph).by_distance
    assert [pieces.evidence[distance].interval.value for distance in (0, 1)] == pytest.approx(wanted)


def test_no_way_to_miss_a_relationship_is_starved_in_a_small_population():
    """An odd ring in a bipartite graph misses any one of its relationships, so it is a path."""
    task = CountQuery(pattern=nx.cycle_graph(11), max_missing=1).task(nx.complete_bipartite_graph(30, 30))
    wanted = 11 * 2 * math.perm(30, 6) * math.perm(30, 5)
    assert np.median(draw_trials(task, 50, 16)[:, 1]) == pytest.approx(wanted, rel=0.2)
