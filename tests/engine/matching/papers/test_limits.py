"""Timeouts, interrupts, threads, and what a method refuses."""

import threading

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from support.interrupts import ended_by_ctrl_c
from support.paper_methods import BASELINES, METHODS, task_of

DENSE = nm.Graph.from_networkx(nx.gnp_random_graph(60, 0.25, seed=1))


@pytest.fixture(autouse=True)
def _room_on_any_machine(monkeypatch):
    monkeypatch.setenv("NEARMATCH_RESULT_MB", "4096")


@pytest.mark.parametrize("method", METHODS)
def test_a_timeout_is_reported(method):
    hard = DENSE, nx.path_graph(12)
    assert nm.match(*hard, method=method, timeout=0.02).stopped_by == "timeout"
    with pytest.raises(nm.SearchTimeout):
        nm.count(*hard, method=method, timeout=0.02)
    with pytest.raises(nm.SearchTimeout):
        sum(map(len, nm.iter_matches(*hard, method=method, timeout=0.02)))


@pytest.mark.parametrize("method", METHODS)
def test_a_timeout_before_the_index_is_built_leaves_the_graph_usable(method):
    graph = nm.Graph.from_networkx(nx.wheel_graph(5))
    assert nm.match(graph, nx.cycle_graph(3), method=method, timeout=1e-9).stopped_by == "timeout"
    assert nm.count(graph, nx.cycle_graph(3), method=method) == [24]


@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_ends_a_search(method):
    with ended_by_ctrl_c(0.05):
        nm.count(DENSE, nx.path_graph(12), method=method, threads=2, timeout=20)


@pytest.mark.parametrize("method", METHODS)
def test_leaving_the_loop_ends_the_search(method):
    batches = nm.iter_matches(DENSE, nx.complete_graph(5), 3, method=method)
    assert len(next(batches))
    batches.close()
    assert "nearmatch-search" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.parametrize("method", METHODS)
def test_threads_change_neither_the_counts_nor_the_ties_that_a_limit_keeps(method):
    one, four = (
        nm.match(DENSE, nx.cycle_graph(4), 1, method=method, limit=90_000, threads=t) for t in (1, 4)
    )
    assert one.stopped_by == "limit"
    assert all(one.counts())
    assert np.array_equal(one.mappings, four.mappings)
    counts = nm.count(DENSE, nx.cycle_graph(4), 1, method=method, threads=1)
    assert nm.match(DENSE, nx.cycle_graph(4), 1, method=method, threads=4).counts() == counts


@pytest.mark.parametrize("method", ["sapper", "sasum"])
def test_missing_nodes_is_refused_by_name(method):
    with pytest.raises(nm.InputError, match=f"method='{method}' cannot honour missing_nodes"):
        nm.count(DENSE, "(a)--(b)", 1, method=method, missing_nodes=True)


@pytest.mark.parametrize("method", ["sapper", "sasum"])
def test_too_many_variants_are_refused(method):
    with pytest.raises(nm.LimitError, match="leave out up to 6 of the pattern's 190"):
        nm.count(DENSE, nx.complete_graph(20), 6, method=method)


@pytest.mark.parametrize("method", ["sapper", "sasum"])
def test_a_table_that_is_too_large_is_refused(method, monkeypatch):
    monkeypatch.setenv("NEARMATCH_RESULT_MB", "4")
    for nodes in (4, 12):
        with pytest.raises(nm.LimitError, match="more than 1 MB for its tables"):
            nm.count(DENSE, nx.path_graph(nodes), method=method)


def test_too_many_trees_or_matches_are_refused(monkeypatch):
    monkeypatch.setenv("NEARMATCH_RESULT_MB", "1")
    with pytest.raises(nm.LimitError, match="for its spanning trees"):
        BASELINES["PrecTSpan"].count(task_of(DENSE, nx.complete_graph(20), 6))
    with pytest.raises(nm.LimitError, match="Use count, limit or iter_matches"):
        nm.match(DENSE, nx.path_graph(12), method="treespan", threads=2)
