"""Conversion between a graph's tables and networkx. Imported on first use, as networkx is slow to load."""

from __future__ import annotations

from typing import Any

import networkx as nx
import numpy as np

from nearmatch.model.errors import InputError
from nearmatch.model.graph.arrays import U32, Interned, object_array
from nearmatch.model.graph.columns import columns_of
from nearmatch.model.graph.elements import Nodes, Relationships, all_properties, as_labels
from nearmatch.model.graph.ids import Ids, id_order
from nearmatch.model.messages import option

LABEL = "label"


def tables_from_networkx(
    graph: nx.Graph[Any], label_property: str | None = None, type_property: str | None = None
) -> tuple[Nodes, Relationships, U32, U32]:
    """Return the nodes, the relationships, and the relationships' sources and targets."""
    label_key, type_key = _key("label_property", label_property), _key("type_property", type_property)
    given = list(graph)
    keys = [given[position] for position in id_order(given)]
    attributes = [graph.nodes[key] for key in keys]
    nodes = Nodes(
        Ids.of(keys),
        Interned.of(as_labels(record.get(label_key)) for record in attributes),
        columns_of(attributes, skip={LABEL} & {label_key}),
    )

    edges: list[tuple[Any, ...]] = list(
        graph.edges(keys=True, data=True) if isinstance(graph, nx.MultiGraph) else graph.edges(data=True)
    )
    if graph.is_multigraph():  # parallel relationships go in the order of their keys
        edges = [edges[position] for position in id_order([edge[2] for edge in edges])]
    relationships = Relationships(
        Ids(object_array([edge[:-1] for edge in edges])),
        Interned.of(_type(edge[-1].get(type_key), edge[:-1]) for edge in edges),
        columns_of([edge[-1] for edge in edges], skip={LABEL} & {type_key}),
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
        (keys[row], _with_label(properties, _label(nodes.labels[row])))
        for row, properties in enumerate(all_properties(nodes))
    )
    graph.add_edges_from(
        (keys[ends[row][0]], keys[ends[row][1]], _with_label(properties, relationships.types[row]))
        for row, properties in enumerate(all_properties(relationships))
    )
    return graph


def _key(name: str, given: object) -> str:
    if not isinstance(given, str | None):
        raise InputError(option(name) + f" must be the name of an attribute, not {given!r}.")
    return LABEL if given is None else given


def _type(label: object, edge: tuple[Any, ...]) -> str | None:
    types = as_labels(label)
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
