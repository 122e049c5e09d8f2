"""Edit distance under costs, against the brute force."""

import json
import os
import random

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from nearmatch.queries.collections.similar import SimilarQuery
from nearmatch.queries.registry import query_from_plain
from support.cost_oracle import (
    assert_path_costs,
    brute_cost,
    close,
    placed,
    placed_graph,
    pricer,
    random_costs,
)
from support.edit_oracle import brute_edit_distance, edited, shuffled, small_graph
from support.graphs import KINDS, random_graph, sketch

ROUNDS = int(os.environ.get("NEARMATCH_ROUNDS", "1"))
pytestmark = pytest.mark.filterwarnings("ignore:The networkx graphs")


@pytest.mark.parametrize("kind", KINDS)
def test_distances_and_paths_are_the_cheapest(kind):
    for seed in range(40 * ROUNDS):
        rng = random.Random(f"{kind.__name__} {seed}")
        costs, rules = random_costs(rng)
        a, b = placed_graph(rng, kind, 5), placed_graph(rng, kind if seed % 5 else rng.choice(KINDS), 5)
        anchors = dict(zip(a, rng.sample(list(b), min(len(b), rng.choice([0, 0, 0, 1, 2]))), strict=False))
        wanted, options = brute_cost(a, b, rules, anchors), {"costs": costs, "anchors": anchors}
        found = nm.edit_distance(a, b, **options)
        assert type(found) is float
        assert found == close(wanted), seed
        path = nm.edit_path(a, b, max_distance=found, **options)
        assert_path_costs(a, b, path, rules, wanted)
        assert anchors.items() <= path.nodes.items()
        assert not found or nm.edit_distance(a, b, max_distance=found * 0.9999, **options) is None


@pytest.mark.parametrize("kind", KINDS)
def test_scaled_unit_costs_agree_with_the_unit_search_on_graphs_that_need_branching(kind):
    """A function hides from the search that the costs are alike, so it shares nothing with the unit one."""
    for seed in range(6 * ROUNDS):
        rng = random.Random(f"{kind.__name__} {seed}")
        labels, unit = rng.choice(["A", "AAB"]), rng.choice([0.1, 2**0.5])
        a, b = (
            random_graph(rng, kind, rng.randint(7, 10), rng.randint(4, 20), labels=labels, types=labels)
            for _ in "ab"
        )

        def change(a, b, unit=unit):
            return unit * (a["label"] != b["label"])

        costs = nm.Costs(
            node_insert=unit, node_change=change, relationship_insert=unit, relationship_change=change
        )
        [hit] = nm.similar([b], a, top_k=1)
        assert nm.edit_distance(a, b, costs=costs, threads=1 + seed % 2) == close(unit * hit.distance), seed


@pytest.mark.parametrize("kind", KINDS)
def test_hits_and_pairs_are_those_of_the_brute_force(kind):
    for seed in range(8 * ROUNDS):
        rng = random.Random(f"{kind.__name__} {seed}")
        costs, rules = random_costs(rng, ["number", "dict"]) if seed % 2 else random_costs(rng)
        graphs = [placed_graph(rng, kind) for _ in range(5)]
        graphs.append(graphs[1])
        table = [[brute_cost(a, b, rules) for b in graphs] for a in graphs]
        options = {"costs": costs, "threads": rng.choice([1, 2]), "timeout": rng.choice([None, 600])}
        most = rng.choice(rng.choice(table))
        assert nm.distance_matrix(graphs, costs=costs).upper == close(np.array(table))
        for limit, top_k in ((most, None), (None, 2), (most, 3)):

            def nearest(row, limit=limit, top_k=top_k):
                return [it for it in sorted(row) if limit is None or it[0] <= limit][:top_k]

            found = nm.similar(graphs, graphs[:3], limit, top_k=top_k, **options)
            for query, row, hits in zip(graphs, table, found, strict=False):
                wanted = nearest([(cost, member) for member, cost in enumerate(row)])
                assert [(close(hit.distance), hit.id) for hit in hits] == wanted, seed
                assert hits.complete
                for hit in hits[:1]:
                    assert_path_costs(query, graphs[hit.id], hit.edits, rules, hit.distance)
            wanted = {
                (cost, min(a, b), max(a, b))
                for a in range(6)
                for cost, b in nearest([(table[min(a, b)][max(a, b)], b) for b in range(6) if b != a])
            }
            pairs = nm.similar_pairs(graphs, limit, top_k=top_k, **options)
            assert [(close(pair.distance), pair.a, pair.b) for pair in pairs] == sorted(wanted), seed
            for pair in pairs[:1]:
                assert_path_costs(graphs[pair.a], graphs[pair.b], pair.edits, rules, pair.distance)


