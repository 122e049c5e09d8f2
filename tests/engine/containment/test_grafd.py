"""The places where GrafD's text, followed to the letter, gives wrong answers; and its rules' soundness."""

import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from nearmatch.engine.containment import grafd
from nearmatch.engine.containment.grafd import features as mining
from nearmatch.engine.containment.grafd.index import (
    DOMINATES_FEATURE,
    DOMINATES_OTHER,
    UNKNOWN,
    Lists,
    features_of,
)
from nearmatch.engine.containment.task import native_query
from nearmatch.model.limits import Limits
from support.graphs import KINDS, random_graph, sketch
from support.substructure_oracle import brute_substructure_distance, loosened, with_properties

X, Y, Z = "ABCD 01 02 13", "ABCD 02 03 13", "ABCD 01 02 03 13"


def indexed(graphs, features, reach=3):
    """A collection of `graphs` whose index has just these features."""
    graphs, features = ([sketch(g) if isinstance(g, str) else g for g in some] for some in (graphs, features))
    both = nm.Collection(graphs + features)
    chosen = []
    for feature in map(both.member, range(len(graphs), len(both))):
        columns = *feature.adjacency.endpoints(), feature.relationships.types.codes
        relationships = zip(*(column.tolist() for column in columns), strict=True)
        chosen.append(mining.Feature(tuple(feature.nodes.labels.codes.tolist()), tuple(relationships)))
    collection = both.take(np.arange(len(graphs)))
    grafd.build_index(collection, Limits.starting_now(None, 1), reach, chosen)
    return collection


def entry(graph, feature, reach=3):
    """dist(f, g), whether their common part dominates g, and whether it dominates f."""
    cell = int(indexed([graph], [feature], reach).indexes["grafd"].index.arrays["cells"][0, 0])
    return cell >> 2, bool(cell & DOMINATES_OTHER), bool(cell & DOMINATES_FEATURE)


def distances(collection, query, max_missing):
    return [hit.distance for hit in nm.containing(collection, query, max_missing, method="grafd")]


@pytest.mark.parametrize(
    ("query", "features", "graph", "max_missing", "expected"),
    [
        pytest.param(X, [Y], Z, 0, [0], id="1: Rule 1 needs dominance of g"),
        pytest.param(X, [Z], Y, 1, [], id="1: validation needs dominance of f"),
        pytest.param(Z, [X], Y, 1, [1], id="2: Rule 2 needs dominance of q"),
        pytest.param("ABC 01 02 12", [], "ABC 01 02", 1, [1], id="3: an edge is charged once"),
        pytest.param("ABCD 01 12 23", [], "CD 01", 2, [2], id="4: dropped heads are charged once"),
        pytest.param("ABC 01 02 12", [], "ABC 01 02", 3, [1], id="5: the part has matched edges only"),
        pytest.param("ABCD 01 12 23", [], "ABC 01 12", 2, [1], id="6: the threshold tightens by one"),
        pytest.param(
            "ABC 01 12", [], "ABCDEF 01 12 23 34 45", 0, [0], id="the size filter keeps larger graphs"
        ),
        pytest.param(
            "ABC 01 12", ["AB 01"], "XY 01", 2, [2], id="a budget of every edge accepts every graph"
        ),
    ],
)
def test_traps(query, features, graph, max_missing, expected):
    assert distances(indexed([graph], features), sketch(query), max_missing) == expected
    assert [hit.distance for hit in nm.containing([sketch(graph)], sketch(query), max_missing)] == expected


def test_the_index_holds_exact_distances_and_names_the_dominated_graph():
    assert entry(Z, Y) == (0, False, True)
    assert entry(Y, Z) == (1, True, False)
    assert entry("ABC 01 02", "ABC 01 02 12")[0] == 1
    assert entry("ABC 01 12", "ABCD 01 12 23", reach=2)[0] == 1


