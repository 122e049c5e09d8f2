"""The places where Pars's text, followed to the letter, loses answers; and what its stages count."""

import random

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from nearmatch.engine import _kernel
from nearmatch.engine.editing.pars.index import KIND
from nearmatch.model.graph.indexes import Index, KeptIndex
from support.edit_oracle import brute_edit_distance, edited
from support.graphs import KINDS, random_graph, sketch

NO_PART = _kernel.PARS_NO_PART


def with_partitions(collection, parts, node_parts, relationship_parts):
    arrays = {
        "node_parts": np.array(node_parts, np.uint8),
        "relationship_parts": np.array(relationship_parts, np.uint8),
    }
    collection.indexes[KIND.name] = KeptIndex(Index(arrays, {"threshold": parts - 1}), KIND.version)
    return collection


def partitioned(text, partitions, rarest_first="ABCDE"):
    """`"0 1: 01"` is a partition: its nodes, then its relationships. Other graphs set the search order."""
    graph = sketch(text)
    filler = sketch("".join(label * 10 * (rank + 1) for rank, label in enumerate(rarest_first)))
    owner = {name: part for part, names in enumerate(partitions) for name in names.replace(":", " ").split()}
    node_parts = [owner[str(node)] for node in graph] + [NO_PART] * len(filler)
    return with_partitions(
        nm.Collection([graph, filler]),
        len(partitions),
        node_parts,
        [owner[f"{a}{b}"] for a, b in graph.edges],
    )


def search(collection, query, threshold):
    return nm.similar(
        collection, sketch(query) if isinstance(query, str) else query, threshold, method="pars"
    )


@pytest.mark.parametrize("rarest_first", ["ABCDE", "EDCBA"])
@pytest.mark.parametrize(
    ("graph", "query", "threshold", "partitions"),
    [
        pytest.param(
            "ABCDE 01 12 23 04",
            "XBCDE 01 12 04",
            2,
            ["0 1 2: 01 12", "3: 23", "4: 04"],
            id="1: only owned edges move",
        ),
        pytest.param("ABC 01 12", "XBC 01 12", 1, ["0 1: 01", "2: 12"], id="2: a half-edge becomes whole"),
        pytest.param(
            "ABCD 01 12 23", "XYCD 01 12 23", 2, ["0 1: 01", "2: 12", "3: 23"], id="3: nothing is lent twice"
        ),
        pytest.param("ABB 01 12", "ABB 01", 1, ["2: 12", "0 1: 01"], id="4: every matching partition counts"),
        pytest.param(
            "ABB 01 12", "CBB 01", 2, ["0:", "2: 12", "1: 01"], id="5: isomorphic partitions count twice"
        ),
        pytest.param("ABC 01 02 12", "ABX 01 02 12", 1, ["0 1: 01 02 12", "2:"], id="6: half-edges may meet"),
    ],
)
def test_a_graph_at_the_threshold_is_not_lost(graph, query, threshold, partitions, rarest_first):
    assert list(search(partitioned(graph, partitions, rarest_first), query, threshold)) == [
        nm.Hit(0, threshold)
    ]


def test_trap_4_two_matching_partitions_go_to_plain_a_star():
    assert search(partitioned("ABB 01 12", ["2: 12", "0 1: 01"]), "ABB 01", 1).stats["extended"] == 0


def test_trap_5_isomorphic_partitions_are_one_entry_with_two_postings():
    hits = search(partitioned("ABB 01 12", ["0:", "2: 12", "1: 01"]), "ABB 01 12", 0)
    assert (hits.stats["partitions"], list(hits)) == (2, [nm.Hit(0, 0)])


def test_trap_7_unmapped_query_nodes_are_inserted():
    assert list(search([sketch("A")], "AB 01", 2)) == [nm.Hit(0, 2)]


def test_trap_8_tiny_and_edgeless_graphs_are_indexed():
    collection = nm.Collection([sketch("A"), sketch("ABC"), nx.Graph()])
    assert list(search(collection, "AB", 1)) == [nm.Hit(0, 1), nm.Hit(1, 1)]
    tiny, *edgeless = collection.indexes["pars"].index.arrays["node_parts"].tolist()
    assert (tiny, set(edgeless)) == (NO_PART, {0, 1})


