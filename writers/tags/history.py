"""A tag's runs, and what differs between two of them.

A sweep removes a run before the entries that it showed, so every run on record can be read whole.
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain
from typing import Any, Literal, NamedTuple, TypeAlias

from nearmatch.database.runner import CypherRunner, Row, Run
from nearmatch.model.errors import InputError
from nearmatch.model.results.ranked import StoppedBy
from nearmatch.writers.tags.lease import THE_TAG
from nearmatch.writers.tags.reading import (
    RUN_RECORD,
    Tag,
    Tagged,
    TaggedCase,
    as_tagged,
    existing_tag,
    facts_of,
    moment,
    published_tag,
    read_entries,
    require_run,
)
from nearmatch.writers.tags.schema import check_tag

Change: TypeAlias = Literal["appeared", "changed", "went"]

_RUNS = f"{THE_TAG}-[:NM_RUN]->(r) WHERE r.version <= $version WITH r ORDER BY r.version"


@dataclass(frozen=True)
class TagRun:
    """One published write. The fields from `created` to `skipped` are its `WriteSummary`."""

    version: int
    started_at: datetime | None
    written_at: datetime | None
    query: str | None
    complete: bool
    stopped_by: StoppedBy
    count: int
    created: int
    changed: int
    kept: int
    removed: int
    skipped: int
    asked: dict[str, Any] | None = field(default=None, hash=False)
    """The whole query and its load, if the run recorded them."""


@dataclass(frozen=True)
class TagChanges:
    """How a tag's last run differs from the version `since`. Each list is nearest first."""

    tag: Tag
    since: int
    appeared: list[Tagged]
    """New matches, and those that have returned."""
    changed: list[tuple[Tagged, Tagged]]
    """The matches whose distance differs, or cases whose matches do, as they were and as they are."""
    went: list[Tagged]
    """As they were, but without any node that has been deleted."""
    stopped_by: StoppedBy
    """What cut the last run's search short."""


class News(NamedTuple):
    """The three lists of `TagChanges`."""

    appeared: list[Tagged]
    changed: list[tuple[Tagged, Tagged]]
    went: list[Tagged]


def list_changes(news: News | TagChanges) -> list[tuple[Change, int | None, Tagged]]:
    """Return each change with the distance that its match had, and the match as it is or last was."""
    return [
        *(("appeared", None, found) for found in news.appeared),
        *(("changed", before.distance, found) for before, found in news.changed),
        *(("went", found.distance, found) for found in news.went),
    ]


def tag_runs(runner: CypherRunner, name: str) -> list[TagRun]:
    check_tag(name)
    query = (
        f"{_RUNS} RETURN r.version AS version, r.startedAt.epochMillis AS started_at, "
        "r.publishedAt.epochMillis AS written_at, r.query AS query, r.complete AS complete, "
        "r.stoppedBy AS stopped_by, r.count AS count, r.created AS created, r.changed AS changed, "
        "r.kept AS kept, r.removed AS removed, r.skipped AS skipped, r.asked AS asked"
    )
    rows = runner.read(lambda run: run(query, tag=name, version=existing_tag(run, name)["version"]))
    return [_tag_run(row) for row in rows]


def _tag_run(row: Row) -> TagRun:
    times = {key: moment(row[key]) for key in ("started_at", "written_at")}
    return TagRun(**{**row, **times, "asked": None if row["asked"] is None else json.loads(row["asked"])})


def tag_changes(runner: CypherRunner, name: str, since: int | None = None) -> TagChanges:
    check_tag(name)
    return runner.read(lambda run: _changes(run, name, since))


def _changes(run: Run, name: str, since: int | None) -> TagChanges:
    tag, last = published_tag(run, name)
    since = tag.version - 1 if since is None else since
    earlier = run_record(run, tag, since) if since else None
    stored = read_entries(run, name, last, changed_after=since)
    # A match that only a later write has touched may be among these. Then it is in both runs alike.
    now = as_tagged(run, stored, last)
    then: list[Tagged] = []
    if earlier is not None:
        if facts_of(earlier) != facts_of(last):
            stored = read_entries(run, name, earlier, changed_after=since)
        then = as_tagged(run, stored, earlier)
        require_run(run, name, earlier)
    require_run(run, name, last)
    return TagChanges(tag, since, *compare_runs(then, now), stopped_by=last.get("stoppedBy"))


def compare_runs(then: Iterable[Tagged], now: Iterable[Tagged]) -> News:
    left = {found.key: found for found in then}
    pairs = [(left.pop(found.key, None), found) for found in now]
    return News(
        appeared=[after for before, after in pairs if before is None],
        changed=[(before, after) for before, after in pairs if before and _is_news(before, after)],
        went=list(left.values()),
    )


def _is_news(before: Tagged, after: Tagged) -> bool:
    if isinstance(before, TaggedCase) and isinstance(after, TaggedCase):
        then, now = ([*chain(*it.relationships.values())] for it in (before, after))
        if before.matches != after.matches or then != now:
            return True
    return before.distance != after.distance


def run_record(run: Run, tag: Tag, version: int) -> Row:
    rows = run(f"{_RUNS} RETURN {RUN_RECORD} AS run", tag=tag.name, version=tag.version)
    records: dict[int, Row] = {row["run"]["version"]: row["run"] for row in rows}
    if version not in records:
        raise InputError(
            f"The tag {tag.name!r} has no version {version} on record. Give one from "
            f"{min(records, default=tag.version)} to {tag.version}, or 0 for all that it holds."
        )
    return records[version]
