"""Graphs with their edits priced, as plain arrays that can go to a worker."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nearmatch.engine import _kernel
from nearmatch.engine.editing.costs.tariffs import Pricing, Tariff
from nearmatch.engine.native import native_graph
from nearmatch.model.costs import Costs
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import U32
from nearmatch.model.graph.collection import Collection
from nearmatch.model.memory import result_bytes

UNIT = Costs()
_MOST_BYTES = 2 << 30
"""More open subproblems than fit in this would not repay their memory."""


class Side(NamedTuple):
    """A graph or a collection, as graphs that lie side by side."""

    union: Graph
    node_offsets: U32
    relationship_offsets: U32
    roots: U32 | None = None
    """Per graph, the node that must become the other graph's root."""

    @classmethod
    def of(cls, graphs: Graph | Collection, roots: U32 | None = None) -> Side:
        if isinstance(graphs, Collection):
            return cls(graphs.union, graphs.node_offsets, graphs.relationship_offsets, roots)
        offsets = np.array([[0, graphs.node_count], [0, graphs.relationship_count]], dtype=np.uint32)
        return cls(graphs, offsets[0], offsets[1], roots)

    @property
    def size(self) -> int:
        return len(self.node_offsets) - 1


class Prices(NamedTuple):
    nodes: Pricing
    relationships: Pricing

    @classmethod
    def of(cls, costs: Costs | None, graphs: Sequence[Graph]) -> Prices:
        """Price the edits from each of some graphs to the last."""
        return cls(Pricing(costs or UNIT, "node", graphs), Pricing(costs or UNIT, "relationship", graphs))


@dataclass(frozen=True)
class Priced:
    """Comparisons from some graphs, the rows, to those of the last side, the columns."""

    sides: Sequence[Side]
    kinds: list[tuple[U32, U32]]
    nodes: Tariff
    relationships: Tariff
    unit: bool

    @classmethod
    def of(cls, costs: Costs | None, sides: Sequence[Side], prices: Prices | None = None) -> Priced:
        nodes, relationships = prices or Prices.of(costs, [side.union for side in sides])
        kinds = list(zip(nodes.kinds, relationships.kinds, strict=True))
        return cls(sides, kinds, nodes.tariff(), relationships.tariff(), costs is None or costs == UNIT)

    def native(self) -> _kernel.EditComparer:
        *rows, columns = (
            _kernel.KindGraphs(
                _with_kinds(union, *kinds), np.ascontiguousarray(nodes), np.ascontiguousarray(links), roots
            )
            for (union, nodes, links, roots), kinds in zip(self.sides, self.kinds, strict=True)
        )
        memory = min(result_bytes(), _MOST_BYTES)
        return _kernel.EditComparer(rows, columns, self.nodes, self.relationships, self.unit, memory)

    @property
    def is_symmetric(self) -> bool:
        """With the same graphs on both sides: whether each distance is the same both ways."""
        for tariff in (self.nodes, self.relationships):
            table = tariff.table.reshape(-1, max(1, len(tariff.insert)))
            if not np.array_equal(tariff.delete, tariff.insert) or (
                table.size and not np.array_equal(table, table.T)
            ):
                return False
        return True


def _with_kinds(graph: Graph, nodes: U32, relationships: U32) -> _kernel.Graph:
    if nodes is graph.nodes.labels.codes and relationships is graph.relationships.types.codes:
        return native_graph(graph)
    arrays = (
        graph.adjacency.offsets,
        graph.adjacency.neighbours,
        graph.adjacency.links,
        nodes,
        relationships,
    )
    offsets, neighbours, links, labels, types = (np.ascontiguousarray(it, dtype=np.uint32) for it in arrays)
    return _kernel.Graph(offsets, neighbours, links, labels, types, graph.directed)
