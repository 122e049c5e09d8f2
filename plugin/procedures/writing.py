"""Writing a result in the caller's transaction, and `setup`.

The server holds all of a transaction's changes until it commits, so their number is limited.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from typing import TypeVar

from nearmatch.database.errors import DatabaseError
from nearmatch.model.errors import InputError, LimitError, SearchTimeout
from nearmatch.model.results.ranked import Ranked
from nearmatch.procedures.call import Call, in_batches
from nearmatch.procedures.config import Config
from nearmatch.procedures.relay import Batch
from nearmatch.writers.tags.findings import Result
from nearmatch.writers.tags.options import Write
from nearmatch.writers.tags.schema import CONSTRAINTS, lacking_constraints

R = TypeVar("R", bound=Ranked)

STORED_FACTOR = 4
"""A tag can be changed here while it has this many times the relationships that one write may create."""


class Writer:
    """Checks what can be checked before the search, and writes after it."""

    def __init__(self, call: Call, config: Config) -> None:
        if "tag" not in config:
            raise InputError("A write needs a name to store its result under, such as {tag: 'rings'}.")
        self._call, self._write = call, Write.of(config, wait=0)
        if not self._write.dry_run:
            require_changeable(call, config["tag"], "db.write", "f.until IS NULL")

    def bound(self, wanted: int | None, relationships_each: int) -> int:
        """Lower a search's limit to the fewest matches that would be refused, as there may be millions."""
        refused = self._call.settings.write_limit // relationships_each + 1
        return refused if wanted is None else min(wanted, refused)

    def require_room(self, relationships: int) -> None:
        require_room(self._call, relationships)

    def write(self, result: Result, relationships: int) -> Iterator[Batch]:
        self.require_room(relationships)
        self._write.require_in_time(result)
        summary = self._write.perform(self._call.runner, result)
        return in_batches([asdict(summary) | {"complete": result.complete}])


def require_room(call: Call, relationships: int) -> None:
    if relationships > (most := call.settings.write_limit):
        raise LimitError(
            f"This result needs more than the {most:,} relationships that a procedure may write, as it "
            "is one transaction. Narrow the search, or use db.write from Python, which writes in "
            "batches. The administrator can raise NEARMATCH_WRITE_LIMIT. Nothing was written."
        )


def require_in_time(result: R) -> R:
    if result.stopped_by == "timeout":
        raise SearchTimeout("The search did not finish within its timeout. Allow more time, or ask for less.")
    return result


def require_setup(call: Call) -> None:
    if lacking_constraints(call.runner):
        raise DatabaseError(
            "Tags need two constraints, which a procedure that writes cannot create. "
            "Run CALL nearmatch.setup() once, in a transaction of its own."
        )


def require_changeable(call: Call, tag: str, instead: str, entries: str = "true") -> None:
    """Raise unless the constraints exist, and the chosen entries of a tag fit one transaction."""
    require_setup(call)
    (row,) = call.runner.query(
        f"MATCH (:NearMatchTag {{name: $tag}})-[f:NM_FOUND]->(m) WHERE {entries} "
        "RETURN count(f) + sum(COUNT { (m)-[:NM_INCLUDES]->() }) AS size",
        tag=tag,
    )
    if row["size"] > (most := STORED_FACTOR * call.settings.write_limit):
        raise LimitError(
            f"The tag {tag!r} has {row['size']:,} relationships, and a procedure, which is one transaction, "
            f"changes no tag with more than {most:,}. Use {instead} from Python, which works in batches."
        )


def setup(call: Call) -> Iterator[Batch]:
    lacking = lacking_constraints(call.runner)
    for statement in lacking:
        call.runner.execute(statement)
    return in_batches(
        {"label": label, "property": key, "created": statement in lacking}
        for (label, key), statement in CONSTRAINTS.items()
    )
