"""Which nodes each of many matches includes, and in which roles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nearmatch.model.graph.arrays import I64, Bools
from nearmatch.model.results.lists import runs


@dataclass(frozen=True)
class Includes:
    """Match `i` includes `nodes[j]` as `names[roles[j]]`, for `offsets[i] <= j < offsets[i + 1]`."""

    offsets: I64
    roles: I64
    nodes: I64
    names: Sequence[str]

    @classmethod
    def of(cls, count: int, owners: I64, roles: I64, nodes: I64, names: Sequence[str]) -> Includes:
        """Group triples of a match, a role and a node by their match."""
        order = np.lexsort((nodes, roles, owners))
        return cls(np.searchsorted(owners[order], np.arange(count + 1)), roles[order], nodes[order], names)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def sizes(self) -> I64:
        return np.diff(self.offsets)

    @property
    def owners(self) -> I64:
        return np.repeat(np.arange(len(self)), self.sizes)

    def take(self, rows: I64) -> Includes:
        offsets, items = runs(self.offsets, rows)
        return Includes(offsets, self.roles[items], self.nodes[items], self.names)

    def any(self, flags: Bools) -> Bools:
        """Return, per match, whether a flag is set for any node that it includes."""
        return np.bincount(self.owners[flags], minlength=len(self)) > 0

    def in_roles(self, names: Sequence[str]) -> Includes:
        """Return the same with the roles numbered as in `names`, and -1 for any other."""
        codes = np.array([names.index(name) if name in names else -1 for name in self.names], dtype=np.int64)
        return Includes(self.offsets, codes[self.roles], self.nodes, names)

    def numbered(self, numbers: I64) -> Includes:
        """Return the same with numeric ids in place of rows of loaded nodes."""
        return Includes(self.offsets, self.roles, numbers[self.nodes], self.names)

    def per_match(self, values: I64) -> list[list[int]]:
        """Cut `roles` or `nodes` into a list per match."""
        flat = values.tolist()
        return [flat[start:stop] for start, stop in pairwise(self.offsets.tolist())]
