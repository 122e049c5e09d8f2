"""The engine's memory cap and the server's heap hold, whatever a caller asks."""

import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import networkx as nx
import numpy as np
import pytest
from neo4j.exceptions import Neo4jError

import nearmatch as nm
from nearmatch.loaders.cypher.members import collection_of, neighbourhoods
from nearmatch.model.memory import loads_charged_to
from nearmatch.procedures.memory_budget import MemoryAccount, MemoryBudget
from nearmatch.procedures.projections import Owner, Projection, Projections

OWNER = Owner("database", "user", frozenset())


def knots(count, properties=0):
    graph = nx.gnm_random_graph(count, 6 * count, seed=1, directed=True)
    for key in range(properties):
        nx.set_node_attributes(graph, 1.5, f"p{key}")
        nx.set_edge_attributes(graph, 1.5, f"p{key}")
    return nm.Graph.from_networkx(graph)


def cut(graph, hops):
    return collection_of(graph, graph.nodes.ids, neighbourhoods(graph, np.arange(graph.node_count), hops))


@pytest.fixture
def traced():
    tracemalloc.start()
    yield lambda: tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()


@pytest.mark.parametrize(("count", "hops", "properties"), [(300, 3, 0), (2000, 1, 0), (200, 2, 30)])
def test_a_cut_reserves_what_it_takes(count, hops, properties, request):
    graph, account = knots(count, properties), MemoryAccount(MemoryBudget(1 << 30))
    peak = request.getfixturevalue("traced")
    with loads_charged_to(account):
        cut(graph, hops)
    assert account.held / 3 < peak() <= account.held


def test_cuts_at_once_stay_within_one_cap(request):
    graph, budget, together = knots(300), MemoryBudget(80 << 20), threading.Barrier(4)
    peak = request.getfixturevalue("traced")

    def project(_):
        account = MemoryAccount(budget)
        together.wait()
        with loads_charged_to(account), suppress(nm.LimitError):
            return account.load(lambda: cut(graph, 3))
        return account.close()

    with ThreadPoolExecutor(4) as pool:
        assert any(list(pool.map(project, range(4))))
    assert peak() <= budget.cap


def kept(data, cap):
    projections, budget = Projections(), MemoryBudget(cap)
    projections.add(OWNER, Projection("g", data, {}, MemoryAccount(budget), 60), replace=False)
    return projections, budget


def test_a_projection_pays_for_its_caches_or_gives_them_up():
    projections, budget = kept(knots(50), 2 << 20)
    bare = budget.used
    with projections.using(OWNER, "g") as projection:
        projection.data.cache["small"] = [np.zeros(1 << 17), projection.data.adjacency.links[1:]]
    assert budget.used == pytest.approx(bare + (1 << 20), abs=1000)
    with projections.using(OWNER, "g") as projection:
        in_use = projection.data
        in_use.cache["small"].append(np.zeros(1 << 18))
    assert (budget.used, projection.data.cache) == (pytest.approx(bare, abs=1000), {})
    assert "small" in in_use.cache
    assert nm.count(projection.data, "(a)-->(b)") == [300]


def test_a_collection_gives_up_its_caches_before_its_index():
    projections, budget = kept(cut(knots(50), 1), 2 << 20)
    bare = budget.used
    with projections.using(OWNER, "g") as projection:
        found = list(nm.containing(projection.data, "(a)-->(b)-->(c)").members)
        nm.similar(projection.data, "(a)-->(b)", max_distance=1)
        indexes = set(projection.data.indexes)
        projection.data.union.cache["large"] = np.zeros(1 << 18)
    assert set(projection.data.indexes) == indexes != set()
    assert bare < budget.used < 1 << 20
    assert list(nm.containing(projection.data, "(a)-->(b)-->(c)").members) == found


def test_a_projection_pays_for_its_options():
    budget = MemoryBudget(1 << 20)
    with pytest.raises(nm.LimitError, match="NEARMATCH_ENGINE_MB"):
        Projection("g", knots(50), {"parameters": {"x": "x" * 2**20}}, MemoryAccount(budget).transfer(9), 60)
    assert budget.used == 0


@pytest.mark.neo4j
@pytest.mark.parametrize(
    "query",
    [
        "MATCH (n) UNWIND range(1, 12000000) AS id RETURN id, [n] AS nodes",
        "RETURN 1 AS id, range(1, 2000000000) AS nodes",
        "MATCH (n) UNWIND range(1, 100000) AS i RETURN $text AS id, n AS nodes",
    ],
)
def test_a_huge_grouping_is_refused_as_it_arrives(query, call, refusal, engine, bank):
    engine.restart(NEARMATCH_ENGINE_MB=20)
    options = {"groupBy": {"query": query}, "parameters": {"text": "x" * 50_000}}
    said = refusal("containing.stream", "(a)", **options)
    assert said.startswith("ProcedureCallFailed")
    assert "NEARMATCH_ENGINE_MB" in said
    engine.wait_for(calls=0, usedBytes=0)


@pytest.mark.neo4j
def test_a_huge_argument_or_id_is_refused_before_it_is_encoded(cypher, refusal, engine, bank):
    query = """
        CALL nearmatch.match.count('(a)', {parameters: {x: [i IN range(1, $copies) | $text]}})
        YIELD matches RETURN matches
    """
    assert cypher.value(query, text="x" * 10**5, copies=20) == 7
    with pytest.raises(Neo4jError, match="of the server's heap"):
        cypher(query, text="x" * 10**6, copies=900)
    grouping = {"query": "MATCH (n) RETURN range(1, 100000000) AS id, n AS nodes"}
    assert "`id` to be a value" in refusal("containing.stream", "(a)", groupBy=grouping)
