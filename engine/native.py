"""The kernel's view of a graph: its arrays, shared and not copied."""

from __future__ import annotations

import numpy as np

from nearmatch.engine import _kernel
from nearmatch.model.graph import Graph


def native_graph(graph: Graph) -> _kernel.Graph:
    """Return the kernel's handle on a graph, which is made once and lives as long as the graph."""
    handle: _kernel.Graph | None = graph.cache.get("native")
    if handle is None:
        adjacency = graph.adjacency
        arrays = (
            adjacency.offsets,
            adjacency.neighbours,
            adjacency.links,
            graph.nodes.labels.codes,
            graph.relationships.types.codes,
        )
        offsets, neighbours, links, labels, types = (np.ascontiguousarray(a, dtype=np.uint32) for a in arrays)
        handle = graph.cache["native"] = _kernel.Graph(
            offsets, neighbours, links, labels, types, graph.directed
        )
    return handle
