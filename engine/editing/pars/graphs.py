"""Members, queries and workloads as Pars's kernel takes them: all in the collection's codes."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from nearmatch.engine import _kernel
from nearmatch.engine.native import native_graph
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import U32, Interned
from nearmatch.model.graph.collection import Collection, offsets_of


def native_members(collection: Collection, directed: bool) -> _kernel.ParsGraphs:
    key = f"pars graphs, directed={directed}"
    handle: _kernel.ParsGraphs | None = collection.cache.get(key)
    if handle is None:
        offsets = _contiguous(collection.node_offsets, collection.relationship_offsets)
        handle = collection.cache[key] = _kernel.ParsGraphs(
            native_graph(collection.union), offsets[0], offsets[1], directed
        )
    return handle


def native_others(collection: Collection, others: Graph | Collection, directed: bool) -> _kernel.ParsGraphs:
    """Return graphs from elsewhere. A label set or type that is new to the collection gets a new code."""
    if isinstance(others, Graph):
        graph, nodes, relationships = (
            others,
            offsets_of([others.node_count]),
            offsets_of([others.relationship_count]),
        )
    else:
        graph, nodes, relationships = others.union, others.node_offsets, others.relationship_offsets
    adjacency, union = graph.adjacency, collection.union
    offsets, neighbours, links, nodes, relationships = _contiguous(
        adjacency.offsets, adjacency.neighbours, adjacency.links, nodes, relationships
    )
    labels = _recoded(graph.nodes.labels, union.nodes.labels)
    types = _recoded(graph.relationships.types, union.relationships.types)
    native = _kernel.Graph(offsets, neighbours, links, labels, types, graph.directed)
    return _kernel.ParsGraphs(native, nodes, relationships, directed)


def _recoded(column: Interned[Any], known: Interned[Any]) -> U32:
    if column.values is known.values:
        return _contiguous(column.codes)[0]
    codes: dict[Hashable, int] = {value: code for code, value in enumerate(known.values)}
    table = [codes.get(value, len(known.values) + code) for code, value in enumerate(column.values)]
    return np.array(table, dtype=np.uint32)[column.codes]


def _contiguous(*arrays: U32) -> list[U32]:
    return [np.ascontiguousarray(array, dtype=np.uint32) for array in arrays]
