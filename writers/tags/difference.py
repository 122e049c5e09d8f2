"""What must be written so that a tag holds a result: only what differs from its published version."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nearmatch.model.graph.arrays import I64
from nearmatch.writers.tags.findings import Facts, Findings
from nearmatch.writers.tags.includes import Includes
from nearmatch.writers.tags.stored import Stored


class Amendment(NamedTuple):
    """Roles with numeric node ids."""

    added: list[tuple[str, int]]
    ended: list[tuple[str, int]]


@dataclass(frozen=True)
class Difference:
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
    skipped: I64
    """The findings with a node that is gone or has changed."""
    continuing: I64
    """The findings that have a match node."""
    continued: list[str]
    """The key of each of those."""
    amended: dict[str, Amendment]
    """Those of `changed` and `returned` that include other nodes than they did."""
    merged: dict[str, str]
    """By the key of a case that is gone, the key of the one that has its nodes."""


def difference_to(
    stored: Stored, version: int, findings: Findings, numbers: I64, *, same_kind: bool, remove: bool
) -> Difference:
    """`numbers` gives the numeric id of each of the findings' nodes, or -1."""
    own = findings.includes
    lost = own.any(numbers[own.nodes] < 0)
    writable = np.flatnonzero(~lost)
    wanted = own.take(writable).numbered(numbers)
    as_stored = stored.includes_in(version)
    includes = as_stored.in_roles(own.names)
    live = stored.live_in(version)

    offered = stored.preferred_in(version)
    entries, merged = findings.pair(writable, wanted, stored, offered, includes.take(stored.matches[offered]))

    continuing = np.flatnonzero(entries >= 0)
    known, amended = entries[continuing], {}
    if findings.keeps_roles:
        roles = includes.take(stored.matches[known])
    else:
        roles = wanted.take(continuing)
        pairs = zip(
            known.tolist(), _members(as_stored.take(stored.matches[known])), _members(roles), strict=True
        )
        amended = {
            stored.keys[entry]: Amendment(list(now - then), list(then - now))
            for entry, then, now in pairs
            if then != now
        }
    changed, returned = [], []
    for entry, facts in zip(
        known.tolist(), findings.facts(writable[continuing], roles, numbers), strict=True
    ):
        if not live[entry]:
            returned.append((stored.keys[entry], facts))
        elif not same_kind or stored.keys[entry] in amended or findings.differs(facts, stored.facts[entry]):
            changed.append((stored.keys[entry], facts))
    appeared = entries < 0
    appeared[entries >= 0] = ~live[known]
    live[known] = False
    gone = stored.keys_where(live) if remove else []
    return Difference(
        new=writable[entries < 0],
        changed=changed,
        returned=returned,
        appeared=writable[appeared],
        gone=gone,
        kept=len(known) - len(changed) - len(returned),
        skipped=np.flatnonzero(lost),
        continuing=writable[continuing],
        continued=[stored.keys[entry] for entry in known.tolist()],
        amended=amended,
        merged={key: merged[key] for key in gone if key in merged},
    )


def _members(includes: Includes) -> Iterator[set[tuple[str, int]]]:
    for roles, nodes in zip(
        includes.per_match(includes.roles), includes.per_match(includes.nodes), strict=True
    ):
        yield {(includes.names[role], node) for role, node in zip(roles, nodes, strict=True)}
