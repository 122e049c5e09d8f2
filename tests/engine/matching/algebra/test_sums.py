"""The algebra against the brute force, with each way of summing a core forced in turn."""

import itertools
import math
import os
import random
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import nearmatch as nm
from nearmatch.engine.matching.algebra import rooted, sums
from nearmatch.engine.matching.algebra.effort import Declined, Effort
from nearmatch.engine.matching.algebra.program import Scheduler
from nearmatch.engine.matching.algebra.scope import ByNode
from nearmatch.engine.matching.algebra.shapes import Shape
from nearmatch.engine.matching.auto import search
from nearmatch.model.limits import watched_by
from nearmatch.model.memory import results_within
from nearmatch.queries.matching.search import CountQuery
from support.condition_oracle import FORMS, random_conditional_case
from support.graphs import KINDS, random_graph
from support.match_oracle import Case, random_case

ROUNDS = int(os.environ.get("NEARMATCH_ROUNDS", "1"))
pytestmark = pytest.mark.filterwarnings("ignore::nearmatch.PatternWarning")


def task_of(graph, pattern, max_missing=0, **options):
    return CountQuery(pattern=pattern, max_missing=max_missing, **options).task(graph)


def count(task):
    return sums.plan_sums([task], Effort()).count()[0]


def count_roles(task):
    """Return {(pattern node, graph node, distance): mappings}."""
    counts = sums.plan_sums([task], Effort(), ByNode(tuple(range(len(task.anchors))))).count_by_node()
    ids = task.graph.nodes.ids
    return {(u, ids[v], d): counts[v, u, d] for v, u, d in np.argwhere(counts).tolist()}


def check(case, max_missing, anchors=None, **options):
    matches = case.matches(max_missing, anchors=anchors, **options)
    bound = {f"n{u}": nodes for u, nodes in (anchors or {}).items()}
    task = task_of(case.graph, case.text, max_missing, anchors=bound, **options)
    distances = {mapping: assignment.count(None) for mapping, assignment in matches.items()}
    assert count(task) == [list(distances.values()).count(d) for d in range(task.budget + 1)], case
    if not options.get("unique"):
        roles = Counter((u, v, d) for mapping, d in distances.items() for u, v in enumerate(mapping))
        assert count_roles(task) == roles, case
    return len(matches)


@pytest.fixture(params=["probed", "anywhere", "descending", "no cliques", "one by one", "wide", "widest"])
def way(request, monkeypatch):
    if request.param in ("anywhere", "descending"):
        wanted, estimate = getattr(rooted, request.param.upper()), rooted.RootedPlanner.estimate_work

        def biased(self, terms, *paid):
            is_wanted = all(self.scopes[term.scope].root == wanted for term in terms)
            return estimate(self, terms, *paid) if is_wanted else 1e30

        monkeypatch.setattr(rooted.RootedPlanner, "estimate_work", biased)
    elif request.param == "no cliques":
        monkeypatch.setattr(Shape, "is_clique", False)
    elif request.param == "one by one":
        schedule = Scheduler.schedule
        monkeypatch.setattr(Scheduler, "schedule", lambda *given, together: schedule(*given, together=False))
    elif request.param == "probed":
        monkeypatch.setattr(rooted, "_WORTH_PROBING", 0)
    else:
        monkeypatch.setattr(sums, "_WIDTHS", (2,) if request.param == "wide" else (4,))
    return request.param


@pytest.mark.parametrize("kind", KINDS)
def test_labels_types_loops_and_parallels_count_as_the_brute_force_does(kind):
    found = 0
    for seed in range(40 * ROUNDS):
        rng, case = random.Random(seed), random_case(seed, kind)
        nodes = list(case.graph)
        anchors = {0: rng.sample(nodes, rng.randint(1, len(nodes)))} if seed % 3 == 0 else None
        found += check(case, rng.randint(0, 3), anchors, unique=seed % 4 == 1, induced=seed % 5 == 2) > 0
    assert found > 5


@pytest.mark.parametrize("kind", KINDS)
def test_required_present_and_absent_relationships_count_as_the_brute_force_does(kind):
    forms, found = [form for form in FORMS if form.slots == "NN" and " OR " not in form.text], 0
    assert forms
    for seed in range(25 * ROUNDS):
        case = random_conditional_case(seed, kind, forms=forms)
        found += check(case, seed % 3, unique=seed % 4 == 1, induced=seed % 5 == 2) > 0
    assert found > 4


def dense_case(rng, kind, graph_nodes, pattern_nodes):
    labels, types = rng.choice([(["A"], ["x"]), (["A"], ["x"]), (["A", "A", "B"], ["x", "x", "y"])])
    graph = random_graph(
        rng, kind, graph_nodes, graph_nodes**2 * 3 // 4, labels=labels, types=types, loops=0.02
    )
    shape = random_graph(rng, nx.Graph, pattern_nodes, rng.randint(1, 14), connected=True, loops=0)
    arrows = rng.choice([0, 0.3, 1])
    relationships = [
        (*rng.sample(ends, 2), rng.random() < arrows, rng.choice(["x", None, None]), None)
        for ends in shape.edges
    ]
    return Case(graph, [frozenset(rng.choice(["A", "", ""])) for _ in shape], relationships)


def test_each_way_to_sum_a_core_counts_as_the_brute_force_does(way):
    rng = random.Random(way)
    cases = [dense_case(rng, kind, 5, rng.choice([4, 4, 5])) for kind in KINDS * ROUNDS]
    for case in cases:
        case.graph = case.graph if len(case.relationships) < 7 else thinned(case.graph)
    assert sum(check(case, 2) for case in cases) > 0


