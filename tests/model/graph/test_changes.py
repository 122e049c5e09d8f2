"""Adding and removing graphs, and how an index follows."""

import random

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from nearmatch.model.graph.indexes import Index, IndexKind
from support.edit_oracle import small_graph
from support.graphs import KINDS


def assert_holds(collection, graphs):
    assert list(collection) == list(graphs)
    for member, graph in graphs.items():
        expected = nm.Graph.from_networkx(graph).to_networkx()
        assert nx.utils.graphs_equal(collection[member].to_networkx(), expected)


@pytest.mark.parametrize("kind", KINDS)
def test_an_index_follows_any_run_of_changes_and_sees_each_graph_once(kind):
    rng = random.Random(1)
    graphs = {f"g{number}": small_graph(rng, kind) for number in range(8)}
    collection, seen = nm.Collection(graphs), []

    def sizes(first=0):
        seen.extend(list(collection)[first:])
        return np.diff(collection.node_offsets)[first:]

    def update(old, rows):
        return Index({"sizes": np.concatenate([old.arrays["sizes"][rows], sizes(len(rows))])})

    for step in range(30):
        if rng.random() < 0.5:
            added = {f"n{step}-{number}": small_graph(rng, kind) for number in range(rng.randint(0, 3))}
            collection, graphs = collection.with_graphs(added), graphs | added
        else:
            gone = rng.sample(list(graphs), min(len(graphs) - 1, rng.randint(0, 2)))
            collection = collection.without(gone)
            graphs = {member: graph for member, graph in graphs.items() if member not in gone}
        assert_holds(collection, graphs)
        if step % 3 == 0:
            index = IndexKind("sizes", 1).on(collection, lambda: Index({"sizes": sizes()}), update)
            assert index.arrays["sizes"].tolist() == [len(graph) for graph in graphs.values()]
    assert len(seen) == len(set(seen))


def test_a_change_that_cannot_be_made_names_its_fix():
    collection = nm.Collection({"ring": nx.cycle_graph(3)})
    with pytest.raises(nm.InputError, match="already has a graph 'ring'"):
        collection.with_graphs({"ring": nx.path_graph(2)})
    with pytest.raises(nm.InputError, match="all directed or all undirected"):
        collection.with_graphs([nx.DiGraph([(0, 1)])])
    with pytest.raises(nm.InputError, match=r"without\(\['ring'\]\)"):
        collection.without("ring")
    with pytest.raises(nm.UnknownIdError, match="Did you mean 'ring'"):
        collection.without(["rign"])


def test_an_empty_collection_takes_graphs_of_either_kind():
    assert nm.Collection().with_graphs([nx.DiGraph([(0, 1)])]).directed
    emptied = nm.Collection([nx.path_graph(2)]).without([0])
    assert_holds(emptied.with_graphs({"a": nx.path_graph(3)}), {"a": nx.path_graph(3)})
