"""Answers that a timeout cuts short, and large graphs that are easy."""

import os
import pickle
import random

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from nearmatch.model.memory import results_within
from support.cost_oracle import assert_path_costs, brute_cost, close, placed, placed_graph, random_costs
from support.edit_oracle import assert_edits_turn, edited, shuffled
from support.graphs import KINDS, random_graph

ROUNDS = int(os.environ.get("NEARMATCH_ROUNDS", "1"))
pytestmark = pytest.mark.filterwarnings("ignore:The networkx graphs")


def hard(seed):
    return nx.gnm_random_graph(40, 200, seed=seed)


@pytest.mark.parametrize("kind", KINDS)
def test_bounds_hold_whenever_the_search_stops(kind):
    for seed in range(3 * ROUNDS):
        rng = random.Random(f"{kind.__name__} {seed}")
        costs, rules = random_costs(rng)
        a, b = (placed(rng, random_graph(rng, kind, rng.randint(9, 13), 12, connected=True)) for _ in "ab")
        distance, unit = nm.edit_distance(a, b, costs=costs), nm.similar([b], a, top_k=1)[0].distance
        for timeout in (1e-9, 0.001, 0.004, 60):
            bounds = nm.edit_bounds(a, b, costs=costs, timeout=timeout)
            assert bounds.lower * (1 - 1e-8) <= distance <= bounds.upper * (1 + 1e-8), seed
            assert_path_costs(a, b, bounds.path, rules, bounds.upper)
            plain = nm.edit_bounds(a, b, timeout=timeout)
            assert plain.lower <= unit <= plain.upper == len(plain.path), seed
            assert_edits_turn(a, b, plain.path)
        assert bounds.exact
        assert plain.exact


def test_a_search_without_room_for_a_queue_or_a_relaxation():
    costs = nm.Costs(node_change=lambda a, b: a["label"] != b["label"])
    for seed in range(3 * ROUNDS):
        rng = random.Random(seed)
        a, b = (random_graph(rng, nx.Graph, 8, 14) for _ in "ab")
        with results_within(8000):
            found = nm.edit_distance(a, b, costs=costs)
        assert found == close(nm.edit_distance(a, b))


def test_a_timeout_carries_the_bounds():
    with pytest.raises(nm.SearchTimeout, match=r"It is between \d+ and \d+") as raised:
        nm.edit_distance(hard(1), hard(2), timeout=0.05)
    bounds = pickle.loads(pickle.dumps(raised.value)).bounds
    assert 0 < bounds.lower < bounds.upper == len(bounds.path)
    assert_edits_turn(hard(1), hard(2), bounds.path)


@pytest.mark.parametrize("costs", [None, nm.Costs(relationship_insert=0.5)])
@pytest.mark.parametrize("timeout", [1e-9, 0.05])
def test_an_inexact_search_always_has_top_k_hits(costs, timeout):
    graphs, queries = [hard(seed) for seed in range(5)], [hard(8), hard(9)]
    found = nm.similar(graphs, queries, top_k=3, timeout=timeout, exact=False, costs=costs)
    for query, hits in zip(queries, found, strict=True):
        assert len({hit.id for hit in hits}) == 3 == len(hits)
        assert not hits.complete
        assert list(hits.distances) == sorted(hits.distances)
        assert list(hits[1:].to_pandas()["lower"]) == [hit.lower for hit in hits][1:]
        for hit in hits:
            assert hit.lower < hit.distance == hit.edits.cost
            assert not hit.exact
            assert_edits_turn(query, graphs[hit.id], hit.edits)
    proved = nm.similar(graphs, queries[0], top_k=3, timeout=timeout, costs=costs)
    assert (len(proved), proved.undecided) == (0, [0, 1, 2, 3, 4])


def test_an_inexact_search_with_time_enough_is_exact():
    graphs = [nx.path_graph(size) for size in range(1, 7)]
    hits = nm.similar(graphs, nx.cycle_graph(4), top_k=3, exact=False)
    assert list(hits) == list(nm.similar(graphs, nx.cycle_graph(4), top_k=3))
    assert hits.complete
    assert all(hit.exact and type(hit.distance) is int for hit in hits)


@pytest.mark.parametrize("costs", [None, nm.Costs(node_change=0.5)])
@pytest.mark.parametrize("wanted", [{"max_distance": 90}, {"top_k": 1}])
def test_a_hard_query_starves_no_easy_one(costs, wanted):
    graphs = nm.Collection([hard(1), hard(2), *map(nx.path_graph, range(2, 8))])
    easy = [nx.cycle_graph(3 + size % 4) for size in range(20)]
    for timeout in (0.1, 0.5, 2, 8):  # a busy machine needs longer, and no time is enough for the hard one
        options = {"timeout": timeout, "threads": 1, "costs": costs}
        first, *others = nm.similar(graphs, [hard(3), *easy], **options, **wanted)
        if all(hits.complete for hits in others):
            break
    assert all(hits.complete and len(hits) for hits in others)
    assert "top_k" in wanted or set(first.undecided) <= {0, 1}


