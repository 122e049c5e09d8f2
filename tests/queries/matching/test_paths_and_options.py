"""Paths, rules over what remains and the options of a search, against the brute force."""

import math
import os
import random
from collections import Counter
from dataclasses import replace

import pytest

import nearmatch as nm
from nearmatch.engine.matching import auto
from nearmatch.engine.matching.auto.planning import Planner
from nearmatch.engine.matching.auto.trunks import plan_trunks
from nearmatch.queries.matching import ranking
from nearmatch.queries.matching.search import MatchQuery
from support.path_oracle import extreme, plus, random_path_case, total
from support.range_cases import by_nodes, by_relationships, random_hub_graph

pytestmark = pytest.mark.filterwarnings("ignore::nearmatch.PatternWarning")

ROUNDS = int(os.environ.get("NEARMATCH_ROUNDS", "1"))


def seeds(count):
    return range(count * ROUNDS)


def random_options(rng, case, *, through=False):
    options = (
        {"through": rng.sample(list(case.data), min(len(case.data), rng.choice([1, 2, 4])))}
        if through
        else {}
    )
    if rng.random() < 0.3:
        options["weights"] = {
            link.name: rng.choice([0, 1, 2, 2, 3]) for link in case.links if rng.random() < 0.6
        }
    if rng.random() < 0.5:
        options["unique"] = rng.choice(["node_set", case.has_known_symmetries])
    if rng.random() < 0.25:
        options["identity"] = "relationships"
    if rng.random() < 0.35:
        options[rng.choice(["induced", "missing_nodes", "missing_nodes"])] = True
    if rng.random() < 0.15:
        options["anchors"] = {"a": sorted(rng.sample(list(case.graph), 2))}
    most = rng.choice([0, 1, 1, 2, 2, 3])
    return most, options | ({"min_missing": rng.randint(1, most)} if most and rng.random() < 0.2 else {})


def counts_of(rows, most):
    return [sum(row.distance == distance for row in rows) for distance in range(most + 1)]


@pytest.mark.parametrize(("through", "rounds"), [(False, 120), (True, 60)])
def test_every_query_gives_what_the_definitions_do(through, rounds):
    found = 0
    for seed in seeds(rounds):
        rng, case = random.Random(-seed), random_path_case(seed, paths=seed % 3 > 0)
        most, options = random_options(rng, case, through=through)
        graph, about = nm.Graph.from_networkx(case.graph), (seed, most, options, case)
        expected = case.rows(most, **options)
        found += bool(expected)

        matches = nm.match(graph, case.text, most, **options)
        assert Counter(map(case.as_row, matches)) == Counter(expected), about
        assert sorted(matches.distances) == list(matches.distances), about
        assert nm.count(graph, case.text, most, **options) == counts_of(expected, most), about
        if through:
            estimates = nm.estimate_count(graph, case.text, most, **options)
            assert [it.value for it in estimates] == counts_of(expected, most), about
        streamed = [
            case.as_row(it) for batch in nm.iter_matches(graph, case.text, most, **options) for it in batch
        ]
        assert Counter(streamed) == Counter(expected), about
        assert [row.distance for row in streamed] == list(matches.distances), about

        limit = rng.randint(0, len(expected) + 1)
        first = nm.match(graph, case.text, most, limit=limit, **options)
        assert set(map(case.as_row, first)) <= set(expected), about
        assert list(first.distances) == list(matches.distances[:limit]), about
        assert first.complete == (limit >= len(expected)), about

        by_node = nm.node_counts(graph, case.text, most, **options)
        for node in case.graph:
            assert by_node[node] == counts_of([row for row in expected if node in row.nodes], most), about
    assert found > rounds * ROUNDS // (3 if through else 2)


def test_both_searches_give_the_same_under_every_plan():
    plans = 0
    for seed in seeds(80):
        case = random_path_case(seed, paths=seed % 2, most_parts=3)
        for task in MatchQuery(pattern=case.text, max_missing=2).tasks(case.graph):
            expected = auto.find(by_nodes(task), None)
            rows = sorted(zip(expected.mappings.tolist(), expected.distances.tolist(), strict=True))
            for planned in by_relationships(task) if len(task.anchors) > 1 else ():
                found, plans = auto.find(planned, None), plans + 1
                assert sorted(zip(found.mappings.tolist(), found.distances.tolist(), strict=True)) == rows, (
                    seed,
                    case,
                )
                nearest = auto.count(replace(planned, nearest=1)).counts
                assert sum(nearest[1:]) == sum(distance > 0 for _, distance in rows), (seed, case)
    assert plans > 100


