"""Who is joined to whom, as compressed sparse rows that the kernel reads in place.

Node `v` owns the slots `offsets[v]` to `offsets[v + 1]`. A relationship has one slot at each of its
ends, and a self-loop has just one. A node's slots are sorted by neighbour and then by relationship,
so parallel relationships lie side by side, whatever their directions.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.arrays import U32
from nearmatch.model.errors import InputError, LimitError

MAX_ELEMENTS = 2**31 - 1


@dataclass(frozen=True, eq=False)
class Adjacency:
    offsets: U32
    neighbours: U32
    """Per slot, the node at the other end."""
    links: U32
    """Per slot, twice the relationship's position, plus 1 if it starts at the slot's owner."""

    @classmethod
    def build(
        cls, node_count: int, sources: NDArray[np.integer[Any]], targets: NDArray[np.integer[Any]]
    ) -> Adjacency:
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

        # Entry 2i is relationship i seen from its target, entry 2i + 1 from its source, so an
        # entry's position is its link.
        owners, neighbours = np.empty((2, 2 * count), dtype=np.uint32)
        owners[1::2] = neighbours[0::2] = sources
        owners[0::2] = neighbours[1::2] = targets
        loops = np.flatnonzero(sources == targets)
        owners[2 * loops] = node_count  # a loop's second entry sorts last, and is cut off
        links = _sorted_entries(owners, neighbours, node_count.bit_length())[: 2 * count - len(loops)]

        offsets = np.zeros(node_count + 1, dtype=np.uint32)
        offsets[1:] = np.cumsum(np.bincount(owners, minlength=node_count)[:node_count])
        return cls(offsets, neighbours[links], links)

    def endpoints(self) -> tuple[U32, U32]:
        """Return the source and the target of each relationship."""
        owners = np.repeat(np.arange(len(self.offsets) - 1, dtype=np.uint32), np.diff(self.offsets))
        outgoing = np.flatnonzero(self.links & 1)
        relationships = self.links[outgoing] >> 1
        sources, targets = np.empty((2, len(outgoing)), dtype=np.uint32)
        sources[relationships] = owners[outgoing]
        targets[relationships] = self.neighbours[outgoing]
        return sources, targets


def _sorted_entries(owners: U32, neighbours: U32, node_bits: int) -> U32:
    """Order the entries by owner, neighbour and position.

    Sorting numbers is many times faster than `argsort`, so each key carries its entry's position in its
    low bits. Where all three do not fit 64 bits, two such sorts do the work, the minor key first.
    """
    bits = len(owners).bit_length()

    def order_by(keys: NDArray[np.uint64]) -> U32:
        keys <<= np.uint64(bits)
        keys |= np.arange(len(keys), dtype=np.uint32)
        keys.sort()
        keys &= np.uint64((1 << bits) - 1)
        return keys.astype(np.uint32)

    if 2 * node_bits + bits <= 64:
        return order_by(owners.astype(np.uint64) << np.uint64(node_bits) | neighbours)
    order = order_by(neighbours.astype(np.uint64))
    return order[order_by(owners[order].astype(np.uint64))]
