"""Each method, and each baseline, against brute force."""

import random

import pytest

import nearmatch as nm
from support.graphs import KINDS
from support.match_oracle import as_oracle, random_case
from support.paper_methods import BASELINES, METHODS, task_of


def settings_for(case, seed):
    rng = random.Random(seed)
    settings = {"unique": rng.random() < 0.3, "induced": rng.random() < 0.2, "anchors": {}}
    if rng.random() < 0.2:
        nodes = list(case.graph)
        settings["anchors"] = {rng.randrange(len(case.labels)): rng.sample(nodes, min(2, len(nodes)))}
    return rng.randint(0, 4), settings


def named(settings):
    return settings | {"anchors": {f"n{u}": bound for u, bound in settings["anchors"].items()}}


@pytest.mark.parametrize("kind", KINDS)
def test_every_method_and_baseline_equals_brute_force(kind):
    nonempty = 0
    for seed in range(300):
        case = random_case(seed, kind)
        theta, settings = settings_for(case, seed)
        expected, graph = case.matches(theta, **settings), nm.Graph.from_networkx(case.graph)
        counts = [sum(a.count(None) == distance for a in expected.values()) for distance in range(theta + 1)]
        nonempty += bool(expected)
        for method in METHODS:
            found = nm.match(graph, case.text, theta, method=method, **named(settings))
            assert as_oracle(case, found) == expected, (method, seed, case)
            assert found.complete
            assert found.distances.tolist() == sorted(found.distances)
            assert nm.count(graph, case.text, theta, method=method, **named(settings)) == counts
        task = task_of(graph, case.text, theta, **named(settings))
        for name, baseline in BASELINES.items():
            rows = baseline.find(task, None).mappings.tolist()
            assert sorted(rows) == sorted(found.mappings.tolist()), (name, seed, case)
    assert nonempty > 75


@pytest.mark.parametrize("kind", KINDS)
def test_treespan_with_missing_nodes_equals_brute_force(kind):
    partial = 0
    for seed in range(200):
        case = random_case(seed, kind)
        theta, settings = settings_for(case, seed)
        settings |= {"induced": False, "missing_nodes": True}
        expected = case.matches(theta, **settings)
        partial += any(None in mapping for mapping in expected)
        found = nm.match(case.graph, case.text, theta, method="treespan", **named(settings))
        assert as_oracle(case, found) == expected, (seed, case)
        task = task_of(case.graph, case.text, theta, **named(settings))
        for name in ("PrecTSpan", "NaiveTSpan", "TSpanNF"):
            assert BASELINES[name].count(task).counts == found.counts()[: task.budget + 1], (name, seed, case)
    assert partial > 30


@pytest.mark.parametrize("method", METHODS)
def test_a_limit_keeps_the_nearest_and_batches_hold_every_match(method):
    for seed in range(120):
        case = random_case(seed)
        everything = nm.match(case.graph, case.text, 3, method=method)
        expected = as_oracle(case, everything)
        for limit in {0, len(everything) // 2, len(everything), len(everything) + 1}:
            found = nm.match(case.graph, case.text, 3, method=method, limit=limit)
            assert found.distances.tolist() == everything.distances[:limit].tolist()
            assert as_oracle(case, found).items() <= expected.items()
            assert found.stopped_by == ("limit" if limit < len(everything) else None)
        batches = nm.iter_matches(case.graph, case.text, 3, method=method)
        assert as_oracle(case, [match for batch in batches for match in batch]) == expected
