"""A pattern's symmetries, in the form that `unique` needs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nearmatch.model.arrays import U32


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

    @property
    def precedences(self) -> list[tuple[int, int]]:
        """The pairs `(u, w)` for which the least mapping has `mapping[u] < mapping[w]`."""
        return [(u, w) for u, orbit in self.moves.items() for w in orbit]

    def least(self, mappings: U32) -> U32:
        """Replace each row by the least mapping that differs from it only by a symmetry."""
        result = mappings.copy()
        for u, orbit in sorted(self.moves.items()):
            lowest = result[:, [u, *orbit]].argmin(axis=1)
            for choice, move in enumerate(orbit.values(), start=1):
                rows = np.flatnonzero(lowest == choice)
                result[rows] = result[rows][:, list(move)]
        return result
