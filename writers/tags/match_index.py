"""The keys of a tag's matches by their identity, held in memory so that a change finds its matches.

The database cannot answer this cheaply. A way to a match from one of its nodes passes all the other matches
of that node, and a match whose nodes were all deleted can be reached only through the whole tag.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from nearmatch.writers.tags.findings import Findings
from nearmatch.writers.tags.stored import OPEN, Stored

_BYTES_PER_MATCH = 300
_BYTES_PER_ENDING = 70


@dataclass
class IndexUpdate:
    """What one write does to an index. It waits until that write is known to be committed."""

    version: int
    keys: dict[Hashable, str] = field(default_factory=dict)
    ended: list[str] = field(default_factory=list)
    """The keys of the matches with an entry that ends with `version`."""
    horizon: int = -1
    """The entries that had ended by this version were swept."""
    swept: Iterable[str] = ()
    """The keys of the matches that are no longer there."""


class MatchIndex:
    """It has the matches that went too, until they are swept, so that one that returns gets its node back."""

    def __init__(self, stored: Stored, version: int, findings: Findings) -> None:
        self.keys: dict[Hashable, str] = {}
        self._identities: dict[str, Hashable] = {}
        entries = stored.preferred_in(version)[::-1]
        includes = stored.includes_in(version).in_roles(findings.includes.names).take(stored.matches[entries])
        identities = findings.identities(includes, [stored.facts[entry] for entry in entries.tolist()])
        for identity, entry in zip(identities, entries.tolist(), strict=True):
            self._assign(identity, stored.keys[entry])
        ended = np.flatnonzero(stored.until != OPEN).tolist()
        self._endings = deque(sorted((int(stored.until[entry]), stored.keys[entry]) for entry in ended))

    @property
    def nbytes(self) -> int:
        return _BYTES_PER_MATCH * len(self.keys) + _BYTES_PER_ENDING * len(self._endings)

    def keys_of(self, identities: Iterable[Hashable]) -> list[str]:
        return [self.keys[identity] for identity in identities if identity in self.keys]

    def ended_by(self, version: int) -> list[str]:
        """Return the keys of the matches with an entry that had ended by a version, and is not swept."""
        return list(dict.fromkeys(key for _, key in takewhile(lambda it: it[0] <= version, self._endings)))

    def apply(self, update: IndexUpdate) -> None:
        while self._endings and self._endings[0][0] <= update.horizon:
            self._endings.popleft()
        self._endings.extend((update.version, key) for key in update.ended)
        for key in update.swept:
            self._forget(key)
        for identity, key in update.keys.items():
            self._assign(identity, key)

    def _assign(self, identity: Hashable, key: str) -> None:
        """Under `missing_nodes`, a match that has lost a node can go on under another identity."""
        self._forget(key)
        if identity in self.keys:
            self._forget(self.keys[identity])
        self.keys[identity], self._identities[key] = key, identity

    def _forget(self, key: str) -> None:
        if key in self._identities:
            del self.keys[self._identities.pop(key)]
