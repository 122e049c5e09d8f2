"""Searching a sharded collection, against one process."""

import random

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.model.memory import results_within
from nearmatch.queries.cluster.session import Session
from support.graphs import KINDS, random_graph


def graphs(seed, kind, count):
    """Few labels and sizes, so that distances tie."""
    rng = random.Random(seed)
    drawn = [
        random_graph(rng, kind, rng.randint(0, 4), rng.randint(0, 4), labels="AAB", types=[None])
        for _ in range(count)
    ]
    for graph in drawn:
        nx.set_node_attributes(graph, {node: rng.randrange(3) for node in graph}, "n")
    return {f"g{number}": graph for number, graph in enumerate(drawn)}


def listed(results):
    assert all(hits.complete and not hits.undecided for hits in results.values())
    return {name: list(hits) for name, hits in results.items()}


BOUNDS = [{"max_distance": 2}, {"top_k": 3}, {"top_k": 4, "max_distance": 1}]


@pytest.mark.parametrize(
    ("kind", "method"), [(nx.MultiDiGraph, "auto"), (nx.DiGraph, "pars"), (nx.MultiGraph, "pars")]
)
def test_similar_and_pairs(client, kind, method):
    collection, queries = nm.Collection(graphs(f"{kind}{method}", kind, 14)), graphs(1, kind, 5)
    queries["undirected"] = nx.path_graph(2)
    for bounds in BOUNDS if method == "auto" else [BOUNDS[KINDS.index(kind) % 2]]:
        found = nm.similar(collection, queries, method=method, client=client, **bounds)
        assert listed(found) == listed(nm.similar(collection, queries, **bounds))
        pairs = nm.similar_pairs(collection, method=method, client=client, **bounds)
        assert pairs.complete
        assert list(pairs) == list(nm.similar_pairs(collection, **bounds)) != []
    assert not any(name == "pars" for name in collection.indexes), "the workers index their own shards"


@pytest.mark.parametrize(("kind", "method"), [(nx.MultiDiGraph, "auto"), (nx.Graph, "grafd")])
def test_containing(client, kind, method):
    collection = nm.Collection(graphs(kind.__name__, kind, 20))
    queries = graphs(2, kind, 5) | {"text": "(a:A {n: $n})-->(b)--(c) WHERE b.n < 2"}
    queries = {name: query for name, query in queries.items() if len(query)}
    for allowed in (0, 2):
        found = nm.containing(collection, queries, allowed, parameters={"n": 1}, method=method, client=client)
        assert listed(found) == listed(nm.containing(collection, queries, allowed, parameters={"n": 1}))
    assert any(found.values())


@pytest.mark.parametrize("size", [0, 1, 2])
def test_fewer_members_than_threads_or_top_k(client, size):
    collection = nm.Collection([nx.path_graph(2 + member) for member in range(size)])
    assert len(nm.similar(collection, nx.path_graph(2), top_k=5, client=client)) == size
    assert len(nm.containing(collection, "()--()", client=client)) == size
    assert len(nm.similar_pairs(collection, top_k=5, client=client)) == size // 2
    assert nm.similar(collection, [], top_k=1, client=client) == []


def test_hits_explain_themselves(client):
    collection = nm.Collection({"path": nx.path_graph(4), "ring": nx.cycle_graph(4), "dot": nx.path_graph(1)})
    hits = nm.similar(collection, nx.cycle_graph(4), 1, client=client)
    assert hits.collection is collection
    assert [len(hit.edits) for hit in hits] == [0, 1]
    hits = nm.containing(collection, nx.cycle_graph(4), 1, client=client)
    assert [len(hit.part.missing) for hit in hits] == [0, 1]


def test_top_k_searches_no_shard_beyond_the_answer(client):
    """The other shards' own nearest members are so far that proving their distances would never end."""
    members = [nx.random_regular_graph(5, 40, seed=seed) for seed in range(3)]
    assert list(nm.similar(members, members[1], top_k=1, client=client, timeout=60)) == [nm.Hit(1, 0)]


@pytest.mark.parametrize("bounds", [{"max_distance": 60}, {"top_k": 2}])
def test_a_timeout_names_what_is_undecided(client, bounds):
    members = [nx.random_regular_graph(5, 40, seed=seed) for seed in range(4)]
    hits = nm.similar(members, members[1], timeout=0.2, client=client, **bounds)
    assert hits.stopped_by == "timeout"
    assert sorted([hit.id for hit in hits] + hits.undecided) == [0, 1, 2, 3]
    pairs = nm.similar_pairs(members, timeout=0.1, client=client, **bounds)
    assert pairs.stopped_by == "timeout"
    assert {0, 1, 2} <= set(pairs.undecided)


def test_a_timeout_before_any_shard_answers(client):
    members = [nx.path_graph(3)] * 4
    assert nm.containing(members, "()--()", timeout=1e-9, client=client).undecided == [0, 1, 2, 3]
    assert nm.similar(members, "()--()", 3, timeout=1e-9, client=client).undecided == [0, 1, 2, 3]


def test_what_cannot_be_pickled_is_named(client):
    graph = nx.path_graph(2)
    graph.nodes[0]["steps"] = (step for step in range(3))
    with pytest.raises(nm.InputError, match=r"cannot be sent to the workers: .*generator"):
        nm.containing([graph], "()--()", client=client)


@pytest.mark.parametrize("search", [nm.containing, nm.similar])
def test_queries_that_one_shard_never_reached_share_their_undecided(client, monkeypatch, search):
    results = Session.results
    monkeypatch.setattr(Session, "results", lambda *given: iter(list(results(*given))[:1]))
    found = search([nx.path_graph(2)] * 8, [nx.path_graph(2)] * 5, 0, client=client)
    assert all(sorted([hit.id for hit in hits] + hits.undecided) == [*range(8)] for hits in found)
    assert found[0].undecided
    assert len({id(hits.undecided_members) for hits in found}) == 1


def test_nearest_searches_that_are_cut_short_keep_their_hits_while_there_is_room(client, monkeypatch):
    results = Session.results
    monkeypatch.setattr(Session, "results", lambda *given: iter(list(results(*given))[:1]))
    with results_within(2 * 4 * 200):
        found = nm.similar([nx.path_graph(2)] * 200, [nx.path_graph(2)] * 5, top_k=1, client=client)
    assert [(len(hits), len(hits.undecided)) for hits in found] == [(1, 199)] * 2 + [(0, 200)] * 3


def test_the_hits_of_all_shards_mind_the_memory_together(client):
    members = nm.Collection([nx.path_graph(2)] * 40)
    for search in (nm.containing, nm.similar):
        with results_within(1_000), pytest.raises(nm.LimitError, match="The hits"):
            search(members, [nx.path_graph(2)] * 5, 0, client=client)
    with results_within(1_000), pytest.raises(nm.LimitError, match="The hits"):
        nm.similar_pairs(members, 0, client=client)
