"""Having Neo4j rearrange a new tag's relationships before anyone reads them.

At a node's 50th relationship, Neo4j sorts them into groups, for good, and fails any query that is in their
midst. A tag that grew past that size would fail its readers, so a first write crosses it with entries that
belong to no version, and removes them again. If it dies in between, they are undone as unpublished.
"""

from __future__ import annotations

from nearmatch.writers.tags.lease import THE_TAG, Lease
from nearmatch.writers.tags.stored import BY_KEY

_ENTRIES = 64


def widen(lease: Lease) -> None:
    lease.execute(
        f"{THE_TAG} MERGE (m:NearMatch {{key: $key}}) WITH t, m UNWIND range(1, $count) AS entry "
        "CREATE (t)-[:NM_FOUND {since: 1, until: 1}]->(m)",
        key=lease.token,
        count=_ENTRIES,
    )
    lease.execute(f"{BY_KEY} DETACH DELETE m", keys=[lease.token])
