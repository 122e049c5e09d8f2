"""A changing graph is always the graph that a fresh conversion or load would give."""

import random
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import nearmatch as nm
from nearmatch.model.graph.arrays import Interned
from nearmatch.model.graph.changing import ChangingGraph
from nearmatch.model.graph.columns import Column, TemporalColumn
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids
from nearmatch.model.graph.origin import Origin, StoredNodes
from nearmatch.model.graph.text_ids import TextIds
from nearmatch.model.graph.updates import NodeRecord, RelationshipRecord, Update
from nearmatch.model.memory import results_within
from support.graphs import KINDS, random_graph
from support.streams import edges_of, random_update

A = frozenset("A")


def contents(graph):
    """An undirected relationship's ends and id have no order."""

    def form(id_, record):
        ends = record[:2] if graph.directed else tuple(sorted(record[:2]))
        return (*ends, *id_[2:]), repr((record.type, sorted(record.properties.items())))

    update = Update.of_graph(graph)
    nodes = [(id_, it.labels, repr(sorted(it.properties.items()))) for id_, it in update.nodes.items()]
    return nodes, dict(form(*item) for item in update.relationships.items())


@pytest.mark.parametrize("kind", KINDS)
def test_it_follows_networkx_and_a_difference_leads_from_any_state_to_any_other(kind):
    for seed in range(10):
        rng = random.Random(seed)
        pool = rng.choice(
            [[1, 2, None], [1, 1.0, True, "a", [1], float("nan")], [date(2024, 1, 1), date(2024, 1, 2)]]
        )

        def draw(rng=rng, pool=pool):
            return {"label": rng.choice(["A", "B", None]), rng.choice("pq"): rng.choice(pool)}

        graph = random_graph(rng, kind, rng.choice([0, 4]), 8)
        changing = ChangingGraph(nm.Graph.from_networkx(graph))
        states = [changing.graph]
        for _ in range(10):
            changing.apply(Update.of_attributes(**random_update(rng, graph, draw, draw)))
            states.append(changing.graph)
            assert contents(changing.graph) == contents(nm.Graph.from_networkx(graph))
            assert (changing.node_count, changing.relationship_count) == (len(graph), len(edges_of(graph)))
            assert all(
                len(changing.relationships_at(v)) == sum(v in e[:2] for e in edges_of(graph)) for v in graph
            )
            other = ChangingGraph(earlier := rng.choice(states))
            other.apply(Update.between(earlier, changing.graph))
            assert contents(other.graph) == contents(changing.graph)
            assert not Update.between(changing.graph, changing.graph)


def loaded(numbers, links):
    """A graph as it comes from Neo4j. `links` has a relationship's number, and the positions of its ends."""
    labels, numbers = Interned.constant(A, len(numbers)), np.array(numbers, dtype=np.int64)
    ids, *ends = np.array(links, dtype=np.int64).reshape(-1, 3).T
    days = Column.of([date(2024, 1, 1)] * len(ids))
    return nm.Graph.build(
        Nodes(
            Ids.ascending(numbers, "4:ab-12:" * bool(len(numbers))), labels, {}, StoredNodes(numbers, labels)
        ),
        Relationships(
            Ids.ascending(ids, "5:ab-12:" * bool(len(ids))), Interned.constant("T", len(ids)), {"on": days}
        ),
        *ends,
        directed=True,
        origin=Origin("db"),
    )


@pytest.mark.parametrize(
    "first", [([], []), ([9, 30], [(9, 0, 1)]), ([3, 9, 10, 30], [(7, 0, 1), (10, 3, 2)])]
)
def test_it_keeps_the_form_of_a_load(first):
    later, changing = (
        loaded([9, 10, 100], [(9, 0, 1), (10, 0, 1), (100, 2, 0)]),
        ChangingGraph(loaded(*first)),
    )
    changing.apply(Update.between(changing.graph, later))
    graph = changing.graph
    assert (graph.origin, graph.nodes.stored.ids.tolist()) == (later.origin, [9, 10, 100])
    for own, theirs in (graph.nodes, later.nodes), (graph.relationships, later.relationships):
        assert (own.ids.prefix, list(own.ids)) == (theirs.ids.prefix, list(theirs.ids))
    assert isinstance(graph.relationships.properties["on"], TemporalColumn)
    assert not Update.between(graph, later)

    changing.apply(Update.of_attributes(nodes={"4:ab-12:9": {"label": "B"}}))
    assert changing.graph.origin is not None
    changing.apply(Update.of_attributes(nodes={"mine": {}}))
    assert changing.graph.origin is None  # a tag could not find that node


def test_text_ids_stay_in_order_and_packed():
    graph = loaded(range(100), [])
    names = [f"n{number:03}" for number in range(0, 200, 2)]
    changing = ChangingGraph(
        replace(graph, nodes=replace(graph.nodes, ids=TextIds.if_possible(Ids.of(names))))
    )
    changing.apply(
        Update({"n051": NodeRecord(A, {}, (7, A)), "a": NodeRecord(A, {}, (8, A))}, drop_nodes=["n000"])
    )
    assert list(changing.graph.nodes.ids) == sorted([*names[1:], "a", "n051"])
    assert isinstance(changing.graph.nodes.ids, TextIds)


def test_an_id_can_be_used_again_with_other_ends():
    changing = ChangingGraph(loaded([1, 2, 3], [(5, 0, 1)]))
    moved = RelationshipRecord("4:ab-12:3", "4:ab-12:2", "U", {})
    changing.apply(Update(relationships={"5:ab-12:5": moved}, drop_nodes=["4:ab-12:1"]))
    assert changing.relationship("5:ab-12:5") == moved
    assert (changing.node("4:ab-12:1"), changing.relationships_at("4:ab-12:3")) == (None, ["5:ab-12:5"])


def test_a_difference_that_is_too_large_is_refused():
    with results_within(2**16), pytest.raises(nm.LimitError, match="difference"):
        Update.between(loaded([], []), loaded(range(1000), []))


@pytest.mark.parametrize("ids", [range(5, 50, 3), np.array([2, 3, 40], np.uint32), np.array([-7, 0, 2**62])])
def test_many_ids_are_found_as_each_would_be(ids):
    column, wanted = Ids(ids), [*range(-9, 60), 2**62, 2**32 + 2]
    expected = [list(ids).index(it) if it in list(ids) else None for it in wanted]
    assert column.find_all(wanted) == expected
    assert column.find_all([*wanted, 2**70]) == column.find_all([*wanted, "2"]) == [*expected, None]
