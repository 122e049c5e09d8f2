"""Searching a collection by edit distance."""

import pickle
import random
from functools import cache
from itertools import combinations

import networkx as nx
import pytest

import nearmatch as nm
from support.edit_oracle import assert_edits_turn, brute_edit_distance, edited, small_graph
from support.graphs import KINDS, random_graph

METHODS = ["auto", "pars"]


def listed(hits):
    return [(hit.id, hit.distance) for hit in hits]


def ranked(distances):
    return sorted(enumerate(distances), key=lambda hit: hit[1])


@cache
def sample(kind):
    """Forty graphs, and the distance between every two by brute force."""
    rng = random.Random(3)
    graphs = [small_graph(rng, kind, 4) for _ in range(25)]
    graphs += [edited(rng, rng.choice(graphs), rng.randint(0, 1)) for _ in range(15)]
    return graphs, [[brute_edit_distance(a, b) for b in graphs] for a in graphs]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", KINDS)
def test_hits_equal_the_brute_force_for_queries_of_every_kind(kind, method):
    rng, graphs = random.Random(4), sample(kind)[0]
    collection = nm.Collection(graphs)
    for query_kind in KINDS * 3:
        query = edited(rng, small_graph(rng, query_kind, 3), 2)
        everyone = ranked([brute_edit_distance(query, graph) for graph in graphs])
        for max_distance, top_k in [
            (0, None),
            (2, None),
            (5, None),
            (None, 1),
            (None, 7),
            (3, 4),
            (None, 99),
        ]:
            hits = nm.similar(collection, query, max_distance, top_k=top_k, method=method)
            near = [hit for hit in everyone if max_distance is None or hit[1] <= max_distance]
            assert listed(hits) == near[:top_k]
            assert hits.complete
            assert hits.undecided == []
        for hit in hits:
            assert len(hit.edits) == hit.distance
            assert_edits_turn(query, graphs[hit.id], hit.edits)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", KINDS)
def test_pairs_equal_the_brute_force(kind, method):
    graphs, distances = sample(kind)
    collection, members = nm.Collection(graphs), range(len(graphs))
    everything = sorted((distances[a][b], a, b) for a, b in combinations(members, 2))
    nearest = [[b for b, _ in ranked(distances[a]) if b != a][:2] for a in members]
    for max_distance, top_k in [(0, None), (3, None), (None, 2), (2, 2)]:
        pairs = nm.similar_pairs(collection, max_distance, top_k=top_k, method=method)
        assert [(pair.distance, pair.a, pair.b) for pair in pairs] == [
            (distance, a, b)
            for distance, a, b in everything
            if (max_distance is None or distance <= max_distance)
            and (top_k is None or a in nearest[b] or b in nearest[a])
        ]
        assert pairs.complete
    for pair in pairs:
        assert len(pair.edits) == pair.distance
        assert_edits_turn(graphs[pair.a], graphs[pair.b], pair.edits)
    assert pairs.to_pandas().to_numpy().tolist() == [[pair.a, pair.b, pair.distance] for pair in pairs]


@pytest.mark.parametrize("kind", KINDS)
def test_the_index_loses_no_hit_with_many_labels_and_after_changes_whatever_the_threads(kind):
    rng = random.Random(5)
    labels, types = [f"L{n}" for n in range(45)], [f"T{n}" for n in range(45)]
    seeds = [random_graph(rng, kind, n, n, labels=labels, types=types) for n in (5, 9, 20, 40, 70, 135)]
    graphs = {n: edited(rng, rng.choice(seeds), rng.randint(0, 4)) for n in range(330)}
    graphs = {n: nm.Graph.from_networkx(graph) for n, graph in graphs.items()}
    collection = nm.Collection({n: graphs[n] for n in range(100)})
    nm.similar(collection, seeds[0], 1)
    collection = collection.without(range(0, 100, 3)).with_graphs({n: graphs[n] for n in range(100, 330)})

    queries = [nm.Graph.from_networkx(edited(rng, seed, 1)) for seed in seeds * 3]
    expected = []
    for query in queries:
        distances = {n: nm.edit_distance(query, graphs[n], max_distance=3) for n in collection}
        expected.append(
            sorted([hit for hit in distances.items() if hit[1] is not None], key=lambda hit: hit[1])
        )
    assert min(map(len, expected)) > 5
    for threads in (1, 2, 4):
        assert [listed(hits) for hits in nm.similar(collection, queries, 3, threads=threads)] == expected
        top = nm.similar(collection, queries, top_k=5, threads=threads)
        assert [listed(hits) for hits in top] == [hits[:5] for hits in expected]


