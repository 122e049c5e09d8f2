import igraph
import networkx as nx
import numpy as np
import pytest
import rustworkx
from rdkit import Chem
from scipy import sparse

import nearmatch as nm
from nearmatch.model.graph import as_graph


def listed(graph):
    converted = graph.to_networkx()
    return graph.directed, dict(converted.nodes(data=True)), list(converted.edges(data=True))


@pytest.mark.parametrize("convert", [as_graph, nm.read_graph])
@pytest.mark.parametrize("directed", [True, False])
def test_igraph_and_rustworkx(convert, directed):
    nodes = {0: {"label": "A", "n": 1}, 1: {"label": "A"}, 2: {}}
    edges = [(0, 1, {"label": "T", "w": 0.5}), (0, 1, {}), (1, 1, {})]
    theirs = igraph.Graph(3, [edge[:2] for edge in edges], directed)
    theirs.vs["label"], theirs.vs["n"] = ["A", "A", None], [1, None, None]
    theirs.es["label"], theirs.es["w"] = ["T", None, None], [0.5, None, None]
    assert listed(convert(theirs)) == (directed, nodes, edges)
    theirs = rustworkx.PyDiGraph() if directed else rustworkx.PyGraph()
    theirs.add_nodes_from(list(nodes.values()))
    theirs.add_edges_from(edges)
    assert listed(convert(theirs)) == (directed, nodes, edges)


def test_rustworkx_keeps_its_indices_after_a_removal():
    theirs = rustworkx.PyDiGraph()
    theirs.add_nodes_from(["x", "y", "z"])
    theirs.add_edges_from([(0, 1, None), (2, 1, 5)])
    theirs.remove_node(0)
    (found,) = nm.match(theirs, "(a {payload: 'z'})-[r {payload: 5}]->(b)")
    assert (found.nodes, found.relationships) == ({"a": 2, "b": 1}, {"r": 1})
    assert nm.Collection([theirs], label_property="payload").union.nodes.labels[0] == {"y"}


@pytest.mark.parametrize("kind", [sparse.coo_array, sparse.csr_matrix, sparse.lil_array])
def test_a_sparse_matrix(kind):
    matrix = kind(sparse.coo_array(([1, 1, 2, 0], ([0, 0, 1, 2], [1, 1, 0, 0])), shape=(3, 3)))
    edges = [(0, 1, {"weight": 2}), (1, 0, {"weight": 2})]
    assert listed(as_graph(matrix)) == (True, {0: {}, 1: {}, 2: {}}, edges)
    assert listed(nm.read_graph(matrix, directed=False))[::2] == (False, edges[:1])


class Data:
    """Has what PyTorch Geometric's class has."""

    edge_index = np.array([[0, 1], [2, 0]])
    num_nodes = 4
    x = np.eye(4, 2)
    edge_attr = None


def test_an_array_of_edges():
    index = np.array([[5, 7, 7], [7, 5, 9]], dtype=np.int32)
    assert listed(as_graph(index)) == listed(as_graph(index.T))
    assert nm.count(index, "(a)-->(b)-->(c)") == [1]
    assert listed(nm.read_graph(index, directed=False))[2] == [(5, 7, {}), (7, 9, {})]
    _, nodes, edges = listed(as_graph(Data()))
    assert (nodes[1], len(nodes), edges) == ({"x": [0.0, 1.0]}, 4, [(0, 2, {}), (1, 0, {})])
    assert nm.edit_distance(index, nx.DiGraph([(0, 1), (1, 0), (1, 2)])) == 0


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (np.array([[0, 1], [2, 3]]), "each row or in each column"),
        (np.eye(3, dtype=int), "adjacency matrix"),
        (np.ones((2, 3)), "integers"),
        (sparse.coo_array(np.ones((2, 3))), "square"),
    ],
)
def test_what_is_not_clearly_a_graph(value, words):
    with pytest.raises(nm.InputError, match=words):
        nm.count(value, "(a)")


def test_rdkit_molecules_get_the_normal_form():
    theirs = Chem.AddHs(Chem.MolFromSmiles("c1ccccc1O.[Na+]"))
    Chem.Kekulize(theirs, clearAromaticFlags=True)
    before = Chem.MolToSmiles(theirs)
    assert nm.edit_distance(theirs, "Oc1ccccc1.[Na+]") == 0
    assert nm.molecule(theirs, strip_salts=True).node_count == 7
    assert [hit.id for hit in nm.containing([Chem.MolFromSmiles("N"), theirs], Chem.MolFromSmiles("CO"))] == [
        1
    ]
    assert Chem.MolToSmiles(theirs) == before
