"""From a file to a `Job`: everything that can be checked without a database."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from nearmatch.jobs import format as keys
from nearmatch.jobs.document import Document, Key
from nearmatch.jobs.format import FORMAT, STEPS, validate
from nearmatch.jobs.job import Job, Source, Step
from nearmatch.jobs.login import read_login
from nearmatch.jobs.subjects import subject_of
from nearmatch.jobs.times import resolve_parameter
from nearmatch.loaders.cypher.options import CollectionLoad, GroupingKeys, Load
from nearmatch.loaders.cypher.selection import convert_parameters
from nearmatch.loading import check_query
from nearmatch.model.errors import InputError, suggest
from nearmatch.model.options import Options
from nearmatch.model.pattern.need import PatternOptions
from nearmatch.model.storage.atomic import require_writable
from nearmatch.queries.matching.estimate import EstimateCountQuery
from nearmatch.queries.matching.search import CountQuery
from nearmatch.queries.registry import QUERIES
from nearmatch.writers.exporting import format_of
from nearmatch.writers.tags.options import Write

T = TypeVar("T", bound=Options)

_LOAD_KEYS = [
    name for name in Load.declared() | GroupingKeys.declared() if name not in PatternOptions.declared()
]


def read_job(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Job:
    """Read a job file, or raise a `JobFileError` that lists its problems."""
    return check_job(Document(path), overrides)


def check_job(document: Document, overrides: Mapping[str, Any] | None) -> Job:
    """Return the job for a run that begins now."""
    _check_format(document)
    document.require_no_problems()
    top = validate(document, keys.Top, document.data, ())
    document.require_no_problems()
    assert top is not None

    connection = validate(document, keys.ConnectionKeys, top.connection, ("connection",))
    follow = validate(document, keys.FollowKeys, top.follow, ("follow",))
    if follow is not None and "overlap" in top.follow and not follow.is_rising:
        document.report(("follow", "overlap"), "This needs rising or rising_on_nodes. Add one.")
    named = {
        (section, name): validate(document, kind, table, (section, name))
        for section, kind in keys.NAMED.items()
        for name, table in getattr(top, section).items()
    }
    steps = [_step_keys(document, table, ("steps", index)) for index, table in enumerate(top.steps)]
    document.require_no_problems()
    assert connection is not None
    assert follow is not None

    if overrides is not None and not isinstance(overrides, Mapping):
        raise InputError(f"parameters must be a dict of values by name, not {type(overrides).__name__}.")
    checker = _Checker(document, top, dict(overrides or {}))
    login = read_login(document, connection)
    for key, table in named.items():
        assert table is not None
        checker.add_named(key, table)
    checked = [checker.step(("steps", index), step) for index, step in enumerate(steps) if step]
    document.require_no_problems()
    for name in checker.overrides.keys() - checker.declared:
        raise InputError(
            f"{document.path} has no parameter {name!r} to replace. {suggest(str(name), checker.declared)}"
        )
    return Job(document, login, [step for step in checked if step], follow, checker.overrides)


def _check_format(document: Document) -> None:
    """Before all else, as a later format may have other keys."""
    given = document.data.get("format")
    if type(given) is int and given > FORMAT:
        document.report(("format",), f"This nearmatch reads format {FORMAT}, not {given}. Upgrade nearmatch.")
    elif type(given) is not int or given != FORMAT:
        document.report(("format",), f"A job file begins with the line format = {FORMAT}, without quotes.")


def _step_keys(document: Document, table: dict[str, Any], at: Key) -> keys.StepKeys | None:
    query = table.get("query")
    if isinstance(query, str) and query in STEPS:
        return validate(document, STEPS[query], table, at)
    document.report((*at, "query"), f"A step names its query. {suggest(str(query or ''), STEPS)}")
    return None


class _Checker:
    def __init__(self, document: Document, top: keys.Top, overrides: dict[str, Any]) -> None:
        self.document, self.top, self.overrides = document, top, overrides
        self.now = datetime.now(UTC)
        self.declared: set[str] = set()
        self.named: dict[Key, Source | None] = {}
        self.targets: dict[str | Path, int] = {}
        """The step that writes each tag and file."""
        self.shared = self._parameters((), top.parameters)

    def add_named(self, at: Key, table: keys.Named) -> None:
        source = self.named[at] = self._source(at, table, self._declared(at, table), at[0] == "collections")
        if table.file is None and table.max_age is not None:
            self.document.report((*at, "max_age"), "This needs file. Add it.")
        if table.file is None or source is None:
            return
        file = self.document.beside(table.file)
        with self.document.blaming(*at, "file"):
            if any(other and other.file == file for other in self.named.values()):
                raise InputError("Another table has this file too. Give each its own.")
            self.named[at] = replace(source, file=file, max_age=table.max_age)
            if table.max_age is None and table.given(_LOAD_KEYS):
                raise InputError(
                    'Add max_age, such as "12 hours", to say when to load again. Without it, the file is '
                    "searched as it is, and the table can have no options of a load."
                )
            if not os.path.isdir(file.parent):  # noqa: PTH112, as Path's raises for a name that is too long
                raise InputError(f"There is no folder {file.parent}. Create it.")
            if table.max_age is None and not os.path.isfile(file):  # noqa: PTH113
                raise InputError(f"There is no file {file}. Save it first, or add max_age to have it loaded.")

    def step(self, at: Key, table: keys.StepKeys) -> Step | None:
        kind, declared = QUERIES[table.query], self._declared(at, table)
        write, output = self._make(at, Write, table), self._output(at, table)
        if write is not None and write.tag is not None:
            self._claim(at, "tag", write.tag)
        elif write is not None and table.output is None and kind not in (CountQuery, EstimateCountQuery):
            key = "tag" if kind.taggable else "output"
            self.document.report((*at, key), "This key is missing. Add it" + ", or output." * kind.taggable)
        source = self._source_of(at, table, declared, kind.on_collection)
        if (subject := subject_of(self.document, at, table, kind)) is None:
            return None
        subject_key, others = subject
        others |= {"parameters": self._values(declared)} if issubclass(kind, PatternOptions) else {}
        query = self._make(at, kind, table, subject_key, **others)
        if source is None or query is None or write is None:
            return None
        with self.document.blaming(*subject_key):
            check_query(source.load, query)
        scheduler = table.scheduler or (self.top.scheduler if kind.takes_client else None)
        return Step(
            int(at[1]) + 1, query, source, subject_key, scheduler, write, output, table.output_properties
        )

    def _make(self, at: Key, kind: type[T], table: keys.Keys, otherwise: Key = (), **others: Any) -> T | None:
        """Return the value that some of a table's keys make, or report each of them that is wrong."""
        given, checked = table.given(kind.declared().keys() - others.keys()), {}
        for name, value in given.items():
            with self.document.blaming(*at, name):
                checked[name] = kind.declared()[name].values.check(name, value)
        if len(checked) == len(given):
            with self.document.blaming_option(at, otherwise or at):
                return kind(**checked, **others)
        return None

    def _claim(self, at: Key, key: str, target: str | Path) -> None:
        if (first := self.targets.setdefault(target, int(at[1]))) != at[1]:
            what = "tag" if key == "tag" else "file"
            self.document.report(
                (*at, key), f"Step {first + 1} writes this {what} too. Give each step its own."
            )

    def _output(self, at: Key, table: keys.StepKeys) -> Path | None:
        if table.output is None:
            if table.output_properties:
                self.document.report((*at, "output_properties"), "This needs output. Add it.")
            return None
        path = self.document.beside(table.output)
        with self.document.blaming(*at, "output"):
            if format_of(path) == "parquet":
                import_module("nearmatch.writers.parquet")
            require_writable(path)
            self._claim(at, "output", Path(os.path.realpath(path)))
        return path

    def _source_of(
        self, at: Key, table: keys.StepKeys, declared: dict[str, Any], collection: bool
    ) -> Source | None:
        word = "collection" if collection else "graph"
        if (name := getattr(table, word)) is None:
            return self._source(at, table, declared, collection)
        for key in table.given(_LOAD_KEYS):
            self.document.report(
                (*at, key), f"This step names its {word}, so put this under [{word}s.{name}]."
            )
        if (f"{word}s", name) not in self.named:
            known = getattr(self.top, f"{word}s")
            self.document.report((*at, word), f"There is no table [{word}s.{name}]. {suggest(name, known)}")
        return self.named.get((f"{word}s", name))

    def _source(self, at: Key, table: keys.Keys, declared: dict[str, Any], collection: bool) -> Source | None:
        cypher = " ".join(
            table.given(["node_where", "relationship_where", "relationship_query", "by_query"]).values()
        )
        used = {word.strip("`") for word in re.findall(r"\$(\w+|`[^`]+`)", cypher)}
        declared = {name: value for name, value in sorted(declared.items()) if name in used}
        load, groups = (
            self._make(at, Load, table, parameters=self._values(declared)),
            self._make(at, GroupingKeys, table),
        )
        if load is None or groups is None:
            return None
        return Source(
            at, CollectionLoad(**load.given(), group_by=groups.grouping) if collection else load, declared
        )

    def _declared(self, at: Key, table: keys.Keys) -> dict[str, Any]:
        return self.shared | self._parameters(at, table.given(["parameters"]).get("parameters", {}))

    def _parameters(self, at: Key, table: dict[str, Any]) -> dict[str, Any]:
        """Return a table's parameters as written or as replaced, but None for any that is reported."""
        self.declared.update(table)
        declared = dict.fromkeys(table)
        for name, written in table.items():
            with self.document.blaming(*at, "parameters", name):
                value = self.overrides.get(name, written)
                convert_parameters({name: resolve_parameter(value, self.now)})
                declared[name] = value
        return {name: value for name, value in declared.items() if _can_name(name)}

    def _values(self, declared: dict[str, Any]) -> dict[str, Any]:
        return {name: resolve_parameter(value, self.now) for name, value in declared.items()}


def _can_name(name: str) -> bool:
    try:
        convert_parameters({name: None})
    except InputError:
        return False
    return True
