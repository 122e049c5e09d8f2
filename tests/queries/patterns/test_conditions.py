"""Conditions that span elements, and required and absent relationships, against the definition."""

import os
import pickle
import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from nearmatch.engine import _kernel
from nearmatch.engine.evaluation.conditions import Conditions
from nearmatch.engine.matching.auto import search as auto_search
from support.condition_oracle import FORMS, ConditionalCase, random_conditional_case
from support.graphs import KINDS
from support.match_oracle import as_oracle
from support.paper_methods import METHODS, task_of

ROUNDS = int(os.environ.get("NEARMATCH_ROUNDS", "1"))
OPTIONS = [{}, {"unique": True}, {"induced": True}, {"induced": True, "unique": True}]
RING = "(a)-[t1]->(b)-[t2]->(c)-[t3]->(a)"


def timed(*transfers):
    """A multigraph whose relationships have the key 0, 1, … and the property t."""
    graph = nx.MultiDiGraph()
    for key, (source, target, time) in enumerate(transfers):
        graph.add_edge(source, target, key, t=time)
    return graph


def kept(match):
    return {name: edge[2] for name, edge in match.relationships.items()}


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: "+".join(options) or "plain")
@pytest.mark.parametrize("kind", KINDS)
def test_matches_counts_batches_and_limits(kind, options):
    total = 0
    for seed in range(20 * ROUNDS):
        case, allowed = random_conditional_case(f"{seed}{kind}{options}", kind), seed % 4
        graph, expected = nm.Graph.from_networkx(case.graph), case.matches(allowed, **options)
        found = nm.match(graph, case.text, allowed, **options)
        assert as_oracle(case, found) == expected, case
        assert found.distances.tolist() == sorted(found.distances.tolist())
        assert nm.count(graph, case.text, allowed, **options) == found.counts(), case
        batches = nm.iter_matches(graph, case.text, allowed, **options)
        assert as_oracle(case, (match for batch in batches for match in batch)) == expected, case
        first = nm.match(graph, case.text, allowed, limit=3, **options)
        assert list(first) == list(found)[:3]
        assert first.complete == (len(found) <= 3)
        total += len(expected)
    assert total > 0


@pytest.mark.parametrize("method", METHODS)
def test_the_papers_methods_give_the_same(method):
    for seed in range(40 * ROUNDS):
        case, options = random_conditional_case(seed), OPTIONS[seed % 4]
        graph, allowed = nm.Graph.from_networkx(case.graph), seed % 3
        expected = nm.match(graph, case.text, allowed, **options)
        found = nm.match(graph, case.text, allowed, method=method, **options)
        assert as_oracle(case, found) == as_oracle(case, expected), case
        assert nm.count(graph, case.text, allowed, method=method, **options) == expected.counts(), case
        first = nm.match(graph, case.text, allowed, method=method, limit=5, **options)
        assert first.distances.tolist() == expected.distances[:5].tolist(), case
        assert as_oracle(case, first).items() <= as_oracle(case, expected).items()


@pytest.mark.parametrize("method", ["auto", "treespan"])
def test_required_relationships_with_missing_nodes(method):
    for seed in range(40 * ROUNDS):
        case, options = (
            random_conditional_case(seed, forms=[]),
            {"unique": seed % 2 == 0, "missing_nodes": True},
        )
        found = nm.match(case.graph, case.text, 3, method=method, **options)
        assert as_oracle(case, found) == case.matches(3, **options), case


def test_symmetries_respect_conditions_and_anchors():
    orders = set()
    for seed in range(200 * ROUNDS):
        case = random_conditional_case(seed)
        anchors = {0: [0, 1]} if seed % 5 == 0 else {}
        task = task_of(
            case.graph, case.text, 1, unique=True, anchors={f"n{u}": v for u, v in anchors.items()}
        )
        assert task.symmetry.order == len(case.symmetries(anchors)), case
        orders.add((task.symmetry.order, bool(case.parts)))
    assert {(2, True), (3, True), (4, True)} <= orders


