"""A job whose file has been checked."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nearmatch.jobs.document import Document, Key
from nearmatch.jobs.format import FollowKeys
from nearmatch.loaders.cypher.options import Load
from nearmatch.queries.query import Query
from nearmatch.writers.tags.options import Write


@dataclass(frozen=True)
class Login:
    uri: str | None
    auth: tuple[str, str] | None = field(repr=False)
    database: str | None
    retry: float


@dataclass(frozen=True, eq=False)
class Source:
    """A graph or a collection that some steps search."""

    key: Key
    """Where the file describes it."""
    load: Load
    declared: dict[str, Any]
    """The load's parameters as they were written, so that "30 days ago" is the same from run to run."""
    file: Path | None = None
    max_age: float | None = None

    @property
    def is_loaded(self) -> bool:
        """False for a file that something else keeps up to date."""
        return self.file is None or self.max_age is not None


@dataclass(frozen=True)
class Step:
    number: int
    query: Query[Any]
    source: Source
    subject_key: Key
    scheduler: str | None
    write: Write
    output: Path | None
    output_properties: list[str]

    @property
    def tag(self) -> str | None:
        return self.write.tag

    @property
    def name(self) -> str:
        return f"Step {self.number} ({self.tag or self.query.name})"


@dataclass(frozen=True)
class Job:
    document: Document
    login: Login
    steps: list[Step]
    follow: FollowKeys
    overrides: dict[str, Any]
    """The parameters that replace the file's."""
