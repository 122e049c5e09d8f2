"""The published graphs with their costs, and the large pairs."""

from __future__ import annotations

import csv
import gzip
import json
import math
import random
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import networkx as nx

import nearmatch as nm


def _strands(attributes: dict[str, Any]) -> Counter[str]:
    return Counter(attributes["label"].split("+"))


def _move(a: dict[str, Any], b: dict[str, Any]) -> float:
    return 0.5 * math.hypot(a["x"] - b["x"], a["y"] - b["y"]) if a["label"] == b["label"] else 90


def _redraw(a: dict[str, Any], b: dict[str, Any]) -> float:
    mine, theirs = _strands(a), _strands(b)
    return 7.5 * (mine.total() + theirs.total() - 2 * (mine & theirs).total())


COSTS = {
    "GREC": nm.Costs(
        node_insert=45,
        node_change=_move,
        relationship_insert=lambda it: 7.5 * _strands(it).total(),
        relationship_change=_redraw,
    ),
    "MUTA": nm.Costs(node_insert=5.5, node_change=5.5, relationship_insert=0.825, relationship_change=0),
    "LETT": nm.Costs(
        node_insert=0.675,
        node_change=nm.Euclidean("x", "y", scale=0.75),
        relationship_insert=0.425,
        relationship_change=0,
    ),
}


def read_json(path: Path) -> Any:
    with gzip.open(path) as file:
        return json.load(file)


def as_graph(record: dict[str, Any]) -> nm.Graph:
    graph: nx.Graph[int] = nx.Graph()
    graph.add_nodes_from(enumerate(record["nodes"]))
    graph.add_edges_from((source, target, {"label": label}) for source, target, label in record["edges"])
    return nm.Graph.from_networkx(graph)


def edited(
    rng: random.Random, graph: nx.Graph[int], deleted: int, inserted: int, changed: int = 0
) -> nx.Graph[int]:
    """Return a copy with so many edits, under other ids."""
    other, nodes = graph.copy(), list(graph)
    other.remove_edges_from(rng.sample(list(graph.edges), deleted))
    while other.number_of_edges() < graph.number_of_edges() - deleted + inserted:
        if not graph.has_edge(*(ends := rng.sample(nodes, 2))):
            other.add_edge(*ends)
    for node in rng.sample(nodes, changed):
        other.nodes[node]["label"] = "changed"
    return nx.relabel_nodes(other, dict(zip(nodes, rng.sample(nodes, len(nodes)), strict=True)))


def large_pairs(users: Path, seed: int) -> Iterator[tuple[str, nx.Graph[int], nx.Graph[int], int | None]]:
    """Yield a name, two graphs, and a number of edits that is known to do."""
    rng = random.Random(seed)
    labelled = nx.gnm_random_graph(3000, 6000, seed=seed)
    nx.set_node_attributes(labelled, {node: rng.choice("CCCNO") for node in labelled}, "label")
    for name, graph in {
        "Random, 6,000 edges, three labels": labelled,
        "Random, 6,000 edges": nx.gnm_random_graph(3000, 6000, seed=seed),
        "Preferential attachment": nx.barabasi_albert_graph(3000, 2, seed=seed),
        "Tree": nx.random_labeled_tree(3000, seed=seed),
        "Grid": nx.convert_node_labels_to_integers(nx.grid_2d_graph(50, 60)),
    }.items():
        yield f"{name}: equal", graph, edited(rng, graph, 0, 0), 0
        yield f"{name}: 5 edits", graph, edited(rng, graph, 2, 2, 1), 5
    yield "A path and a tree of 30 nodes", nx.path_graph(30), nx.random_labeled_tree(30, seed=seed), None

    with (users / "herm_full_edgelist.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["Type"] == "chemical"]
    cells = nx.DiGraph((row["Source"].strip(), row["Target"].strip()) for row in rows)
    cells = nx.convert_node_labels_to_integers(cells, label_attribute="label")
    yield f"A connectome of {len(cells)} named cells: 300 edits", cells, edited(rng, cells, 150, 150), 300
    named = nx.gnm_random_graph(3000, 9000, seed=seed)
    nx.set_node_attributes(named, {node: str(node) for node in named}, "label")
    yield "Random, 9,000 edges, named nodes: 1,000 edits", named, edited(rng, named, 500, 500), 1000
