"""Some of a watch's matches, compared with what a followed tag stores of them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from nearmatch.model.graph.arrays import I64
from nearmatch.model.results.matches import Matches
from nearmatch.writers.tags.difference import Difference
from nearmatch.writers.tags.lease import Lease
from nearmatch.writers.tags.match_index import IndexUpdate
from nearmatch.writers.tags.writing import TagWrite, WriteSummary


@dataclass(frozen=True)
class Comparison:
    matches: Matches
    identities: Sequence[Hashable]
    write: TagWrite
    difference: Difference

    @property
    def differs(self) -> bool:
        return bool(len(self.difference.appeared) or self.difference.changed or self.difference.gone)

    def count_relationships(self) -> int:
        """Return how many relationships staging would create."""
        difference = self.difference
        new = int(self.write.findings.includes.sizes[difference.new].sum()) + len(difference.new)
        amended = sum(len(it.added) for it in difference.amended.values())
        return new + amended + len(difference.changed) + len(difference.returned)

    def known_keys(self) -> dict[Hashable, str]:
        """Return by identity the keys of the matches that are stored already."""
        return self._by_identity(self.difference.continuing, self.difference.continued)

    def skipped(self, *more: I64) -> list[Matches]:
        rows = np.concatenate([self.difference.skipped, *more])
        return [self.matches.take(rows)] if len(rows) else []

    def stage(self, lease: Lease, update: IndexUpdate) -> tuple[WriteSummary, list[Matches]]:
        """Write under the next version, and note that in `update`. Return what was skipped too."""
        difference = self.difference
        staged = self.write.stage(lease, difference)
        update.keys |= self.known_keys()
        update.keys |= self._by_identity(staged.created, lease.keys(staged.key_numbers.tolist()))
        update.ended += difference.gone + [key for key, _ in difference.changed]
        return staged.summary, self.skipped(np.setdiff1d(difference.new, staged.created))

    def _by_identity(self, rows: I64, keys: Sequence[str]) -> dict[Hashable, str]:
        return {self.identities[row]: key for row, key in zip(rows.tolist(), keys, strict=True)}