@pytest.mark.parametrize("kind", KINDS)
def test_the_filters_lose_no_near_graph(kind):
    """Costs by label have filters that the same costs lack as functions."""
    for seed in range(4 * ROUNDS):
        rng = random.Random(f"{kind.__name__} {seed}")
        costs, (nodes, relationships) = random_costs(rng, ["number", "dict"])
        plain = {f"node_{name}": rule for name, rule in nodes._asdict().items()}
        plain |= {f"relationship_{name}": rule for name, rule in relationships._asdict().items()}
        query = random_graph(rng, kind, 14, 4, connected=True)
        graphs = nm.Collection([edited(rng, query, rng.randint(0, 5)) for _ in range(12)])
        wanted = list(nm.similar(graphs, query, top_k=8, costs=nm.Costs(**plain)))
        assert list(nm.similar(graphs, query, wanted[-1].distance, costs=costs))[:8] == wanted, seed


@pytest.mark.parametrize("kind", KINDS)
def test_the_index_loses_no_hit(kind):
    for seed in range(4 * ROUNDS):
        rng = random.Random(f"{kind.__name__} {seed}")
        names = [f"{it}_{edit}" for it in ("node", "relationship") for edit in ("insert", "delete", "change")]
        costs = {name: rng.choice([0.5, rng.uniform(0.5, 2)]) if seed else 0.5 for name in names}
        query = random_graph(rng, kind, 8, 3, connected=True)
        graphs = nm.Collection([edited(rng, query, rng.randint(0, 4)) for _ in range(16)])
        options, most = {"costs": costs, "threads": 1 + seed % 2}, rng.choice([1, 2, 3])
        for asked in (query, nx.MultiGraph(query.edges)):
            [row] = nm.distance_matrix([asked], graphs, **options).upper
            hits = nm.similar(graphs, asked, most, **options)
            assert {hit.id: hit.distance for hit in hits} == {
                at: it for at, it in enumerate(row) if it <= most
            }
        assert graphs.indexes
        near = np.triu(nm.distance_matrix(graphs, **options).upper <= most, 1)
        assert {(it.a, it.b) for it in nm.similar_pairs(graphs, most, **options)} == {
            *zip(*near.nonzero(), strict=True)
        }


@pytest.mark.parametrize("kind", KINDS)
def test_a_diff_by_ids(kind):
    for seed in range(10 * ROUNDS):
        rng = random.Random(f"{kind.__name__} {seed}")
        costs, rules = random_costs(rng)
        a, b = (placed(rng, nx.relabel_nodes(small_graph(rng, kind), {0: name})) for name in "ab")
        same = {node: node for node in a if node in b}
        path = nm.edit_path(a, b, costs=costs, anchors="ids")
        assert path.nodes == same == nm.edit_path(a, b, anchors="ids").nodes
        assert_path_costs(a, b, path, rules, pricer(a, b, rules)(same))


def test_rooted_searches_map_centre_to_centre():
    rng = random.Random(5)
    whole = placed(rng, random_graph(rng, nx.Graph, 8, 1, connected=True))
    graphs = {node: nx.ego_graph(whole, node) for node in whole}
    costs, rules = random_costs(rng)
    for given, distance in (
        (None, brute_edit_distance),
        (costs, lambda a, b, it: brute_cost(a, b, rules, it)),
    ):
        wanted = {(a, b): distance(graphs[a], graphs[b], {a: b}) for a in graphs for b in graphs}
        hits = nm.similar(graphs, nm.Member(3), top_k=8, rooted=True, costs=given)
        assert {hit.id: hit.distance for hit in hits} == close({b: wanted[3, b] for b in graphs})
        assert all(hit.edits.nodes[3] == hit.id for hit in hits)
        pairs = nm.similar_pairs(graphs, 1000, rooted=True, costs=given)
        assert len(pairs) == 28
        assert all(it.distance == close(wanted[it.a, it.b]) == it.edits.cost for it in pairs)
    with pytest.raises(nm.InputError, match=r"Give the query as Member\(id\)"):
        nm.similar(graphs, graphs[3], 1, rooted=True)
    with pytest.raises(nm.InputError, match="The member 'x' has no such node"):
        nm.similar_pairs({"x": whole}, 1, rooted=True)


def test_a_function_is_called_once_per_distinct_pair_of_attributes():
    calls, rng = [], random.Random(1)
    graphs = [placed_graph(rng, nx.Graph, 6) for _ in range(6)]
    for graph in graphs:
        nx.set_node_attributes(graph, {node: [node % 2, {"deep": np.ones(2)}] for node in graph}, "more")
    costs = nm.Costs(node_change=lambda a, b: calls.append(repr([sorted(a.items()), sorted(b.items())])) or 1)
    for search in (
        lambda: nm.similar(graphs, [*graphs, shuffled(rng, graphs[0])], top_k=2, costs=costs),
        lambda: nm.edit_path(graphs[0], graphs[0], costs=costs),
    ):
        calls.clear()
        search()
        assert len(calls) == len(set(calls)) > 0


def test_sums_that_are_equal_on_paper_meet_a_threshold():
    costs = nm.Costs(node_insert=0.1, relationship_insert=0.2, node_change=2 / 3)
    assert nm.edit_distance("(:A)", "(:A)--(:B)", costs=costs, max_distance=0.3) == 0.3
    assert nm.edit_distance("(:A)--(:A)", "(:A)--(:B)", costs=costs, max_distance=0.6) == 0.6
    assert nm.edit_distance("(:A)", "(:B)", costs={"nodeChange": 2 / 3}, max_distance=2 / 3) == close(2 / 3)


