"""A pattern's symmetries, in the form that `unique` needs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nearmatch.model.graph.arrays import ABSENT, U32


@dataclass(frozen=True)
class Symmetry:
    """A stabiliser chain of the pattern's automorphisms.

    `moves[u][w]` is a symmetry that fixes every node before `u` and sends `u` to `w`, for each
    such `w` other than `u`. Every symmetry is one product of these, so a mapping is the least of
    its kind exactly if it gives `u` a lower node than each of those `w`.
    """

    moves: Mapping[int, Mapping[int, tuple[int, ...]]]

    @property
    def order(self) -> int:
        """How many symmetries there are, the identity included."""
        return math.prod(len(orbit) + 1 for orbit in self.moves.values())

    def least(self, mappings: U32) -> U32:
        """Replace each row by the least mapping that differs from it only by a symmetry."""
        result = mappings.copy()
        tied = np.count_nonzero(mappings == ABSENT, axis=1) > 1
        for u, orbit in sorted(self.moves.items()):
            lowest = result[:, [u, *orbit]].argmin(axis=1)
            for choice, move in enumerate(orbit.values(), start=1):
                rows = np.flatnonzero(lowest == choice)
                result[rows] = result[rows][:, list(move)]
        for row in np.flatnonzero(tied):
            result[row] = self._least_with_ties(tuple(mappings[row].tolist()))
        return result

    def _least_with_ties(self, mapping: tuple[int, ...]) -> tuple[int, ...]:
        """Unmapped nodes tie, so every variant that is level so far has to be followed."""
        level = {mapping}
        for u in range(len(mapping)):
            level |= {tuple(row[w] for w in move) for row in level for move in self.moves.get(u, {}).values()}
            lowest = min(row[u] for row in level)
            level = {row for row in level if row[u] == lowest}
        return level.pop()
