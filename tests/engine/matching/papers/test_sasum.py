"""SASUM's worked examples, the places where its text misleads, and its counters."""

import random
from itertools import combinations

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.engine.matching import sasum
from nearmatch.engine.matching.sasum.seeds import BaseGraphs
from nearmatch.model.pattern.cycles import Cycles
from support.graphs import random_graph, sketch
from support.paper_methods import BASELINES, task_of

TRIANGLE = "ABC 01 02 12"
DIAMOND = "ABCD 01 12 23 03 02"


def match(graph, pattern, theta):
    return nm.match(sketch(graph), sketch(pattern), theta, method="sasum")


def test_extending_by_a_node_skips_those_in_use():
    assert len(match("AA 01", "AAA 01 02 12", 1)) == 0


def test_variants_are_connected_and_span_the_pattern():
    assert len(match("ABC 01", TRIANGLE, 2)) == 0


@pytest.mark.parametrize(
    ("pattern", "theta", "expected"),
    [
        (DIAMOND, 2, (14, 8, 8, 4)),
        (TRIANGLE, 1, (4, 3, 3, 2)),
        (TRIANGLE, 2, (4, 3, 3, 2)),
        (TRIANGLE, 0, (1, 1, 3, 1)),
        ("ABC 01 12", 1, (1, 1, 2, 1)),
        ("AB 01", 0, (1, 1, 1, 1)),
        ("A 00", 1, (2, 1, 1, 1)),
    ],
)
def test_variants_terminals_base_graphs_and_seeds(pattern, theta, expected):
    found = match(pattern, pattern, theta)
    assert tuple(found.stats[name] for name in ("variants", "terminals", "base_graphs", "seeds")) == expected
    assert (len(found), found.stats["exact_matchings"]) == (1, expected[-1])


def test_the_baselines_match_every_variant_and_every_terminal():
    task = task_of(DIAMOND, DIAMOND, 2)
    assert [BASELINES[name].count(task).stats["exact_matchings"] for name in ("NAIVE", "SHARE")] == [14, 8]


def test_ordered_output_comes_by_distance_and_holds_more():
    task, distances = task_of(nx.karate_club_graph(), nx.complete_graph(4), 2), []
    BASELINES["ordered"].stream(task, lambda _, batch: distances.extend(batch.tolist()) is None)
    assert distances == sorted(distances)
    assert set(distances) == {0, 1, 2}
    held = [method.count(task).stats["peak_table_rows"] for method in (sasum, BASELINES["ordered"])]
    assert held[0] < held[1]


def test_the_lattice_and_the_cover_equal_their_definitions():
    for seed in range(150):
        rng = random.Random(seed)
        pattern = random_graph(rng, nx.MultiGraph, rng.randint(3, 6), rng.randint(0, 5), connected=True)
        ends = list(pattern.edges())
        theta = min(rng.randint(0, 3), len(ends) - len(pattern) + 1)

        def nodes_if_connected(removed, ends=ends):
            left = nx.MultiGraph(pair for r, pair in enumerate(ends) if r not in removed)
            return len(left) * nx.is_connected(left)

        subsets = [s for size in range(theta + 2) for s in combinations(range(len(ends)), size)]
        variants = [s for s in subsets if len(s) <= theta and nodes_if_connected(s) == len(pattern)]
        assert sorted(Cycles(ends).variants(theta)) == sorted(variants)

        uncovered = {s for s in variants if len(s) == theta}
        covers = {s: uncovered & {*combinations(s, theta)} for s in subsets if len(s) > theta}
        covers = {s: covered for s, covered in covers.items() if covered and nodes_if_connected(s)}
        bases = BaseGraphs(ends, Cycles(ends), sorted(uncovered), lambda: None)
        assert bases.count() == len(covers)
        for chosen in bases.cover():
            covered = {terminal for terminal, _ in chosen.covered}
            assert covered == covers[chosen.removed] & uncovered
            assert len(covered) == max(len(other & uncovered) for other in covers.values())
            uncovered -= covered
        assert not uncovered
