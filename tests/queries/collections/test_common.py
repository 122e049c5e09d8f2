"""The largest common subgraph, against the brute force."""

import os
import pickle
import random
from collections import Counter

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.model.memory import results_within
from support.edit_oracle import edited, shuffled, small_graph
from support.graphs import KINDS, labels_of, random_graph

ROUNDS = int(os.environ.get("NEARMATCH_ROUNDS", "1"))
pytestmark = pytest.mark.filterwarnings("ignore:The networkx graphs")


def kept(a, b, mapping):
    """The relationships that a mapping keeps, as a multigraph on its nodes in `b`."""
    ends = tuple if a.is_directed() and b.is_directed() else lambda it: tuple(sorted(it))
    mine = Counter(
        (ends([mapping[u], mapping[v]]), label)
        for u, v, label in a.edges(data="label")
        if u in mapping and v in mapping
    )
    theirs = Counter((ends([u, v]), label) for u, v, label in b.edges(data="label"))
    return [pair for pair, _ in (mine & theirs).elements()]


def brute_size(a, b):
    """Grow every connected mapping. It is -1 if not even a node is common."""
    pairs = [(u, v) for u in a for v in b if labels_of(a, u) == labels_of(b, v)]
    level, most = {frozenset([pair]) for pair in pairs}, -1
    while level:
        most = max(most, *(len(kept(a, b, dict(mapping))) for mapping in level))
        grown = {
            mapping | {(u, v)}
            for mapping in level
            for u, v in pairs
            if all(u != node and v != image for node, image in mapping)
            and any(a.has_edge(u, node) or a.has_edge(node, u) for node, _ in mapping)
        }
        level = {mapping for mapping in grown if is_connected(a, b, dict(mapping))}
    return most


def is_connected(a, b, mapping):
    edges, reached = kept(a, b, mapping), {next(iter(mapping.values()))}
    for _ in mapping:
        reached.update(*(edge for edge in edges if reached.intersection(edge)))
    return len(reached) == len(mapping)


def assert_is_common(a, b, found):
    assert len(set(found.nodes.values())) == len(found.nodes)
    assert all(labels_of(a, node) == labels_of(b, image) for node, image in found.nodes.items())
    assert not found.nodes or is_connected(a, b, found.nodes)
    assert len(kept(a, b, found.nodes)) == found.size == len(set(found.relationships.values()))
    assert len(kept(found.to_networkx(), b, found.nodes)) == found.size


@pytest.mark.parametrize("kind", KINDS)
def test_it_is_the_largest(kind):
    for seed in range(20 * ROUNDS):
        rng = random.Random(f"{kind.__name__} {seed}")
        if seed % 4:
            a = small_graph(rng, kind, 6)
            b = edited(rng, a, 3) if seed % 2 else small_graph(rng, rng.choice([kind, *KINDS]), 6)
        else:
            a, b = (random_graph(rng, kind, 5, rng.randint(2, 9), labels="A", types="x") for _ in "ab")
        found, wanted = nm.common_subgraph(a, b), brute_size(a, b)
        assert (found.size, bool(found.nodes), found.complete) == (max(wanted, 0), wanted >= 0, True), seed
        assert_is_common(a, b, found)


@pytest.mark.parametrize("kind", KINDS)
def test_larger_graphs_agree_with_the_substructure_search(kind):
    for seed in range(6 * ROUNDS):
        rng = random.Random(f"{kind.__name__} {seed}")
        labels, types = rng.choice([("A", "x"), ("AAB", "x"), ("AAB", "xxy")])
        shape = {"connected": True, "labels": labels, "types": types}
        a, b = (
            random_graph(rng, kind, size, rng.randint(0, 4), **shape) for size in (10, rng.choice([12, 70]))
        )
        found = nm.common_subgraph(a, b, threads=1 + seed % 2)
        [hit] = nm.containing([b], a, a.number_of_edges(), unknown_names="absent")
        assert found.size == a.number_of_edges() - hit.distance == nm.common_subgraph(b, a).size, seed
        assert_is_common(a, b, found)


@pytest.mark.parametrize(
    ("a", "b", "size"),
    [
        (nx.complete_graph(12), nx.complete_bipartite_graph(6, 6), 36),
        (nx.star_graph(30), nx.balanced_tree(5, 2), 6),
        (nx.balanced_tree(2, 4), nx.path_graph(31), 8),
    ],
)
def test_symmetric_graphs(a, b, size):
    assert nm.common_subgraph(a, b, timeout=60).size == size == nm.common_subgraph(b, a, timeout=60).size


@pytest.mark.parametrize("timeout", [1e-9, 0.03])
def test_a_timeout_gives_the_largest_found_and_says_so(timeout):
    a, b = (nx.gnm_random_graph(40, 200, seed=seed) for seed in (1, 2))
    found = pickle.loads(pickle.dumps(nm.common_subgraph(a, b, timeout=timeout)))
    assert (found.complete, found.stopped_by) == (False, "timeout")
    assert found.size < found.upper <= 200
    assert "INCOMPLETE" in repr(found)
    assert_is_common(a, b, found)


def test_equal_graphs_are_answered_even_without_room_for_a_search():
    rng = random.Random(1)
    tree, other = (random_graph(rng, nx.Graph, 300, 0, connected=True, labels="A", types="x") for _ in "ab")
    with results_within(100_000):
        assert nm.common_subgraph(tree, shuffled(rng, tree)).size == 299
        with pytest.raises(nm.LimitError, match="too large to search for a common subgraph"):
            nm.common_subgraph(tree, other)
        found = nm.common_subgraph(tree, other, timeout=60)
    assert (found.stopped_by, 0 < found.size < found.upper) == ("limit", True)
    assert_is_common(tree, other, found)


def test_a_small_graph_against_one_that_is_too_large_for_edit_distance():
    found = nm.common_subgraph(nx.cycle_graph(5000), nx.star_graph(3), timeout=60)
    assert (found.size, found.complete) == (2, True)


def test_its_table_and_picture():
    found = nm.common_subgraph("(c:C)-[s:SINGLE]->(o:O)-->(h:H)", "(n:N)-->(x:C)-[t:SINGLE]->(y:O)")
    [(mine, theirs)] = found.relationships.items()
    assert found.to_pandas().to_numpy().tolist() == [
        ["node", "c", "x", "C"],
        ["node", "o", "y", "O"],
        ["relationship", mine, theirs, "SINGLE"],
    ]
    assert "delete node (h:H)" in found.draw().svg
    nothing = nm.common_subgraph("(:A)", "(:B)")
    assert (len(nothing.to_pandas()), nothing.graph.node_count, nothing.complete) == (0, 0, True)
