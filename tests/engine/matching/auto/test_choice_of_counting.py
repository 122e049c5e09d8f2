"""`auto`'s choice between the search and the algebra, and the queries that the algebra answers."""

import math
import os
import random
from collections import Counter

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.engine.matching import auto
from nearmatch.engine.matching.algebra.effort import STEP_SECONDS, Effort, TooLong
from nearmatch.engine.matching.algebra.scope import ByWeight
from nearmatch.engine.matching.algebra.sums import plan_sums
from nearmatch.engine.matching.auto import counting
from nearmatch.model.limits import watched_by
from nearmatch.model.memory import results_within
from nearmatch.queries.matching.node_counts import NodeCountsQuery
from nearmatch.queries.matching.search import CountQuery
from support.graphs import KINDS, random_graph
from support.match_oracle import random_case

pytestmark = pytest.mark.filterwarnings("ignore::nearmatch.PatternWarning")
RING = "(a)--(b)--(c)--(d)--(e)--(f)--(a)"


@pytest.fixture(scope="module")
def complete():
    return nm.Graph.from_networkx(nx.complete_graph(120))


@pytest.fixture
def forced(monkeypatch):
    """Return a function that makes a call by the algebra wherever it can, or else by the search."""

    def call(by_algebra, function, *arguments, **options):
        def choose(task, question=None):
            return counting.Choice("", plan_sums([task], Effort(), question), True)

        with monkeypatch.context() as patch:
            patch.setattr(counting, "_SMALL_GRAPH", 0)
            patch.setattr(counting, "labels_prune", lambda task: False)
            patch.setattr(counting, "choose", choose)
            if not by_algebra:
                patch.setattr(counting, "explain_refusal", lambda task: "Forced.")
            return function(*arguments, **options)

    return call


