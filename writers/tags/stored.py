"""Reading all that is stored under a tag, as columns.

Ids are reused, so they hold only within the transaction that read them. Across transactions, a match is
known by its `key`, and an entry by that and its `since`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nearmatch.database.runner import Run
from nearmatch.database.tables import integers, positions_in
from nearmatch.model.graph.arrays import I64, Bools
from nearmatch.writers.tags.includes import Includes
from nearmatch.writers.tags.lease import THE_TAG

OPEN = np.iinfo(np.int64).max
"""The `until` of an entry that has none."""
MATCHES_AT_ONCE = 20_000
SEEK = "USING INDEX SEEK m:NearMatch(key)"
"""Without it, a plan that Neo4j made while there were no matches scans them all."""
BY_KEY = f"UNWIND $keys AS key MATCH (m:NearMatch {{key: key}}) {SEEK}"
ENTRIES_BY_KEY = f"{BY_KEY} MATCH (m)<-[f:NM_FOUND]-()"

_ENTRIES = """
MATCH (m)<-[f:NM_FOUND]-() WHERE id(m) IN $ids
WITH id(m) AS number, m.key AS key, f.since AS since, coalesce(f.until, $open) AS until, [{facts}] AS facts
WHERE key IS NOT NULL AND since IS NOT NULL
RETURN collect(number) AS matches, collect(key) AS keys, collect(since) AS since, collect(until) AS until,
    collect(facts) AS facts
"""
_INCLUDES = """
MATCH (m)-[i:NM_INCLUDES]->(n) WHERE id(m) IN $ids
RETURN toString(i.role) AS role, coalesce(i.since, 0) AS since, coalesce(i.until, $open) AS until,
    collect(id(m)) AS matches, collect(id(n)) AS nodes
"""


@dataclass(frozen=True)
class Stored:
    """A row per entry, published or not. `matches` gives its row in `includes_in`."""

    matches: I64
    keys: list[str]
    since: I64
    until: I64
    facts: list[list[Any]]
    match_count: int
    roles: list[str]
    links: I64
    """A column per `NM_INCLUDES`: its match, role, node, since and until."""

    def includes_in(self, version: int) -> Includes:
        """A match that had ended by then includes what it last did."""
        owners, roles, nodes, since, until = self.links
        live = (since <= version) & (version < until)
        return Includes.of(self.match_count, owners[live], roles[live], nodes[live], self.roles)

    def live_in(self, version: int) -> Bools:
        return (self.since <= version) & (version < self.until)

    def preferred_in(self, version: int) -> I64:
        """Return an entry per match that had begun by then: the live ones first, and then the first written.

        That decides between matches with one identity, such as a change to `unique` leaves.
        """
        best: dict[int, int] = {}
        order = np.lexsort((np.array(self.keys, dtype=np.str_), ~self.live_in(version)))
        for entry in order[self.since[order] <= version].tolist():
            best.setdefault(int(self.matches[entry]), entry)
        return np.array(list(best.values()), dtype=np.int64)

    def is_ahead_of(self, version: int) -> bool:
        """Whether any entry begins or ends after a version."""
        return bool(np.any((self.since > version) | ((self.until > version) & (self.until != OPEN))))

    def ended_by(self, version: int) -> list[str]:
        return self.keys_where(self.until <= version)

    def keys_where(self, flags: Bools) -> list[str]:
        return list(dict.fromkeys(self.keys[row] for row in np.flatnonzero(flags).tolist()))


def read_stored(
    run: Run,
    tag: str,
    facts: Sequence[str],
    between_chunks: Callable[[], None] = lambda: None,
    *,
    changed_after: int | None = None,
) -> Stored:
    """`facts` are expressions over the entry `f` and its match `m`.

    With `changed_after`, only those matches are read that have an entry which begins or ends later.
    """
    where = "" if changed_after is None else "WHERE f.since > $after OR f.until > $after"
    (row,) = run(
        f"{THE_TAG}-[f:NM_FOUND]->(m) {where} RETURN collect(id(m)) AS ids", tag=tag, after=changed_after
    )
    return read_matches(run, np.unique(integers(row["ids"])), facts, between_chunks)


def read_keyed(run: Run, keys: Sequence[str], facts: Sequence[str]) -> Stored:
    """Read all entries of the matches with some keys, whatever else their tag holds."""
    (row,) = run(f"{BY_KEY} RETURN collect(id(m)) AS ids", keys=list(keys))
    return read_matches(run, np.unique(integers(row["ids"])), facts)


def read_matches(
    run: Run, numbers: I64, facts: Sequence[str], between_chunks: Callable[[], None] = lambda: None
) -> Stored:
    """Read all entries of the match nodes with some ascending numeric ids."""
    entries = [np.empty((3, 0), dtype=np.int64)]
    links = [np.empty((5, 0), dtype=np.int64)]
    keys: list[str] = []
    values: list[list[Any]] = []
    roles: dict[str, int] = {}
    for start in range(0, len(numbers), MATCHES_AT_ONCE):
        ids = numbers[start : start + MATCHES_AT_ONCE].tolist()
        (row,) = run(_ENTRIES.format(facts=", ".join(facts)), ids=ids, open=OPEN)
        entries.append(np.stack([integers(row[name]) for name in ("matches", "since", "until")]))
        keys += row["keys"]
        values += row["facts"]
        for row in run(_INCLUDES, ids=ids, open=OPEN):
            owners, role = positions_in(numbers, integers(row["matches"])), row["role"]
            columns = owners, roles.setdefault(role, len(roles)), integers(row["nodes"])
            links.append(np.stack(np.broadcast_arrays(*columns, row["since"], row["until"])))
        between_chunks()
    matches, since, until = np.concatenate(entries, axis=1)
    includes = len(numbers), list(roles), np.concatenate(links, axis=1)
    return Stored(positions_in(numbers, matches), keys, since, until, values, *includes)
