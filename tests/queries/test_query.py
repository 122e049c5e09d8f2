"""What every query does with its options, its subjects and its time."""

import pickle
import tracemalloc
import warnings

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.model.errors import suggest
from nearmatch.model.limits import Limits


def molecule(*elements, bond="single"):
    graph = nx.path_graph(len(elements))
    nx.set_node_attributes(graph, dict(enumerate(elements)), "element")
    nx.set_edge_attributes(graph, bond, "order")
    return graph


@pytest.fixture
def out_of_time(monkeypatch):
    monkeypatch.setattr(Limits, "elapsed", property(lambda limits: 1e9))


def test_an_error_holds_its_option_even_after_a_journey():
    with pytest.raises(nm.InputError) as raised:
        nm.match(nx.path_graph(2), "(a)--(b)", limit=-1)
    again = pickle.loads(pickle.dumps(raised.value))
    assert (again.option, again.args) == ("limit", ("limit must be 0 or more, not -1.",))


def test_a_list_of_choices_is_whole_unless_it_is_long():
    assert suggest("?", "abcdefghi") == "The choices are 'a', 'b', 'c', 'd', 'e', 'f', 'g', 'h', 'i'."
    assert suggest("?", map(str, range(100))).endswith(" and 92 more.")


def test_networkx_graphs_take_their_labels_from_any_attribute():
    ethanol, amine, keys = molecule("C", "C", "O"), molecule("C", "C", "N"), {"label_property": "element"}
    assert nm.edit_distance(ethanol, amine, **keys) == len(nm.edit_path(ethanol, amine, **keys)) == 1
    assert (
        nm.edit_distance(ethanol, molecule("C", "C", "O", bond="double"), **keys, type_property="order") == 2
    )
    assert nm.count(ethanol, molecule("C", "O"), **keys) == nm.count(ethanol, "(:C)--(:O)", **keys) == [1]
    assert [hit.id for hit in nm.similar([ethanol, amine], amine, 0, **keys)] == [1]
    assert [hit.id for hit in nm.similar(nm.Collection([ethanol, amine], **keys), amine, 0)] == [1]
    assert [hit.id for hit in nm.containing([ethanol, amine], molecule("C", "O"), **keys)] == [0]
    assert [pair.distance for pair in nm.similar_pairs([ethanol, amine], 2, **keys)] == [1]
    with pytest.raises(nm.InputError, match="label_property says how to take a networkx graph"):
        nm.count(nm.Graph.from_networkx(ethanol), "(a)", **keys)


@pytest.mark.parametrize(
    "compare",
    [nm.edit_distance, lambda a, b: nm.similar([a], b, 1), lambda a, b: nm.similar_pairs([a, b], 1)],
)
def test_attributes_without_labels_get_a_warning(compare):
    with pytest.warns(nm.PatternWarning, match="pass label_property='element'"):
        compare(molecule("C", "O"), molecule("C", "N"))
    with warnings.catch_warnings(action="error"):
        compare(nx.path_graph(2), nx.path_graph(3))


@pytest.mark.parametrize(
    ("query", "max_missing", "words"),
    [
        ("Br", 0, "no relationship, so every graph contains it"),
        ("CO", 1, "can lose all of its relationships at max_missing=1"),
        ("CC.CO", 0, "in 2 fragments"),
    ],
)
def test_a_containing_query_that_cannot_mean_what_it_says_gets_a_warning(query, max_missing, words):
    with pytest.warns(nm.PatternWarning, match=words):
        nm.containing([nm.molecule("CCO")], query, max_missing)


def test_max_missing_on_a_pattern_of_bridges_gets_a_warning():
    with pytest.warns(nm.PatternWarning, match="max_missing"):
        assert nm.count(nx.path_graph(3), "(a)--(b)--(c)", 1) == [2, 0]
    with warnings.catch_warnings(action="error"):
        nm.count(nx.path_graph(3), "(a)--(b)--(c)", 1, missing_nodes=True)


def test_a_member_stands_for_a_graph_of_the_collection():
    shapes = nm.Collection({"path": nx.path_graph(3), "ring": nx.cycle_graph(3)})
    found = nm.similar(shapes, [nm.Member("ring"), nm.Member("path")], 0)
    assert [[hit.id for hit in hits] for hits in found] == [["ring"], ["path"]]
    with pytest.raises(nm.InputError, match="no collection here"):
        nm.edit_distance(nm.Member("ring"), nx.path_graph(3))


def test_a_timeout_before_the_search_gives_an_empty_result_that_says_so(out_of_time):
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, "x", "name")
    found = nm.match(graph, "(a)-[r]-(b) WHERE toUpper(a.name) = 'X'", timeout=1)
    assert (len(found), found.stopped_by, list(found.to_pandas().columns)[:2]) == (0, "timeout", ["a", "b"])


@pytest.mark.parametrize("search", [nm.containing, nm.similar])
def test_the_queries_after_a_timeout_take_no_room_per_member(out_of_time, search):
    members, queries = nm.Collection([nx.path_graph(2)] * 2000), ["(a)--(b)"] * 2000
    search(members, queries[:1], 0, timeout=1)
    tracemalloc.start()
    found = search(members, queries, 0, timeout=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(found), found[-1].stopped_by, len(found[-1].undecided)) == (2000, "timeout", 2000)
    assert peak < 2000 * 2000  # a quarter of one array of members per query
