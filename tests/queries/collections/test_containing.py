import pickle
import random

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from nearmatch.engine.containment.task import native_query
from support.graphs import KINDS, random_graph, sketch
from support.substructure_oracle import check_part


@pytest.fixture(params=["auto", "grafd"])
def find(request):
    def search(collection, query, max_missing=0, **options):
        hits = nm.containing(collection, query, max_missing, method=request.param, **options)
        assert hits.complete
        return {hit.id: hit.distance for hit in hits}

    return search


def test_only_one_connected_part_counts(find):
    assert find([sketch("ABCD 01 23")], sketch("ABCD 01 12 23"), 3) == {0: 2}


def test_labels_types_and_directions_fit_as_in_a_match(find):
    graphs = [sketch(text, nx.DiGraph) for text in ("AB 01x", "AB 10x", "AB 01y", "_B 01x")]
    graphs[0].nodes[0]["label"] = {"A", "C"}
    collection = nm.Collection(graphs)
    assert list(find(collection, "(:A)-[:x]->(:B)")) == [0]
    assert list(find(collection, "(:A)-[:x]-(:B)")) == [0, 1]
    assert list(find(collection, "(:A)-->(:B)")) == [0, 2]
    assert list(find(collection, "()-[:x]->(:B)")) == [0, 3]
    assert list(find(collection, "(:A:C)--()")) == [0]
    assert find(collection, "(:Unheard)-[:OF]->()") == {}
    assert list(find([sketch("AB 10x")], "(:A)-[:x]->(:B)")) == [0]


def test_an_untyped_relationship_leaves_a_typed_one_what_it_needs(find):
    graphs = [sketch(text, nx.MultiGraph) for text in ("AB 01x 01y", "AB 01y 01y", "AB 01x")]
    assert find(graphs, "(a:A)--(b:B), (a)-[:x]-(b)", 1) == {0: 0, 1: 1, 2: 1}


def test_many_parallel_relationships_are_matched_and_not_permuted(find):
    def bundle(count):
        return nx.MultiGraph([(0, 1)] * count)

    assert find([bundle(40), bundle(37), bundle(36)], bundle(40), 3) == {0: 0, 1: 3}


def test_property_maps_take_parameters(find):
    graphs = [sketch("AB 01") for _ in range(3)]
    for charge, graph in enumerate(graphs):
        graph.nodes[0]["charge"] = charge
        graph.edges[0, 1]["ring"] = charge > 0
    query = "(:A {charge: $charge})-[{ring: true}]-(:B)"
    assert find(graphs, query, parameters={"charge": 2}) == {2: 0}
    assert find(graphs, query, parameters={"charge": 0}) == {}
    with pytest.raises(nm.InputError, match=r"\$charge"):
        find(graphs, query)


def test_empty_edgeless_and_disconnected_graphs_and_queries(find):
    collection = nm.Collection([nx.Graph(), sketch("AB"), sketch("ABCD 01 23")])
    assert find(collection, sketch("AB 01")) == {2: 0}
    assert find(collection, sketch("AB 01"), 10**30) == {2: 0, 0: 1, 1: 1}
    assert find(collection, sketch("ABCD 01 23"), 1) == {2: 1}
    assert find(collection, "(:Z)") == find(collection, nx.Graph()) == {0: 0, 1: 0, 2: 0}
    assert find(nm.Collection(), "(a)--(b)", 1) == {}


@pytest.mark.parametrize("size", [63, 64, 65, 128, 129, 256, 257, 700])
def test_large_graphs_and_large_queries(find, size):
    ring, path = nx.cycle_graph(size), nx.path_graph(size)
    for graph in (ring, path):
        graph.nodes[size - 1]["label"] = "End"
    collection = nm.Collection([path, ring, nx.path_graph(size - 2)])
    assert find(collection, ring, 3) == {1: 0, 0: 1, 2: 3}
    assert find(collection, "(a)--(:End)--(b)", 1) == {1: 0, 0: 1}


def test_distances_beyond_the_relaxations_that_can_be_listed(find):
    graphs = [nx.complete_graph(size) for size in range(8)]
    assert find(graphs, nx.complete_graph(7), 20) == {7: 0, 6: 6, 5: 11, 4: 15, 3: 18, 2: 20}


