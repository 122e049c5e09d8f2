"""The pieces of a task, run one after another in this process, against the undivided search."""

import random

import networkx as nx
import numpy as np
import pytest

from nearmatch.engine.matching.auto import search as auto_search
from nearmatch.engine.matching.partition import ByImages, BySteps
from nearmatch.model.limits import Limits
from nearmatch.queries.matching.pattern_query import method_named
from nearmatch.queries.matching.search import CountQuery
from support.condition_oracle import random_conditional_case
from support.counting import SET_FORMS
from support.match_oracle import random_case

OPTIONS = [
    {},
    {"unique": True},
    {"induced": True, "unique": True},
    {"missing_nodes": True},
    {"missing_nodes": True, "unique": True},
]
every_option = pytest.mark.parametrize("given", OPTIONS, ids=lambda given: "+".join(given) or "plain")


def task_of(graph, pattern, allowed, **given):
    return CountQuery(pattern=pattern, max_missing=allowed, **given).task(graph, Limits.starting_now(None, 1))


def random_task(seed, given):
    case, rng = random_case(f"{seed}{given}"), random.Random(seed)
    anchors = {rng.randrange(len(case.labels)): list(case.graph)[1:] or [0]} if seed % 3 == 0 else {}
    named = {f"n{u}": nodes for u, nodes in anchors.items()}
    return case, anchors, task_of(case.graph, case.text, seed % 4, anchors=named, **given)


def counted(division, task, count):
    pieces = [division.piece(task, number) for number in range(division.pieces)]
    return division.total(task, [count(piece).counts for piece in pieces])


def listed(division, task, method=auto_search):
    pieces = (division.piece(task, n, d) for d in division.rounds(task) for n in range(division.pieces))
    return np.concatenate([method.find(piece, None).mappings for piece in pieces]).tolist()


@every_option
def test_pieces_of_auto_give_the_counts_by_definition_and_the_rows_in_order(given):
    total = 0
    for seed in range(80):
        case, anchors, task = random_task(seed, given)
        pieces = [1, 2, 3, 7, 20][seed % 5]
        expected = case.counts(task.budget, anchors=anchors, **given)
        assert counted(BySteps(pieces), task, auto_search.count) == expected, case
        assert listed(BySteps(pieces), task) == auto_search.find(task, None).mappings.tolist(), case
        total += sum(expected)
    assert total > 30


@pytest.mark.parametrize("given", OPTIONS[:3], ids=lambda given: "+".join(given) or "plain")
def test_conditions_and_required_and_absent_relationships(given):
    total = 0
    for seed in range(60):
        case = random_conditional_case(f"{seed}{given}")
        task, pieces = task_of(case.graph, case.text, seed % 4, **given), [2, 3, 7][seed % 3]
        expected = case.counts(task.budget, **given)
        assert counted(BySteps(pieces), task, auto_search.count) == expected, case
        assert listed(BySteps(pieces), task) == auto_search.find(task, None).mappings.tolist(), case
        total += sum(expected)
    assert total > 30


def large_case(seed):
    """A pattern of two large parts, joined at a hub, and a graph in which it has about one place."""
    rng, pattern = random.Random(seed), nx.empty_graph(1)
    for size in (rng.randint(7, 12), rng.randint(2, 10)):
        first = len(pattern)
        pattern = nx.disjoint_union(pattern, nx.circulant_graph(size, [1, 2]))
        pattern.add_edges_from([(0, first), (0, first + 1)])
    graph = nx.disjoint_union(pattern, nx.empty_graph(8))
    graph.add_edges_from(rng.sample(list(graph), 2) for _ in range(50))
    second = "ABCD" if seed % 2 else "EF"  # whether the parts compete for nodes
    labels = {node: rng.choice("ABCD" if node < first else second) for node in graph} | {0: "hub"}
    for labelled in (graph, pattern):
        nx.set_node_attributes(labelled, labels, "label")
    return graph, pattern


def test_large_patterns_with_one_place_are_divided_too():
    divided = 0
    for seed in range(30):
        task, division = task_of(*large_case(seed), 2 + seed % 3), BySteps(4)
        assert counted(division, task, auto_search.count) == auto_search.count(task).counts, seed
        divided += all(any(auto_search.count(division.piece(task, n)).counts) for n in range(4))
    assert divided > 10


@pytest.mark.parametrize(
    "pattern",
    [
        nx.cycle_graph(3),
        nx.cycle_graph(4),
        nx.cycle_graph(5),
        nx.house_x_graph(),
        nx.lollipop_graph(3, 3),
        nx.complete_bipartite_graph(2, 3),
    ],
)
def test_pieces_that_count_with_different_sets_still_add_up(pattern):
    """Workers can have different processors. Cliques give twins, which a plan has to agree on."""
    graph, rng = nx.relaxed_caveman_graph(6, 7, 0.15, seed=1), random.Random(0)
    forms = ["fastest"] if len(pattern) < 5 else ["fastest", *SET_FORMS]
    for unique in (False, True):
        task = task_of(graph, pattern, 2, unique=unique)
        found = counted(BySteps(5), task, lambda piece: auto_search.count(piece, rng.choice(forms)))
        assert found == auto_search.count(task).counts


def test_counts_beyond_128_bits_add_up():
    task = task_of(nx.star_graph(200), nx.star_graph(30), 0)
    assert counted(BySteps(3), task, auto_search.count) == auto_search.count(task).counts > [2**128]


def test_one_starting_candidate_is_still_divided():
    task = task_of(nx.gnp_random_graph(30, 0.3, seed=0), nx.cycle_graph(6), 0, anchors={0: 0})
    division = BySteps(4)
    counts = [auto_search.count(division.piece(task, number)).counts[0] for number in range(4)]
    assert max(counts) < sum(counts) / 2


@pytest.mark.parametrize("given", [{}, {"missing_nodes": True, "unique": True}], ids=["plain", "unique"])
@pytest.mark.parametrize("name", ["treespan", "sapper", "sasum"])
def test_pieces_of_the_papers_methods(name, given):
    method, divided = method_named(name), 0
    given = given | {"missing_nodes": name == "treespan" and "missing_nodes" in given}
    for seed in range(24):
        case, anchors, task = random_task(seed, given)
        division = ByImages.of(task, 3)
        assert counted(division, task, method.count) == case.counts(task.budget, anchors=anchors, **given)
        whole = auto_search.find(task, None).mappings.tolist()
        assert sorted(listed(division, task, method)) == sorted(whole), case
        divided += division.pieces > 1
    assert divided > 2
