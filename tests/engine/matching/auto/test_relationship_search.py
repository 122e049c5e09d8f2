"""The search that maps relationships, forced in each way, against the brute force and the other search."""

import os
import pickle
import random
import threading
import warnings
from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from nearmatch.engine.evaluation.cache import prepared
from nearmatch.engine.matching import auto
from nearmatch.engine.matching.partition import BySteps
from nearmatch.model.limits import Limits, watched_by
from nearmatch.model.memory import results_within
from nearmatch.model.progress import under_way
from support.paper_methods import task_of
from support.range_cases import NUMBERS, by_nodes, by_relationships, random_hub_graph, random_range_case

ROUNDS = int(os.environ.get("NEARMATCH_ROUNDS", "1"))
RING = "(a)-[r]->(b)-[s]->(c)-[t]->(a)"
IN_ORDER = f"{RING} WHERE r.t < s.t < t.t <= r.t + 40"
QUESTIONS = [
    IN_ORDER,
    "(a)-[r]-(b)-[s]-(c)-[t]-(a) WHERE abs(r.t - s.t) < 9 AND abs(s.t - t.t) < 9 AND abs(t.t - r.t) < 9",
    "(a:A)-[r:x]->(b)<-[s]-(c), (b)-[t]->(a) WHERE r.t <= s.t <= r.t + 30 AND 0.8 * r.u <= t.u <= r.u",
    "(a)-[r]->(b)-[s]->(a), (b)-[t]->(c) WHERE r.t + s.t + t.t < 250 AND NOT (c)-->(a)",
    "(a)-[r]->(b)-[s]->(c), (a)-[t]->(c) WHERE a.x < b.x <= a.x + 150 AND b.x < c.x AND t.u > 300",
    "(a)-[r]->(b)-[s]->(c)-[t]->(a) WHERE r.u < s.t <= r.u + 20",
]


def rows_of(found):
    return list(zip(map(tuple, found.mappings.tolist()), found.distances.tolist(), strict=True))


def streamed(task):
    rows = []
    auto.stream(
        task,
        lambda *batch: not rows.extend(zip(map(tuple, batch[0].tolist()), batch[1].tolist(), strict=True)),
    )
    return rows


def in_pieces(task, pieces):
    division = BySteps(pieces)
    counts = division.total(task, [auto.count(division.piece(task, n)).counts for n in range(pieces)])
    parts = (division.piece(task, n, distance) for distance in division.rounds(task) for n in range(pieces))
    return counts, [row for part in parts for row in rows_of(auto.find(part, None))]


@pytest.fixture(scope="module")
def large():
    rng = np.random.default_rng(0)
    pandas = pytest.importorskip("pandas")
    table = {
        name: rng.integers(below, size=60_000)
        for name, below in (("source", 900), ("target", 900), ("t", 4000))
    }
    return nm.read_graph(pandas.DataFrame(table), directed=True)


@pytest.mark.parametrize("options", [{}, {"unique": True}, {"induced": True}, {"anchors": True}], ids=str)
def test_every_way_gives_what_the_brute_force_gives(options):
    seen = Counter()
    for seed in range(len(str(options)) * 10_000, len(str(options)) * 10_000 + 50 * ROUNDS):
        case, given, wanted = random_range_case(seed), dict(options), dict(options)
        if "anchors" in options:
            node, images = seed % len(case.labels), [0, 2][: 1 + seed % 2]
            given, wanted = {"anchors": {f"n{node}": images}}, {"anchors": {node: images}}
        graph, allowed = nm.Graph.from_networkx(case.graph), seed // 4 % 3
        expected = sorted(
            (tuple(map(graph.position, mapping)), assignment.count(None))
            for mapping, assignment in case.matches(allowed, **wanted).items()
        )
        with warnings.catch_warnings(action="ignore"):
            task = task_of(graph, case.text, allowed, **given)
        for way, forced in enumerate([by_nodes(task), *by_relationships(task)]):
            found = rows_of(auto.find(forced, None))
            assert sorted(found) == expected, (case, forced.strategy)
            assert [distance for _, distance in found] == sorted(distance for _, distance in expected)
            counts = [sum(row[1] == distance for row in expected) for distance in range(task.budget + 1)]
            assert auto.count(forced).counts == counts
            if (way + seed) % 4 == 0:
                assert streamed(forced) == found
                assert rows_of(auto.find(forced, 2)) == found[:2]
                assert in_pieces(forced, 5) == (counts, found)
            if ordering := forced.strategy.ordering:
                seen[ordering.of_nodes, ordering.whole] += bool(expected)
    assert len(+seen) >= 3


