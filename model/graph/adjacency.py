"""Who is joined to whom, as compressed sparse rows that the kernel reads in place.

Node `v` owns the slots `offsets[v]` to `offsets[v + 1]`. A relationship has one slot at each of its
ends, and a self-loop has just one. A node's slots are sorted by neighbour and then by relationship,
so parallel relationships lie side by side, whatever their directions.

To build it, each slot is packed into one integer, (owner, neighbour, link), and those are sorted in the
memory that the result will have. All that is needed beside it is 2 bytes per slot.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.errors import InputError, LimitError
from nearmatch.model.graph.arrays import U32, sort_with_positions

MAX_ELEMENTS = 2**31 - 1
_KEY_BITS = 64
_PIECE = 2**15
"""How many values are worked on at once: few enough for the processor's cache."""
_Keys: TypeAlias = NDArray[np.uint64]
_Ends: TypeAlias = NDArray[np.integer[Any]]


@dataclass(frozen=True, eq=False)
class Adjacency:
    offsets: U32
    neighbours: U32
    """Per slot, the node at the other end."""
    links: U32
    """Per slot, twice the relationship's position, plus 1 if it starts at the slot's owner."""

    @classmethod
    def build(cls, node_count: int, sources: _Ends, targets: _Ends) -> Adjacency:
        """Index the relationships `sources[i]` → `targets[i]`, given as node positions."""
        count = len(sources)
        if max(node_count, count) > MAX_ELEMENTS:
            raise LimitError(
                f"A graph holds at most {MAX_ELEMENTS:,} nodes and as many relationships, but this one has "
                f"{node_count:,} and {count:,}. Load only the labels and types that the pattern needs."
            )
        for ends in (sources, targets):
            if count and not 0 <= int(ends.min()) <= int(ends.max()) < node_count:
                raise InputError(f"A relationship ends outside the graph's {node_count} nodes.")

        link_bits, node_bits = (2 * count).bit_length(), node_count.bit_length()
        layout = _KeyLayout(min(node_bits, _KEY_BITS - node_bits - link_bits), node_bits, link_bits)
        if count <= _PIECE and layout.owner_bits == node_bits:  # for a small graph, the fewest calls
            keys = np.concatenate([part for _, part in _slots(sources, targets, 0, layout)])
            keys.sort()
            above, links = np.divmod(keys, 1 << link_bits)
            owners, neighbours = np.divmod(above, 1 << node_bits)
            offsets = owners.searchsorted(np.arange(node_count + 1, dtype=np.uint64)).astype(np.uint32)
            return cls(offsets, neighbours.astype(np.uint32), links.astype(np.uint32))
        keys, bounds = _keys_by_block(node_count, sources, targets, layout)
        offsets = _sort_blocks(keys, bounds, node_count, layout)
        return cls(offsets, *_split_keys(keys, layout))

    def endpoints(self) -> tuple[U32, U32]:
        """Return the source and the target of each relationship."""
        owners = np.repeat(np.arange(len(self.offsets) - 1, dtype=np.uint32), np.diff(self.offsets))
        outgoing = np.flatnonzero(self.links & 1)
        relationships = self.links[outgoing] >> 1
        sources, targets = np.empty((2, len(outgoing)), dtype=np.uint32)
        sources[relationships] = owners[outgoing]
        targets[relationships] = self.neighbours[outgoing]
        return sources, targets


@dataclass(frozen=True)
class _KeyLayout:
    """The bits of a slot's key, from the highest. Nodes that share the owner's other bits form a block."""

    owner_bits: int
    node_bits: int
    link_bits: int


def _keys_by_block(
    node_count: int, sources: _Ends, targets: _Ends, layout: _KeyLayout
) -> tuple[_Keys, list[int]]:
    """Return every slot's key, those of a block together, and where each block starts and the last ends."""
    pieces = _pieces(0, len(sources))
    sizes = np.zeros((node_count >> layout.owner_bits) + 1, dtype=np.int64)
    for piece in pieces:
        starts, ends = sources[piece], targets[piece]
        if len(sizes) == 1:
            sizes += len(starts) + np.count_nonzero(starts != ends)
            continue
        for owners in (starts, ends[starts != ends]):
            sizes += np.bincount(owners.astype(np.intp) >> layout.owner_bits, minlength=len(sizes))
    bounds = np.concatenate([[0], np.cumsum(sizes)])

    keys, free = np.empty(bounds[-1], dtype=np.uint64), bounds[:-1].copy()
    for piece in pieces:
        for owners, part in _slots(sources[piece], targets[piece], piece.start, layout):
            if len(sizes) == 1:
                keys[free[0] : free[0] + len(part)] = part
                free += len(part)
                continue
            blocks = (owners >> layout.owner_bits).astype(np.int64)
            counts = np.bincount(blocks, minlength=len(sizes))
            places = np.repeat(free - (np.cumsum(counts) - counts), counts) + np.arange(len(part))
            keys[places] = part[sort_with_positions(blocks, len(sizes))[1]]
            free += counts
    return keys, bounds.tolist()


def _slots(sources: _Ends, targets: _Ends, first: int, layout: _KeyLayout) -> list[tuple[_Keys, _Keys]]:
    """Return the owners and keys of the outgoing and the incoming slots, numbered from `first`."""
    starts, ends = sources.astype(np.uint64), targets.astype(np.uint64)

    def pack(owners: _Keys, neighbours: _Keys, outgoing: int) -> _Keys:
        keys: _Keys = owners & np.uint64((1 << layout.owner_bits) - 1)
        keys <<= layout.node_bits
        keys |= neighbours
        keys <<= layout.link_bits
        keys |= np.arange(2 * first + outgoing, 2 * (first + len(keys)), 2, dtype=np.uint64)
        return keys

    no_loop = starts != ends
    kept = slice(None) if no_loop.all() else no_loop
    return [(starts, pack(starts, ends, 1)), (ends[kept], pack(ends, starts, 0)[kept])]


def _sort_blocks(keys: _Keys, bounds: list[int], node_count: int, layout: _KeyLayout) -> U32:
    """Sort each block's keys in place, and return the offsets."""
    offsets = np.full(node_count + 1, len(keys), dtype=np.uint32)
    for block, (start, stop) in enumerate(pairwise(bounds)):
        keys[start:stop].sort()
        own = offsets[block << layout.owner_bits : (block + 1) << layout.owner_bits]
        for piece in _pieces(0, len(own)):
            least = np.arange(piece.start, piece.stop, dtype=np.uint64) << layout.node_bits + layout.link_bits
            own[piece] = start + np.searchsorted(keys[start:stop], least)
    return offsets


def _split_keys(keys: _Keys, layout: _KeyLayout) -> tuple[U32, U32]:
    """Overwrite the keys with all the neighbours and then all the links, and return those.

    The first half goes forwards, with its links set aside, and the second half backwards, so that nothing
    is overwritten before it is read.
    """
    neighbours, links = keys.view(np.uint32).reshape(2, -1)
    aside = np.empty((len(keys) + 1) // 2, dtype=np.uint32)
    for pieces, into in ((_pieces(0, len(aside)), aside), (_pieces(len(aside), len(keys))[::-1], links)):
        for piece in pieces:
            above = keys[piece] >> layout.link_bits
            into[piece] = keys[piece] & ((1 << layout.link_bits) - 1)
            above &= (1 << layout.node_bits) - 1
            neighbours[piece] = above
    links[: len(aside)] = aside
    return neighbours, links


def _pieces(start: int, stop: int) -> list[slice]:
    return [slice(first, min(first + _PIECE, stop)) for first in range(start, stop, _PIECE)]
