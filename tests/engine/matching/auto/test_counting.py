"""The counter's shortcuts, on cases too large for brute force, against the listing that has none."""

import math
import os
import random

import networkx as nx
import pytest

import nearmatch as nm
from support.counting import SET_FORMS, count_with
from support.graphs import KINDS, random_graph

ROUNDS = int(os.environ.get("NEARMATCH_ROUNDS", "1"))


def with_twins(rng, graph, copies):
    """Copy some nodes with their relationships; then disturb a few, so that they are only nearly twins."""
    for _ in range(copies):
        node, twin = rng.choice(list(graph)), len(graph)
        graph.add_node(twin, **graph.nodes[node])
        for u, v, data in list(graph.edges(data=True)):
            if node in (u, v):
                graph.add_edge(twin if u == node else u, twin if v == node else v, **data)
        for ends in rng.choice([[], [(node, twin)], [(node, twin), (twin, node)]]):
            graph.add_edge(*ends, label="x")
    graph.remove_edges_from(rng.sample(list(graph.edges), 2))
    return graph


def medium_case(rng, kind):
    labels = rng.choice([["A"], ["A", "A", "B"], ["A", "B", "C", frozenset("AB")], list("ABCDEF")])
    types = rng.choice([["x"], ["x", "x", "x", "y"]])
    nodes = rng.randint(6, 9) + 3 * len(labels)
    graph = random_graph(rng, kind, nodes, rng.randint(2, 3) * nodes, labels=labels, types=types, loops=0.05)
    graph = with_twins(rng, graph, rng.choice([0, 2, 5]))
    size, loops = rng.randint(5, 7 + len(labels)), rng.choice([0, 0, 0.2])
    pattern = random_graph(
        rng, kind, size, rng.randint(1, 6), connected=True, labels=labels, types=["x"], loops=loops
    )
    if rng.random() < 0.6:  # plant it, so that large patterns have matches too
        images = dict(zip(pattern, rng.sample(list(graph), size), strict=True))
        graph.update(nx.relabel_nodes(pattern, images))
    return nm.Graph.from_networkx(graph), nm.Pattern(pattern)


def flower_case(rng, kind):
    """Small petals round a hub: pieces that fall apart at once, and compete for a few nodes."""
    labels, pattern = list("ABCD")[: rng.randint(2, 4)], kind()
    pattern.add_node(0, label="Hub")
    for size in rng.choices([1, 2, 2, 2, 3], k=rng.randint(4, 5)):
        petal = list(range(len(pattern), len(pattern) + size))
        pattern.add_nodes_from((node, {"label": rng.choice(labels)}) for node in petal)
        nx.add_path(pattern, [0, *petal, 0] if rng.random() < 0.8 else [0, *petal])
    graph = random_graph(rng, kind, len(pattern) + 4, rng.randint(4, 12), labels=labels, types=[None])
    graph.update(pattern)
    graph.add_edges_from((0, node) for node in rng.sample(list(graph), 3))
    return nm.Graph.from_networkx(graph), nm.Pattern(pattern)


@pytest.mark.parametrize("case", [medium_case, flower_case])
@pytest.mark.parametrize("kind", KINDS)
def test_counts_equal_the_listing(kind, case):
    checked = 0
    for seed in range(60 * ROUNDS):
        graph, pattern = case(random.Random(f"{seed}{kind}"), kind)
        listed = nm.match(graph, pattern, seed % 5, limit=300_000)
        if listed.complete:
            for sets in SET_FORMS:
                assert count_with(sets, graph, pattern, seed % 5, threads=1 + seed % 2) == listed.counts(), (
                    seed
                )
            checked += len(listed) > 0
    assert checked > 20


def test_counts_beyond_128_bits_are_exact():
    star = nx.star_graph(60)
    assert nm.count(nx.star_graph(500), star) == [math.perm(500, 60)]
    assert nm.count(nx.star_graph(500), star, unique=True) == [math.comb(500, 60)]


