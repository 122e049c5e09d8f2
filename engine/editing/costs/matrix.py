"""Bounds on the distance from each of some graphs to each of some others, a piece at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from nearmatch.engine.editing.costs.priced import Priced
from nearmatch.engine.editing.costs.tariffs import Floats
from nearmatch.model.graph.arrays import U32
from nearmatch.model.limits import Limits


class Cells(NamedTuple):
    """The cells of a matrix, numbered row by row. Of a `half` one, only those up to the diagonal."""

    rows: int
    columns: int
    half: bool

    @property
    def total(self) -> int:
        return self.rows * (self.rows + 1) // 2 if self.half else self.rows * self.columns

    def at(self, numbers: range) -> tuple[U32, U32]:
        lengths = np.arange(1, self.rows + 1) if self.half else np.full(self.rows, self.columns)
        ends, cells = np.cumsum(lengths), np.arange(numbers.start, numbers.stop, numbers.step)
        rows = np.searchsorted(ends, cells, side="right")
        return rows.astype(np.uint32), (cells - (ends - lengths)[rows]).astype(np.uint32)


def bound_cells(
    cells: Cells, numbers: range, timeout_per_pair: float | None, priced: Priced, limits: Limits
) -> Floats:
    """Return a row per cell, with its lower and upper bound."""
    return priced.native().pairs(*cells.at(numbers), timeout_per_pair, limits.threads).reshape(-1, 2)