@pytest.mark.parametrize("kind", KINDS)
def test_trap_9_refinement_empties_no_partition_and_strands_no_relationship(kind):
    rng = random.Random(kind.__name__)
    graphs = [random_graph(rng, kind, rng.randint(4, 14), 16, labels="ABC", types="xy") for _ in range(150)]
    refined, unrefined = nm.Collection(graphs), nm.Collection(graphs)
    nm.build_pars_index(refined, 3, workload=graphs[:70])
    nm.build_pars_index(unrefined, 3, workload=[])
    nodes, relationships = (
        refined.indexes["pars"].index.arrays[f"{name}_parts"] for name in ("node", "relationship")
    )
    assert all(set(own) == {0, 1, 2, 3} for own in np.split(nodes, refined.node_offsets[1:-1]))
    sources, targets = refined.union.adjacency.endpoints()
    assert np.all((relationships == nodes[sources]) | (relationships == nodes[targets]))

    def passing(collection):
        return sum(hits.stats["after_partition_filter"] for hits in search(collection, graphs[:70], 3))

    assert passing(refined) < passing(unrefined)


def test_recycling_removes_a_graph_whose_one_matching_partition_cannot_take_the_rest():
    # A alone fails, so B and its two relationships go to C-D, and the query has no B next to its C.
    hits = search(partitioned("ABCD 01 12 23", ["0 1: 01 12", "2 3: 23"]), "XBCD 01 13 23", 1)
    assert (hits.stats["after_label_filter"], hits.stats["after_dynamic_filter"]) == (1, 0)


def test_extension_tries_every_embedding_of_the_one_matching_partition():
    for query in ("ABXAB 01 12 34", "ABABX 01 23 34"):
        hits = search(partitioned("ABCAB 01 12 34", ["0 1: 01", "2 3 4: 12 34"]), query, 1)
        assert (list(hits), hits.stats["extended"]) == ([nm.Hit(0, 1)], 1)


@pytest.mark.parametrize("kind", KINDS)
def test_any_partitioning_at_all_loses_nothing(kind):
    rng = random.Random(kind.__name__)
    for _ in range(40):
        graph = random_graph(rng, kind, 5, rng.randint(0, 3), connected=True, labels="ABC", types="xy")
        query, parts = edited(rng, graph, rng.randint(1, 3)), rng.randint(2, 4)
        if len(query) > 6 or (distance := brute_edit_distance(graph, query)) >= parts:
            continue
        collection = nm.Collection([graph] * 30)
        nodes = np.array(
            [rng.sample([*range(parts), *rng.choices(range(parts), k=5 - parts)], 5) for _ in range(30)]
        )
        ends = zip(*collection.union.adjacency.endpoints(), strict=True)
        with_partitions(collection, parts, nodes.ravel(), [nodes.flat[rng.choice(pair)] for pair in ends])
        assert search(collection, query, distance).distances.tolist() == [distance] * 30


def test_reversing_a_relationship_costs_two_unless_the_query_has_no_direction():
    collection = nm.Collection([sketch("ABC 01 12", nx.DiGraph)])
    assert list(search(collection, sketch("ABC 10 12", nx.DiGraph), 2)) == [nm.Hit(0, 2)]
    assert list(search(collection, "ABC 10 12", 2)) == [nm.Hit(0, 0)]


@pytest.mark.parametrize("size", [65, 129, 2100])
def test_large_graphs(size):
    graphs = [nx.path_graph(size), nx.empty_graph(size)]
    nx.set_node_attributes(graphs[0], {node: node for node in range(size)}, "label")
    collection = nm.Collection(graphs)
    for position, graph in enumerate(graphs):
        graph.add_edge(0, size - 1)
        assert list(search(collection, graph, 2)) == [nm.Hit(position, 1)]


def test_thresholds_beyond_any_index_and_top_k():
    collection = nm.Collection([nx.empty_graph(300), nx.path_graph(3), nx.path_graph(4)])
    assert search(collection, nx.Graph(), 10**9).distances.tolist() == [5, 7, 300]
    assert list(nm.similar(collection, nx.path_graph(5), top_k=2, method="pars")) == [
        nm.Hit(2, 2),
        nm.Hit(1, 4),
    ]
