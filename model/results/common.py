"""The answer to "what do these two graphs have in common?"."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from nearmatch.model.errors import LimitError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import U32
from nearmatch.model.results.edits import Edit, EditPath, label_name, object_field
from nearmatch.model.results.ranked import StoppedBy, describe_stop
from nearmatch.model.results.table import Fields, Properties, Tabular, with_properties

if TYPE_CHECKING:
    import networkx as nx

    from nearmatch.writers.pictures import Picture


@dataclass(frozen=True, eq=False, repr=False)
class CommonSubgraph(Tabular):
    """A connected part of graph `a` that graph `b` has too. In a notebook it draws itself.

    As a table, it has a row per node and then per relationship, with `element`, `a`, `b` and `label`.
    """

    graphs: tuple[Graph, Graph]
    """`a` and `b`."""
    upper: int
    """No common subgraph has more relationships than this. If `complete`, it equals `size`."""
    stopped_by: StoppedBy
    """Why it is only the largest that was found: `"timeout"`, or `"limit"` for too large graphs."""
    _node_rows: U32
    _relationship_rows: U32

    @property
    def size(self) -> int:
        """The number of its relationships."""
        return len(self._relationship_rows)

    @property
    def complete(self) -> bool:
        """Whether it is proved to be the largest."""
        return self.stopped_by is None

    @cached_property
    def nodes(self) -> dict[Hashable, Any]:
        """For each of its nodes, the id in `a` and the id in `b`."""
        a, b = (graph.nodes.ids for graph in self.graphs)
        return {a[mine]: b[theirs] for mine, theirs in self._node_rows.tolist()}

    @cached_property
    def relationships(self) -> dict[Hashable, Any]:
        """For each of its relationships, the id in `a` and the id in `b`."""
        a, b = (graph.relationships.ids for graph in self.graphs)
        return {a[mine]: b[theirs] for mine, theirs in self._relationship_rows.tolist()}

    @cached_property
    def graph(self) -> Graph:
        """The part as a graph of its own, with the ids and properties that it has in `a`."""
        (a, b), nodes, rows = self.graphs, self._node_rows[:, 0], self._relationship_rows[:, 0]
        sources, targets = (np.searchsorted(nodes, ends[rows]) for ends in a.adjacency.endpoints())
        tables = a.nodes.take(nodes), a.relationships.take(rows)
        return Graph.build(*tables, sources, targets, directed=a.directed and b.directed)

    def fields(self, rows: slice, properties: Properties = ()) -> Fields:
        """Return the columns `element`, `a`, `b` and `label`."""
        part = self.graph
        labels = [*map(part.nodes.labels.__getitem__, range(part.node_count))]
        types = [*map(part.relationships.types.__getitem__, range(self.size))]
        columns: dict[str, list[Any]] = {
            "element": ["node"] * len(labels) + ["relationship"] * len(types),
            "a": [*self.nodes, *self.relationships],
            "b": [*self.nodes.values(), *self.relationships.values()],
            "label": [label_name(label) for label in [*labels, *types]],
        }
        fields: Fields = {name: object_field(values, rows) for name, values in columns.items()}
        return with_properties(fields, None, {}, properties)

    def to_networkx(self) -> nx.Graph[Any]:
        """Return `graph` as a networkx graph."""
        return self.graph.to_networkx()

    def draw(self) -> Picture:
        """Return a picture of `a`, with all that is outside the common part marked as deleted."""
        a = self.graphs[0]
        names, (sources, targets) = a.nodes.ids, (ends.tolist() for ends in a.adjacency.endpoints())
        edits = [
            Edit("delete", "relationship", name, None, a.relationships.types[row], None, ends, a.directed)
            for row, name in enumerate(a.relationships.ids)
            for ends in [(names[sources[row]], names[targets[row]])]
            if name not in self.relationships
        ]
        outside = ((row, name) for row, name in enumerate(names) if name not in self.nodes)
        edits += (Edit("delete", "node", name, before=a.nodes.labels[row]) for row, name in outside)
        return EditPath(edits, self.nodes, (a, self.graph)).draw()

    def _repr_svg_(self) -> str | None:
        with suppress(LimitError):
            return self.draw().svg
        return None

    def __len__(self) -> int:
        return len(self._node_rows) + self.size

    def __repr__(self) -> str:
        most = "" if self.complete else f" of at most {self.upper:,}"
        sizes = f"{len(self._node_rows):,} nodes, {self.size:,} relationships{most}"
        return f"<CommonSubgraph: {sizes}, {describe_stop(self.stopped_by)}>"
