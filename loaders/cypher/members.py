"""Cutting a loaded graph into a collection's members, on arrays.

A membership is the number `member * node_count + node`, so a sorted array of them lists each member's
nodes in order, and a binary search tells whether a member has a node.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from nearmatch.database.tables import positions_in
from nearmatch.loaders.cypher.chunks import slices_of
from nearmatch.model.errors import LimitError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import I64
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids
from nearmatch.model.limits import check_limits
from nearmatch.model.memory import Reservation, how_to_allow_more
from nearmatch.model.sizes import bytes_of

MOST_ELEMENTS = 200_000_000
"""The most nodes, and relationships, of all members together. Overlaps can multiply what was read."""
_SLOTS_AT_ONCE = 2**18
_NODE_BYTES, _RELATIONSHIP_BYTES, _SLOT_BYTES = 80, 48, 96
"""What each takes at the peak of a cut, besides its row of the new tables."""


def memberships(graph: Graph, members: I64, nodes: I64) -> I64:
    """Return the sorted memberships for pairs of a member and a node's position."""
    return np.unique(members * max(1, graph.node_count) + nodes)


def collection_of(graph: Graph, ids: Ids, belonging: I64, anchors: Nodes | None = None) -> Collection:
    """Return the members, each with every relationship among its nodes."""
    workspace = _Workspace(graph, _row_bytes(graph.nodes), _row_bytes(graph.relationships))
    workspace.grow(nodes=len(belonging))
    width = max(1, graph.node_count)
    members, nodes = np.divmod(belonging, width)
    found = [np.empty((3, 0), dtype=np.uint32)]
    for owners, slots in _slots(graph, nodes, workspace):
        outgoing = (graph.adjacency.links[slots] & 1).astype(np.bool_)
        owners, slots = owners[outgoing], slots[outgoing]
        others = positions_in(belonging, members[owners] * width + graph.adjacency.neighbours[slots])
        inside = np.stack([graph.adjacency.links[slots] >> 1, owners, others])[:, others >= 0]
        found.append(inside.astype(np.uint32))
        workspace.grow(relationships=inside.shape[1])
    edges = np.concatenate(found, axis=1)
    found.clear()
    edges = edges[:, np.lexsort((edges[0], members[edges[1]]))]
    relationships, sources, targets = edges
    union = Graph.build(
        graph.nodes.take(nodes),
        graph.relationships.take(relationships),
        sources,
        targets,
        directed=graph.directed,
        origin=graph.origin,
    )
    starts = np.arange(len(ids) + 1)
    node_offsets = np.searchsorted(members, starts).astype(np.uint32)
    relationship_offsets = np.searchsorted(members[sources], starts).astype(np.uint32)
    return Collection.from_union(ids, union, node_offsets, relationship_offsets, anchors)


def least_connected(graph: Graph) -> I64:
    """Return, for each node, the least node that is connected to it.

    Each round hangs the root at one end of a relationship under a lower root at the other, and then
    flattens the trees. A root only ever gets a lower parent, so the last root of a part is its least node.
    """
    roots = np.arange(graph.node_count)
    ends = np.array(graph.adjacency.endpoints(), dtype=np.int64)
    while ends.size:
        np.minimum.at(roots, ends.max(axis=0), ends.min(axis=0))
        while not np.array_equal(above := roots[roots], roots):
            roots = above
        ends = roots[ends]
        ends = ends[:, ends[0] != ends[1]]
    return roots


def neighbourhoods(graph: Graph, centres: I64, hops: int) -> I64:
    """Return the memberships of the nodes within `hops` of each centre, by a breadth-first search of all."""
    width = max(1, graph.node_count)
    workspace = _Workspace(graph)
    workspace.grow(nodes=len(centres))
    reached = frontier = memberships(graph, np.arange(len(centres)), centres)
    for _ in range(hops):
        members, nodes = np.divmod(frontier, width)
        found = [np.empty(0, dtype=np.int64)]
        for owners, slots in _slots(graph, nodes, workspace):
            near = memberships(graph, members[owners], graph.adjacency.neighbours[slots].astype(np.int64))
            found.append(near[positions_in(reached, near) < 0])
            workspace.grow(nodes=len(found[-1]))
        frontier = np.unique(np.concatenate(found))
        if not len(frontier):
            break
        reached = np.sort(np.concatenate([reached, frontier]))
    workspace.keep(reached.nbytes)
    return reached


def _slots(graph: Graph, nodes: I64, workspace: _Workspace) -> Iterator[tuple[I64, I64]]:
    """Yield, in bounded pieces, every slot of the given nodes, each with its node's index in `nodes`."""
    offsets = graph.adjacency.offsets.astype(np.int64)
    starts, degrees = offsets[nodes], offsets[nodes + 1] - offsets[nodes]
    for part in slices_of(degrees, _SLOTS_AT_ONCE):
        check_limits("Cutting the collection")
        counts = degrees[part]
        workspace.grow(piece=int(counts.sum()))
        shifts = np.repeat(starts[part] - (np.cumsum(counts) - counts), counts)
        yield np.repeat(np.arange(part.start, part.stop), counts), np.arange(len(shifts)) + shifts


class _Workspace:
    """Reserves the memory for members as they grow, before the arrays that hold them are made."""

    def __init__(self, graph: Graph, node_bytes: int = 0, relationship_bytes: int = 0) -> None:
        self._reservation = Reservation()
        self._node_bytes = _NODE_BYTES + node_bytes
        self._relationship_bytes = _RELATIONSHIP_BYTES + relationship_bytes
        self._graph_bytes = 16 * graph.node_count
        self._nodes = self._relationships = self._piece = 0

    def grow(self, *, nodes: int = 0, relationships: int = 0, piece: int = 0) -> None:
        """Make room for more nodes and relationships, and for working on a piece of so many slots."""
        nodes = self._nodes = self._nodes + nodes
        relationships = self._relationships = self._relationships + relationships
        self._piece = max(self._piece, piece)
        size = nodes * self._node_bytes + relationships * self._relationship_bytes + self._piece * _SLOT_BYTES
        if max(nodes, relationships) > MOST_ELEMENTS:
            raise _too_large(f"more than {MOST_ELEMENTS:,} nodes or relationships together", "")
        if not self._reservation.resize(self._graph_bytes + size):
            raise _too_large(
                f"at least {nodes + relationships:,} nodes and relationships together, "
                "which is more than all that fits in memory",
                how_to_allow_more(),
            )

    def keep(self, size: int) -> None:
        """Give back all but the size of the outcome."""
        self._reservation.resize(size)


def _too_large(size: str, advice: str) -> LimitError:
    return LimitError(
        f"These graphs would hold {size}. "
        f"Use fewer hops or centres, or leave out the nodes with the most relationships.{advice}"
    )


def _row_bytes(table: Nodes | Relationships) -> int:
    """Return what a copy of a row adds. Copies share their text and lists."""
    rows = np.zeros(min(len(table), 1), dtype=np.int64)
    return (bytes_of(table.take(rows.repeat(64))) - bytes_of(table.take(rows.repeat(32)))) // 32
