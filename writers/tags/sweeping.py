"""Removing entries that no reader needs, and with them the matches that nobody has annotated.

A match is locked before it is looked at, so a note that is being added is either seen or fails. A match is
deleted without DETACH, so a relationship that still slipped in fails the batch and is not lost with it.
An annotated match keeps one entry, which ties it to its tag so that it can return.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TypeVar

from nearmatch.database.errors import CypherError
from nearmatch.database.runner import Run
from nearmatch.model.progress import step
from nearmatch.writers.tags.lease import THE_TAG, Lease
from nearmatch.writers.tags.stored import OPEN, Stored

KEPT_RUNS = 10
KEPT_SECONDS = 3600
"""An ended entry stays until this many more runs are published, and for this long."""
KEYS_AT_ONCE = 2000
_ATTEMPTS = 5

Item = TypeVar("Item")

BY_KEY = "UNWIND $keys AS key MATCH (m:NearMatch {key: key})"
ANNOTATED = """(
    size(labels(m)) > 1
    OR any(name IN keys(m) WHERE NOT name IN ['key', 'firstSeen'])
    OR COUNT { (m)--() } > COUNT { (m)<-[:NM_FOUND]-() } + COUNT { (m)-[:NM_INCLUDES]->() }
)"""
_DOOMED = "(f.since > $after OR coalesce(f.until <= $before, false))"


def undo_unpublished(lease: Lease) -> None:
    """Take back what a writer left unfinished.

    No reader sees a difference: these changes belong to a version that was never published.
    """
    version = lease.version
    (row,) = lease.runner.query(
        f"{THE_TAG}-[f:NM_FOUND]->(m) WHERE f.since > $version OR f.until > $version "
        "RETURN collect(DISTINCT CASE WHEN f.since <= $version THEN m.key END) AS ended, "
        "collect(DISTINCT CASE WHEN f.since > $version THEN m.key END) AS begun",
        tag=lease.tag,
        version=version,
    )
    for keys in counted_batches("Restoring", row["ended"]):
        lease.execute(
            f"{BY_KEY}<-[f:NM_FOUND]-() WHERE f.since <= $version < f.until REMOVE f.until",
            keys=keys,
            version=version,
        )
    discard(lease, row["begun"], after=version, before=-1)


def sweep(lease: Lease, stored: Stored) -> None:
    """Remove the entries and the runs that are older than any reader."""
    (row,) = lease.runner.query(
        f"{THE_TAG}-[:NM_RUN]->(r) WHERE r.version <= $version "
        "AND r.publishedAt <= datetime.realtime() - duration({seconds: $seconds}) "
        "RETURN coalesce(max(r.version), 0) AS horizon",
        tag=lease.tag,
        version=lease.version + 1 - KEPT_RUNS,
        seconds=KEPT_SECONDS,
    )
    horizon = min(row["horizon"], lease.version)
    lease.execute(
        f"{THE_TAG}-[:NM_RUN]->(r) WHERE r.version < $horizon OR r.version > $version DETACH DELETE r",
        horizon=horizon,
        version=lease.version,
    )
    due = []
    for keys in in_batches(stored.keys_where(stored.until <= horizon)):
        # What was spared before is left alone, or every run would write to lock it.
        due += lease.runner.query(
            f"{BY_KEY} WHERE NOT {ANNOTATED} OR COUNT {{ (m)<-[:NM_FOUND]-() }} > 1 "
            "RETURN collect(key) AS keys",
            keys=keys,
        )[0]["keys"]
        lease.keep_alive()
    discard(lease, due, after=OPEN, before=horizon)


def discard(lease: Lease, keys: Sequence[str], *, after: int, before: int) -> None:
    """Remove those entries of some matches that begin after one version, or have ended by another."""
    for batch in counted_batches("Removing", keys):
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                lease.batch(partial(_discard, keys=batch, after=after, before=before))
                break
            except CypherError as error:
                if attempt == _ATTEMPTS or not (error.code or "").endswith("ConstraintValidationFailed"):
                    raise


def in_batches(items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    return (items[start : start + KEYS_AT_ONCE] for start in range(0, len(items), KEYS_AT_ONCE))


def counted_batches(task: str, items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    """The same, shown as progress."""
    with step(task, len(items), "matches") as progress:
        for batch in in_batches(items):
            yield batch
            progress.advance(len(batch))


def _discard(run: Run, keys: Sequence[str], after: int, before: int) -> None:
    limits = {"after": after, "before": before}
    run(f"{BY_KEY} WITH m ORDER BY id(m) SET m._lock = true REMOVE m._lock", keys=keys)
    (row,) = run(
        f"{BY_KEY} WHERE NOT EXISTS {{ (m)<-[f:NM_FOUND]-() WHERE NOT {_DOOMED} }} "
        f"WITH key, {ANNOTATED} AS annotated "
        "RETURN collect(CASE WHEN annotated THEN key END) AS spared, "
        "collect(CASE WHEN NOT annotated THEN key END) AS unwanted",
        keys=keys,
        **limits,
    )
    spared = set(row["spared"])
    run(
        f"{BY_KEY}<-[f:NM_FOUND]-() WHERE {_DOOMED} DELETE f",
        keys=[k for k in keys if k not in spared],
        **limits,
    )
    run(f"{BY_KEY} FOREACH (i IN [(m)-[i:NM_INCLUDES]->() | i] | DELETE i) DELETE m", keys=row["unwanted"])
    # The last entry of a spared match stays. If it was never published, it now belongs to no version.
    run(
        f"{BY_KEY}<-[f:NM_FOUND]-() WITH m, f ORDER BY f.since DESC WITH m, collect(f) AS entries "
        "FOREACH (f IN tail(entries) | DELETE f) "
        "WITH head(entries) AS f WHERE f.since > $after SET f.since = 0, f.until = 0",
        keys=row["spared"],
        after=after,
    )
