"""What must be written so that a tag holds a result: only what differs from its published version."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from nearmatch.model.graph.arrays import I64
from nearmatch.writers.tags.findings import Facts, Findings
from nearmatch.writers.tags.stored import Stored


@dataclass(frozen=True)
class Changes:
    new: I64
    """The findings that have no match node."""
    changed: list[tuple[str, Facts]]
    """The keys of live matches whose facts differ, with the new ones."""
    returned: list[tuple[str, Facts]]
    """The same for matches that had gone, and were not swept yet."""
    appeared: I64
    """The findings that are new or have returned."""
    gone: list[str]
    kept: int
    skipped: int


def changes_to(
    stored: Stored, version: int, findings: Findings, numbers: I64, *, same_kind: bool, remove: bool
) -> Changes:
    """`numbers` gives the numeric id of each of the findings' nodes, or -1."""
    own = findings.includes
    writable = np.flatnonzero(~own.any(numbers[own.nodes] < 0))
    wanted = own.take(writable).numbered(numbers)
    includes = stored.includes.in_roles(own.names)
    live = stored.live_in(version)

    # Several stored matches can have one identity, as after a change to `unique`. The live ones go first,
    # and of those the first written.
    best: dict[int, int] = {}
    order = np.lexsort((np.array(stored.keys, dtype=np.str_), ~live))
    for entry in order[stored.since[order] <= version].tolist():
        best.setdefault(int(stored.matches[entry]), entry)
    identities = findings.stored_identities(includes, stored.matches, stored.facts)
    candidates: dict[Hashable, list[int]] = {}
    for entry in reversed(best.values()):
        candidates.setdefault(identities[entry], []).append(entry)
    entries = np.array(
        [
            found.pop() if (found := candidates.get(identity)) else -1
            for identity in findings.own_identities(wanted, writable)
        ],
        dtype=np.int64,
    )

    known = entries[entries >= 0]
    facts = findings.facts(writable[entries >= 0], includes.take(stored.matches[known]), numbers)
    changed, returned = [], []
    for entry, now in zip(known.tolist(), facts, strict=True):
        if not live[entry]:
            returned.append((stored.keys[entry], now))
        elif not same_kind or list(now) != stored.facts[entry]:
            changed.append((stored.keys[entry], now))
    appeared = entries < 0
    appeared[entries >= 0] = ~live[known]
    live[known] = False
    return Changes(
        new=writable[entries < 0],
        changed=changed,
        returned=returned,
        appeared=writable[appeared],
        gone=stored.keys_where(live) if remove else [],
        kept=len(known) - len(changed) - len(returned),
        skipped=len(own) - len(writable),
    )