@pytest.mark.parametrize("number", range(len(QUESTIONS)))
def test_long_lists_and_many_parallels_give_what_the_search_by_nodes_gives(number):
    for seed in range(number * 101, number * 101 + ROUNDS):
        pool = [*range(500), None] if seed % 4 < 2 else [n / 2 for n in range(1000)] + NUMBERS["floats"]
        graph = nm.Graph.from_networkx(random_hub_graph(seed, 30, 900, pool))
        task = task_of(graph, QUESTIONS[number], 1, unique=seed % 3 == 0)
        expected = sorted(rows_of(auto.find(by_nodes(task), None)))
        assert expected
        for forced in by_relationships(task):
            assert sorted(rows_of(auto.find(forced, None))) == expected, forced.strategy


def test_threads_windows_and_pieces_change_neither_the_rows_nor_their_order(large):
    task = task_of(large, IN_ORDER + " AND r.t < t.t AND s.t <= r.t + 40 AND t.t <= s.t + 40", 1)
    plain, windowed = list(by_relationships(task))[:2]
    expected = auto.find(plain, None)
    assert len(expected.distances) > 50_000
    for forced in (plain, windowed):
        threaded = replace(forced, limits=Limits.starting_now(None, 4))
        assert np.array_equal(auto.find(threaded, None).mappings, expected.mappings)
        assert np.array_equal(auto.find(threaded, 30_000).mappings, expected.mappings[:30_000])
    assert in_pieces(windowed, 3)[1] == rows_of(expected)


def test_a_chain_over_many_parallel_relationships_tries_only_the_earliest():
    graph = nx.MultiDiGraph([(hop, hop + 1, {"t": time}) for hop in range(12) for time in range(60)])
    path = "(n0)" + "".join(f"-[t{hop}]->(n{hop + 1})" for hop in range(12))
    task = task_of(graph, f"{path} WHERE {' < '.join(f't{hop}.t' for hop in range(12))}", 0)
    counted = auto.count(next(by_relationships(task)))
    assert counted.counts == [1]
    assert counted.stats["steps"] < 20_000


def test_the_order_is_kept_with_the_graph_in_40_bytes_per_relationship(large):
    graph = pickle.loads(pickle.dumps(large))
    assert nm.match(graph, IN_ORDER).stats["search"] == "relationships"
    size = prepared(graph).nbytes
    assert 30 < size / graph.relationship_count <= 40
    nm.count(graph, f"{RING} WHERE r.t < s.t < t.t <= r.t + 30", anchors={"a": graph.nodes.ids[0]})
    assert prepared(graph).nbytes < size + 50_000


def test_without_room_for_the_order_the_search_is_by_nodes(large):
    with results_within(1_500_000):
        plan = auto.explain(task_of(large, IN_ORDER, 0))
    assert plan.search == "nodes"
    assert "allowed for a result" in plan.reason


def test_a_timeout_while_ordering_is_reported_and_leaves_nothing_behind(large):
    graph = pickle.loads(pickle.dumps(large))
    task = next(by_relationships(task_of(graph, IN_ORDER, 0)))
    late = replace(task, limits=Limits.starting_now(0.0, 1))
    assert auto.count(late).counts is None
    assert auto.find(late, None).stopped_by == "timeout"
    assert auto.stream(late, lambda *_: True)
    assert auto.count(task).counts == auto.count(by_nodes(task)).counts


def test_a_long_search_shows_its_share_and_can_be_stopped(large):
    shares = []

    def watch():
        shares.extend(step.done for step in under_way() if step.unit == "%" and step.done)
        if shares:
            raise KeyboardInterrupt

    slow = "(a)-[r]->(b)-[s]->(c)-[t]->(d) WHERE r.t < s.t <= r.t + 2000 AND s.t < t.t"
    with watched_by(watch), pytest.raises(KeyboardInterrupt):
        nm.count(large, slow, threads=1)
    assert 0 < shares[0] < 100
    with pytest.raises(nm.SearchTimeout):
        nm.count(large, slow.replace(" WHERE", "-->(e) WHERE"), timeout=0.05)


def test_threads_that_start_together_share_one_order(large):
    graph, counts = pickle.loads(pickle.dumps(large)), []
    anchors = {"a": random.Random(0).sample(list(graph.nodes.ids), 300)}
    threads = [
        threading.Thread(target=lambda: counts.append(nm.count(graph, IN_ORDER, anchors=anchors)))
        for _ in range(4)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert counts == [auto.count(by_nodes(task_of(graph, IN_ORDER, 0, anchors=anchors))).counts] * 4
    assert prepared(graph).nbytes <= 42 * graph.relationship_count
