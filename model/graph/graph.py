"""The labelled multigraph that every search runs on."""

from __future__ import annotations

import sys
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.convert.unlabelled import UNCHECKED, require_attributes
from nearmatch.model.errors import InputError, UnknownIdError
from nearmatch.model.graph.adjacency import Adjacency
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.origin import Origin

if TYPE_CHECKING:
    import networkx as nx

    from nearmatch.model.storage.array_file import PathLike


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """An immutable directed or undirected multigraph, held in arrays.

    A node has a set of labels, a relationship has at most one type, and both have properties.
    Get one from `Database.load_graph`, `read_graph`, `open_graph` or `Graph.from_networkx`.

    >>> import networkx as nx
    >>> Graph.from_networkx(nx.path_graph(3))
    <Graph: 3 nodes, 2 relationships, undirected>
    """

    nodes: Nodes
    relationships: Relationships
    adjacency: Adjacency
    directed: bool
    origin: Origin | None = None
    cache: dict[str, Any] = field(default_factory=dict, init=False)
    """What other layers derive from this graph and want to keep for as long as it lives."""

    @classmethod
    def build(
        cls,
        nodes: Nodes,
        relationships: Relationships,
        sources: NDArray[np.integer[Any]],
        targets: NDArray[np.integer[Any]],
        *,
        directed: bool,
        origin: Origin | None = None,
    ) -> Graph:
        """Make a graph in which relationship `i` joins the node positions `sources[i]` and `targets[i]`."""
        return cls(nodes, relationships, Adjacency.build(len(nodes), sources, targets), directed, origin)

    @classmethod
    def from_networkx(
        cls, graph: nx.Graph[Any], *, label_property: str | None = None, type_property: str | None = None
    ) -> Graph:
        """Convert any of networkx's four graph classes.

        The attribute `label` is a node's label, or a collection of them, and a relationship's type.
        `label_property` and `type_property` name other attributes for those. Labels are compared as text,
        and NaN is no label. The other attributes become properties.

        >>> import networkx as nx
        >>> water = nx.path_graph(3)
        >>> nx.set_node_attributes(water, dict(enumerate("HOH")), "element")
        >>> Graph.from_networkx(water, label_property="element").nodes.labels[1]
        frozenset({'O'})
        """
        converted = cls._from_networkx(graph, label_property, type_property)
        require_attributes(converted, label_property, type_property)
        return converted

    @classmethod
    def _from_networkx(
        cls, graph: nx.Graph[Any], label_property: str | None, type_property: str | None
    ) -> Graph:
        from nearmatch.model.convert.networkx_graphs import tables_from_networkx

        tables = tables_from_networkx(graph, label_property, type_property)
        converted = cls.build(*tables, directed=graph.is_directed())
        if label_property is None and type_property is None:
            converted.cache[UNCHECKED] = True
        return converted

    def to_networkx(self) -> nx.Graph[Any]:
        """Return the graph as `from_networkx` takes it, a multigraph only if relationships are parallel."""
        from nearmatch.model.convert.networkx_graphs import tables_to_networkx

        ends = self.adjacency.endpoints()
        return tables_to_networkx(self.nodes, self.relationships, *ends, directed=self.directed)

    def save(self, path: PathLike, *, source: PathLike | None = None, stamp: str | None = None) -> None:
        """Write the graph, with its ids, properties and origin, to a file for `open_graph`.

        The file appears whole or not at all. To have a stale file noticed later, name the `source` file
        that the graph was read from, or give a `stamp`: any text that changes when the data does.
        """
        from nearmatch.model.storage.graph import save_graph

        save_graph(self, path, source, stamp)

    @property
    def node_count(self) -> int:
        return len(self.nodes)

    @property
    def relationship_count(self) -> int:
        return len(self.relationships)

    def position(self, node: object) -> int:
        """Return the row of the node with this id."""
        position = self.nodes.ids.find(node)
        if position is None:
            example = f" Its ids look like {self.nodes.ids[0]!r}." if self.node_count else " It is empty."
            raise UnknownIdError(f"The graph has no node {node!r}.{example}")
        return position

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"cache": {}}

    def _repr_svg_(self) -> str | None:
        """A notebook draws a graph that is small enough to read."""
        if not 0 < self.node_count <= 100 or self.relationship_count > 300:
            return None
        from nearmatch.writers.pictures.edits import graph_svg

        return graph_svg(self)

    def __repr__(self) -> str:
        kind = "directed" if self.directed else "undirected"
        return f"<Graph: {self.node_count:,} nodes, {self.relationship_count:,} relationships, {kind}>"


def is_subgraph(value: object) -> bool:
    """Whether it is a py2neo `Subgraph`. Those that are a `Node` or a `Relationship` are also dicts."""
    return "py2neo" in sys.modules and isinstance(value, sys.modules["py2neo"].Subgraph)


def as_graph(
    value: object,
    role: str = "graph",
    *,
    label_property: str | None = None,
    type_property: str | None = None,
    is_member: bool = False,
) -> Graph:
    """Return a `Graph` as it is, and convert another library's. `role` names it in an error.

    The two properties are those of `from_networkx`. A collection's member may lack them, if others have them.
    """
    if isinstance(value, Graph):
        return value
    if is_subgraph(value):
        from nearmatch.model.convert.py2neo_subgraphs import tables_from_subgraph

        return Graph.build(*tables_from_subgraph(value), directed=True)
    from nearmatch.model.convert import foreign_graphs, molecules

    if molecules.is_molecule(value):
        return molecules.molecule(value)
    if foreign_graphs.is_foreign(value):
        parts = foreign_graphs.parts_of(value)
        tables = foreign_graphs.tables_from_foreign(parts, label_property, type_property)
        graph = Graph.build(*tables, directed=parts.directed is not False)
        if label_property is None and type_property is None:
            graph.cache[UNCHECKED] = True
        if not is_member:
            require_attributes(graph, label_property, type_property)
        return graph
    import networkx as nx

    if isinstance(value, nx.Graph):
        convert = Graph._from_networkx if is_member else Graph.from_networkx
        return convert(value, label_property=label_property, type_property=type_property)
    raise InputError(
        f"The {role} must be a nearmatch Graph or a networkx graph, not {type(value).__name__}. "
        "A py2neo Subgraph will also do, or a graph of igraph or rustworkx, a sparse matrix, an array of "
        "edges or an RDKit molecule. Use read_graph for a file, or Database.load_graph for Neo4j."
    )
