import math
import random

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.engine.matching.sampling import estimator
from nearmatch.engine.matching.sampling.samplers import Populations
from nearmatch.model.results.estimates import Estimate
from nearmatch.queries.matching.estimate import estimate_count
from support.path_oracle import random_path_case
from support.range_cases import random_hub_graph


def random_path_options(rng, case):
    weights = {link.name: rng.choice([0, 1, 2, 3]) for link in case.links if rng.random() < 0.6}
    most = rng.choice([0, 1, 1, 2, 2, 3])
    choices = [
        {"weights": weights},
        {"unique": rng.choice(["node_set", case.has_known_symmetries])},
        {"identity": "relationships"},
        {rng.choice(["induced", "missing_nodes", "missing_nodes"]): True},
        {"min_missing": min(most, 1)},
    ]
    return most, {name: value for option in choices if rng.random() < 0.4 for name, value in option.items()}


HOUSE = "(a)--(b)--(c)--(d)--(e)--(a)--(c)"
ORDERED = "(a)-[r]->(b)-[s]->(c)-[t]->(d)-->(a) WHERE r.t < s.t < t.t <= r.t + 20"


@pytest.fixture(scope="module")
def hubs():
    return nm.Graph.from_networkx(random_hub_graph(1, 200, 900, range(100)))


@pytest.fixture
def never_counting(monkeypatch):
    monkeypatch.setattr(estimator.Estimator, "_count_exactly", lambda *_: False)
    monkeypatch.setattr(estimator, "_LOOKOUT", 0)


def test_a_quick_count_is_exact_also_beyond_what_can_be_missing():
    estimates = estimate_count(nx.wheel_graph(5), "(a)--(b)--(c)--(a)", 2, unique=True)
    assert list(estimates) == [Estimate(count, count, count, True) for count in (4, 6, 0)]
    assert estimates.complete
    assert estimates.to_pandas().iloc[1].to_dict() == {
        "distance": 1,
        "matches": 6,
        "low": 6,
        "high": 6,
        "exact": True,
    }


@pytest.mark.usefixtures("never_counting")
@pytest.mark.parametrize(("pattern", "seeds"), [(HOUSE, 30), (ORDERED, 5)])
def test_intervals_are_as_narrow_as_asked_and_hold_the_count(hubs, pattern, seeds):
    counts, held = nm.count(hubs, pattern, 1, unique=True), 0
    for seed in range(seeds):
        estimates = estimate_count(hubs, pattern, 1, unique=True, error=0.2, seed=seed, threads=1)
        assert estimates.complete
        for estimate, count in zip(estimates, counts, strict=True):
            assert 0.8 * estimate.value <= estimate.low < estimate.high <= 1.2 * estimate.value
            held += estimate.low <= count <= estimate.high
    assert held >= 0.9 * 2 * seeds


@pytest.mark.filterwarnings("ignore::nearmatch.PatternWarning")
@pytest.mark.parametrize("way", ["counting", "sampling"])
def test_paths_rules_and_every_option_agree_with_brute_force(way, request):
    """On such small graphs, a population holds every partial mapping, or comes to."""
    if way == "sampling":
        request.getfixturevalue("never_counting")
    found = 0
    for seed in range(40 if way == "sampling" else 15):
        rng, case = random.Random(-seed), random_path_case(seed, paths=seed % 3 > 0)
        most, options = random_path_options(rng, case)
        distances = [row.distance for row in case.rows(most, **options)]
        estimates = estimate_count(case.graph, case.text, most, error=1e-4, **options)
        counts = [distances.count(distance) for distance in range(most + 1)]
        assert list(estimates) == [Estimate(n, n, n, True) for n in counts], (seed, most, options, case)
        found += bool(distances)
    assert found >= 5


