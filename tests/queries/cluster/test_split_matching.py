"""Matching on a cluster, against one process and the definition."""

import random

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from nearmatch.queries.cluster import matching, partition
from support.match_oracle import as_oracle, random_case

pytestmark = pytest.mark.usefixtures("few_pieces")

OPTIONS = [
    {"unique": True},
    {"induced": True},
    {"missing_nodes": True, "unique": True},
]
SQUARE = "(a)--(b)--(c)--(d)--(a)"


@pytest.fixture(scope="module")
def graph():
    rng, graph = random.Random(0), nx.gnp_random_graph(24, 0.3, seed=0, directed=True)
    for *_, data in [*graph.nodes(data=True), *graph.edges(data=True)]:
        data.update(label=rng.choice("AAB"), n=rng.choice([0, 1, 2, 3, None]))
    return nm.Graph.from_networkx(nx.relabel_nodes(graph, "node {:02}".format))


def same(found, expected):
    return (
        np.array_equal(found.mappings, expected.mappings)
        and np.array_equal(found.distances, expected.distances)
        and found.stopped_by == expected.stopped_by
    )


def rows(batches):
    return sorted((*row, d) for b in batches for row, d in zip(b.mappings.tolist(), b.distances, strict=True))


@pytest.mark.parametrize("given", OPTIONS, ids=lambda given: "+".join(given) or "plain")
def test_random_cases(client, given):
    cases = (random_case(f"{seed}{given}") for seed in range(1000))
    for seed in range(2):
        case = next(case for case in cases if len(case.labels) > 2 and len(case.matches(1, **given)) > 2)
        anchors = {0: list(case.graph)[1:]} if seed % 2 else {}
        asked = given | {"anchors": {f"n{u}": nodes for u, nodes in anchors.items()}}
        found = nm.match(case.graph, case.text, 2, client=client, **asked)
        assert as_oracle(case, found) == case.matches(2, anchors=anchors, **given), case
        assert same(found, nm.match(case.graph, case.text, 2, **asked)), case
        assert nm.count(case.graph, case.text, 2, client=client, **asked) == found.counts(), case


@pytest.mark.parametrize(("page_bytes", "missing_nodes"), [(1, False), (1 << 20, True)])
def test_a_limit_gives_the_same_nearest_matches(client, graph, monkeypatch, page_bytes, missing_nodes):
    monkeypatch.setattr(partition, "PAGE_BYTES", page_bytes)
    question = graph, "(a)-->(b)-->(c)-->(a), (c)-->(d:B), (a)-->(e:B)", 1
    exact, near = nm.count(*question, missing_nodes=missing_nodes)
    for limit in (0, exact // 2, exact, exact + near - 1, exact + near):
        asked = {"limit": limit, "missing_nodes": missing_nodes}
        assert same(nm.match(*question, client=client, **asked), nm.match(*question, **asked)), limit


@pytest.mark.parametrize("method", ["auto", "treespan", "sasum"])
def test_every_method(client, graph, method):
    question, asked = (graph, SQUARE, 1), {"method": method, "unique": True}
    expected = nm.match(*question, **asked)
    found = nm.match(*question, client=client, **asked)
    assert rows([found]) == rows([expected])
    assert found.distances.tolist() == expected.distances.tolist()
    assert rows(nm.iter_matches(*question, client=client, **asked)) == rows([expected])
    assert nm.count(*question, client=client, **asked) == expected.counts()
    asked["limit"] = expected.counts()[0] + 7
    assert same(nm.match(*question, client=client, **asked), nm.match(*question, **asked))


def test_conditions_hold_and_matches_belong_to_the_callers_graph(client, graph):
    """The workers have no properties, so a question has to bring all that its conditions need."""
    where = "r.n > $n AND r.n <= s.n AND r IS NOT NULL AND NOT (b)-->(a) AND toString(b.n) < toString(c.n)"
    question = graph, f"(a:A)-[r]->(b)-[s]->(c)-->(a) WHERE {where}", 1
    found = nm.match(*question, parameters={"n": 0}, client=client)
    assert found.graph is graph
    assert list(found) == list(nm.match(*question, parameters={"n": 0})) != []
    assert found.stats["tasks"] == 6


def test_tallies_are_made_on_the_workers(client, graph, monkeypatch):
    monkeypatch.delattr(matching.OnCluster, "stream")
    question = graph, "(a)-->(b)-->(c)-->(a)", 1
    counts = nm.node_counts(*question, unique=True, client=client)
    assert counts.to_pandas().equals(nm.node_counts(*question, unique=True).to_pandas())
    for top_k in (None, 3):
        links = nm.missing_links(*question, top_k=top_k, client=client)
        assert list(links) == list(nm.missing_links(*question, top_k=top_k)) != []


def test_too_many_matches_are_refused(client, monkeypatch):
    monkeypatch.setenv("NEARMATCH_RESULT_MB", "1")
    question = nx.complete_graph(40), nx.path_graph(7)
    for limit in (None, 10**9):
        with pytest.raises(nm.LimitError, match="Use count, limit or iter_matches"):
            nm.match(*question, limit=limit, client=client)
    most = 2**20 // 29
    assert same(nm.match(*question, limit=most, client=client), nm.match(*question, limit=most))


def test_a_workers_error_is_raised_as_it_is(client, graph):
    with pytest.raises(nm.InputError, match="cannot honour missing_nodes"):
        nm.count(graph, SQUARE, 1, method="sapper", missing_nodes=True, client=client)


@pytest.mark.parametrize(
    ("seconds", "page_bytes", "suffices"), [(100, 1 << 20, True), (100, 99, False), (1e-12, 1 << 20, False)]
)
def test_a_search_is_first_tried_whole(client, graph, monkeypatch, seconds, page_bytes, suffices):
    monkeypatch.setattr(partition, "SECONDS_PER_PIECE", seconds)
    monkeypatch.setattr(partition, "PAGE_BYTES", page_bytes)
    ring = "(a)-->(b)-->(c)-->(a)"
    expected, asked = nm.match(graph, ring, 1), {"client": client}
    found = nm.match(graph, ring, 1, **asked)
    assert same(found, expected)
    assert (found.stats["tasks"] == 1) == suffices
    assert same(nm.match(graph, ring, 1, limit=3, **asked), expected[:3])
    assert rows(nm.iter_matches(graph, ring, 1, **asked)) == rows([expected])
    assert nm.count(graph, ring, 1, **asked) == expected.counts()
    assert nm.node_counts(graph, ring, 1, **asked).match_counts == expected.counts()


def test_an_empty_graph(client):
    for method in ("auto", "treespan"):
        assert nm.count(nx.Graph(), SQUARE, 3, method=method, client=client) == [0, 0, 0, 0]
        assert nm.match(nx.Graph(), SQUARE, method=method, client=client).complete


@pytest.mark.usefixtures("always_divided")
@pytest.mark.parametrize(
    "options",
    [
        {"min_missing": 1, "limit": 40},
        {"weights": {"t[0]": 2}, "unique": "node_set"},
        {"identity": "relationships", "missing_nodes": True},
        {"order_by": "sum(t.n) DESC", "limit": 7},
    ],
)
def test_paths_and_their_options_give_the_same_on_a_cluster(client, graph, options):
    pattern = "(a:B)-[t*3..4]->(a) WHERE increasing(t.n)"
    found, expected = (nm.match(graph, pattern, 2, client=on, **options) for on in (client, None))
    assert len(expected) > 5
    assert same(found, expected)
    assert np.array_equal(found.served(), expected.served())
    if "limit" not in options:
        assert nm.count(graph, pattern, 2, client=client, **options) == expected.counts()
