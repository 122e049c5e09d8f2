"""Which search `auto` chooses, the bounds that it derives, and how it reports both."""

import json
import pickle
import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.engine.matching import auto
from nearmatch.engine.matching.auto.planning import Planner, choose_strategy
from support.paper_methods import task_of
from support.range_cases import by_nodes

PATH = "(a)-[r]->(b)-[s]->(c)-[t]->(d)"
RING = "(a)-[r]->(b)-[s]->(c)-[t]->(a)"


@pytest.fixture(scope="module")
def graph():
    rng, graph = random.Random(0), nx.MultiDiGraph()
    graph.add_nodes_from(
        (v, {"label": "Rare" if v == 0 else "Common", "age": rng.randrange(900)}) for v in range(300)
    )
    for _ in range(4000):
        day = rng.randrange(3000)
        values = {
            "day": day,
            "ends": day + rng.randint(1, 5),
            "amount": rng.uniform(2, 900),
            "card": f"c{day % 97}",
        }
        values["on"] = datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days=day)
        graph.add_edge(rng.randrange(300), rng.randrange(300), **values)
    return nm.Graph.from_networkx(graph)


def explained_from_r(graph, pattern, max_missing=0):
    """The bounds per relaxation and step, in a search that starts from the first relationship."""
    task = task_of(graph, pattern, max_missing)
    planner = Planner(task)
    strategy = planner.plan(choose_strategy(task).ordering, first=0)
    plan = auto.explain(replace(task, strategy=strategy))
    return {
        each.missing: {step.relationship: step.bounds for step in each.steps} for each in plan.relaxations
    }


@pytest.mark.parametrize(
    ("where", "bounds"),
    [
        ("r.day < s.day < t.day <= r.day + 9", ["s.day >= r.day + 1", "s.day <= r.day + 8"]),
        ("abs(t.day - r.day) <= 4 AND s.day = t.day", ["s.day >= r.day - 4", "s.day <= r.day + 4"]),
        ("r.card = t.card AND t.card = s.card", ["s.card >= r.card", "s.card <= r.card"]),
        (
            "0.5 * r.amount <= t.amount <= r.amount AND 0.5 * t.amount <= s.amount <= t.amount",
            ["s.amount >= 0.25 * r.amount", "s.amount <= r.amount"],
        ),
        ("r.day + s.day + t.day <= 100", ["s.day <= - r.day + 100"]),
        ("a.age < d.age AND d.age < c.age <= a.age + 20", ["c.age >= a.age + 2", "c.age <= a.age + 20"]),
    ],
)
def test_the_second_step_has_the_bounds_that_only_follow(graph, where, bounds):
    assert set(bounds) <= set(explained_from_r(graph, f"{PATH} WHERE {where}")[()]["s"])


def test_each_relaxation_has_only_the_bounds_that_it_keeps(graph):
    plans = explained_from_r(graph, f"{RING} WHERE r.day < s.day < t.day <= r.day + 9 AND r IS NOT NULL", 1)
    assert list(plans) == [(), ("s",), ("t",)]
    assert plans["s",]["t"] == ("t.day <= r.day + 9",)
    assert plans["t",]["s"] == ("s.day >= r.day + 1",)


def test_a_relaxation_that_contradicts_itself_is_not_searched(graph):
    task = task_of(graph, f"{RING} WHERE r.day < s.day < t.day < r.day", 1)
    plan = Planner(task).plan(Planner(task).orderings[0])
    assert [relaxation.missing for relaxation in plan.relaxations] == [(0,), (1,), (2,)]
    assert nm.count(graph, f"{RING} WHERE r.day < s.day < t.day < r.day") == [0]


