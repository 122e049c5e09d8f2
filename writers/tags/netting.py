"""Netting a watch's changes: of all that some updates say of a match, only the last word counts."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from nearmatch.model.results.changes import Changes
from nearmatch.model.results.matches import Matches
from nearmatch.model.sizes import bytes_of
from nearmatch.writers.tags.match_findings import MatchFindings


class Delta(NamedTuple):
    """What one update says of a tag's matches."""

    went: Sequence[Matches]
    present: Sequence[Matches]
    """These count after `went`."""
    nbytes: int = 0

    @classmethod
    def of(cls, changes: Changes) -> Delta:
        present = list(filter(len, (changes.appeared, changes.changed, changes.kept)))
        went = list(filter(len, [changes.went]))
        return cls(went, present, bytes_of([(it.graph, it.mappings) for it in went + present]))


def identities_of(matches: Matches) -> Sequence[Hashable]:
    """Return what a tag knows each match by, with the numeric ids that its nodes had when they were read."""
    findings = MatchFindings(matches, ())
    assert findings.nodes.stored is not None
    includes = findings.includes.numbered(findings.nodes.stored.ids)
    return findings.identities(includes, findings.identifying_facts(np.arange(len(matches))))


def net(updates: Sequence[Delta]) -> tuple[list[tuple[Matches, list[Hashable]]], list[Hashable]]:
    """Return the matches that are present in the end, with their identities, and the identities that went."""
    seen: set[Hashable] = set()

    def unseen(matches: Matches) -> dict[Hashable, int]:
        rows = {it: row for row, it in enumerate(identities_of(matches)) if it not in seen}
        seen.update(rows)
        return rows

    present, absent = [], list[Hashable]()
    for update in reversed(updates):
        for matches in update.present:
            if rows := unseen(matches):
                present.append((matches.take(np.array(list(rows.values()))), list(rows)))
        for matches in update.went:
            absent += unseen(matches)
    return present[::-1], absent