@pytest.mark.usefixtures("never_counting")
@pytest.mark.parametrize(
    ("pattern", "options"),
    [
        ("(a)-[t*3..4]->(a) WHERE increasing(t.t)", {"max_missing": 1, "min_missing": 1}),
        ("(a)-[r]-(b)--(c)--(d)--(a)", {"max_missing": 2, "weights": {"r": 2}, "unique": True}),
        ("(a)--(b)--(c)--(d)--(a)", {"unique": "node_set"}),
        ("(a)-->(b)-->(c)-->(d)-->(a)", {"identity": "relationships"}),
    ],
)
def test_paths_and_refined_matches_are_estimated(hubs, pattern, options):
    estimates = estimate_count(hubs, pattern, error=0.2, confidence=0.999, **options)
    assert not estimates[-1].exact
    for estimate, count in zip(estimates, nm.count(hubs, pattern, **options), strict=True):
        assert 0.8 * estimate.value <= estimate.low <= count <= estimate.high <= 1.2 * estimate.value


def test_a_seed_gives_one_result_whatever_the_threads_and_earlier_calls():
    graph = nm.Graph.from_networkx(nx.gnp_random_graph(150, 0.2, seed=0))
    first, again, other = (
        estimate_count(graph, nx.cycle_graph(10), 1, error=0.1, seed=seed, threads=threads)
        for seed, threads in [(7, 1), (7, 3), (8, 3)]
    )
    assert not first[1].exact
    assert list(first) == list(again) != list(other)


def test_when_the_time_runs_out_it_says_so_and_the_intervals_hold():
    estimates = estimate_count(nx.complete_graph(30), nx.path_graph(3), timeout=1e-9)
    assert (estimates.complete, estimates.stopped_by) == (False, "timeout")
    assert "stopped by the timeout" in repr(estimates)
    assert estimates[0].low <= 30 * 29 * 28 <= estimates[0].high
    assert not estimates[0].exact


@pytest.mark.usefixtures("never_counting")
def test_matches_that_were_not_seen_are_allowed_for(monkeypatch):
    graph = nx.bipartite.random_graph(200, 200, 0.1, seed=0)
    nx.add_cycle(graph, range(400, 407))
    advance = Populations.advance

    def run_out_of_time(sampler, distances):
        advance(sampler, distances)
        raise nm.SearchTimeout

    monkeypatch.setattr(Populations, "advance", run_out_of_time)
    [rings] = estimates = estimate_count(graph, nx.cycle_graph(7), unique=True)
    assert (estimates.complete, rings.value, rings.low, rings.exact) == (False, 0, 0, False)
    assert 1 <= rings.high < 400 * 20**6 / 14 / 10, "far fewer than there are paths"


def test_a_count_of_none_is_proved():
    graph = nx.bipartite.random_graph(100, 100, 0.2, seed=0)
    assert list(estimate_count(graph, nx.cycle_graph(5))) == [Estimate(0, 0, 0, True)]


@pytest.mark.parametrize(
    "options",
    [
        {"error": 0},
        {"error": 5},
        {"error": "5%"},
        {"confidence": 1},
        {"confidence": float("nan")},
        {"seed": -1},
    ],
)
def test_a_bad_option_is_refused_by_name(options):
    with pytest.raises(nm.InputError, match=f"{next(iter(options))} must be"):
        estimate_count(nx.path_graph(3), "(a)--(b)", **options)


@pytest.mark.usefixtures("never_counting")
def test_sampling_minds_the_memory_limit(hubs, monkeypatch):
    monkeypatch.setattr("nearmatch.engine.matching.sampling.samplers.result_bytes", lambda: 1000)
    with pytest.raises(nm.LimitError, match="Sampling this pattern needs more than"):
        estimate_count(hubs, HOUSE)


def test_a_count_that_ran_out_of_work_while_refining_is_not_called_exact():
    graph = nx.complete_graph(14, nx.DiGraph)
    [rings] = nm.estimate_count(graph, "(a)-[t*6]->(a)", unique="node_set", error=0.3)
    assert rings.low <= math.comb(14, 6) <= rings.high
