import pickle
import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from nearmatch.model.graph.adjacency import Adjacency
from nearmatch.model.graph.columns import Column
from nearmatch.model.graph.ids import Ids
from support.graphs import KINDS, labels_of, random_graph, sketch


def content(graph):
    ends = tuple if graph.is_directed() else frozenset
    edges = Counter((ends((u, v)), label) for u, v, label in graph.edges(data="label"))
    return {node: labels_of(graph, node) for node in graph}, edges, graph.is_directed()


@pytest.mark.parametrize("kind", KINDS)
def test_graphs_and_members_survive_the_round_trip_through_networkx(kind):
    rng = random.Random(1)
    graphs = [random_graph(rng, kind, rng.randrange(7), rng.randrange(12)) for _ in range(60)]
    collection = nm.Collection(graphs)
    assert list(collection) == list(range(60))
    for key, graph in enumerate(graphs):
        assert content(nm.Graph.from_networkx(graph).to_networkx()) == content(graph)
        assert content(collection[key].to_networkx()) == content(graph)


def test_slots_are_sorted_by_neighbour_and_a_loop_has_one():
    adjacency = nm.Graph.from_networkx(sketch("AAA 02 00 01 10", nx.MultiDiGraph)).adjacency
    assert adjacency.offsets.tolist() == [0, 4, 6, 7]
    assert adjacency.neighbours.tolist() == [0, 1, 1, 2, 0, 0, 0]
    assert (adjacency.links & 1).tolist() == [1, 1, 0, 1, 0, 1, 0]


def test_the_slot_order_does_not_depend_on_how_many_bits_the_nodes_need():
    ends = np.random.default_rng(3).integers(0, 50, size=(2, 200_000), dtype=np.uint32)
    small, large = (Adjacency.build(nodes, *ends) for nodes in (50, 2**22))
    assert np.array_equal(small.links, large.links)
    assert np.array_equal(small.endpoints(), ends)


def test_other_attributes_are_properties():
    graph = nx.DiGraph()
    graph.add_node("b", label="A", size=2, tags=["x"])
    graph.add_node("a", label=7)
    graph.add_edge("b", "a", label="R", weight=0.5)
    back = pickle.loads(pickle.dumps(nm.Graph.from_networkx(graph))).to_networkx()
    assert list(back.nodes(data=True)) == [("a", {"label": "7"}), ("b", graph.nodes["b"])]
    assert back.edges["b", "a"] == {"label": "R", "weight": 0.5}


@pytest.mark.parametrize(
    "values", [[1, None, 3], [True, None], [1, 2.5], [1, True], [2**70, 1], ["a", None], []]
)
def test_a_column_keeps_each_value_and_its_type(values):
    column = Column.concatenate([Column.of(values), Column.of([None])])
    assert list(map(repr, column.to_list())) == list(map(repr, [*values, None]))


@pytest.mark.parametrize(
    "ids",
    [
        Ids(range(3, 6)),
        Ids.of([5, 3, 9]),
        Ids.of([1, 4, 9]),
        Ids.of(["a", (1, 2), 7]),
        Ids(np.arange(3), "4:x:"),
    ],
)
def test_ids_are_found_again(ids):
    assert [ids.find(value) for value in ids] == [0, 1, 2]
    assert [ids.find(other) for other in (-1, 2**80, "4:x:8", "zz", [1])] == [None] * 5


def test_wrong_input_is_named():
    with pytest.raises(nm.InputError, match="at most one type"):
        nm.Graph.from_networkx(nx.Graph([(0, 1, {"label": ["x", "y"]})]))
    with pytest.raises(nm.InputError, match="all directed or all undirected"):
        nm.Collection([nx.Graph(), nx.DiGraph()])
    with pytest.raises(nm.UnknownIdError, match=r"no graph 'asprin'\. Did you mean 'aspirin'\?$"):
        nm.Collection({"aspirin": nx.Graph()})["asprin"]
