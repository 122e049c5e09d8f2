"""Reasons, node counts and missing links, against their definitions over the brute-force matcher."""

import random
from collections import Counter
from itertools import product

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from nearmatch.queries.matching import missing_links as ranking
from nearmatch.queries.matching.key_counts import END, KeyCounts
from support.graphs import KINDS, random_graph
from support.match_oracle import Case, random_case


def question(seed):
    rng = random.Random(seed)
    options = {"unique": rng.random() < 0.5} | rng.choice(
        [{}, {}, {"induced": True}, {"missing_nodes": True}]
    )
    case = random_case(seed)
    if seed % 2:  # a cycle, since only what lies on one can be missing
        graph = random_graph(rng, rng.choice(KINDS), 5, rng.randint(5, 9), labels=[None], types="xxy")
        for *_, data in graph.edges(data=True):
            data["weight"] = rng.choice([1, 2])
        ends = [(0, 1), (1, 2), (2, 0), *rng.choices([(0, 1), (1, 0), (2, 2)], k=rng.randint(0, 2))]
        wanted = [
            (*pair, rng.random() < 0.6, rng.choice(["x", "x", None]), rng.choice([1, None])) for pair in ends
        ]
        case = Case(graph, [frozenset()] * 3, wanted)
    return case, rng.choice([1, 2, 3]), options


def most_served(case, mapping, wanted, *, extra=None, predicates=True):
    """How many of the `wanted` relationships can each have their own. `extra` is a further link."""
    edges = [
        (u, v, data.get("label"), data.get("weight"), True) for u, v, data in case.graph.edges(data=True)
    ]
    edges += [] if extra is None else [(*extra[:3], "any", extra[3])]
    fits = nx.Graph()
    fits.add_nodes_from(wanted)
    for r, (number, (u, v, label, weight, one_way)) in product(wanted, enumerate(edges)):
        source, target, directed, kind, needed = case.relationships[r]
        ends = (mapping[source], mapping[target])
        strict = directed and case.graph.is_directed() and u != v
        if (
            ((u, v) == ends and one_way if strict else {u, v} == set(ends))
            and kind in (None, label)
            and (not predicates or needed is None or weight in (needed, "any"))
        ):
            fits.add_edge(r, ("edge", number))
    return len(nx.bipartite.maximum_matching(fits, wanted)) // 2


def test_a_reason_is_predicate_if_it_could_be_served_without_predicates():
    seen = Counter()
    for seed in range(200):
        case, max_missing, options = question(seed)
        for match in nm.match(case.graph, case.text, max_missing, limit=15, **options):
            mapping = [match.nodes.get(f"n{u}") for u in range(len(case.labels))]
            kept = [int(name[1:]) for name in match.relationships]
            assert tuple(match.reasons) == match.missing
            for name, reason in match.reasons.items():
                served = most_served(case, mapping, [*kept, int(name[1:])], predicates=False)
                assert reason == ("predicate" if served > len(kept) else "absent"), (case, match)
                seen[reason] += 1
    assert min(seen["absent"], seen["predicate"]) > 20


def test_node_counts():
    for seed in range(100):
        case, max_missing, options = question(seed)
        expected = {node: [0] * (max_missing + 1) for node in case.graph}
        for mapping, assignment in case.matches(max_missing, **options).items():
            for node in set(mapping) - {None}:
                expected[node][assignment.count(None)] += 1
        counts = nm.node_counts(case.graph, case.text, max_missing, **options)
        assert dict(counts) == expected, case
        assert counts.match_counts == nm.count(case.graph, case.text, max_missing, **options)


def expected_links(case, max_missing, options):
    """Try each link that a match lacks in the place of a relationship, on every match."""
    everything, directed = range(len(case.relationships)), case.graph.is_directed()
    matches = {m: a.count(None) for m, a in case.matches(max_missing, **options).items() if None in a}
    links = set()
    for (mapping, distance), r in product(matches.items(), everything):
        source, target, one_way, kind, _ = case.relationships[r]
        u, v = mapping[source], mapping[target]
        others = [other for other in everything if other != r]
        if None not in (u, v) and most_served(case, mapping, others) == len(everything) - distance:
            one_way = directed and (one_way or u == v)
            links.add((*((u, v) if one_way else sorted((u, v))), kind, one_way))
    found = {}
    for link in links:
        helped = Counter(
            distance
            for mapping, distance in matches.items()
            if {*link[:2]} <= {*mapping}
            and most_served(case, mapping, everything, extra=link) > len(everything) - distance
        )
        found[link] = [helped[distance] for distance in range(1, max_missing + 1)]
    return found


def test_a_links_counts_reach_max_missing():
    links = nm.missing_links(nx.DiGraph([(0, 1), (1, 2)]), "(a)-->(b)-->(c)-->(a)", 5, unique=True)
    assert [link.counts for link in links] == [(0, 1, 0, 0, 0, 0)]
    assert list(links.fields(slice(None)))[-1] == "distance_5"


def test_missing_links():
    compared = 0
    for seed in range(160):
        case, max_missing, options = question(seed)
        case = Case(case.graph, case.labels, [(*r[:4], None) for r in case.relationships])
        if sum(nm.count(case.graph, case.text, max_missing, **options)) > 30:
            continue
        links = list(nm.missing_links(case.graph, case.text, max_missing, **options))
        found = {
            (link.source, link.target, link.type, link.directed): list(link.counts[1:]) for link in links
        }
        assert (found, len(found)) == (expected_links(case, max_missing, options), len(links)), case
        order = [([-count for count in link.counts], link.source, link.target) for link in links]
        assert order == sorted(order)
        compared += len(links)
    assert compared > 200