def test_many_queries_come_back_in_the_shape_that_they_were_given():
    collection = nm.Collection({"there": nx.DiGraph([(0, 1), (1, 2)]), "apart": nx.DiGraph([(0, 1), (2, 1)])})
    texts = {"directed": "()-->()-->()", "undirected": "()--()--()", "far": "(:A)"}
    found = nm.similar(collection, texts, 0)
    assert {name: [hit.id for hit in hits] for name, hits in found.items()} == {
        "directed": ["there"],
        "undirected": ["there", "apart"],
        "far": [],
    }
    assert found["far"].query == "similar to (:A), max_distance=0"
    assert [len(hits) for hits in nm.similar(collection, list(texts.values()), 0)] == [1, 2, 0]
    assert listed(nm.similar(collection, collection, 0)["apart"]) == [("apart", 0)]
    assert nm.similar(collection, [], 0) == []


@pytest.mark.parametrize("method", METHODS)
def test_empty_and_single_collections(method):
    assert len(nm.similar(nm.Collection(), "(a)", top_k=3, method=method)) == 0
    assert len(nm.similar_pairs(nm.Collection(), 3, method=method)) == 0
    assert len(nm.similar_pairs([nx.path_graph(2)], top_k=3, method=method)) == 0
    assert listed(nm.similar([nx.path_graph(2)], nx.Graph(), 10**30, method=method)) == [(0, 3)]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_timeout_returns_what_is_proved_and_names_the_rest(threads):
    hard = {f"hard {seed}": nx.random_regular_graph(4, 60, seed=seed) for seed in (1, 2)}
    query = nx.random_regular_graph(4, 60, seed=3)
    collection = nm.Collection(hard | {"same": query, "small": nx.path_graph(2)})
    hits = nm.similar(collection, query, 70, timeout=1, threads=threads)
    assert (listed(hits), hits.undecided) == ([("same", 0)], list(hard))
    assert (hits.complete, hits.stopped_by, hits.to_pandas().attrs["complete"]) == (False, "timeout", False)
    assert "2 undecided" in repr(hits)

    top = nm.similar(collection, query, top_k=2, timeout=0.3, threads=threads)
    assert (listed(top), top.undecided) == ([("same", 0)], [*hard, "small"])
    pairs = nm.similar_pairs(collection, 70, timeout=0.05, threads=threads)
    assert pairs.stopped_by == "timeout"
    assert set(hard) <= set(pairs.undecided)


@pytest.mark.parametrize("method", METHODS)
def test_a_timeout_during_indexing_leaves_everything_undecided_and_the_collection_usable(method):
    collection = nm.Collection([nm.Graph.from_networkx(nx.path_graph(30))] * 500)
    for bound in ({"max_distance": 0}, {"top_k": 1}):
        options = bound | {"method": method, "timeout": 1e-9}
        assert nm.similar(collection, nx.path_graph(30), **options).undecided == list(range(500))
        assert nm.similar_pairs(collection, **options).undecided == list(range(500))
    assert len(nm.similar(collection, nx.path_graph(30), 0, method=method)) == 500


def test_a_slice_says_that_it_leaves_some_out():
    paths = nm.Collection([nx.path_graph(nodes) for nodes in (2, 3, 4)])
    for result in (nm.similar(paths, paths[0], 9), nm.similar_pairs(paths, 9)):
        assert (list(result[1:]), result[-1]) == (list(result)[1:], list(result)[-1])
        assert (result[:2].stopped_by, result[:3].stopped_by) == ("limit", None)


def test_hits_cross_to_another_process_with_their_edits():
    hits = pickle.loads(pickle.dumps(nm.similar([nx.path_graph(3)], nx.cycle_graph(3), 1)))
    assert [edit.action for edit in hits[0].edits] == ["delete"]
    assert len(nm.similar(hits.collection, nx.path_graph(3), 0)) == 1
    with pytest.raises(nm.InputError, match="has edits"):
        _ = hits[0].part


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give max_distance, top_k or both"),
        ({"max_distance": -1}, "max_distance must be 0 or more"),
        ({"top_k": 0}, "top_k must be 1 or more"),
        ({"top_k": 1, "method": "grafd"}, "no method 'grafd'"),
        ({"top_k": 1, "query": 7}, "query must be"),
        ({"top_k": 1, "query": ["(a)", 7]}, "query 1 must be"),
        ({"top_k": 1, "query": "(a {x: 1})"}, "labels and types only"),
        ({"top_k": 1, "collection": nx.path_graph(2)}, "use edit_distance"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(nm.InputError, match=message):
        nm.similar(**{"collection": [nx.path_graph(2)], "query": "(a)"} | arguments)