def test_members_that_their_size_rules_out_are_not_undecided():
    graphs = [hard(1), nx.path_graph(2)]
    for costs in (None, nm.Costs(node_insert=2)):
        assert nm.similar(graphs, hard(2), 100, timeout=1e-9, costs=costs).undecided == [0]


def test_a_matrix_has_bounds_for_the_pairs_that_take_too_long():
    matrix = nm.distance_matrix({"a": hard(1), "b": hard(2), "c": nx.Graph()}, timeout_per_pair=0.02)
    assert not matrix.exact[0, 1]
    assert matrix.exact[2].all()
    assert (matrix.upper == matrix.upper.T).all()
    assert not matrix.upper.diagonal().any()
    assert matrix.to_pandas().loc["c", "a"] == 240 == np.asarray(matrix)[2, 0]
    assert nm.distance_matrix([], ["(:A)"]).upper.shape == (0, 1)


@pytest.mark.parametrize("kind", KINDS)
def test_the_bounds_for_large_graphs_agree_with_the_unit_search(kind):
    for seed in range(4 * ROUNDS):
        rng = random.Random(f"{kind.__name__} {seed}")
        labels, loops = rng.choice([["A"], "AB"]), rng.choice([0, 0.1])
        shape = {"connected": True, "labels": labels, "types": labels, "loops": loops}
        a = random_graph(rng, kind, 130, rng.choice([0, 10, 100]), **shape)
        b = edited(rng, a, rng.randint(0, 3)) if seed % 2 else rewired(rng, a, rng.randint(1, 2))
        path = nm.edit_path(a, b)
        assert len(path) == nm.similar([b], a, 4)[0].distance, seed
        assert_edits_turn(a, b, path)
        halves = dict.fromkeys(
            ["node_insert", "node_change", "relationship_insert", "relationship_change"], 0.5
        )
        assert nm.edit_distance(a, b, costs=halves) == len(path) / 2, seed


@pytest.mark.parametrize("kind", KINDS)
def test_large_graphs_with_unique_labels_and_many_edits(kind):
    for seed in range(ROUNDS):
        rng = random.Random(f"{kind.__name__} {seed}")
        a = random_graph(rng, kind, 200, 1500, connected=True, loops=0)
        nx.set_node_attributes(a, {node: f"cell {node}" for node in a}, "label")
        b = rewired(rng, a, 60)
        by_label = {label: node for node, label in b.nodes(data="label")}
        anchors = {node: by_label[label] for node, label in a.nodes(data="label")}
        a, b = map(nm.Graph.from_networkx, (a, b))
        for costs in (None, nm.Costs(node_change=1.3, relationship_insert=0.7, relationship_delete=1.1)):
            wanted = nm.edit_distance(a, b, costs=costs, anchors=anchors)
            assert nm.edit_distance(a, b, costs=costs, timeout=60) == wanted, seed


@pytest.mark.parametrize("kind", KINDS)
def test_nodes_that_must_move_are_found_among_many_that_stay(kind):
    """Both graphs get a long path, whose nodes are too dear to edit. So the distance is that of the rest."""
    for seed in range(3 * ROUNDS):
        rng = random.Random(f"{kind.__name__} {seed}")
        _, rules = random_costs(rng)
        a, b = (placed_graph(rng, kind) for _ in "ab")
        path = nx.path_graph(range(100, 228), create_using=kind)
        nx.set_node_attributes(path, {node: node for node in path}, "place")
        nx.set_edge_attributes(path, 0, "place")

        def dear(rule):
            def cost(*elements):
                places = [element.get("place") for element in elements]
                return (
                    rule(*elements) if places.count(None) == len(places) else 1e4 * (places[1:] != places[:1])
                )

            return cost

        costs = {
            f"{element}_{edit}": dear(rule)
            for element, own in zip(("node", "relationship"), rules, strict=True)
            for edit, rule in own._asdict().items()
        }
        found = nm.edit_distance(nx.union(a, path), nx.union(b, path), costs=costs, timeout=60)
        assert found == pytest.approx(brute_cost(a, b, rules), abs=1e-5), seed


def rewired(rng, graph, moves):
    graph = graph.copy()
    for source, target, attributes in rng.sample(list(graph.edges(data=True)), moves):
        graph.remove_edge(source, target)
        graph.add_edge(*rng.sample(list(graph), 2), **attributes)
    return shuffled(rng, graph)


def test_easy_pairs_are_answered_beyond_the_size_that_can_be_searched():
    rng = random.Random(1)
    tree = random_graph(rng, nx.Graph, 4200, 0, connected=True, labels="A", types="x")
    assert nm.edit_distance(tree, shuffled(rng, tree)) == 0


def test_a_path_against_a_tree():
    """It takes 11 paths to cover the tree, so 10 relationships are deleted and 10 inserted."""
    tree = nx.balanced_tree(2, 4)
    assert nm.edit_distance(nx.path_graph(31), tree, timeout=60) == 20
