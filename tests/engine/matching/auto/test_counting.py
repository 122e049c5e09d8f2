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
    for size in rng.choices([1, 2, 2, 2, 3], k=rng.randint(5, 7)):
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


@pytest.mark.parametrize("case", [medium_case, flower_case])
@pytest.mark.parametrize("kind", KINDS)
def test_counts_with_missing_nodes_equal_the_listing(kind, case):
    partial = 0
    for seed in range(15 * ROUNDS):
        graph, pattern = case(random.Random(f"{seed}{kind}"), kind)
        allowed, options = 1 + seed % 3, {"missing_nodes": True, "unique": seed % 2 == 0}
        listed = nm.match(graph, pattern, allowed, limit=30_000, **options)
        if listed.complete:
            assert count_with("sparse", graph, pattern, allowed, 2, **options) == listed.counts(), seed
            partial += listed.counts() != count_with("sparse", graph, pattern, allowed, unique=seed % 2 == 0)
    assert partial > 2


def test_missing_nodes_are_counted_without_visiting_the_matches():
    def count(graph, pattern, allowed, **options):
        return nm.count(graph, pattern, allowed, missing_nodes=True, timeout=20, **options)

    star = nx.star_graph(20)
    assert count(star, nx.star_graph(7), 2) == [math.perm(20, 7), 0, 0]
    # With the hub on a leaf of the graph, any one of the seven takes the graph's hub.
    assert count(star, nx.star_graph(7), 6)[6] == 20 * 7
    # Every leaf of the graph has to be used.
    assert count(star, nx.star_graph(22), 2) == [0, 0, math.comb(22, 2) * math.factorial(20)]
    assert count(star, nx.star_graph(22), 2, unique=True) == [0, 0, 1]
    spider = nx.star_graph(7)
    spider.add_edges_from((leg, 7 + leg) for leg in range(1, 8))
    assert count(star, spider, 7) == [0] * 7 + [math.perm(20, 7)]
    assert count(star, spider, 7, unique=True) == [0] * 7 + [math.comb(20, 7)]


def test_required_relationships_are_counted_without_visiting_the_matches():
    pattern = "(a)-[r]-(b), (a)--(c)--(b), " + ", ".join(f"(a)--(x{leaf})" for leaf in range(9))
    graph = nx.star_graph(40)
    assert count_with("sparse", graph, pattern, 1) == [0, math.perm(40, 11)]
    assert count_with("dense", graph, pattern + " WHERE r IS NOT NULL", 1) == [0, math.perm(40, 11)]
    required = pattern.replace("-[r]-", "--").replace("(c)--(b)", "(c)-[r]-(b)") + " WHERE r IS NOT NULL"
    assert count_with("dense", graph, required, 1) == [0, 0]


@pytest.mark.parametrize("sets", SET_FORMS)
def test_many_leaves_that_share_some_images(sets):
    """Each leaf has an anchor set of its own, and some have equal ones."""
    for seed in range(10 * ROUNDS):
        rng = random.Random(seed)
        choices = [rng.sample(range(1, 12), rng.randint(2, 5)) for _ in range(7)]
        anchors = {0: 0} | {leaf: rng.choice(choices) for leaf in range(1, 9)}
        star = nx.star_graph(8)
        expected = nm.match(nx.star_graph(11), star, anchors=anchors).counts()
        assert count_with(sets, nx.star_graph(11), star, 0, anchors=anchors) == expected


@pytest.mark.parametrize("kind", KINDS)
def test_a_search_that_is_long_enough_to_try_other_orders(kind):
    for seed in range(ROUNDS):
        rng = random.Random(f"{seed}{kind}")
        size = 170 if kind().is_directed() else 95
        graph = nm.Graph.from_networkx(nx.gnm_random_graph(40, size, seed=rng, directed=kind().is_directed()))
        pattern = nm.Pattern(random_graph(rng, kind, 7, 1, connected=True, labels=[None], types=[None]))
        expected = nm.match(graph, pattern, 1).counts()
        assert sum(expected) > 10_000
        assert [count_with(sets, graph, pattern, 1) for sets in SET_FORMS] == [expected] * len(SET_FORMS)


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
def test_short_rings_through_a_hub_equal_the_listing(kind):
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
