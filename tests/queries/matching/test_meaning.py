"""Small cases that matchers often get wrong, each with its answer worked out by hand."""

import networkx as nx
import pytest

import nearmatch as nm
from support.graphs import sketch

METHODS = ["auto", "treespan", "sapper", "sasum"]
RING = "(a)-->(b)-->(c)-->(d)-->(a)"
WITH_TWO_LABELS = sketch("__ 01")
WITH_TWO_LABELS.nodes[0]["label"] = {"A", "B"}

CASES = {
    "parallel relationships each need their own": (
        sketch("ABB 01 01 01 02", nx.MultiDiGraph), "(a:A)-->(b:B), (a)-->(b)", {}, [1, 1],
    ),
    "an untyped relationship leaves a typed one what it needs": (
        sketch("ABB 01x 01y 02x", nx.MultiGraph), "(a:A)--(b:B), (a)-[:x]-(b)", {}, [1, 1],
    ),
    "a self-loop has a type, and can be what is missing": (
        sketch("AAB 00x 11y 02 12", nx.DiGraph), "(a:A)-[:x]->(a)-->(b:B)", {}, [1, 1],
    ),
    "incoming relationships count as much as outgoing ones": (
        sketch("AAA 01 12 02", nx.DiGraph), "(a)-->(b)-->(c)-->(a)", {}, [0, 3],
    ),
    "induced allows a missing relationship but no chord": (
        sketch("AAAAA 01 12 23 30 02 34"), RING, {"induced": True}, [0, 16],
    ),
    "a mapping counts once, however many relaxed patterns it fits": (
        sketch("AAAA 01 12 23 30", nx.DiGraph), RING, {}, [4, 0, 0],
    ),
    "unique keeps a ring and its reverse apart": (
        nx.cycle_graph(4).to_directed(), RING, {"unique": True}, [2, 0],
    ),
    "a ring does not pass a node twice": (
        sketch("AAA 01 10 02 20", nx.DiGraph), RING, {}, [0, 0],
    ),
    "a bridge is never missing": (
        sketch("ABCD 01 12 20"), "(a:A)--(b:B)--(c:C)--(a), (c)--(d:D)", {}, [0, 0, 0],
    ),
    "one node matches, whether isolated or looped": (
        sketch("AAAB 11 23"), "(a:A)", {}, [3, 0],
    ),
    "a label fits a node that has others too": (
        WITH_TWO_LABELS, "(a:A)--(b)", {}, [1],
    ),
}  # fmt: skip


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", CASES)
def test_case(name, method):
    graph, pattern, options, expected = CASES[name]
    assert nm.count(graph, pattern, len(expected) - 1, method=method, **options) == expected
    assert nm.match(graph, pattern, len(expected) - 1, method=method, **options).counts() == expected


def test_ties_keep_the_earlier_relationship_and_take_the_lower_id():
    graph = sketch("AB 01y 01x 01x", nx.MultiDiGraph)
    [match] = nm.match(graph, "(a)-[p]->(b), (a)-[q:y]->(b), (a)-[r]->(b), (a)-[s]->(b)", 1)
    assert match.relationships == {"p": (0, 1, 1), "q": (0, 1, 0), "r": (0, 1, 2)}
    assert match.missing == ("s",)


def test_a_node_predicate_always_holds_and_a_failed_relationship_is_missing():
    graph = nx.cycle_graph(3, nx.DiGraph)
    nx.set_node_attributes(graph, {0: True, 1: False}, "flag")
    nx.set_edge_attributes(graph, {(0, 1): 5, (1, 2): 7}, "size")
    pattern = "(a {flag: true})-[p {size: $size}]->(b)-->(c)-->(a)"
    assert [m.missing for m in nm.match(graph, pattern, 1, parameters={"size": 5.0})] == [()]
    assert [m.missing for m in nm.match(graph, pattern, 1, parameters={"size": 7})] == [("p",)]


@pytest.mark.parametrize(
    ("values", "written", "expected"),
    [
        ([1, 2, None], "1.0", 1),
        ([1, 0], "true", 0),
        ([True, False], "1", 0),
        ([1, True, "1", 1.0], "1", 2),
        ([2**53 + 1], "9007199254740992.0", 0),
        ([0.5, float("nan")], "0.5", 1),
        ([[1, 2], (1, 2), [1], "12"], "[1, 2]", 2),
        ([None, None], "0", 0),
    ],
)
def test_equality_is_cyphers(values, written, expected):
    graph = nx.empty_graph(len(values))
    nx.set_node_attributes(graph, dict(enumerate(values)), "x")
    assert nm.count(graph, f"(a {{x: {written}}})") == [expected]


def test_a_star_has_near_matches_only_with_missing_nodes():
    graph, star = sketch("ABC 01 02"), "(hub:A)--(b:B), (hub)--(c:C), (hub)--(d:D)"
    assert nm.count(graph, star, 2) == [0, 0, 0]
    [match] = nm.match(graph, star, 2, missing_nodes=True)
    assert (match.nodes, match.missing) == ({"hub": 0, "b": 1, "c": 2}, ("(hub)--(d)",))


def test_more_kinds_of_relationship_than_the_filters_tell_apart():
    path = nx.DiGraph((i, (i + 1) % 50, {"label": f"t{i}"}) for i in range(50))
    graph = nx.disjoint_union(path, path)
    graph.edges[45, 46]["label"] = "t0"
    assert nm.count(graph, path, 1) == [1, 1]


def test_the_largest_pattern():
    ring = nx.cycle_graph(128)
    assert nm.count(ring, ring, 1) == [256, 0]
    assert len(nm.match(nx.path_graph(129), ring, 1, unique=True)) == 2


def test_an_empty_graph_has_no_match():
    matches = nm.match(nx.Graph(), "(a)--(b)", 1)
    assert (list(matches), matches.complete, len(matches.to_pandas())) == ([], True, 0)
