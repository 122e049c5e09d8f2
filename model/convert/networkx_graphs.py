"""Conversion between a graph's tables and networkx. Imported on first use, as networkx is slow to load."""

from __future__ import annotations

from typing import Any

import networkx as nx
import numpy as np

from nearmatch.model.errors import InputError
from nearmatch.model.graph.arrays import U32, Interned, object_array
from nearmatch.model.graph.columns import columns_of
from nearmatch.model.graph.elements import Nodes, Relationships, properties_at
from nearmatch.model.graph.ids import Ids, id_order

LABEL = "label"
_SEVERAL = (set, frozenset, list, tuple)


def tables_from_networkx(graph: nx.Graph[Any]) -> tuple[Nodes, Relationships, U32, U32]:
    """Return the nodes, the relationships, and the relationships' sources and targets."""
    given = list(graph)
    keys = [given[position] for position in id_order(given)]
    attributes = [graph.nodes[key] for key in keys]
    nodes = Nodes(
        Ids.of(keys),
        Interned.of(_label_set(record.get(LABEL)) for record in attributes),
        columns_of(attributes, skip=[LABEL]),
    )

    edges: list[tuple[Any, ...]] = list(
        graph.edges(keys=True, data=True) if isinstance(graph, nx.MultiGraph) else graph.edges(data=True)
    )
    if graph.is_multigraph():  # parallel relationships go in the order of their keys
        edges = [edges[position] for position in id_order([edge[2] for edge in edges])]
    relationships = Relationships(
        Ids(object_array([edge[:-1] for edge in edges])),
        Interned.of(_type(edge[-1].get(LABEL), edge[:-1]) for edge in edges),
        columns_of([edge[-1] for edge in edges], skip=[LABEL]),
    )
    position = {key: row for row, key in enumerate(keys)}
    sources = np.array([position[edge[0]] for edge in edges], dtype=np.uint32)
    targets = np.array([position[edge[1]] for edge in edges], dtype=np.uint32)
    return nodes, relationships, sources, targets


def tables_to_networkx(
    nodes: Nodes, relationships: Relationships, sources: U32, targets: U32, *, directed: bool
) -> nx.Graph[Any]:
    ends = list(zip(sources.tolist(), targets.tolist(), strict=True))
    parallel = len({pair if directed else frozenset(pair) for pair in ends}) < len(ends)
    kinds = (nx.MultiDiGraph, nx.MultiGraph) if parallel else (nx.DiGraph, nx.Graph)
    graph: nx.Graph[Any] = kinds[0]() if directed else kinds[1]()

    keys = list(nodes.ids)
    graph.add_nodes_from(
        (key, _with_label(properties_at(nodes, row), _label(nodes.labels[row])))
        for row, key in enumerate(keys)
    )
    graph.add_edges_from(
        (keys[source], keys[target], _with_label(properties_at(relationships, row), relationships.types[row]))
        for row, (source, target) in enumerate(ends)
    )
    return graph


def _label_set(label: object) -> frozenset[str]:
    if label is None:
        return frozenset()
    return frozenset(map(str, label)) if isinstance(label, _SEVERAL) else frozenset([str(label)])


def _type(label: object, edge: tuple[Any, ...]) -> str | None:
    types = _label_set(label)
    if len(types) > 1:
        raise InputError(
            f"The edge {edge!r} has the labels {sorted(types)}, but a relationship has at most one type. "
            "Use a multigraph with one edge per type."
        )
    return next(iter(types), None)


def _label(labels: frozenset[str]) -> str | frozenset[str] | None:
    return labels if len(labels) > 1 else next(iter(labels), None)


def _with_label(properties: dict[str, Any], label: object) -> dict[str, Any]:
    """The label takes the place of a property that is itself called `label`."""
    properties.pop(LABEL, None)
    return properties if label is None else properties | {LABEL: label}
