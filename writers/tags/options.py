"""The options of a write."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, get_args

from nearmatch.database.runner import CypherRunner
from nearmatch.model.errors import SearchTimeout
from nearmatch.model.messages import option
from nearmatch.model.options import FLAG, WAIT, Options, Values, declare, one_of, refusal, whole
from nearmatch.writers.tags.checks import check_max_removed
from nearmatch.writers.tags.difference import Difference
from nearmatch.writers.tags.findings import Result
from nearmatch.writers.tags.schema import check_tag
from nearmatch.writers.tags.writing import (
    MAX_MATCHES,
    Partial,
    TagWrite,
    WriteSummary,
    prepare_write,
    rehearse_tag,
    write_tag,
)

WAIT_SECONDS = 60.0


def _partial(name: str, value: object) -> object:
    if value not in get_args(Partial):
        raise refusal(name, "'refuse', 'add' or 'replace'", value)
    return value


def _max_removed(name: str, value: object) -> object:
    check_max_removed(value)
    return value


def _properties(name: str, value: object) -> tuple[str, ...]:
    names = [value] if isinstance(value, str) else list(value) if isinstance(value, Iterable) else [value]
    if not all(isinstance(each, str) and "." in each for each in names):
        raise refusal(name, "a list of relationships' properties, such as 't.amount'", value)
    return tuple(dict.fromkeys(map(str, names)))


@dataclass(frozen=True, kw_only=True, eq=False)
class Write(Options):
    """See `Database.write`."""

    tag: str | None = declare(
        None, Values(str, lambda _, tag: check_tag(tag), "NAME"), "Store the result under this tag."
    )
    dry_run: bool = declare(False, FLAG, "With a tag: change nothing.")
    partial: Partial = declare(
        "refuse",
        one_of(*get_args(Partial))._replace(check=_partial),
        "With a tag: what to do with a result that is cut short.",
    )
    max_matches: int = declare(MAX_MATCHES, whole(), "With a tag: refuse more matches.")
    max_removed: int | float | None = declare(
        None,
        Values(object, _max_removed, "N"),
        "With a tag: refuse to remove more, or a larger share such as 0.25.",
    )
    tag_properties: tuple[str, ...] = declare(
        (),
        Values(list, _properties, "NAME.KEY"),
        "With a tag: store this, such as t.amount.",
        flag="tag-property",
    )
    wait: float = declare(WAIT_SECONDS, WAIT, "With a tag: how long to wait for another writer.")

    def require_in_time(self, result: Result) -> None:
        """Refuse a result that timed out as a timeout, for the front doors that give each error a code."""
        if result.stopped_by == "timeout" and self.partial == "refuse":
            either = option("partial", "add") + " or " + option("partial", "replace")
            raise SearchTimeout(
                f"The search was stopped by its timeout after {len(result):,} results, so nothing was "
                "written. Allow more time, or use " + either + "."
            )

    def perform(self, runner: CypherRunner, result: Result) -> WriteSummary:
        tag = check_tag(self.tag)
        return write_tag(runner, result, tag, dry_run=self.dry_run, wait=self.wait, **self._arguments(result))

    def rehearse(self, runner: CypherRunner, result: Result) -> Difference:
        return rehearse_tag(runner, result, check_tag(self.tag), **self._arguments(result))

    def prepare(self, runner: CypherRunner, result: Result) -> TagWrite:
        return prepare_write(runner, result, check_tag(self.tag), **self._arguments(result))

    def _arguments(self, result: Result) -> dict[str, Any]:
        guards = {"partial": self.partial, "max_matches": self.max_matches, "max_removed": self.max_removed}
        return guards | {"asked": _asked(result), "properties": self.tag_properties}


def _asked(result: Any) -> dict[str, Any] | None:
    if getattr(result, "asked", None) is None:
        return None
    origin = (result.graph if hasattr(result, "graph") else result.collection.union).origin
    return {"query": result.asked(), "load": origin and origin.load}