def test_a_euclidean_cost_takes_lists_of_numbers():
    def dot(pos):
        graph = nx.Graph()
        graph.add_node(0, pos=pos, z=len(pos) * pos[0])
        return graph

    costs = nm.Costs(node_insert=9, node_change=nm.Euclidean("pos", "z"))
    hits = nm.similar([dot([1, 2]), dot(np.array([3.0, 5.0]))], dot((1, 1)), top_k=2, costs=costs)
    assert [(hit.distance, hit.edits.cost) for hit in hits] == [(1, 1), (6, 6)]
    with pytest.raises(nm.InputError, match="2 numbers in one graph and 3 in another"):
        nm.edit_distance(dot((1, 1)), dot((1, 1, 1)), costs=costs)


def test_the_plainest_calls_answer_as_the_others_do():
    graphs = nm.Collection([nx.path_graph(3), nx.cycle_graph(3), nx.path_graph(6)])
    for most in (0, 1):
        plain, timed = (nm.similar(graphs, graphs[1], most, timeout=timeout) for timeout in (None, 600))
        assert (list(plain), plain.query, plain[-1].edits) == (list(timed), timed.query, timed[-1].edits)
        assert plain.asked() | {"timeout": 600} == timed.asked()
        assert nm.edit_distance(graphs[0], graphs[1], max_distance=most) == (most or None)
    for bad in (True, 1.0, -1):
        with pytest.raises(nm.InputError, match="max_distance must be"):
            nm.similar(graphs, graphs[1], bad)


def test_costs_are_stored_with_a_query():
    costs = nm.Costs(
        node_delete={None: 2, ("A", "B"): 3},
        node_change={("A", None): 0.5},
        relationship_change=nm.Euclidean("w", scale=2),
    )
    plain = SimilarQuery(query="(:A)", max_distance=0.5, costs=costs).to_plain()
    assert query_from_plain(json.loads(json.dumps(plain))).costs == costs
    plain = SimilarQuery(query="(:A)", top_k=1, costs=nm.Costs(node_insert=len)).to_plain()
    with pytest.raises(nm.InputError, match="node_insert was the Python function len"):
        query_from_plain(plain)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"costs": {"node_insert": -1}}, "node_insert must be a finite number, 0 or more, not -1"),
        ({"costs": {"node_change": float("inf")}}, "To forbid an edit, give it a high cost"),
        ({"costs": {"node_insert": {"A": float("nan")}}}, "node_insert of 'A' must be"),
        ({"costs": {"node_inserts": 1}}, "Did you mean 'node_insert'"),
        ({"costs": {"node_change": {"A": 1}}}, "by the labels before and after"),
        ({"costs": {"node_insert": nm.Euclidean("x")}}, "so it is for a change"),
        ({"costs": {"node_change": nm.Euclidean("x")}}, "needs a finite number as 'x', but 1 has none"),
        ({"costs": {"node_change": nm.Euclidean("name")}}, "but 0 has 'ann'"),
        ({"costs": {"node_change": lambda a, b: None}}, "What node_change gives for .*'ann'.* not None"),
        ({"costs": 2}, r"costs must be nm.Costs\(…\) or a dict"),
        ({"max_distance": 1.5}, "max_distance must be a whole number"),
        ({"costs": {"edge_insert": 1}}, "Did you mean 'relationship_insert'"),
        (
            {"costs": {"node_change": nm.Euclidean("pos")}},
            r"needs 2 finite numbers as 'pos', but 1 has \(3,\)",
        ),
        ({"upper_bound": 1}, "Here, give max_distance=upper_bound"),
        ({"anchors": "id"}, "anchors must be 'ids', or"),
        ({"node_match": min}, r"nm.Costs\(node_change=lambda a, b: 0 if node_match\(a, b\) else 1\)"),
        ({"node_subst_cost": min, "edge_del_cost": len}, "node_change=node_subst_cost, relationship_delete="),
    ],
)
def test_bad_costs_are_refused(options, message):
    graph = sketch("AB 01")
    graph.nodes[0].update(x=1, name="ann", pos=(1, 2))
    graph.nodes[1].update(pos=(3,))
    with pytest.raises(nm.InputError, match=message):
        nm.edit_distance(graph, graph, **options)


def test_an_error_in_a_function_says_what_it_was_called_with():
    with pytest.raises(KeyError, match=r"node_insert was called with {'label': 'B'}\. It gets only"):
        nm.edit_distance("(:A)", "(:B)", costs=nm.Costs(node_insert=lambda node: node["x"]))


def test_a_mistyped_cost_gets_the_right_name():
    with pytest.raises(
        nm.InputError, match=r"Costs has no 'edge_delete'\. Did you mean 'relationship_delete'"
    ):
        nm.Costs(edge_delete=1)


def test_pars_refuses_costs():
    with pytest.raises(nm.InputError, match="cannot honour costs"):
        nm.similar([sketch("A")], "(:A)", 1, costs=nm.Costs(node_insert=2), method="pars")