def test_a_dense_graph_is_counted_by_algebra_and_explain_says_so(complete):
    counts = CountQuery(pattern=RING, max_missing=1, unique=True).run(complete)
    assert counts.by_distance == [math.perm(120, 6) // 12, 0]
    assert counts.stats["search"] == nm.explain(complete, RING, 1).counting == "algebra"
    assert "Count by algebra. The algebra should take" in str(nm.explain(complete, RING))


@pytest.mark.parametrize(
    ("pattern", "options", "reason"),
    [
        ("(a)--(b)", {"anchors": {"a": 0}}, "should end before"),
        ("(a)--(b)--(c)", {"missing_nodes": True}, "Nodes may be missing"),
        ("(a)--(b) WHERE (a)--(a) OR (b)--(b)", {}, "spans elements"),
        ("--".join(f"(n{u})" for u in range(11)), {}, "more than 10 nodes"),
    ],
)
def test_explain_says_why_the_search_counts(complete, pattern, options, reason):
    plan = nm.explain(complete, pattern, **options)
    assert plan.counting == "search"
    assert reason in plan.counting_reason


@pytest.mark.parametrize("query", [CountQuery, NodeCountsQuery])
def test_a_search_that_outlasts_its_estimate_is_overtaken(complete, monkeypatch, query):
    monkeypatch.setattr(counting, "estimate_search", lambda *_, **__: 0.0)
    found = query(pattern=RING + " WHERE NOT (a)-[:x]-(d)", unknown_names="absent", timeout=60).run(complete)
    assert found.stats["search"] == "algebra"
    assert (found.by_distance if query is CountQuery else found.match_counts) == [math.perm(120, 6)]


def test_a_watched_search_plans_no_longer_than_it_has_run_and_never_again_with_less(complete, monkeypatch):
    budgets = []

    def fail(_tasks, steps, _question):
        budgets.append(steps * STEP_SECONDS)
        raise TooLong

    monkeypatch.setattr(counting, "_plan", fail)
    monkeypatch.setattr(counting, "estimate_search", lambda *_, **__: 1e6)
    watch = counting._Watch(CountQuery(pattern=RING).task(complete), None, None)
    assert [watch._reconsider(elapsed) for elapsed in (1, 4, 16)] == [4, 16, 64]
    assert budgets == pytest.approx([1, 2])


def test_a_watched_search_still_minds_its_caller_and_its_timeout():
    dense = nm.Graph.from_networkx(nx.gnp_random_graph(150, 0.5, seed=0))
    prisms = "(a)--(b)--(c)--(a), (d)--(e)--(f)--(d), (a)--(d), (b)--(e), (c)--(f)--(g)--(h)--(a), (g)--(e)"
    calls = []

    def check():
        calls.append(None)
        if len(calls) > 5:
            raise KeyboardInterrupt

    with watched_by(check), pytest.raises(KeyboardInterrupt):
        nm.count(dense, prisms, 2, anchors={"a": range(100)})
    for function in (nm.count, nm.node_counts, nm.missing_links):
        with pytest.raises(nm.SearchTimeout, match=r"timeout of 0\.1 s"):
            function(dense, prisms, 2, timeout=0.1)


def test_a_weighted_count_is_by_algebra_too():
    graph, ring = nx.gnp_random_graph(100, 0.3, seed=1), "(a)-[x]-(b)--(c)--(d)--(e)--(a)"
    exact, near = nm.count(graph, ring, 1)
    weighted = CountQuery(pattern=ring, max_missing=2, weights={"x": 2}).run(graph)
    assert (weighted.by_distance, weighted.stats["search"]) == ([exact, near // 5 * 4, near // 5], "algebra")


def test_the_lengths_of_a_path_are_counted_together(complete):
    tasks = CountQuery(pattern="(a)-[t*3..5]-(b)").tasks(complete)
    counted = auto.count_all(tasks)
    assert [own.counts for own in counted] == [[math.perm(120, nodes)] for nodes in (4, 5, 6)]
    assert counted[1].stats is counted[2].stats


@pytest.mark.parametrize("kind", KINDS)
def test_counts_by_role_are_those_of_the_brute_force(kind, forced):
    found = 0
    for seed in range(25):
        case, unique, nearest = random_case(seed, kind), seed % 2 == 1, seed % 5 == 0
        symmetries = case.symmetries({}) if unique else [range(len(case.labels))]
        roles, totals = Counter(), Counter()
        for mapping, assignment in case.matches(2, unique=unique).items():
            if (distance := assignment.count(None)) >= nearest:
                totals.update((v, distance) for v in mapping)
                roles.update({(v, moved[u], distance) for moved in symmetries for u, v in enumerate(mapping)})
        for by_algebra in (True, False):
            options = {"unique": unique, "min_missing": int(nearest), "by_role": True}
            counts = forced(by_algebra, nm.node_counts, case.graph, case.text, 2, **options)
            assert (counts.stats.get("search") == "algebra") == by_algebra
            assert sum(counts.match_counts) * len(case.labels) == totals.total()
            for v in case.graph:
                assert counts[v] == [totals[v, d] for d in range(3)], case
                expected = {f"n{u}": [roles[v, u, d] for d in range(3)] for u in range(len(case.labels))}
                assert counts.roles_of(v) == expected, case
        found += bool(totals)
    assert found > 3


def test_counts_by_role_have_a_column_per_role_and_distance():
    graph = nx.DiGraph([("ann", "bob"), ("bob", "cat")])
    counts = nm.node_counts(graph, "(a)-[t*1..2]->(b)", by_role=True)
    assert counts.to_pandas().set_index("id").to_dict("list") == {
        "a_distance_0": [2, 1, 0],
        "t(1)_distance_0": [0, 1, 0],
        "b_distance_0": [0, 1, 2],
    }
    assert counts.to_networkx().nodes["cat"]["b_distance_0"] == 2
    with pytest.raises(nm.InputError, match="by_role=True"):
        nm.node_counts(graph, "(a)-->(b)").roles_of("ann")


def test_counts_by_node_do_not_overflow(tmp_path):
    counts = nm.node_counts(nx.star_graph(3000), ", ".join(f"(hub)--(n{u})" for u in range(6)), by_role=True)
    matches = math.perm(3000, 6)
    assert matches > 2**64
    assert counts[0] == counts.match_counts == counts.roles_of(0)["hub"] == [matches]
    assert counts[1] == [6 * matches // 3000]
    for name in ("counts.csv", "counts.jsonl"):
        nm.export(counts, tmp_path / name)
        assert str(matches) in (tmp_path / name).read_text()
    nm.export(counts, tmp_path / "counts.parquet")
    assert int(counts.to_pandas()["hub_distance_0"][0]) == matches


@pytest.mark.parametrize("kind", KINDS)
def test_missing_links_are_those_that_visiting_finds(kind, forced):
    rng, found = random.Random(kind.__name__), 0
    for _ in range(12 * int(os.environ.get("NEARMATCH_ROUNDS", "1"))):
        graph = random_graph(rng, kind, 9, rng.randint(12, 40), labels=["A", "A", "B"], types=["x", "x", "y"])
        shape = random_graph(rng, nx.Graph, rng.randint(3, 5), rng.randint(2, 6), connected=True, loops=0)
        arrow, types = rng.choice(["-", "->"]), rng.choice([[""], [""], [":x"], [":x", ":y", ":x|y"]])
        edges = [f"(n{u})-[r{r}{rng.choice(types)}]{arrow}(n{w})" for r, (u, w) in enumerate(shape.edges)]
        text = ", ".join([*edges, rng.choice(["(n0)", "(n0:A)"])])
        text += rng.choice(["", "", " WHERE r0 IS NOT NULL", " WHERE NOT (n0)-[:y]-(n2)"])
        options = {
            "top_k": rng.choice([None, 1, 4]),
            "unique": rng.random() < 0.5,
            "induced": rng.random() < 0.2,
        }
        options |= {"max_missing": rng.randint(1, 3), "min_missing": rng.choice([0, 0, 1]), "threads": 2}
        summed, visited = (forced(way, nm.missing_links, graph, text, **options) for way in (True, False))
        assert list(summed) == list(visited), (text, options)
        assert (summed.total, summed.match_counts) == (visited.total, visited.match_counts)
        assert summed.counts.shape == visited.counts.shape
        found += bool(summed) and summed.stats.get("search") == "algebra"
    assert found > 3


def test_too_many_links_are_refused_unless_the_best_are_asked_for(forced):
    graph, triangle = nm.Graph.from_networkx(nx.star_graph(600)), "(a)--(b)--(c)--(a)"
    with results_within(1 << 20):
        with pytest.raises(nm.LimitError, match="top_k"):
            forced(True, nm.missing_links, graph, triangle)
        links = forced(True, nm.missing_links, graph, triangle, top_k=2, unique=True)
    assert [(link.source, link.target, link.completes) for link in links] == [(1, 2, 1), (1, 3, 1)]
    assert (links.total, links.stats["search"]) == (math.comb(600, 2), "algebra")


@pytest.mark.parametrize("kind", KINDS)
def test_weighted_counts_are_those_of_the_listing(kind):
    found = 0
    for seed in range(30):
        rng, case = random.Random(seed), random_case(seed, kind)
        weights = {f"r{r}": rng.randint(0, 3) for r in range(len(case.relationships))}
        options = {"max_missing": 4, "weights": weights, "unique": seed % 2 == 1}
        listed = nm.match(case.graph, case.text, **options).counts()
        tasks = CountQuery(pattern=case.text, **options).tasks(case.graph)
        assert plan_sums(tasks, Effort(), ByWeight(4)).count() == [list(listed)], (case, weights)
        found += any(listed[1:])
    assert found > 1
