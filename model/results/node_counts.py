"""The answer to "how many matches is each node in?"."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import I64
from nearmatch.model.graph.columns import Column
from nearmatch.model.messages import option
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
    """A row per node, in the order of iteration, and a column per distance from 0.

    If a count exceeds 64 bits, the array holds Python integers.
    """
    match_counts: list[int]
    """The matches by distance, as `count` gives them."""
    stats: Stats = field(default_factory=dict)
    by_role: I64 | None = None
    """With `by_role=True`, the counts by node, pattern node and distance."""

    stopped_by = None

    def roles_of(self, node: object) -> dict[Any, list[int]]:
        """Return, by pattern node, how many matches at each distance have this node in that role."""
        if self.by_role is None:
            raise InputError("These counts are not by role. Ask with " + option("by_role", True) + ".")
        names = (own.name for own in self.pattern.nodes)
        return dict(zip(names, self.by_role[self.graph.position(node)].tolist(), strict=True))

    @property
    def columns_of_counts(self) -> dict[str, I64]:
        """By name: `distance_0`, `distance_1` and so on, or by role `a_distance_0` and so on."""
        tables = {"": self.counts}
        if self.by_role is not None:
            tables = {f"{node.name}_": self.by_role[:, u] for u, node in enumerate(self.pattern.nodes)}
        return {f"{role}distance_{d}": own for role, table in tables.items() for d, own in enumerate(table.T)}

    def fields(self, rows: slice, properties: Properties = ()) -> Fields:
        """Return the column `id`, and `columns_of_counts`."""
        part, nodes = range(len(self))[rows], self.graph.nodes
        positions = np.arange(part.start, part.stop, part.step, dtype=np.uint32)
        fields: Fields = {"id": Field.of_ids(nodes.ids, positions)}
        for name, counts in self.columns_of_counts.items():
            source = Column(counts, np.ones(len(counts), np.bool_)) if counts.dtype == object else None
            fields[name] = Field(counts[rows], source=source)
        return with_properties(fields, nodes, {"": positions}, properties)

    def to_networkx(self, *, properties: Properties = ()) -> nx.Graph[Any]:
        """Return the whole graph, with `columns_of_counts` as attributes of its nodes."""
        from nearmatch.model.convert.networkx_results import of_node_counts

        network = of_node_counts(self, properties)
        for name, counts in self.columns_of_counts.items() if self.by_role is not None else ():
            for node, count in zip(self, counts.tolist(), strict=True):
                network.nodes[node][name] = count
        return network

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
