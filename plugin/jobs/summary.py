"""What a job reports: how a step ended, and how a followed tag changed."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

from nearmatch.model.results.ranked import StoppedBy
from nearmatch.writers.tags.history import Change, News, TagChanges, list_changes
from nearmatch.writers.tags.reading import Tagged


@dataclass
class StepSummary:
    """The five numbers are those of `WriteSummary`, and are None if the step published nothing."""

    step: int
    """Its place in the file, from 1."""
    query: str
    tag: str | None
    status: Literal["done", "timeout", "failed", "stopped", "not_run"] = "not_run"
    created: int | None = None
    changed: int | None = None
    kept: int | None = None
    removed: int | None = None
    skipped: int | None = None
    complete: bool = False
    """Whether the search ran to its end."""
    stopped_by: StoppedBy = None
    dry_run: bool = False
    seconds: float = 0.0
    load_seconds: float = 0.0
    search_seconds: float = 0.0
    write_seconds: float = 0.0
    counts: list[int] | None = None
    """Of a `count` or `estimate_count` step, the matches at each distance."""
    examples: dict[str, list[dict[str, Any]]] | None = None
    """Of a dry run, the first matches that would be `created` and `removed`."""
    error: str | None = None
    exit_code: int = 0
    """What the command line would exit with, were this the only step."""
    rows: int | None = None
    """How many rows it wrote to its `output`, or would write."""
    stats: dict[str, Any] | None = None
    """What its method did."""
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class TagChange:
    """One match that appeared in a followed job's tag, changed its distance, or went."""

    change: Change
    was: int | None
    """The distance that it had."""
    match: Tagged
    """As it is, or as it last was."""
    step: int
    tag: str
    version: int
    """Of the tag, from which on this holds."""


def as_changes(step: int, tag: str, version: int, news: News | TagChanges) -> list[TagChange]:
    return [TagChange(*change, step, tag, version) for change in list_changes(news)]
