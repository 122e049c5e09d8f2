"""Cutting a loaded graph into a collection's members, on arrays.

A membership is the number `member * node_count + node`, so a sorted array of them lists each member's
nodes in order, and a binary search tells whether a member has a node.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from nearmatch.database.tables import positions_in
from nearmatch.loaders.cypher.chunks import slices_of
from nearmatch.loaders.cypher.estimate import CUTTING_BYTES
from nearmatch.model.errors import LimitError
from nearmatch.model.free_memory import load_bytes
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import I64
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.elements import Nodes
from nearmatch.model.graph.ids import Ids

MOST_ELEMENTS = 200_000_000
"""The most nodes, and relationships, of all members together. Overlaps can multiply what was read."""
_SLOTS_AT_ONCE = 2**22


def memberships(graph: Graph, members: I64, nodes: I64) -> I64:
    """Return the sorted memberships for pairs of a member and a node's position."""
    return np.unique(members * max(1, graph.node_count) + nodes)


def collection_of(graph: Graph, ids: Ids, belonging: I64, anchors: Nodes | None = None) -> Collection:
    """Return the members, each with every relationship among its nodes."""
    width = max(1, graph.node_count)
    members, nodes = np.divmod(belonging, width)
    found = [np.empty((3, 0), dtype=np.int64)]
    total, room = 0, _room()
    for owners, slots in _slots(graph, nodes):
        outgoing = (graph.adjacency.links[slots] & 1).astype(np.bool_)
        owners, slots = owners[outgoing], slots[outgoing]
        others = positions_in(belonging, members[owners] * width + graph.adjacency.neighbours[slots])
        found.append(np.stack([graph.adjacency.links[slots] >> 1, owners, others])[:, others >= 0])
        total = _within_limit(total + found[-1].shape[1], room)
    relationships, sources, targets = np.concatenate(found, axis=1)
    order = np.lexsort((relationships, members[sources]))
    union = Graph.build(
        graph.nodes.take(nodes),
        graph.relationships.take(relationships[order]),
        sources[order],
        targets[order],
        directed=graph.directed,
        origin=graph.origin,
    )
    starts = np.arange(len(ids) + 1)
    node_offsets = np.searchsorted(members, starts).astype(np.uint32)
    relationship_offsets = np.searchsorted(members[sources[order]], starts).astype(np.uint32)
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
    reached = frontier = memberships(graph, np.arange(len(centres)), centres)
    room = _room()
    for _ in range(hops):
        members, nodes = np.divmod(frontier, width)
        found = [np.empty(0, dtype=np.int64)]
        total = len(reached)
        for owners, slots in _slots(graph, nodes):
            near = memberships(graph, members[owners], graph.adjacency.neighbours[slots].astype(np.int64))
            found.append(near[positions_in(reached, near) < 0])
            total = _within_limit(total + len(found[-1]), room)
        frontier = np.unique(np.concatenate(found))
        if not len(frontier):
            break
        reached = np.sort(np.concatenate([reached, frontier]))
    return reached


def _slots(graph: Graph, nodes: I64) -> Iterator[tuple[I64, I64]]:
    """Yield, in bounded pieces, every slot of the given nodes, each with its node's index in `nodes`."""
    offsets = graph.adjacency.offsets.astype(np.int64)
    starts, degrees = offsets[nodes], offsets[nodes + 1] - offsets[nodes]
    for part in slices_of(degrees, _SLOTS_AT_ONCE):
        counts = degrees[part]
        shifts = np.repeat(starts[part] - (np.cumsum(counts) - counts), counts)
        yield np.repeat(np.arange(part.start, part.stop), counts), np.arange(len(shifts)) + shifts


def _room() -> int:
    return min(MOST_ELEMENTS, load_bytes() // CUTTING_BYTES)


def _within_limit(count: int, room: int) -> int:
    if count > room:
        why = "" if room == MOST_ELEMENTS else ", which is all that fits in memory"
        raise LimitError(
            f"These graphs would hold more than {room:,} nodes or relationships together{why}. "
            "Use fewer hops or centres, or leave out the nodes with the most relationships."
        )
    return count
