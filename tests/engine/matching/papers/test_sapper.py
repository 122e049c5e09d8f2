"""SAPPER's worked examples, the places where its text misleads, and its counters."""

import random
from collections import Counter
from itertools import combinations

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.engine.matching import sapper
from nearmatch.engine.matching.sapper.order import lexi_first, lexi_jump, lexi_next
from nearmatch.engine.matching.sapper.trees import coverage, random_tree
from nearmatch.engine.matching.variants import bloom_bits
from nearmatch.model.results.relaxations import Relaxations
from support.graphs import sketch
from support.paper_methods import BASELINES, task_of

TRIANGLE = "ABC 01 02 12"


def match(graph, pattern, theta):
    return nm.match(sketch(graph), sketch(pattern), theta, method="sapper")


def order(edges, theta):
    sequences = [lexi_first(edges, theta)]
    while (following := lexi_next(sequences[-1], edges, theta)) is not None:
        sequences.append(following)
    return sequences


def test_nodes_are_filtered_by_the_variant_and_not_by_the_whole_pattern():
    assert match("ABC 02 12", TRIANGLE, 1).counts() == [0, 1]


def test_a_node_two_steps_away_may_also_be_a_neighbour():
    assert len(match(TRIANGLE, "ABC 01 12", 0)) == 1


def test_every_variant_of_a_triangle_is_visited():
    found = match(TRIANGLE, TRIANGLE, 1)
    assert sum(found.stats[way] for way in ("from_prefix", "from_trees", "from_nodes")) == 4
    assert len(Relaxations.of(found)) == 4


def test_the_order_is_whole_and_has_no_short_sequence():
    for edges in range(8):
        for theta in range(edges + 1):
            sizes = range(edges - theta, edges + 1)
            expected = sorted(
                list(kept) for size in sizes for kept in combinations(range(1, edges + 1), size)
            )
            assert order(edges, theta) == expected


def test_the_order_of_four_edges_and_its_jump():
    written = " ".join("".join(map(str, sequence)) for sequence in order(4, 2))
    assert written == "12 123 1234 124 13 134 14 23 234 24 34"
    assert lexi_jump([1, 2, 3], 4, 2) == [1, 2, 4]


def test_a_variant_must_connect_every_node():
    assert len(match("AB 01", "ABC 01 12", 1)) == 0
    assert len(match("ABC 01", "ABC 01 12", 1)) == 0


def test_a_disconnected_sequence_is_extended_without_being_matched():
    found = match(*["ABCD 01 12 23 03 02"] * 2, 2)
    assert (found.stats["disconnected"], found.counts()) == (2, [1, 0, 0])


def test_each_variant_is_skipped_or_matched_in_one_of_three_ways():
    pattern = sketch("ABCDEF " + " ".join(f"{u}{w}" for u, w in combinations(range(6), 2)))
    graph = pattern.copy()
    graph.remove_edge(0, 1)
    stats = sapper.count(task_of(graph, pattern, 3)).stats
    ways = [stats[way] for way in ("from_prefix", "from_trees", "from_nodes", "skipped")]
    assert all(ways)
    assert sum(ways) == 1 + 15 + 105 + 455
    assert stats["exact_matchings"] == stats["from_trees"] + stats["from_nodes"] == 455


def test_a_variant_whose_trees_have_no_match_is_counted_but_not_searched():
    nowhere, whole = match("ABC", "ABC 01 02 12", 1).stats, match(*["ABC 01 02 12"] * 2, 1).stats
    assert nowhere["exact_matchings"] >= nowhere["ruled_out_by_trees"] == nowhere["from_trees"] > 0
    assert whole["ruled_out_by_trees"] == 0 < whole["from_trees"]


def test_the_rarest_relationship_comes_first_so_that_failure_skips_the_most():
    stats = sapper.count(task_of("ABC 01 02", TRIANGLE, 1)).stats
    assert (stats["skipped"], stats["from_prefix"]) == (1, 0)


def test_bsapper_skips_a_variant_once_a_part_of_it_has_failed():
    stats = BASELINES["BSAPPER"].count(task_of("ABC 01 02", TRIANGLE, 1)).stats
    assert (stats["from_nodes"], stats["skipped"]) == (3, 1)


def test_random_trees_are_uniform():
    ends = [(0, 1), (1, 2), (2, 3), (0, 3), (0, 2)]
    around = [[(u + w - node, r) for r, (u, w) in enumerate(ends) if node in (u, w)] for node in range(4)]
    rng = random.Random(0)
    drawn = Counter(frozenset(random_tree(around, rng, lambda: None)) for _ in range(4000))
    assert len(drawn) == 8
    assert all(420 < times < 580 for times in drawn.values())


def test_the_share_of_variants_that_contain_a_tree():
    assert coverage(10, 20, 2) == pytest.approx(0.9954, abs=5e-5)


def test_a_bloom_filter_is_sized_by_the_degree_and_never_beyond_the_labels():
    assert bloom_bits(nm.Graph.from_networkx(sketch("ABCDE 01 12 23 34 04"))) == 39
    assert bloom_bits(nm.Graph.from_networkx(nx.complete_graph(30))) == 10
