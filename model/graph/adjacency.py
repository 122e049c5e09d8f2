"""Who is joined to whom, as compressed sparse rows that the kernel reads in place.

Node `v` owns the slots `offsets[v]` to `offsets[v + 1]`. A relationship has one slot at each of its
ends, and a self-loop has just one. A node's slots are sorted by neighbour and then by relationship,
so parallel relationships lie side by side, whatever their directions.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.errors import InputError, LimitError
from nearmatch.model.graph.arrays import I64, U32

MAX_ELEMENTS = 2**31 - 1
_BLOCK = 2**18
"""About how many slots are worked on at once."""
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

        if 2 * count <= _BLOCK:
            owners, neighbours, links = _slots(sources, targets, 0)
            order = _slot_order(owners, neighbours, node_count, node_count)
            offsets = np.zeros(node_count + 1, dtype=np.uint32)
            offsets[1:] = np.cumsum(np.bincount(owners, minlength=node_count))
            return cls(offsets, neighbours[order], links[order])
        return cls(*_in_blocks(node_count, sources, targets))

    def endpoints(self) -> tuple[U32, U32]:
        """Return the source and the target of each relationship."""
        owners = np.repeat(np.arange(len(self.offsets) - 1, dtype=np.uint32), np.diff(self.offsets))
        outgoing = np.flatnonzero(self.links & 1)
        relationships = self.links[outgoing] >> 1
        sources, targets = np.empty((2, len(outgoing)), dtype=np.uint32)
        sources[relationships] = owners[outgoing]
        targets[relationships] = self.neighbours[outgoing]
        return sources, targets


def _in_blocks(node_count: int, sources: _Ends, targets: _Ends) -> tuple[U32, U32, U32]:
    """Deal the slots out to blocks of consecutive nodes, in their final place, and then sort each block.

    Both passes work on pieces that fit the processor's cache, so the time is linear, and all that is
    needed beside the result is 2 bytes per slot.
    """
    shift = min(16, max(0, (node_count * _BLOCK // (2 * len(sources))).bit_length() - 1))
    width, step = 1 << shift, _BLOCK // 2
    pieces = [slice(first, first + step) for first in range(0, len(sources), step)]
    sizes = np.zeros(-(-node_count // width), dtype=np.int64)
    for piece in pieces:
        starts, ends = sources[piece], targets[piece]
        for owners in (starts, ends[starts != ends]):
            sizes += np.bincount(owners.astype(np.intp) >> shift, minlength=len(sizes))
    bounds = np.concatenate([[0], np.cumsum(sizes)])

    neighbours, links = np.empty(bounds[-1], dtype=np.uint32), np.empty(bounds[-1], dtype=np.uint32)
    within = np.empty(bounds[-1], dtype=np.uint16)  # each slot's owner, counted from the start of its block
    free = bounds[:-1].copy()
    for piece in pieces:
        owners, others, own_links = _slots(sources[piece], targets[piece], piece.start)
        blocks = owners >> shift
        order, counts = _order(blocks, len(sizes)), np.bincount(blocks, minlength=len(sizes))
        places = np.repeat(free - (np.cumsum(counts) - counts), counts) + np.arange(len(order))
        neighbours[places], links[places] = others[order], own_links[order]
        within[places] = owners[order] & (width - 1)
        free += counts

    offsets = np.zeros(node_count + 1, dtype=np.uint32)
    for block, (start, stop) in enumerate(pairwise(bounds.tolist())):
        slots, ending = slice(start, stop), offsets[block * width + 1 : (block + 1) * width + 1]
        ending[:] = start + np.cumsum(np.bincount(within[slots], minlength=len(ending)))
        order = _slot_order(within[slots], neighbours[slots], width, node_count)
        neighbours[slots], links[slots] = neighbours[slots][order], links[slots][order]
    return offsets, neighbours, links


def _slots(sources: _Ends, targets: _Ends, first: int) -> tuple[U32, U32, U32]:
    """Return the owner, neighbour and link of each slot of the relationships from `first` on, by link."""
    owners, neighbours = np.empty((2, 2 * len(sources)), dtype=np.uint32)
    owners[1::2] = neighbours[0::2] = sources
    owners[0::2] = neighbours[1::2] = targets
    links = np.arange(2 * first, 2 * first + len(owners), dtype=np.uint32)
    if not (loops := sources == targets).any():
        return owners, neighbours, links
    kept = np.ones(len(links), dtype=np.bool_)
    kept[0::2] = ~loops
    return owners[kept], neighbours[kept], links[kept]


def _slot_order(owners: _Ends, neighbours: U32, owner_count: int, node_count: int) -> I64:
    """Order slots by owner, neighbour and position. Where all three do not fit 64 bits, two sorts do it."""
    node_bits = node_count.bit_length()
    if (limit := owner_count << node_bits).bit_length() + len(owners).bit_length() <= 64:
        return _order(owners.astype(np.uint64) << np.uint64(node_bits) | neighbours, limit)
    order = _order(neighbours, node_count)
    return order[_order(owners[order], owner_count)]


def _order(values: _Ends, limit: int) -> I64:
    """Return the stable order of values below `limit`.

    Sorting numbers is many times faster than `argsort`, so each key carries its position in its low bits.
    """
    bits = len(values).bit_length()
    keys: _Ends = values.astype(np.uint32 if limit << bits <= 2**32 else np.uint64)
    keys <<= bits
    keys |= np.arange(len(keys), dtype=keys.dtype)
    keys.sort()
    keys &= (1 << bits) - 1
    return keys.astype(np.int64)