def thinned(graph):
    """Without parallels in one direction, over which the brute force tries every assignment."""
    simple = nx.DiGraph(graph) if graph.is_directed() else nx.Graph(graph)
    return type(graph)(simple)


def test_each_way_to_sum_a_core_counts_larger_patterns_as_the_listing_does(way):
    rng, found = random.Random(way), 0
    for _ in range(2 * ROUNDS):
        case = dense_case(rng, rng.choice(KINDS), 8, rng.choice([5, 6, 6]))
        task = task_of(case.graph, case.text, rng.randint(0, 1), threads=2)
        listed = search.find(task, None)
        ids, roles = list(task.graph.nodes.ids), Counter()
        for u, column in enumerate(listed.mappings.T):
            cells, sizes = np.unique(column * 2 + listed.distances, return_counts=True)
            roles.update(
                {(u, ids[cell // 2], cell % 2): size for cell, size in zip(cells, sizes, strict=True)}
            )
        assert count(task) == np.bincount(listed.distances, minlength=task.budget + 1).tolist(), case
        assert count_roles(task) == roles, case
        found += len(listed.distances)
    assert found


@pytest.mark.parametrize("way", ["anywhere", "descending"], indirect=True)
def test_rows_of_hubs_are_read_from_their_lower_ends_with_the_same_result(way):
    rng, graph = random.Random(0), nx.DiGraph(nx.barabasi_albert_graph(90, 8, seed=0))
    graph.remove_edges_from(rng.sample(list(graph.edges), 500))
    for text in [
        "(a)-->(b)-->(c)-->(d)<--(e)--(a)",
        "(a)-->(b)-->(c)-->(d)-->(a), (a)--(h)<--(b), (c)-->(h)--(d)",
    ]:
        task = task_of(graph, text)
        assert count(task) == search.count(task).counts != [0]


@pytest.mark.parametrize("graph", [nx.Graph(), nx.empty_graph(3)])
def test_a_graph_without_relationships_has_only_single_nodes(graph):
    assert count(task_of(graph, "(a)")) == [len(graph)]
    assert count(task_of(graph, "(a)--(b)--(c)--(d)--(a)", 1)) == [0, 0]
    assert count_roles(task_of(graph, "(a)--(b)")) == {}


def clique(size):
    return ", ".join(f"(n{u})--(n{w})" for u, w in itertools.combinations(range(size), 2))


@pytest.mark.parametrize("size", [3, 4, 5])
def test_cliques_are_counted_among_more_neighbours_than_a_word_has_bits(size):
    graph = nx.complete_graph(70)
    assert count(task_of(graph, clique(size), unique=True, threads=2)) == [math.comb(70, size)]
    assert set(count_roles(task_of(graph, clique(size))).values()) == {math.perm(69, size - 1)}
    tailed = task_of(graph, clique(size) + ", (n0)--(x)--(n1)")
    assert count(tailed) == [math.perm(70, size + 1)]


@pytest.mark.parametrize(("leaves", "fan"), [(100_000, 4), (100_000, 8)])
def test_counts_beyond_64_and_128_bits_are_exact(leaves, fan):
    graph = nm.read_graph(pd.DataFrame({"source": 0, "target": range(1, leaves + 1)}), directed=False)
    task = task_of(graph, ", ".join(f"(hub)--(n{u})" for u in range(fan)))
    assert count(task) == [math.perm(leaves, fan)]
    assert math.perm(leaves, fan) > 2 ** (16 * fan)


def test_patterns_that_are_planned_together_share_their_sums():
    graph = nx.gnp_random_graph(40, 0.3, seed=1, directed=True)
    rings = ["(a)-->(b)-->(c)-->(d)-->(a)", "(a)-->(b)-->(c)-->(d)-->(e)-->(a)", "(a)--(b)--(c)--(d)"]
    first = task_of(graph, rings[0], 1, unique=True)
    tasks = [first, task_of(first.graph, rings[1], 1), task_of(first.graph, rings[2], induced=True)]
    together = sums.plan_sums(tasks, Effort())
    assert together.count() == [search.count(task).counts for task in tasks]
    assert together.seconds < sum(sums.plan_sums([task], Effort()).seconds for task in tasks)


def test_less_memory_gives_the_same_count_or_a_refusal():
    task = task_of(
        nx.gnm_random_graph(3000, 20_000, seed=1), "(a)--(b)--(c)--(d)--(e)--(a), (a)--(c)", 1, threads=4
    )
    expected, threads = count(task), set()
    for size in (8 << 20, 4 << 20, 3 << 20):
        with results_within(size):
            planned = sums.plan_sums([task], Effort())
            assert planned.count() == [expected]
            threads.add(planned.threads)
    assert len(threads) > 1
    with results_within(1 << 19), pytest.raises(Declined, match="MB"):
        count(task)


def test_planning_and_summing_can_be_called_off():
    class CalledOffError(Exception):
        pass

    def call_off():
        raise CalledOffError

    prism = "(a)--(b)--(c)--(a), (d)--(e)--(f)--(d), (a)--(d), (b)--(e), (c)--(f)"
    task = task_of(nx.complete_graph(300), prism)
    planned = sums.plan_sums([task], Effort())
    with watched_by(call_off), pytest.raises(CalledOffError):
        sums.plan_sums([task], Effort())
    with pytest.raises(nm.SearchTimeout):
        count(task_of(task.graph, prism, timeout=0.1))
    task.native.cancel()
    with pytest.raises(nm.SearchTimeout):
        planned.run()
