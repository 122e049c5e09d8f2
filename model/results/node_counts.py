"""The answer to "how many matches is each node in?"."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import I64
from nearmatch.model.pattern import Pattern
from nearmatch.model.results.ranked import Stats
from nearmatch.model.results.table import Field, Fields, Properties, Tabular, with_properties

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, eq=False, repr=False)
class NodeCounts(Tabular, Mapping[Any, list[int]]):
    """By the id of every node of the graph, how many matches it is in at each distance."""

    graph: Graph
    pattern: Pattern
    counts: I64
    """A row per node, in the order of iteration, and a column per distance from 0."""
    match_counts: list[int]
    """The matches by distance, as `count` gives them."""
    stats: Stats = field(default_factory=dict)

    stopped_by = None

    def fields(self, rows: slice, properties: Properties = ()) -> Fields:
        """Return the columns `id`, `distance_0`, `distance_1` and so on."""
        part, nodes = range(len(self))[rows], self.graph.nodes
        positions = np.arange(part.start, part.stop, part.step, dtype=np.uint32)
        fields: Fields = {"id": Field.of_ids(nodes.ids, positions)}
        fields |= {f"distance_{d}": Field(counts) for d, counts in enumerate(self.counts[rows].T)}
        return with_properties(fields, nodes, {"": positions}, properties)

    def to_networkx(self, *, properties: Properties = ()) -> nx.Graph[Any]:
        """Return the whole graph, with the attributes `distance_0`, `distance_1` and so on at each node."""
        from nearmatch.model.convert.networkx_results import of_node_counts

        return of_node_counts(self, properties)

    def __getitem__(self, node: object) -> list[int]:
        counts: list[int] = self.counts[self.graph.position(node)].tolist()
        return counts

    def __iter__(self) -> Iterator[Any]:
        return iter(self.graph.nodes.ids)

    def __len__(self) -> int:
        return len(self.counts)

    def __repr__(self) -> str:
        matched = np.count_nonzero(self.counts.any(axis=1))
        return f"<NodeCounts: {matched:,} of {len(self):,} nodes are in a match>"