def test_leaves_of_two_hubs_that_share_some_neighbours():
    graph = nx.Graph([("g", "h")] + [("g", v) for v in range(30)] + [("h", v) for v in range(20, 45)])
    pattern = nx.Graph([("a", "b")] + [("a", u) for u in range(9)] + [("b", u) for u in range(9, 17)])
    shared = (
        math.comb(9, k) * math.perm(10, k) * math.perm(20, 9 - k) * math.perm(25 - k, 8) for k in range(10)
    )
    assert nm.count(graph, pattern, anchors={"a": "g", "b": "h"}) == [sum(shared)]


@pytest.mark.parametrize("sets", SET_FORMS)
def test_a_clique_is_counted_without_visiting_its_mappings(sets):
    counts = count_with(sets, nx.complete_graph(70), nx.petersen_graph(), 2)
    assert counts == [math.perm(70, 10), 0, 0]


@pytest.mark.parametrize("nodes", [500, 900, 1500])
def test_every_width_of_class(nodes):
    graph = nm.Graph.from_networkx(nx.random_regular_graph(4, nodes, seed=1))
    house = nx.house_graph()
    expected = nm.match(graph, house, 2).counts()
    assert expected[2] > 10_000
    assert [count_with(sets, graph, house, 2) for sets in SET_FORMS] == [expected] * len(SET_FORMS)


@pytest.mark.parametrize("size", [3, 4])
def test_rings_in_a_large_graph_with_hubs(size):
    rng = random.Random(size)
    ends = [rng.randrange(rng.choice([40, 12_000, 12_000, 12_000, 12_000])) for _ in range(44_000)]
    graph = nm.Graph.from_networkx(nx.MultiDiGraph(zip(ends[::2], ends[1::2], strict=True)))
    ring = nx.cycle_graph(size, nx.DiGraph)
    assert graph.node_count > 10_000
    assert nm.count(graph, ring, 1, unique=True) == nm.match(graph, ring, 1, unique=True).counts()


@pytest.mark.parametrize("kind", KINDS)
def test_the_formula_for_rings_equals_the_listing(kind):
    found = 0
    for seed in range(60 * ROUNDS):
        rng = random.Random(f"{seed}{kind}")
        labels = rng.choice([["A"], ["A", "B"], ["A", "B", "C", frozenset("AB")]])
        graph = random_graph(rng, kind, 14, rng.randint(20, 70), labels=labels, types=["x", "y"], loops=0.05)
        if seed % 3 == 0:  # a row so long that it is searched
            graph.add_nodes_from(range(14, 90), label="A")
            graph.add_edges_from(((0, node) for node in range(1, 90)), label="x")
        names = "abcd"[: rng.choice([3, 4])]
        nodes = [f"({name}{rng.choice(['', '', ':A', ':B'])})" for name in names]
        arrows = rng.choices(["--", "-->", "<--", "-[:x]->", "-[:x]-"], k=len(names))
        ring = "".join(node + arrow for node, arrow in zip(nodes, arrows, strict=True)) + "(a)"
        counts = nm.count(graph, ring, seed % 4, unique=seed % 5 == 0)
        assert counts == nm.match(graph, ring, seed % 4, unique=seed % 5 == 0).counts(), seed
        found += counts[0] > 0
    assert found > 15


@pytest.mark.parametrize("sets", SET_FORMS)
def test_threads_that_share_one_task_count_what_one_thread_does(sets):
    """The anchor leaves one task, and it lasts long enough for the other threads to ask for parts of it."""
    for seed in range(3 * ROUNDS):
        graph = nx.gnm_random_graph(13, 30, seed=seed)
        pattern = nx.connected_watts_strogatz_graph(9, 4, 0.5, seed=seed)
        counts = [count_with(sets, graph, pattern, 7, threads, anchors={0: 0}) for threads in (1, 2, 5)]
        assert counts == [counts[0]] * 3
        assert counts[0][-1] > 0
