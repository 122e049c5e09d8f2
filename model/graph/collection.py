"""Many small graphs under ids, held as one graph."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.convert.unlabelled import UNCHECKED, require_attributes
from nearmatch.model.errors import InputError, LimitError, UnknownIdError, suggest
from nearmatch.model.graph import Graph, as_graph
from nearmatch.model.graph.adjacency import MAX_ELEMENTS, Adjacency
from nearmatch.model.graph.arrays import U32, Bools
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids
from nearmatch.model.graph.indexes import KeptIndex, take_runs
from nearmatch.model.graph.origin import common_origin

if TYPE_CHECKING:
    import networkx as nx

    from nearmatch.model.storage.array_file import PathLike

_MIXED = (
    "A collection's graphs must be all directed or all undirected, but these are mixed. "
    "Convert them first, for example with networkx's to_undirected()."
)


class Collection(Mapping[Any, Graph]):
    """Graphs by id, from a dict, or from a list whose positions become the ids.

    The members lie side by side in one graph, `union`: member `i` owns the node positions from
    `node_offsets[i]` up to `node_offsets[i + 1]`, and likewise the relationships.
    A collection's members never change: `with_graphs` and `without` return a new one.
    `label_property` and `type_property` are those of `Graph.from_networkx`, and also hold for `with_graphs`.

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
    indexes: dict[str, KeptIndex]
    """The search methods' indexes, by name. See `IndexKind`."""
    cache: dict[str, Any]
    """What other layers derive from this collection and want to keep for as long as it lives."""
    label_property: str | None = None
    type_property: str | None = None

    def __init__(
        self,
        graphs: Mapping[Any, Graph | nx.Graph[Any]] | Iterable[Graph | nx.Graph[Any]] = (),
        *,
        label_property: str | None = None,
        type_property: str | None = None,
    ) -> None:
        if isinstance(graphs, str | bytes) or not isinstance(graphs, Iterable):
            raise InputError(
                f"A Collection takes a list or a dict of graphs, not {type(graphs).__name__}. "
                "Use read_collection for a file."
            )
        given: Mapping[Hashable, object] = graphs if isinstance(graphs, Mapping) else dict(enumerate(graphs))
        self.label_property, self.type_property = label_property, type_property
        members = [
            as_graph(
                graph,
                f"member {key!r}",
                label_property=label_property,
                type_property=type_property,
                is_member=True,
            )
            for key, graph in given.items()
        ]
        node_offsets = offsets_of([member.node_count for member in members])
        self._hold(
            Ids.of(list(given)),
            _side_by_side(members, node_offsets),
            node_offsets,
            offsets_of([member.relationship_count for member in members]),
            None,
        )
        if not any(isinstance(graph, Graph) for graph in given.values()):
            require_attributes(self.union, label_property, type_property)
        if any(UNCHECKED in member.cache for member in members):
            self.union.cache[UNCHECKED] = True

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
        self.indexes = {}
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

    def take(self, positions: NDArray[np.integer[Any]]) -> Collection:
        """Return the members in some rows, with the same codes for labels and types, and no index."""
        whole = self.union.adjacency
        node_offsets, nodes = take_runs(self.node_offsets, positions)
        offsets, relationships = take_runs(self.relationship_offsets, positions)
        slot_offsets, slots = take_runs(whole.offsets, nodes)
        slot_counts = np.diff(slot_offsets[node_offsets])
        node_shifts = np.repeat(self.node_offsets[positions] - node_offsets[:-1], slot_counts)
        shifts = np.repeat(self.relationship_offsets[positions] - offsets[:-1], slot_counts)
        adjacency = Adjacency(
            slot_offsets.astype(np.uint32),
            (whole.neighbours[slots] - node_shifts).astype(np.uint32),
            (whole.links[slots] - 2 * shifts).astype(np.uint32),
        )
        tables = self.union.nodes.take(nodes), self.union.relationships.take(relationships)
        return Collection.from_union(
            self.ids.take(positions),
            Graph(*tables, adjacency, self.directed, self.union.origin),
            node_offsets.astype(np.uint32),
            offsets.astype(np.uint32),
            None if self.anchors is None else self.anchors.take(positions),
        )

    def with_graphs(
        self, graphs: Mapping[Any, Graph | nx.Graph[Any]] | Iterable[Graph | nx.Graph[Any]]
    ) -> Collection:
        """Return a collection with more graphs, which come last. Only they will have to be indexed.

        `graphs` is a dict by id or a collection. The graphs of a list are numbered on from the
        highest whole number among the ids. Each call copies the arrays, so add many graphs at once.

        >>> import networkx as nx
        >>> list(Collection([nx.path_graph(3)]).with_graphs([nx.cycle_graph(3)]))
        [0, 1]
        """
        if isinstance(graphs, Collection):
            added = graphs
        else:
            added = Collection(graphs, label_property=self.label_property, type_property=self.type_property)
        ids = added.ids
        if not isinstance(graphs, Mapping):
            first = max((member for member in self.ids if type(member) is int), default=-1) + 1
            ids = Ids.of(range(first, first + len(added)))
        for member in ids:
            if member in self:
                raise InputError(
                    f"The collection already has a graph {member!r}. Give the new one another id, "
                    f"or remove the old one first with without([{member!r}])."
                )
        if not added:
            return self
        if self and added.directed != self.directed:
            raise InputError(_MIXED)
        parts = [self, added] if self else [added]
        anchors = [part.anchors for part in parts if part.anchors is not None]
        result = Collection.from_union(
            Ids.concatenate([self.ids, ids]) if self else ids,
            _joined(self.union, added.union) if self else added.union,
            np.concatenate([self.node_offsets[:-1], added.node_offsets + self.node_offsets[-1]]),
            np.concatenate(
                [self.relationship_offsets[:-1], added.relationship_offsets + self.relationship_offsets[-1]]
            ),
            Nodes.concatenate(anchors) if len(anchors) == len(parts) else None,
        )
        if UNCHECKED in added.union.cache:
            result.union.cache[UNCHECKED] = True
        return self._pass_on(result, np.ones(len(self), dtype=np.bool_))

    def without(self, members: Iterable[Any]) -> Collection:
        """Return a collection without the graphs that have these ids. Nothing will have to be indexed anew.

        >>> import networkx as nx
        >>> list(Collection({"path": nx.path_graph(3), "ring": nx.cycle_graph(3)}).without(["path"]))
        ['ring']
        """
        if isinstance(members, str | bytes) or not isinstance(members, Iterable):
            raise InputError(f"without takes a list of ids. For one graph, write without([{members!r}]).")
        stays = np.ones(len(self), dtype=np.bool_)
        stays[[self.position(member) for member in members]] = False
        return self._pass_on(self.take(np.flatnonzero(stays)), stays)

    def save(self, path: PathLike, *, source: PathLike | None = None, stamp: str | None = None) -> None:
        """Write the collection, with the indexes that searches have built, to a file for `open_collection`.

        The file appears whole or not at all. To have a stale file noticed later, name the `source` file
        that the graphs were read from, or give a `stamp`: any text that changes when the data does.
        """
        from nearmatch.model.storage.collection import save_collection

        save_collection(self, path, source, stamp)

    def _pass_on(self, heir: Collection, stays: Bools) -> Collection:
        """Give a collection that was made from this one its indexes, and its way of reading networkx."""
        heir.indexes = {name: kept.after(stays) for name, kept in self.indexes.items()} if self else {}
        heir.label_property, heir.type_property = self.label_property, self.type_property
        if UNCHECKED in self.union.cache:
            heir.union.cache[UNCHECKED] = True
        return heir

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
        raise InputError(_MIXED)
    ends = [np.empty((2, 0), dtype=np.uint32)]
    ends += [np.array(member.adjacency.endpoints()) + node_offsets[row] for row, member in enumerate(members)]
    sources, targets = np.concatenate(ends, axis=1)
    return Graph.build(
        Nodes.concatenate([member.nodes for member in members]),
        Relationships.concatenate([member.relationships for member in members]),
        sources,
        targets,
        directed=True in kinds,
        origin=common_origin(member.origin for member in members),
    )


def _joined(first: Graph, second: Graph) -> Graph:
    """Put one graph after another. The first one's codes for labels and types stay as they are."""
    sizes = first.node_count + second.node_count, first.relationship_count + second.relationship_count
    if max(sizes) > MAX_ELEMENTS:
        raise LimitError(
            f"A collection holds at most {MAX_ELEMENTS:,} nodes and as many relationships. "
            "Put the new graphs in a collection of their own."
        )
    old, new = first.adjacency, second.adjacency
    return Graph(
        Nodes.concatenate([first.nodes, second.nodes]),
        Relationships.concatenate([first.relationships, second.relationships]),
        Adjacency(
            np.concatenate([old.offsets[:-1], new.offsets + old.offsets[-1]]),
            np.concatenate([old.neighbours, new.neighbours + first.node_count]),
            np.concatenate([old.links, new.links + 2 * first.relationship_count]),
        ),
        first.directed,
        common_origin([first.origin, second.origin]),
    )