@pytest.mark.parametrize(
    ("where", "ordered_by"),
    [
        ("r.on < s.on < t.on <= r.on + duration('P20D')", {"on"}),
        ("r.on < s.on < t.on <= r.on + duration('P1M')", {"on"}),
        ("r.on < s.on < t.on AND duration.inSeconds(r.on, t.on).hours < 480", {"on"}),
        ("r.ends < s.day <= r.ends + 20 AND s.ends < t.day <= s.ends + 20", {"day", "ends"}),
        ("r.day < s.day < t.day <= r.day + 20 AND r.amount <= s.amount <= t.amount", {"day"}),
    ],
)
def test_a_short_reach_is_read_a_window_at_a_time(graph, where, ordered_by):
    task = task_of(graph, f"{PATH} WHERE {where}", 0)
    plan = auto.explain(task)
    assert plan.ordered_by in ordered_by
    assert plan.relaxations[0].windowed
    assert auto.count(task).counts == auto.count(by_nodes(task)).counts != [0]


@pytest.mark.parametrize(
    ("pattern", "reason"),
    [
        (PATH, "No condition spans"),
        (f"{PATH} WHERE r.day <> s.day", "No condition bounds"),
        ("(a:Rare)-[r]->(b:Rare)-[s]->(c) WHERE r.day < s.day", "Mapping relationships is estimated"),
    ],
)
def test_the_search_is_by_nodes_where_ranges_would_not_help(graph, pattern, reason):
    plan = auto.explain(task_of(graph, pattern, 0))
    assert (plan.search, plan.relaxations) == ("nodes", ())
    assert plan.reason.startswith(reason)
    assert nm.match(graph, pattern, limit=1).stats["search"] == "nodes"


def test_the_plan_and_the_stats_agree_and_are_plain(graph):
    pattern = f"{RING} WHERE r.day < s.day < t.day <= r.day + 90 AND a.age <> b.age"
    plan, stats = auto.explain(task_of(graph, pattern, 0)), nm.match(graph, pattern).stats
    assert plan.pruning == stats["pruning"] == ("r.day < s.day", "s.day < t.day", "t.day <= r.day + 90")
    assert plan.tested == ("a.age <> b.age",)
    assert stats["order"] == tuple(step.relationship for step in plan.relaxations[0].steps)
    assert json.loads(json.dumps(plan.to_dict())) == plan.to_dict()
    assert str(plan).startswith("Search by relationships, ordered by day. ")
    assert "Only tested: a.age <> b.age" in str(plan)


def test_a_plan_is_made_once_and_can_be_sent_to_a_worker(graph):
    pattern = f"{RING} WHERE r.day < s.day <= r.day + $days"
    one, again, other = (task_of(graph, pattern, 0, parameters={"days": days}) for days in (9, 9, 10))
    auto.count(one)
    assert choose_strategy(one) is choose_strategy(again) != choose_strategy(other)
    assert pickle.loads(pickle.dumps(choose_strategy(one))) == choose_strategy(one)


def test_selective_predicates_get_orders_of_their_own_unless_the_search_is_anchored(graph):
    def task(least, **options):
        selective = " AND ".join(f"{name}.amount > {least}" for name in "rst")
        return task_of(
            graph, f"{PATH} WHERE r.day < s.day < t.day <= r.day + 900 AND {selective}", 0, **options
        )

    for least in (800, 750):  # the second must not be given the order of the first
        planner = Planner(task(least))
        strategy = planner.plan(planner.orderings[0])
        assert strategy.ordering.is_partial
        counts = auto.count(replace(task(least), strategy=strategy)).counts
        assert counts == auto.count(by_nodes(task(least))).counts != [0]
    assert not Planner(task(5)).orderings[0].is_partial
    assert not Planner(task(800, anchors={"a": 1})).orderings[0].is_partial


@pytest.mark.parametrize("extreme", ["max({}) >= 2500", "min({}) < 500", "2900 < max({})"])
def test_a_limit_on_an_extreme_bounds_every_value_near_it(graph, extreme):
    near = "increasing({0}) AND max({0}) <= min({0}) + 400 AND " + extreme.replace("{}", "{0}")
    task = task_of(graph, f"{RING} WHERE {near.format('r.day, s.day, t.day')}", 1)
    strategy = Planner(task).plan(Planner(task).orderings[0])
    assert all(high - low < 1000 for each in strategy.relaxations for low, high in [each.steps[0].keys])
    assert auto.count(replace(task, strategy=strategy)).counts == auto.count(by_nodes(task)).counts
