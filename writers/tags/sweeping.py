"""Removing entries that no reader needs, and with them the matches that nobody has annotated.

A match is locked before it is looked at, so a note that is being added is either seen or fails. A match is
deleted without DETACH, so a relationship that still slipped in fails the batch and is not lost with it.
An annotated match keeps one entry, which ties it to its tag so that it can return.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from nearmatch.database.errors import CypherError
from nearmatch.database.runner import Run
from nearmatch.writers.tags.batching import cut_evenly, run_batches
from nearmatch.writers.tags.lease import THE_TAG, Lease
from nearmatch.writers.tags.stored import BY_KEY, ENTRIES_BY_KEY, OPEN

KEPT_RUNS = 10
KEPT_SECONDS = 3600
"""An ended entry stays until this many more runs are published, and for this long."""
KEYS_AT_ONCE = 2000
_ATTEMPTS = 5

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
    restore = f"{ENTRIES_BY_KEY} WHERE f.since <= $version < f.until REMOVE f.until, f.mergedInto"
    execute_in_batches(lease, "Restoring", restore, row["ended"], version=version)
    discard(lease, row["begun"], after=version, before=-1)


def sweep(lease: Lease, ended_by: Callable[[int], Sequence[str]]) -> int:
    """Remove the entries and the runs that are older than any reader, and return the oldest version kept.

    `ended_by` gives the keys of the matches with an entry that had ended by a version.
    """
    (row,) = lease.runner.query(
        f"{THE_TAG}-[:NM_RUN]->(r) WHERE r.version <= $version "
        "AND r.publishedAt <= datetime.realtime() - duration({seconds: $seconds}) "
        "RETURN coalesce(max(r.version), 0) AS horizon",
        tag=lease.tag,
        version=lease.version + 1 - KEPT_RUNS,
        seconds=KEPT_SECONDS,
    )
    horizon: int = min(row["horizon"], lease.version)
    lease.execute(
        f"{THE_TAG}-[:NM_RUN]->(r) WHERE r.version < $horizon OR r.version > $version DETACH DELETE r",
        horizon=horizon,
        version=lease.version,
    )
    due = []
    for keys in cut_evenly(ended_by(horizon), KEYS_AT_ONCE):
        # What was spared before is left alone, or every run would write to lock it.
        due += lease.runner.query(
            f"{BY_KEY} WHERE NOT {ANNOTATED} OR COUNT {{ (m)<-[:NM_FOUND]-() }} > 1 "
            "RETURN collect(key) AS keys",
            keys=keys,
        )[0]["keys"]
        lease.keep_alive()
    discard(lease, due, after=OPEN, before=horizon)
    return horizon


def discard(lease: Lease, keys: Sequence[str], *, after: int, before: int) -> None:
    """Remove those entries of some matches that begin after one version, or have ended by another."""

    def attempt_batch(batch: Sequence[str]) -> None:
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                lease.batch(partial(_discard, keys=batch, after=after, before=before))
                return
            except CypherError as error:
                if attempt == _ATTEMPTS or not (error.code or "").endswith("ConstraintValidationFailed"):
                    raise

    run_batches("Removing", cut_evenly(keys, KEYS_AT_ONCE), attempt_batch)


def execute_in_batches(lease: Lease, task: str, query: str, keys: Sequence[Any], **parameters: Any) -> None:
    """Run a repeatable statement on `$keys`, which has an item per match, some of them at a time."""
    run_batches(
        task, cut_evenly(keys, KEYS_AT_ONCE), lambda part: lease.execute(query, keys=part, **parameters)
    )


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
        f"{ENTRIES_BY_KEY} WHERE {_DOOMED} DELETE f",
        keys=[k for k in keys if k not in spared],
        **limits,
    )
    includes = f"{BY_KEY} MATCH (m)-[i:NM_INCLUDES]->()"
    run(f"{includes} WHERE i.since > $after OR i.until <= $before DELETE i", keys=keys, **limits)
    run(f"{includes} WHERE i.until > $after REMOVE i.until", keys=keys, after=after)
    run(f"{BY_KEY} FOREACH (i IN [(m)-[i:NM_INCLUDES]->() | i] | DELETE i) DELETE m", keys=row["unwanted"])
    # The last entry of a spared match stays. If it was never published, it now belongs to no version.
    run(
        f"{ENTRIES_BY_KEY} WITH m, f ORDER BY f.since DESC WITH m, collect(f) AS entries "
        "FOREACH (f IN tail(entries) | DELETE f) "
        "WITH head(entries) AS f WHERE f.since > $after SET f.since = 0, f.until = 0",
        keys=row["spared"],
        after=after,
    )
