"""Many small graphs under ids, held as one graph."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from nearmatch.model.adjacency import Adjacency
from nearmatch.model.arrays import U32
from nearmatch.model.elements import Nodes, Relationships
from nearmatch.model.errors import InputError, UnknownIdError, suggest
from nearmatch.model.graph import Graph, as_graph
from nearmatch.model.ids import Ids

if TYPE_CHECKING:
    import networkx as nx


class Collection(Mapping[Any, Graph]):
    """Graphs by id, from a dict, or from a list whose positions become the ids.

    The members lie side by side in one graph, `union`: member `i` owns the node positions from
    `node_offsets[i]` up to `node_offsets[i + 1]`, and likewise the relationships.

    >>> import networkx as nx
    >>> Collection({"path": nx.path_graph(3), "ring": nx.cycle_graph(3)})["ring"]
    <Graph: 3 nodes, 3 relationships, undirected>
    """

    ids: Ids
    union: Graph
    node_offsets: U32
    relationship_offsets: U32
    anchors: Nodes | None
    """Per member, the database node that stands for it, if it was loaded through one."""
    cache: dict[str, Any]
    """What other layers derive from this collection and want to keep for as long as it lives."""

    def __init__(
        self, graphs: Mapping[Any, Graph | nx.Graph[Any]] | Iterable[Graph | nx.Graph[Any]] = ()
    ) -> None:
        if isinstance(graphs, str | bytes) or not isinstance(graphs, Iterable):
            raise InputError(
                f"A Collection takes a list or a dict of graphs, not {type(graphs).__name__}. "
                "Use read_collection for a file."
            )
        given: Mapping[Hashable, object] = graphs if isinstance(graphs, Mapping) else dict(enumerate(graphs))
        members = [as_graph(graph, f"member {key!r}") for key, graph in given.items()]
        node_offsets = offsets_of([member.node_count for member in members])
        self._hold(
            Ids.of(list(given)),
            _side_by_side(members, node_offsets),
            node_offsets,
            offsets_of([member.relationship_count for member in members]),
            None,
        )

    @classmethod
    def from_union(
        cls,
        ids: Ids,
        union: Graph,
        node_offsets: U32,
        relationship_offsets: U32,
        anchors: Nodes | None = None,
    ) -> Collection:
        """Wrap a graph whose nodes and relationships are already grouped by member."""
        collection = cls.__new__(cls)
        collection._hold(ids, union, node_offsets, relationship_offsets, anchors)
        return collection

    def _hold(
        self, ids: Ids, union: Graph, node_offsets: U32, relationship_offsets: U32, anchors: Nodes | None
    ) -> None:
        self.ids = ids
        self.union = union
        self.node_offsets = node_offsets
        self.relationship_offsets = relationship_offsets
        self.anchors = anchors
        self.cache = {}

    @property
    def directed(self) -> bool:
        return self.union.directed

    def position(self, member: object) -> int:
        """Return the row of the member with this id."""
        position = self.ids.find(member)
        if position is None:
            raise UnknownIdError(f"The collection has no graph {member!r}. {self._hint(member)}")
        return position

    def member(self, position: int) -> Graph:
        """Return the member in a row."""
        first, last = self.node_offsets[position : position + 2].tolist()
        start, stop = self.relationship_offsets[position : position + 2].tolist()
        whole = self.union.adjacency
        offsets = whole.offsets[first : last + 1]
        slots = slice(int(offsets[0]), int(offsets[-1]))
        return Graph(
            self.union.nodes.take(slice(first, last)),
            self.union.relationships.take(slice(start, stop)),
            Adjacency(offsets - offsets[0], whole.neighbours[slots] - first, whole.links[slots] - 2 * start),
            self.directed,
            self.union.origin,
        )

    def _hint(self, member: object) -> str:
        if not self:
            return "It is empty."
        if isinstance(member, str) and isinstance(self.ids[0], str) and len(self) <= 10_000:
            return suggest(member, map(str, self.ids))
        return f"Its ids look like {self.ids[0]!r}."

    def __getitem__(self, member: object) -> Graph:
        return self.member(self.position(member))

    def __contains__(self, member: object) -> bool:
        return self.ids.find(member) is not None

    def __iter__(self) -> Iterator[Any]:
        return iter(self.ids)

    def __len__(self) -> int:
        return len(self.ids)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"cache": {}}

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __repr__(self) -> str:
        return f"<Collection: {len(self):,} graphs, {'directed' if self.directed else 'undirected'}>"


def offsets_of(sizes: Iterable[int]) -> U32:
    """Return where each of several runs starts, followed by where the last one ends."""
    return np.cumsum([0, *sizes]).astype(np.uint32)


def _side_by_side(members: list[Graph], node_offsets: U32) -> Graph:
    kinds = {member.directed for member in members}
    if len(kinds) > 1:
        raise InputError(
            "A collection's graphs must be all directed or all undirected, but these are mixed. "
            "Convert them first, for example with networkx's to_undirected()."
        )
    ends = [np.empty((2, 0), dtype=np.uint32)]
    ends += [np.array(member.adjacency.endpoints()) + node_offsets[row] for row, member in enumerate(members)]
    sources, targets = np.concatenate(ends, axis=1)
    origins = {member.origin for member in members}
    return Graph.build(
        Nodes.concatenate([member.nodes for member in members]),
        Relationships.concatenate([member.relationships for member in members]),
        sources,
        targets,
        directed=True in kinds,
        origin=origins.pop() if len(origins) == 1 else None,
    )