def test_a_graph_with_too_many_paths_for_a_fingerprint_is_still_found(find):
    assert find([nx.complete_graph(40), nx.star_graph(200)], nx.wheel_graph(5), 4) == {0: 0, 1: 4}


@pytest.mark.parametrize("leaves", [60, 200, 3000])
def test_the_leaves_of_a_hub_are_told_apart_only_where_the_query_can(find, leaves):
    hub = nx.DiGraph((0, leaf) for leaf in range(1, leaves))
    hub.add_edges_from([(leaves, 0), (0, leaves + 1, {"label": "x"})])
    hub.nodes[leaves - 1]["p"] = hub.nodes[leaves - 2]["p"] = hub.edges[0, leaves - 3]["p"] = 1
    spokes = ["(h)-->()"] * 8 + ["(h)-->({p: 1})"] * 3 + ["(h)-[{p: 1}]->()", "(h)<--()", "(h)-[:x]->()"] * 2
    assert find([hub], ", ".join(spokes), 4) == {0: 4}


@pytest.mark.parametrize("method", ["auto", "grafd"])
def test_a_hit_shows_its_part(method):
    graph = nx.relabel_nodes(sketch("ABC 01x 12y"), dict(enumerate("pqr")))
    query = "(a:A)-[ab:x]-(b:B)-[bc]-(c:C)-[cd]-(d:D)"
    (hit,) = nm.containing([graph], query, 1, method=method)
    assert hit.part == nm.Match(
        {"a": "p", "b": "q", "c": "r"}, {"ab": ("p", "q"), "bc": ("q", "r")}, ("cd",), 1
    )
    assert pickle.loads(pickle.dumps(nm.containing([graph], query, 1, method=method)))[0].part == hit.part
    (far,) = nm.containing([sketch("X")], query, 3, method=method)
    assert far.part == nm.Match({}, {}, ("ab", "bc", "cd"), 3)


def test_many_queries_keep_the_shape_in_which_they_came():
    collection = nm.Collection({"ab": sketch("AB 01"), "bc": sketch("BC 01")})
    listed = nm.containing(collection, ["(:B)--()", sketch("BC 01")])
    assert [[hit.id for hit in hits] for hits in listed] == [["ab", "bc"], ["bc"]]
    named = nm.containing(collection, collection)
    assert {name: [hit.id for hit in hits] for name, hits in named.items()} == {"ab": ["ab"], "bc": ["bc"]}
    assert nm.containing(collection, []) == []


@pytest.mark.parametrize("kind", KINDS)
def test_auto_over_many_blocks_and_threads_equals_the_plain_verifier(kind):
    rng = random.Random(kind.__name__)
    options = {"connected": True, "labels": "AAABC", "types": "xxy", "loops": 0.05}
    graphs = [random_graph(rng, kind, rng.randint(1, 14), 2, **options) for _ in range(150)]
    collection = nm.Collection(graphs).take(np.arange(1100) % 150)
    for graph in graphs[:12]:
        pattern = nm.Pattern(graph)
        everything = np.array([(member, 0, 3) for member in range(1100)], dtype=np.uint32).reshape(-1)
        plain = native_query(collection, pattern, None).verify(everything, True, None, 1)
        for threads in (1, 3):
            hits = nm.containing(collection, pattern, 3, threads=threads)
            assert (hits.members.tolist(), hits.distances.tolist()) == (
                plain.members.tolist(),
                plain.distances.tolist(),
            )
        check_part(pattern, graphs[hits[-1].id], hits[-1])


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((sketch("A"), "(a)"), {}, "must be a Collection"),
        (([], 7), {}, "A pattern is text"),
        (([], "(a"), {}, "pattern"),
        (([], "(a)", -1), {}, "max_missing must be 0 or more"),
        (([], "(a)", 1.5), {}, "max_missing must be a whole number"),
        (([], "(a)"), {"method": "graphd"}, "Did you mean 'grafd'"),
        (([], "(a)"), {"parameters": [1]}, "parameters must be a dict"),
        (([], "(a)"), {"timeout": 0}, "timeout must be"),
        (([], nx.path_graph(1002)), {}, "at most 1,000 relationships"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, options, message):
    with pytest.raises(nm.NearMatchError, match=message):
        nm.containing(*arguments, **options)