def test_a_distance_beyond_the_reach_is_known_only_through_the_smaller_graph():
    path = "ABCDEF 01 12 23 34 45"
    assert entry("AB 01", path, reach=1)[0] == 4
    assert entry("ABXXXX 01 12 23 34 45", path, reach=1) == (UNKNOWN, False, False)


def test_figure_6_breaks_the_triangle_inequality_and_neither_dominance_holds():
    g1, g2, g3 = "ABCDEF 01 12 23 34 45", "ABCDEF 01 12 23 34 45 05", "ABCDEF 01 12 34 45 05"
    assert [entry(graph, feature)[0] for feature, graph in [(g1, g3), (g1, g2), (g2, g3)]] == [3, 0, 1]
    assert not entry(g2, g1)[1]
    assert not entry(g2, g3)[1]
    assert distances(indexed([g3], [g2]), sketch(g1), 2) == []
    assert distances(indexed([g3], [g2]), sketch(g1), 3) == [3]


def test_dominance_needs_only_one_embedding_of_the_part():
    assert entry("AAAA 01 12 02 23", "AA 01")[1]
    assert not entry("AAA 01 12 02", "AA 01")[1]


def test_a_leftover_parallel_relationship_breaks_dominance_and_a_loop_does_not():
    feature = sketch("AB 01", nx.MultiGraph)
    assert entry(sketch("AB 01 01", nx.MultiGraph), feature) == (0, False, True)
    assert entry(sketch("AB 01 00", nx.MultiGraph), feature) == (0, True, True)


def test_label_sets_do_not_prune_an_exact_answer():
    graph = sketch("AB 01")
    graph.nodes[0]["label"] = {"A", "C"}
    assert distances(indexed([graph], ["AB 01"]), graph, 0) == [0]
    assert distances(indexed([graph], ["AB 01"]), sketch("AB 01"), 0) == [0]


@pytest.mark.parametrize("query", ["(:A)-[:x]->()", "(:A)-->(:B)", "(:A)-[:x]-(:B)"])
def test_a_wildcard_does_not_prune_what_differs_from_the_feature(query):
    graphs = [sketch(text, nx.DiGraph) for text in ("AB 01x", "AC 01x", "AB 01y", "AB 10x")]
    assert distances(indexed(graphs, graphs), query, 0) == [0, 0]


def test_a_property_map_is_not_validated_by_a_feature_that_knows_no_properties():
    graphs = [sketch("AB 01"), sketch("AB 01")]
    graphs[1].nodes[0]["p"] = 1
    hits = nm.containing(indexed(graphs, ["AB 01"]), "(:A {p: 1})--(:B)", method="grafd")
    assert [hit.id for hit in hits] == [1]


@pytest.mark.parametrize("kind", KINDS)
def test_the_rules_hold_for_any_features_and_each_of_them_fires(kind):
    rng, fired = random.Random(kind.__name__), Counter()
    for reach, labels in enumerate([["A", "A", "B"], ["A", "A", frozenset("AB")]] * 2):

        def draw(count, connected=True, labels=labels):
            options = {"connected": connected, "labels": labels, "types": "xxxy"}
            return [
                random_graph(rng, kind, rng.randint(2, 4), rng.randint(0, 3), **options) for _ in range(count)
            ]

        graphs = [with_properties(rng, graph) for graph in draw(24) + draw(4, connected=False)]
        collection = indexed(graphs, graphs[:12] + draw(25), reach)
        for source in graphs[::3] + draw(5):
            pattern = loosened(rng, source, rng.choice([0, 0, 0.15]))
            expected = sorted((brute_substructure_distance(pattern, g), i) for i, g in enumerate(graphs))
            for max_missing in range(4):
                hits = nm.containing(collection, pattern, max_missing, method="grafd")
                assert [(h.distance, h.id) for h in hits] == [
                    hit for hit in expected if hit[0] <= max_missing
                ]
                stats = hits.stats
                fired["rule 1"] += stats["after_size_filter"] - stats["after_rule_1"]
                fired["rule 2"] += stats["after_rule_1"] - stats["after_rule_2"]
                fired["validation"] += stats["validated"]
                fired["settled"] += stats["after_rule_2"] - stats["searched"]
    assert min(fired.values()) > 50