@pytest.mark.parametrize("unique", [False, True])
@pytest.mark.parametrize(
    "pattern",
    [
        "(a)-[:x]->(b)-[:x]->(c)-[:x]->(a)",
        "(a)-[:x|y]->(b)-[:x]->(c)-[:y]-(a)",
        "(a)-[:x]->(b), (a)-[:x]->(b), (b)-->(c)-->(a)",
        "(a)-->(b), (a)-[:y]->(b), (b)-[:x]->(c)-[:x]->(a)",
    ],
)
def test_adding_a_link_adds_as_many_exact_matches_as_it_completes(pattern, unique):
    rng, graph = random.Random(1), nx.MultiDiGraph()
    graph.add_edges_from((*rng.sample(range(6), 2), {"label": rng.choice("xxy")}) for _ in range(20))
    for u, v, label in list(graph.edges(data="label"))[:8]:
        graph.add_edge(u, v, label=label)
    [before] = nm.count(graph, pattern, unique=unique)
    links = [link for link in nm.missing_links(graph, pattern, unique=unique) if link.directed]
    assert links
    for link in links:
        grown = graph.copy()
        grown.add_edge(link.source, link.target, label=link.type)
        assert nm.count(grown, pattern, unique=unique) == [before + link.completes], link


def test_a_relationship_that_fails_its_predicate_is_no_missing_link():
    graph = nx.DiGraph([(0, 1, {"w": 1}), (1, 2, {"w": 1}), (2, 0, {"w": 9}), (1, 3, {"w": 1})])
    pattern = "(a)-[x]->(b)-[y]->(c)-[z]->(a) WHERE z.w < 5"
    matches = nm.match(graph, pattern, 1, anchors={"a": 0})
    assert {match.nodes["c"]: match.reasons for match in matches} == {
        2: {"z": "predicate"},
        3: {"z": "absent"},
    }
    assert [(link.source, link.target) for link in nm.missing_links(graph, pattern, anchors={"a": 0})] == [
        (3, 0)
    ]


@pytest.mark.parametrize("max_missing", [1, 2])
def test_the_best_links_are_the_same_in_little_memory(monkeypatch, max_missing):
    graph, pattern = nx.gnm_random_graph(25, 90, seed=1, directed=True), "(a)-->(b)-->(c)-->(a)-->(d)--(b)"
    everything = nm.missing_links(graph, pattern, max_missing)
    monkeypatch.setattr(ranking, "result_bytes", lambda: 20_000)
    best = nm.missing_links(graph, pattern, max_missing, top_k=40)
    assert best.stats["passes"] > 2
    assert (list(best), best.total, best.complete) == (list(everything[:40]), len(everything), True)
    with pytest.raises(nm.LimitError, match="top_k"):
        nm.missing_links(graph, pattern, max_missing)


@pytest.mark.parametrize("seed", range(5))
def test_keys_are_counted_exactly_over_passes_and_parts(seed):
    batches = np.random.default_rng(seed).integers(0, 600, (2, 10, 70)).astype(np.uint64) + np.uint64(2**63)
    start, found = 0, {}
    while start != END:
        whole = KeyCounts(start, 50, 3)
        for some in batches:
            part = KeyCounts(start, 50, 3)
            for batch in some:
                part.add(batch)
            part.settle()
            whole.absorb(part)
        assert len(whole.keys) <= 50
        assert whole.end == END or whole.end % 3 == 0
        found |= zip(whole.keys.tolist(), whole.counts.tolist(), strict=True)
        start = whole.end
    assert found == Counter(batches.ravel().tolist())


@pytest.mark.parametrize("ask", [nm.node_counts, nm.missing_links])
def test_corner_cases_and_refusals(ask):
    assert len(ask(nx.Graph(), "(a)--(b)--(c)--(a)", 1)) == 0
    assert ask(nx.path_graph(2), "(a)", 0).match_counts == [2]
    wheel = nx.wheel_graph(6)
    for method in ("treespan", "sapper", "sasum"):
        assert np.array_equal(
            ask(wheel, nx.cycle_graph(4), 1, method=method).counts, ask(wheel, nx.cycle_graph(4), 1).counts
        )
    with pytest.raises(nm.InputError, match="Did you mean 'unique'"):
        ask(wheel, "(a)--(b)", uniqe=True)
    with pytest.raises(nm.SearchTimeout, match=r"timeout of 0\.05 s"):
        ask(nx.complete_graph(40), nx.cycle_graph(12), 1, timeout=0.05)


def test_conditions_that_span_elements_and_required_and_forbidden_relationships():
    times = {(0, 1): 1, (1, 2): 5, (2, 0): 3, (1, 3): 2, (1, 4): 2, (0, 4): 9}
    graph = nx.DiGraph((*ends, {"time": time}) for ends, time in times.items())
    ring = "(a)-[x]->(b)-[y]->(c)-[z]->(a) WHERE y.time < z.time AND NOT (a)-->(c)"
    matches = nm.match(graph, ring, 1, anchors={"a": 0, "b": 1})
    assert {match.nodes["c"]: match.reasons for match in matches} == {
        2: {"z": "predicate"},
        3: {"z": "absent"},
    }
    links = nm.missing_links(graph, ring, anchors={"a": 0, "b": 1})
    assert [(link.source, link.target, link.completes) for link in links] == [(3, 0, 1)]
    assert nm.node_counts(graph, ring, 1, anchors={"a": 0, "b": 1}).counts[:, 1].tolist() == [2, 2, 1, 1, 0]