@pytest.mark.parametrize(
    ("where", "order"),
    [
        ("a.x <> c.x", 2),
        ("a.x < c.x", 1),
        ("a.x < b.x AND b.x > c.x", 2),
        ("a.x > 1 AND 1 < c.x", 2),
        ("a.x > 1 AND c.x > 1.0", 1),
        ("r.t < s.t", 1),
        ("r IS NOT NULL", 1),
        ("r IS NOT NULL AND s IS NOT NULL", 2),
        ("NOT (a)--(c)", 2),
        ("NOT (a)-->(c)", 1),
        ("a <> c", 2),
    ],
)
def test_what_a_symmetry_preserves(where, order):
    assert task_of(nx.Graph(), f"(a)-[r]-(b)-[s]-(c) WHERE {where}", 0, unique=True).symmetry.order == order


def test_the_best_of_the_parallel_relationships_is_found():
    graph = timed((0, 1, 5), (0, 1, 1), (1, 2, 9), (1, 2, 2), (1, 2, 3), (2, 0, 4))
    [match] = nm.match(graph, f"{RING} WHERE t1.t < t2.t < t3.t", anchors={"a": 0})
    assert kept(match) == {"t1": 1, "t2": 3, "t3": 5}


def test_a_failing_part_costs_the_later_relationship_and_is_then_waived():
    graph, pattern = timed((0, 1, 5), (1, 2, 1), (2, 0, 3)), f"{RING} WHERE t1.t < t2.t AND t2.t < t3.t"
    [match] = nm.match(graph, pattern, 1, anchors={"a": 0})
    assert (match.missing, match.distance) == (("t2",), 1)
    [match] = nm.match(graph, f"{pattern} AND t2 IS NOT NULL", 1, anchors={"a": 0})
    assert match.missing == ("t1",)


def test_a_bridge_is_not_given_up_to_waive_a_part():
    graph = timed((0, 1, 5), (1, 2, 1), (2, 0, 3), (2, 3, 0))
    [match] = nm.match(graph, f"{RING}, (c)-[tail]->(d) WHERE t1.t < tail.t", 1, anchors={"a": 0})
    assert match.missing == ("t1",)


def test_a_bare_assignment_heeds_only_types_and_directions():
    graph, pattern = timed((0, 1, 5), (1, 2, 1), (2, 0, 3)), f"{RING} WHERE t1.t < t2.t AND t3.t > 4"
    task, mappings = task_of(graph, pattern, 1), np.array([[0, 1, 2]], dtype=np.uint32)
    assert task.assign(mappings, bare=True).tolist() == [[0, 1, 2]]


def test_a_long_chain_over_many_parallel_relationships_is_not_exponential():
    """Trying the 60 choices of 11 hops in every ascending order would take 10¹¹ steps."""
    graph = timed(
        *((hop, hop + 1, time) for hop in range(11) for time in range(60)), (11, 12, 9), (11, 12, 11)
    )
    path = "(n0)" + "".join(f"-[t{hop}]->(n{hop + 1})" for hop in range(12))
    where = " < ".join(f"t{hop}.t" for hop in range(12))
    [match] = nm.match(graph, f"{path} WHERE {where}", timeout=60)
    assert [graph.edges[edge]["t"] for edge in match.relationships.values()] == list(range(12))
    assert nm.count(graph, f"{path} WHERE {where} < 11", timeout=60) == [0]


@pytest.mark.parametrize("kind", [nx.MultiDiGraph, nx.MultiGraph])
def test_remembered_dead_ends_lose_no_match(kind):
    """With this many parallel relationships, the search for an assignment starts to remember."""
    for seed in range(3 * ROUNDS):
        rng, graph = random.Random(seed), kind()
        for u in range(4):
            for _ in range(7):
                graph.add_edge(u, (u + 1) % 4, t=rng.randint(0, 30) - 8 * u, label="x")
        relationships = [(u, (u + 1) % 4, True, None, None) for u in range(4)]
        parts = [
            (FORMS[0], [0, 3]),
            (FORMS[rng.choice([0, 1])], [rng.choice([1, 2]), 3]),
            (FORMS[2], [3, 2, 0]),
        ]
        case = ConditionalCase(graph, [frozenset()] * 4, relationships, parts, set())
        found = nm.match(graph, case.text, 1, anchors={"n0": 0, "n1": 1})
        assert as_oracle(case, found) == case.matches(1, anchors={0: [0], 1: [1]}), case


