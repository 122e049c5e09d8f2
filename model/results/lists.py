"""A list of positions per row, in two arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.graph.arrays import I64, U32, Bools


@dataclass(frozen=True, eq=False)
class Lists:
    """Row `i` has `items[offsets[i] : offsets[i + 1]]`."""

    offsets: I64
    items: U32

    @classmethod
    def empty(cls, rows: int) -> Lists:
        return cls(np.zeros(rows + 1, dtype=np.int64), np.empty(0, dtype=np.uint32))

    @classmethod
    def of_cells(cls, cells: U32, wanted: Bools) -> Lists:
        """Return the wanted cells of each row of a table."""
        return cls(np.concatenate([[0], wanted.sum(axis=1).cumsum()]), cells[wanted])

    @classmethod
    def union(cls, rows: int, parts: list[Lists]) -> Lists:
        """Return per row the distinct items of all parts, ascending, as those of each part are."""
        if len(parts) < 2:
            return parts[0] if parts else cls.empty(rows)
        pairs = np.unique(np.concatenate([part.owners << 32 | part.items for part in parts]))
        return cls(np.searchsorted(pairs >> 32, np.arange(rows + 1)), pairs.astype(np.uint32))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> U32:
        return self.items[self.offsets[row] : self.offsets[row + 1]]

    @property
    def sizes(self) -> I64:
        return np.diff(self.offsets)

    @property
    def owners(self) -> I64:
        """Per item, its row."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def take(self, rows: NDArray[np.integer[Any]]) -> Lists:
        offsets, items = runs(self.offsets, rows)
        return Lists(offsets, self.items[items])


def runs(offsets: NDArray[np.integer[Any]], rows: NDArray[np.integer[Any]]) -> tuple[I64, I64]:
    """Return the new offsets, and the old positions of the items, when only some runs are kept."""
    sizes = (offsets[rows + 1] - offsets[rows]).astype(np.int64, copy=False)
    kept = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)
    return kept, np.arange(kept[-1]) + np.repeat(offsets[rows] - kept[:-1], sizes)