def test_fixed_patterns_that_share_their_first_steps_find_what_each_does_alone():
    depths = Counter()
    for seed in seeds(16):
        rng = random.Random(seed)
        graph = nm.Graph.from_networkx(random_hub_graph(seed, 25, 120, [*range(30), None]))
        arrow, key = rng.choice(["->", "->", "-"]), rng.choice("tttu")
        shape = rng.choice(
            [
                f"(a)-[p*2..5]{arrow}(a)",
                f"(a:A)-[p:x*1..4]{arrow}(b)",
                f"(a)-[p*1..3]{arrow}(b), (a)-[q*1..2]->(b)",
            ]
        )
        parts = [
            "pairwise(x, y IN p WHERE 0.5 * x.u <= y.u)",
            "sum(p.u) < 50",
            "max(p.t) >= min(p.t) + size(p)",
            "p[0].t + 3 < p[-1].t",
            "p[-1].t <= p[0].t + 9",
            "a.x < 20",
        ]
        chosen = [
            f"max(p.t) <= min(p.t) + {rng.choice([6, 12])}",
            *[f"increasing(p.{key})"] * (rng.random() < 0.7),
        ]
        text = f"{shape} WHERE {' AND '.join(chosen + rng.sample(parts, rng.randint(0, 2)))}"
        query = MatchQuery(
            pattern=text, max_missing=rng.randint(0, 1), unique=rng.random() < 0.5, threads=1 + seed % 2
        )
        first, windowed = rng.choice([None, 0, 1]), rng.random() < 0.6
        tasks = []
        for task in query.tasks(graph):
            planner = task.fit.conditions and Planner(task)
            if planner and planner.orderings:
                tasks.append(
                    replace(task, strategy=planner.plan(planner.orderings[0], first=first, windowed=windowed))
                )
        expected, found = [auto.find(by_nodes(task), None) for task in tasks], []
        assert not auto.stream_all(tasks, lambda *batch, found=found: found.append(batch) or True)
        for place, (own, counted) in enumerate(zip(expected, auto.count_all(tasks), strict=True)):
            rows = (
                row
                for it, *batch in found
                if it == place
                for row in zip(*(a.tolist() for a in batch), strict=True)
            )
            assert sorted(rows) == sorted(zip(own.mappings.tolist(), own.distances.tolist(), strict=True)), (
                seed,
                text,
            )
            assert sum(counted.counts) == len(own.distances), (seed, text)
        depths.update(len(trunk.steps) for trunk in plan_trunks(tasks, [task.strategy for task in tasks], 0))
    assert min(depths[1], depths[2], depths[3]) > 0


def random_order(rng, case):
    """Return the text of some keys, and what Python sorts the same way by."""
    names, link = [link.name for link in case.links], rng.choice(case.links)
    first, every_u = link.name + "[0]" * bool(link.bounds), ", ".join(f"{name}.u" for name in names)
    forms = [
        ("a.x", lambda view, _: view.x("a")),
        ("distance", lambda _, distance: distance),
        (f"sum({every_u})", lambda view, _: total(view.values(names, "u"))),
        (f"max({every_u})", lambda view, _: extreme(max, view.values(names, "u"))),
        (f"{first}.t + a.x", lambda view, _: plus(view.first(link.name, "t"), view.x("a"))),
        (
            f"coalesce({first}.t, 9)",
            lambda view, _: 9 if (own := view.first(link.name, "t")) is None else own,
        ),
        (f"{first}.u + distance", lambda view, distance: plus(view.first(link.name, "u"), distance)),
    ]
    keys = [(*form, rng.choice([1, -1])) for form in rng.sample(forms, rng.randint(1, 2))]

    def key(view, distance):
        values = [(read(view, distance), sign) for _, read, sign in keys]
        return [(1, 0) if it is None else (0, sign * (math.inf if it != it else it)) for it, sign in values]

    return ", ".join(f"{text} {'DESC' if sign < 0 else 'asc'}" for text, _, sign in keys), key


@pytest.mark.parametrize("through", [False, True])
def test_an_order_gives_the_best_assignments_and_the_best_matches(monkeypatch, through):
    narrowed, narrow = [], ranking.Ranking._narrow
    monkeypatch.setattr(ranking.Ranking, "_narrow", lambda *given: narrowed.append(1) or narrow(*given))
    for name in ("_FIRST_SAMPLE", "_LEAST_WAITING"):
        monkeypatch.setattr(ranking, name, 0)
    for seed in seeds(30 if through else 60):
        rng, case = random.Random(-seed), random_path_case(seed, paths=seed % 2, most_parts=1)
        (most, options), (text, key) = random_options(rng, case, through=through), random_order(rng, case)
        graph, about = nm.Graph.from_networkx(case.graph), (seed, most, options, text, case)
        expected = case.rows(most, key=key, **options)
        rows = list(map(case.as_row, nm.match(graph, case.text, most, order_by=text, **options)))
        assert Counter(rows) == Counter(expected), about
        keys = [key(case.view(row), row.distance) for row in rows]
        assert keys == sorted(keys), about
        for limit in (0, 1, 3):
            best = nm.match(graph, case.text, most, order_by=text, limit=limit, **options)
            assert list(map(case.as_row, best)) == rows[:limit], about
            assert best.complete == (limit >= len(rows)), about
    assert len(narrowed) > (3 if through else 10)
