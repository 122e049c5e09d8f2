"""Dropping a tag.

Setting the version to 0 empties the tag for readers in one step, and makes every entry an unpublished one.
So a drop that is interrupted leaves only what the next write, or drop, clears away.
"""

from __future__ import annotations

from nearmatch.database.runner import CypherRunner
from nearmatch.writers.tags.errors import TagAnnotatedError
from nearmatch.writers.tags.lease import THE_TAG, hold_lease
from nearmatch.writers.tags.reading import existing_tag
from nearmatch.writers.tags.schema import check_tag, ensure_constraints
from nearmatch.writers.tags.stored import BY_KEY
from nearmatch.writers.tags.sweeping import ANNOTATED, discard, execute_in_batches

_KEYS = f"{THE_TAG}-[:NM_FOUND]->(m) WITH DISTINCT m {{where}} RETURN collect(m.key) AS keys"


def drop_tag(runner: CypherRunner, name: str, *, force: bool, wait: float) -> int:
    """Remove a tag with all of its matches and runs, and return how many match nodes that was."""
    check_tag(name)
    runner.read(lambda run: existing_tag(run, name))
    ensure_constraints(runner)

    def keys(where: str = "") -> list[str]:
        found: list[str] = runner.query(_KEYS.replace("{where}", where), tag=name)[0]["keys"]
        return found

    with hold_lease(runner, name, wait) as lease:
        if not force and (annotated := keys(f"WHERE {ANNOTATED}")):
            raise _refusal(name, annotated, "Nothing was dropped.")
        lease.execute(f"{THE_TAG} SET t.version = 0 REMOVE t.kind")
        lease.execute(f"{THE_TAG}-[:NM_RUN]->(r) DETACH DELETE r")
        matches = keys()
        if force:
            execute_in_batches(lease, "Removing", f"{BY_KEY} DETACH DELETE m", matches)
        else:
            discard(lease, matches, after=0, before=0)
            if annotated := keys():
                raise _refusal(name, annotated, "That happened during the drop: the other matches are gone.")
        lease.transact(lease.delete_tag)
    return len(matches)


def _refusal(name: str, keys: list[str], outcome: str) -> TagAnnotatedError:
    return TagAnnotatedError(
        f"Users have put properties, labels or relationships on {len(keys):,} of the matches of {name!r}, "
        f"such as (:NearMatch {{key: {keys[0]!r}}}). {outcome} Move the notes, or force the drop."
    )
