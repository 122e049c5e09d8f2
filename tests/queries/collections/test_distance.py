"""Edit distance and edit paths between two graphs."""

import json
import random
import signal
import time

import networkx as nx
import pytest

import nearmatch as nm
from support.edit_oracle import assert_edits_turn, brute_edit_distance, edited, shuffled, small_graph
from support.graphs import KINDS, random_graph, sketch


def assert_distance(a, b, expected, **options):
    path = nm.edit_path(a, b, **options)
    assert len(path) == nm.edit_distance(a, b, **options) == expected
    assert_edits_turn(a, b, path)
    return path


@pytest.mark.parametrize("other_kind", [None, nx.MultiGraph])
@pytest.mark.parametrize("kind", KINDS)
def test_distance_and_path_equal_the_brute_force_from_either_side_and_in_any_node_order(kind, other_kind):
    rng = random.Random(1)
    for _ in range(100):
        a, b = small_graph(rng, kind, 6), small_graph(rng, other_kind or kind, 6)
        expected = brute_edit_distance(a, b)
        assert_distance(a, b, expected)
        assert_distance(shuffled(rng, b), shuffled(rng, a), expected)
        assert nm.edit_distance(a, b, max_distance=expected) == expected
        if expected:
            assert nm.edit_distance(a, b, max_distance=expected - 1) is None
            assert nm.edit_path(a, b, max_distance=expected - 1) is None


@pytest.mark.parametrize("kind", KINDS)
def test_anchored_nodes_become_their_images(kind):
    rng = random.Random(2)
    for _ in range(80):
        a, b = small_graph(rng, kind), small_graph(rng, kind)
        count = rng.randint(0, min(len(a), len(b)))
        anchors = dict(zip(rng.sample(list(a), count), rng.sample(list(b), count), strict=True))
        path = assert_distance(a, b, brute_edit_distance(a, b, anchors), anchors=anchors)
        assert anchors.items() <= path.nodes.items()


@pytest.mark.parametrize("nodes", [31, 32, 33, 64, 65, 129, 400])
@pytest.mark.parametrize("kind", KINDS)
def test_large_graphs_a_few_edits_apart(kind, nodes):
    rng = random.Random(nodes)
    a = random_graph(rng, kind, nodes, nodes // 3, connected=True, labels="ABCD")
    b = edited(rng, a, 4)
    distance = nm.edit_distance(b, a)
    assert distance <= 4
    assert_distance(a, b, distance)
    # Three relationships of a new type need three edits, and no more.
    b = a.copy()
    for edge in rng.sample(list(b.edges), 3):
        b.edges[edge]["label"] = "new"
    assert_distance(a, shuffled(rng, b), 3)


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        pytest.param(
            sketch("AB 00x 00x 11y 11x", nx.MultiDiGraph), nx.DiGraph(), 6, id="loops against nothing"
        ),
        pytest.param(sketch("AB 00x"), sketch("AB 01x"), 2, id="a loop is no ordinary relationship"),
        pytest.param(sketch("ABC 01 12", nx.DiGraph), sketch("ABC 01 21", nx.DiGraph), 2, id="reversal"),
        pytest.param(sketch("ABC 01 12", nx.DiGraph), sketch("ABC 01 21"), 0, id="one side undirected"),
        pytest.param(sketch("AB 01 10", nx.DiGraph), sketch("AB 01"), 1, id="both ways are two"),
        pytest.param(nx.cycle_graph(6), sketch("______ 01 12 20 34 45 53"), 4, id="all nodes look alike"),
        pytest.param(sketch("AB 01x"), sketch("AC 01y"), 2, id="labels and types count"),
        pytest.param(sketch("A_ 01"), sketch("AB 01x"), 2, id="no label is a value"),
        pytest.param(sketch("AAAAAAA 01 02 03 45"), sketch("AAAAAAA 01 23 45 56"), 2, id="sparse forests"),
        pytest.param(
            sketch("AB 01x 01x 01y", nx.MultiGraph), sketch("AB 01y 01z", nx.MultiGraph), 2, id="parallel"
        ),
        pytest.param(nx.empty_graph(70), nx.empty_graph(140), 70, id="edgeless"),
        pytest.param(nx.Graph(), nx.Graph(), 0, id="empty"),
    ],
)
def test_cases_that_are_easy_to_get_wrong(a, b, expected):
    assert_distance(a, b, expected)
    assert_distance(b, a, expected)


def test_symmetric_parts_are_not_tried_in_every_order():
    triangles = nx.disjoint_union_all([nx.cycle_graph(3)] * 10)
    mixed = nx.disjoint_union_all([nx.cycle_graph(3)] * 6 + [nx.cycle_graph(6)] * 2)
    assert_distance(triangles, mixed, 8)


def test_thousands_of_parallel_relationships_and_many_types():
    a = nx.MultiDiGraph([(0, 1, {"label": f"t{n % 50}"}) for n in range(20_000)] + [(1, 2)])
    b = nx.MultiDiGraph([(2, 1, {"label": f"t{n % 50}"}) for n in range(20_003)] + [(0, 1)])
    assert_distance(a, b, 5)


def test_graphs_as_text_and_edits_as_text_and_plain_values():
    path = nm.edit_path("(a:A:B)-[r:X]->(b:C), (b)-[:Y]->(c), (:D)", "(p:A)-[s]->(q:C), (:D)")
    assert [str(edit) for edit in path] == [
        "delete relationship (b)-[:Y]->(c)",
        "delete node (c)",
        "change node (a:A:B) to :A",
        "change relationship (a)-[:X]->(b) to no type",
    ]
    records = json.loads(json.dumps([edit.to_dict() for edit in path]))
    assert (records[2]["before"], records[3]["a"], records[3]["b"]) == (["A", "B"], "r", "s")
    assert nm.edit_path("(a)", "(a)--(b)", anchors={"a": "a"})[-1].to_dict()["target"] == {"new": "b"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_distance": -1}, "max_distance must be 0 or more"),
        ({"max_distance": 1.5}, "whole number"),
        ({"timeout": 0}, "above 0"),
        ({"anchors": [(0, 1)]}, "must be a dict"),
        ({"anchors": {0: 1, 1: 1}}, "both anchored to 1"),
        ({"anchors": {9: 1}}, "no node 9"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(nm.InputError, match=message):
        nm.edit_distance(nx.path_graph(3), nx.path_graph(3), **options)


def test_graphs_beyond_the_limit_are_refused_unless_their_sizes_decide():
    large = nm.Graph.from_networkx(nx.path_graph(5000))
    assert nm.edit_distance(large, nx.path_graph(3), max_distance=10) is None
    with pytest.raises(nm.LimitError, match="at most 4,096 nodes"):
        nm.edit_distance(large, nx.random_labeled_tree(5000, seed=1))
    with pytest.raises(nm.LimitError, match="member 'large'"):
        nm.similar(nm.Collection({"large": large}), large, 1)


@pytest.mark.parametrize("nodes", [60, 2000])
def test_a_timeout_or_a_signal_ends_a_hopeless_search(nodes):
    a, b = (nm.Graph.from_networkx(nx.random_regular_graph(4, nodes, seed=seed)) for seed in (1, 2))
    started = time.monotonic()
    with pytest.raises(nm.SearchTimeout, match=r"timeout of 0\.05 s"):
        nm.edit_distance(a, b, timeout=0.05)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.05)
        with pytest.raises(KeyboardInterrupt):
            nm.edit_distance(a, b, timeout=30)
    finally:
        signal.signal(signal.SIGALRM, previous)
    assert time.monotonic() - started < 10
