"""Limits, timeouts, threads, batches and bad arguments."""

import threading

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from support.interrupts import ended_by_ctrl_c

HOUSE = nx.house_graph()


@pytest.fixture(scope="module")
def graph():
    return nm.Graph.from_networkx(nx.powerlaw_cluster_graph(250, 3, 0.5, seed=1))


@pytest.fixture(scope="module")
def everything(graph):
    return nm.match(graph, HOUSE, 1, threads=1)


@pytest.fixture(scope="module")
def endless():
    """A graph and a pattern that no search finishes, and of which none is a match for a long time."""
    return nm.Graph.from_networkx(nx.gnp_random_graph(600, 0.5, seed=1)), nm.Pattern(nx.complete_graph(19))


def test_threads_change_neither_the_matches_nor_their_order(graph, everything):
    assert len(everything) > 200_000
    assert np.array_equal(nm.match(graph, HOUSE, 1, threads=3).mappings, everything.mappings)
    assert nm.count(graph, HOUSE, 1, threads=3) == everything.counts()


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_a_limit_keeps_the_nearest(graph, everything, threads):
    exact = everything.counts()[0]
    for limit in (0, 1, 100, exact, exact + 1, len(everything) // 2, len(everything) - 1):
        some = nm.match(graph, HOUSE, 1, limit=limit, threads=threads)
        assert (some.complete, some.stopped_by) == (False, "limit")
        assert np.array_equal(some.mappings, everything.mappings[:limit])
        assert np.array_equal(some.distances, everything.distances[:limit])
    assert nm.match(graph, HOUSE, 1, limit=len(everything), threads=threads).complete


def test_a_limit_ends_a_search_that_would_not():
    assert len(nm.match(nx.complete_graph(200), nx.path_graph(12), limit=5)) == 5


@pytest.mark.parametrize("threads", [1, 2])
def test_a_timeout_is_never_silent(endless, threads):
    cut = nm.match(*endless, timeout=0.05, threads=threads)
    assert (cut.complete, cut.stopped_by) == (False, "timeout")
    assert "INCOMPLETE" in repr(cut)
    assert cut.to_pandas().attrs["complete"] is False
    with pytest.raises(nm.SearchTimeout, match=r"0\.05 s"):
        nm.count(*endless, 2, timeout=0.05, threads=threads)
    with pytest.raises(nm.SearchTimeout):
        list(nm.iter_matches(*endless, timeout=0.05, threads=threads))


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("search", [nm.count, nm.match, lambda *a, **k: list(nm.iter_matches(*a, **k))])
def test_ctrl_c_ends_a_search(endless, search, threads):
    with ended_by_ctrl_c(0.1):
        search(*endless, threads=threads)
    assert "nearmatch-search" not in [thread.name for thread in threading.enumerate()]


def test_batches_hold_every_match_once(graph, everything):
    batches = list(nm.iter_matches(graph, HOUSE, 1, threads=2))
    assert len(batches) > 2
    rows = np.concatenate([np.column_stack([batch.mappings, batch.distances]) for batch in batches])
    expected = np.column_stack([everything.mappings, everything.distances])
    assert np.array_equal(rows[np.lexsort(rows.T)], expected[np.lexsort(expected.T)])


def test_leaving_the_loop_ends_the_search():
    batches = nm.iter_matches(nx.complete_graph(200), nx.path_graph(12))
    assert next(batches)[0].distance == 0
    batches.close()
    assert "nearmatch-search" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_result_that_would_not_fit_is_refused(monkeypatch, threads):
    monkeypatch.setenv("NEARMATCH_RESULT_MB", "1")
    with pytest.raises(nm.LimitError, match="count, limit or iter_matches"):
        nm.match(nx.complete_graph(50), nx.path_graph(8), threads=threads)
    with pytest.raises(nm.LimitError, match="candidates"):
        nm.count(nx.complete_graph(600), nx.path_graph(4), threads=threads)


def test_a_frame_has_a_row_per_match():
    graph = nx.DiGraph([("ann", "bob"), ("bob", "cat")])
    matches = nm.match(graph, "(a)-[x]->(distance)-[y]->(c)-[z]->(a)", 1)
    frame = matches.to_pandas()
    assert list(frame.columns) == ["a", "node_distance", "c", "distance", "missing"]
    assert frame.to_numpy().tolist() == [[*m.nodes.values(), m.distance, m.missing] for m in matches]
    assert (matches[-1], matches[:2].complete) == (list(matches)[2], False)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"max_missing": -1}, "max_missing must be 0 or more, not -1"),
        ({"max_missing": 1.5}, "whole number"),
        ({"max_missing": 10**6}, "at most 250"),
        ({"limit": -1}, "limit must be 0 or more"),
        ({"timeout": 0}, "seconds above 0"),
        ({"timeout": float("nan")}, "seconds above 0"),
        ({"threads": 0}, "threads must be 1 or more"),
        ({"unique": "yes"}, "True, False or 'node_set'"),
        ({"method": "treespam"}, "Did you mean 'treespan'"),
        ({"induced": True, "missing_nodes": True}, "cannot be combined"),
        ({"anchors": {"z": 0}}, "no node 'z' to anchor"),
        ({"anchors": {"a": 99}}, "no node 99"),
        ({"anchors": [0]}, "must be a dict"),
        ({"pattern": "(a {x: $size})"}, r"uses \$size"),
        ({"pattern": nx.path_graph(129)}, "at most 128 nodes"),
        ({"pattern": nx.MultiGraph([(0, 1)] * 201)}, "at most 200 relationships between two nodes"),
        ({"graph": "graph.txt"}, "read_graph"),
    ],
)
def test_a_bad_argument_is_named(arguments, words):
    with pytest.raises(nm.NearMatchError, match=words):
        nm.match(**{"graph": HOUSE, "pattern": "(a)--(b)"} | arguments)
