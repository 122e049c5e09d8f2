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
        # entry's position is its link, and a stable sort keeps parallel relationships in order.
        keys = np.empty((count, 2, 2), dtype="<u4")
        keys[:, 0, 0] = keys[:, 1, 1] = sources
        keys[:, 0, 1] = keys[:, 1, 0] = targets
        loops = np.flatnonzero(sources == targets)
        keys[loops, 0, 1] = node_count  # a loop's second entry sorts last, and is cut off
        neighbours, owners = keys.reshape(-1, 2).T
        links = np.argsort(keys.reshape(-1).view("<u8"), kind="stable")[: 2 * count - len(loops)]

        offsets = np.zeros(node_count + 1, dtype=np.uint32)
        offsets[1:] = np.cumsum(np.bincount(owners, minlength=node_count)[:node_count])
        return cls(offsets, neighbours[links].astype(np.uint32, copy=False), links.astype(np.uint32))

    def endpoints(self) -> tuple[U32, U32]:
        """Return the source and the target of each relationship."""
        owners = np.repeat(np.arange(len(self.offsets) - 1, dtype=np.uint32), np.diff(self.offsets))
        outgoing = np.flatnonzero(self.links & 1)
        relationships = self.links[outgoing] >> 1
        sources, targets = np.empty((2, len(outgoing)), dtype=np.uint32)
        sources[relationships] = owners[outgoing]
        targets[relationships] = self.neighbours[outgoing]
        return sources, targets