def test_the_pieces_of_a_divided_search_add_up():
    for seed in range(30 * ROUNDS):
        case, pieces = random_conditional_case(seed), _kernel.Pieces(3, 0)
        task = task_of(case.graph, case.text, 2)
        parts = [auto_search.count(replace(task, share=pieces.share(piece))).counts for piece in range(3)]
        assert np.sum(parts, axis=0).tolist() == auto_search.count(task).counts, case


def test_threads_change_nothing():
    graph = nx.gnm_random_graph(150, 2000, seed=1, directed=True)
    rng = random.Random(1)
    for *_, data in [*graph.edges(data=True), *graph.nodes(data=True)]:
        data["t"] = rng.randrange(20)
    graph = nm.Graph.from_networkx(graph)
    pattern = f"{RING} WHERE t1.t < t2.t < t3.t AND NOT toString(a.t) STARTS WITH toString(c.t)"
    one, four = (nm.match(graph, pattern, 1, threads=threads) for threads in (1, 4))
    assert len(one) > 10_000
    assert np.array_equal(one.mappings, four.mappings)


def test_a_search_for_an_assignment_heeds_the_timeout():
    graph = timed(*((hop, hop + 1, 2**hop * time) for hop in range(9) for time in range(40)))
    path = "(n0)" + "".join(f"-[t{hop}]->(n{hop + 1})" for hop in range(9))
    with pytest.raises(nm.SearchTimeout):
        nm.count(graph, f"{path} WHERE {' + '.join(f't{hop}.t' for hop in range(9))} < 0", timeout=0.05)


def test_an_interrupt_while_python_answers_reaches_the_caller(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Conditions, "answer", interrupted)
    with pytest.raises(KeyboardInterrupt):
        nm.count(timed((0, 1, "a"), (1, 2, "b")), "(a)-[r]->(b)-[s]->(c) WHERE r.t CONTAINS s.t")


def test_a_fitted_pattern_can_be_sent_to_another_process():
    graph = timed((0, 1, "ab"), (1, 2, "b"), (1, 2, "c"))
    task = task_of(graph, "(a)-[r]->(b)-[s]->(c) WHERE r.t ENDS WITH s.t AND r.t < s.t", 0)
    pattern, conditions = pickle.loads(pickle.dumps((task.pattern, task.fit.conditions)))
    assert pattern == task.pattern
    assert [conditions.answer(0, [1, code]) for code in (0, 2, 3)] == [None, True, False]


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ("t1.t < t2.t", r"a condition that spans elements \(t1.t < t2.t\)"),
        ("NOT (b)-[:X]->(a)", r"absent relationship \(NOT \(b\)-\[:X\]->\(a\)\)"),
        ("t2 IS NOT NULL", r"a required relationship \(t2\)"),
    ],
)
def test_what_cannot_honour_them_says_so(where, words):
    graph, pattern = timed((0, 1, 1), (1, 2, 2), (2, 0, 3)), f"{RING} WHERE {where}"
    for method in ("auto", "grafd"):
        with pytest.raises(nm.PatternError, match=words):
            nm.containing([graph], pattern, method=method)
    with pytest.raises(nm.PatternError, match="cannot have property maps, WHERE"):
        nm.edit_distance(graph, pattern)
    with pytest.raises(nm.InputError, match=words):
        nm.match(graph, pattern, 1).relaxations()
    if "NULL" not in where:
        with pytest.raises(nm.InputError, match=words):
            nm.match(graph, pattern, 1, missing_nodes=True, method="treespan")