@pytest.fixture(scope="module")
def molecules():
    rng = random.Random(1)
    core = random_graph(rng, nx.Graph, 16, 1, connected=True, labels="AAB", types="x", loops=0)
    graphs = [
        core.subgraph(list(nx.bfs_tree(core, rng.randrange(16)))[: rng.randint(4, 16)]) for _ in range(60)
    ]
    return nm.Collection(graphs), core


def test_memoising_reuses_sequences_and_changes_no_answer(molecules):
    collection, core = molecules
    query = native_query(collection, nm.Pattern(nx.compose(core, nx.Graph([(0, 1), (2, 3)]))), None)
    memoised, ad_hoc = (
        grafd.search(collection, query, 9, Limits.starting_now(None, 1), memoise=m) for m in (True, False)
    )
    assert memoised.members.tolist() == ad_hoc.members.tolist() != []
    assert memoised.distances.tolist() == ad_hoc.distances.tolist()
    assert ad_hoc.stats["sequences_reused"] == 0 < memoised.stats["sequences_reused"]
    assert (
        ad_hoc.stats["sequences_built"]
        == memoised.stats["sequences_built"] + memoised.stats["sequences_reused"]
    )


def test_features_are_frequent_and_induced_or_else_large_and_sparse(molecules):
    collection, _ = molecules
    graphs = [graph.to_networkx() for graph in collection.values()]
    names = collection.union.nodes.labels.values
    miner = mining.Miner(collection)
    miner.run(Limits.starting_now(None, 1))

    def support(feature, test):
        small = nx.Graph(relationship[:2] for relationship in feature.relationships)
        nx.set_node_attributes(
            small, {node: min(names[code]) for node, code in enumerate(feature.labels)}, "label"
        )
        return sum(
            test(nx.isomorphism.GraphMatcher(graph, small, node_match=dict.__eq__)) for graph in graphs
        )

    induced, sparse = miner.induced, miner.sparse
    assert min(len(f.relationships) for f in sparse) > max(len(f.relationships) for f in induced)
    assert all(support(f, lambda m: m.subgraph_is_isomorphic()) >= miner.least_support for f in induced)
    assert all(support(f, lambda m: m.subgraph_is_monomorphic()) >= miner.least_support for f in sparse)


def test_a_feature_that_tells_no_graphs_apart_is_not_chosen():
    graphs = [sketch("ABC 01 12")] * 4 + [sketch("ABC")] * 6
    chosen = mining.Miner(nm.Collection(graphs)).run(Limits.starting_now(None, 1))
    assert [len(feature.relationships) for feature in chosen] == [1, 1]


def test_greedy_cover_takes_the_widest_first_and_nothing_redundant():
    level = [mining.Mined(mining.Feature((), ()), bits, 0) for bits in (0b00011, 0b01111, 0b01100, 0b10000)]
    assert [mined.support for mined in mining.greedy_cover(level)] == [0b01111, 0b10000]


def test_each_feature_lists_the_graphs_by_distance_with_an_overflow_list():
    collection = indexed(["ABC 01", "XYZ 01 12", "ABC 01 12", "ABC 12"], ["ABC 01 12"], reach=1)
    lists = Lists.of(collection, collection.indexes["grafd"].index)
    assert [lists.between(0, d, d).tolist() for d in (0, 1, UNKNOWN)] == [[2], [0, 3], [1]]


def test_the_index_is_built_anew_only_for_another_reach(molecules):
    collection = molecules[0].take(np.arange(20))
    nm.build_grafd_index(collection, reach=1)
    first = collection.indexes["grafd"].index
    nm.containing(collection, "(:A)--(:B)", 1, method="grafd")
    assert collection.indexes["grafd"].index is first
    nm.build_grafd_index(collection)
    assert collection.indexes["grafd"].index.settings == {"reach": 3}
    assert features_of(collection.indexes["grafd"].index) == features_of(first)
