"""A job whose file has been checked."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nearmatch.jobs.document import Document, Key
from nearmatch.jobs.format import Write
from nearmatch.loaders.cypher.groupings import Grouping
from nearmatch.loaders.cypher.selection import Selection


@dataclass(frozen=True)
class Login:
    uri: str | None
    auth: tuple[str, str] | None = field(repr=False)
    database: str | None
    retry: float


@dataclass(eq=False)
class Source:
    """A graph or a collection that some steps search."""

    key: Key
    """Where the file describes it."""
    is_collection: bool
    options: dict[str, Any]
    """The keys of `Load` that the file gives."""
    grouping: Grouping | None
    parameters: dict[str, Any]
    """The values of the parameters that its filters name."""
    declared: dict[str, Any]
    """The same as they were written, so that "30 days ago" is the same from run to run."""
    file: Path | None = None
    max_age: float | None = None
    needs: list[Selection] = field(default_factory=list)
    """What each of its steps would load alone."""

    @property
    def is_loaded(self) -> bool:
        """False for a file that something else keeps up to date."""
        return self.file is None or self.max_age is not None

    @property
    def selection(self) -> Selection:
        return Selection.checked(**self.options, parameters=self.parameters)

    @property
    def load_options(self) -> dict[str, Any]:
        """The arguments of one load that serves all of its steps."""

        def union(name: str) -> list[str] | None:
            lists = [getattr(need, name) for need in self.needs]
            return None if None in lists else sorted({item for items in lists for item in items})

        grouping = {"group_by": self.grouping} if self.is_collection else {}
        needed = {name: union(name) for name in ("labels", "types", "relationship_properties")}
        return self.options | needed | grouping | {"properties": union("node_properties")}


@dataclass(frozen=True)
class Member:
    """A query that is the collection's graph with this id."""

    id: Any


@dataclass(frozen=True)
class Step:
    number: int
    query: str
    source: Source
    subject: Any
    """A pattern, a graph, a `Member`, or None for pairs."""
    subject_key: Key
    need: Selection
    options: dict[str, Any]
    """The keyword arguments of the query's function."""
    scheduler: str | None
    write: Write | None

    @property
    def tag(self) -> str | None:
        return None if self.write is None else self.write.tag


@dataclass(frozen=True)
class Job:
    document: Document
    login: Login
    steps: list[Step]
