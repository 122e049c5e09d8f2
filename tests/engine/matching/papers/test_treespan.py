"""TreeSpan's worked examples, the places where its text misleads, and its counters."""

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.engine import _kernel
from nearmatch.engine.matching import treespan
from nearmatch.model.results.relaxations import Relaxations
from support.graphs import sketch
from support.paper_methods import BASELINES, task_of

TRIANGLE = "ABC 01 02 12"


def match(graph, pattern, theta, **settings):
    return nm.match(sketch(graph), sketch(pattern), theta, method="treespan", **settings)


def from_the_tree_01_02(graph):
    """Search the triangle from head 0, so that only 12, which does not touch the head, can replace 01."""
    task = task_of(graph, TRIANGLE, 1)
    search = _kernel.TreeSpanSearch(task.native, _kernel.NeighbourIndex(task.native, None), 1, None)
    arcs = [(0, 1), (1, 0), (0, 2), (2, 0), (1, 2), (2, 1)]
    plan = {"theta": 1, "head": 0, "arcs": arcs, "required": [0, 1, 2], "max_bytes": 1 << 20}
    return search.run(
        **plan, strategy="on_demand", emit=None, batch=0, least=0, timeout=None, threads=1
    ).counts


def test_a_replaced_edge_is_charged_once_and_its_replacement_need_not_touch_the_prefix():
    assert from_the_tree_01_02("ABC 02 12") == [0, 1]


def test_an_excluded_edge_that_exists_rejects_the_mapping():
    assert from_the_tree_01_02(TRIANGLE) == [1, 0]


def test_example_1_has_two_maximal_matches_among_six():
    found = match("AABC 01 12 23 03 02", "AABC 01 12 23 03", 1)
    assert (found.counts(), len(Relaxations.of(found))) == ([1, 1], 6)


def test_example_4_has_ten_trees_for_fifteen_variants():
    task = task_of(*["ABCD 01 12 23 03 13 02"] * 2, 2)
    assert BASELINES["PrecTSpan"].count(task).stats["trees"] == 10
    assert BASELINES["SHARE"].count(task).stats["terminals"] == 15


@pytest.mark.parametrize(("theta", "kept"), [(2, 0), (3, 1)])
def test_example_6_has_a_neighbourhood_distance_of_three(theta, kept):
    task = task_of("XABBCC 01 02 03 04 05", "XAABDD 01 02 03 04 05", 0)
    search = _kernel.TreeSpanSearch(task.native, _kernel.NeighbourIndex(task.native, None), theta, None)
    assert search.candidates[0] == kept


def test_a_neighbour_with_two_labels_is_charged_once():
    graph = sketch("ABD 02 12")
    graph.nodes[1]["label"] = {"B", "C"}
    assert nm.count(graph, "(a:A)--(b:B:C)--(:D)--(a)", 1, method="treespan") == [0, 1]


def test_trees_are_grown_only_on_demand():
    task = task_of("ABCD 01", "ABCD 01 12 23 03 13 02", 2)
    assert treespan.count(task).stats["trees"] == 1


def test_the_filter_and_shared_prefixes_save_work():
    task = task_of(nx.karate_club_graph(), nx.complete_graph(5), 1)
    methods = treespan, BASELINES["TSpanNF"], BASELINES["NaiveTSpan"]
    full, unfiltered, separate = (method.count(task).stats for method in methods)
    assert full["candidates"] < unfiltered["candidates"] == full["fitting"] == 5 * 34
    assert full["partial_mappings"] < separate["partial_mappings"]


def test_figure_10_matches_only_with_missing_nodes():
    assert len(match("ABC 01 12", "ABCC 01 12 13", 1)) == 0
    found = match("ABC 01 12", "ABCC 01 12 13", 1, missing_nodes=True)
    assert sorted(sorted(m.nodes) for m in found) == [[0, 1, 2], [0, 1, 3]]


def test_a_match_that_can_take_another_node_is_not_maximal():
    assert match("ABC 01 12", "ABC 01 12", 1, missing_nodes=True).counts() == [1, 0]


def test_one_node_is_a_match_though_the_head_has_no_candidate():
    assert [m.nodes for m in match("A", "AB 01", 1, missing_nodes=True)] == [{0: 0}]
