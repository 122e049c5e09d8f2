"""From a file to a `Job`: everything that can be checked without a database."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from nearmatch.jobs import asking
from nearmatch.jobs import format as keys
from nearmatch.jobs.document import Document, Key
from nearmatch.jobs.format import FORMAT, STEPS, validated
from nearmatch.jobs.job import Job, Source, Step
from nearmatch.jobs.login import read_login
from nearmatch.jobs.subjects import need_of, subject_of
from nearmatch.jobs.times import resolved
from nearmatch.loaders.cypher.groupings import ByAnchor, ByComponent, ByNeighbourhood, ByQuery, Grouping
from nearmatch.loaders.cypher.selection import Selection, checked_parameters
from nearmatch.model.errors import InputError, suggest
from nearmatch.writers.tags.schema import checked_tag

_NEEDS = {"anchor_type": "by_anchor", "anchor_id": "by_anchor", "hops": "by_neighbourhood", "max_age": "file"}


def read_job(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Job:
    """Read a job file, or raise a `JobFileError` that lists its problems."""
    document = Document(path)
    _check_format(document)
    document.require_no_problems()
    top = validated(document, keys.Top, document.data, ())
    document.require_no_problems()
    assert top is not None

    connection = validated(document, keys.Connection, top.connection, ("connection",))
    named = {
        (section, name): validated(document, kind, table, (section, name))
        for section, kind in (("graphs", keys.NamedGraph), ("collections", keys.NamedCollection))
        for name, table in getattr(top, section).items()
    }
    steps = [_step_keys(document, table, ("steps", index)) for index, table in enumerate(top.steps)]
    document.require_no_problems()
    assert connection is not None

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
            f"{path} has no parameter {name!r} to replace. {suggest(str(name), checker.declared)}"
        )
    return Job(document, login, [step for step in checked if step])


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
        return validated(document, STEPS[query], table, at)
    document.report((*at, "query"), f"A step names its query. {suggest(str(query or ''), STEPS)}")
    return None


class _Checker:
    def __init__(self, document: Document, top: keys.Top, overrides: dict[str, Any]) -> None:
        self.document, self.top, self.overrides = document, top, overrides
        self.now = datetime.now(UTC)
        self.declared: set[str] = set()
        self.named: dict[Key, Source] = {}
        self.tags: dict[str, int] = {}
        self.shared = self._parameters((), top.parameters)

    def add_named(self, at: Key, table: keys.NamedGraph) -> None:
        source = self.named[at] = self._source(
            at, table, self.shared | self._parameters(at, table.parameters)
        )
        if table.file is None:
            return
        file = self.document.beside(table.file)
        with self.document.blaming(*at, "file"):
            if any(other.file == file for other in self.named.values()):
                raise InputError("Another table has this file too. Give each its own.")
            source.file, source.max_age = file, table.max_age
            if table.max_age is None and table.given(keys.Load, keys.Groups):
                raise InputError(
                    'Add max_age, such as "12 hours", to say when to load again. Without it, the file is '
                    "searched as it is, and the table can have no options of a load."
                )
            if not os.path.isdir(file.parent):  # noqa: PTH112, as Path's raises for a name that is too long
                raise InputError(f"There is no folder {file.parent}. Create it.")
            if table.max_age is None and not os.path.isfile(file):  # noqa: PTH113
                raise InputError(f"There is no file {file}. Save it first, or add max_age to have it loaded.")

    def step(self, at: Key, table: keys.StepKeys) -> Step | None:
        number = int(at[1]) + 1
        write = table if isinstance(table, keys.Write) else None
        if write is not None:
            with self.document.blaming(*at, "tag"):
                if (first := self.tags.setdefault(checked_tag(write.tag), number)) != number:
                    raise InputError(f"Step {first} writes this tag too. Give each step its own.")
        declared = self.shared | self._parameters(at, table.parameters)
        source = self._source_of(at, table, declared)
        subject = subject_of(self.document, at, table)
        if source is None or subject is None:
            return None
        options = table.given(table.search)
        if table.query not in ("similar", "similar_pairs"):
            options["parameters"] = self._values(declared)
        subject_key, sought = subject
        with self.document.blaming(*subject_key):
            need = need_of(source, table.query, sought, options)
            scheduler = table.scheduler or self.top.scheduler
            step = Step(number, table.query, source, sought, subject_key, need, options, scheduler, write)
            source.needs.append(need)
            self._try_out(at, step)
            return step
        return None

    def _try_out(self, at: Key, step: Step) -> None:
        """Ask the question of nothing, so that its own function checks it. Blame the first key that fails."""
        options = {name: value for name, value in step.options.items() if name == "parameters"}
        if step.query in ("similar", "similar_pairs"):
            if not step.options.keys() & {"max_distance", "top_k"}:
                self.document.report((*at, "max_distance"), "Say how near: give max_distance, top_k or both.")
            options["max_distance"] = 0
        asking.rehearse(replace(step, options=options))
        for name in (name for name in step.options if name != "parameters"):
            with self.document.blaming(*at, name):
                asking.rehearse(replace(step, options=options | {name: step.options[name]}))
                options[name] = step.options[name]

    def _source_of(self, at: Key, table: keys.StepKeys, declared: dict[str, Any]) -> Source | None:
        word = "collection" if isinstance(table, keys.Groups) else "graph"
        if (name := getattr(table, word)) is None:
            return self._source(at, table, declared)
        for key in table.given(keys.Load, keys.Groups):
            self.document.report(
                (*at, key), f"This step names its {word}, so put this under [{word}s.{name}]."
            )
        if (source := self.named.get((f"{word}s", name))) is None:
            known = getattr(self.top, f"{word}s")
            self.document.report((*at, word), f"There is no table [{word}s.{name}]. {suggest(name, known)}")
        return source

    def _source(self, at: Key, table: keys.Load, declared: dict[str, Any]) -> Source:
        options = {}
        for name, value in table.given(keys.Load).items():
            with self.document.blaming(*at, name):
                Selection.checked(**{name: value})
                options[name] = value
        for name, needed in _NEEDS.items():
            if name in table.model_fields_set and needed not in table.model_fields_set:
                self.document.report((*at, name), f"This needs {needed}. Add it.")
        grouping = self._grouping(at, table) if isinstance(table, keys.Groups) else None
        cypher = f"{table.node_where} {table.relationship_where} {getattr(table, 'by_query', '')}"
        used = {word.strip("`") for word in re.findall(r"\$(\w+|`[^`]+`)", cypher)}
        declared = {name: value for name, value in sorted(declared.items()) if name in used}
        return Source(at, isinstance(table, keys.Groups), options, grouping, self._values(declared), declared)

    def _grouping(self, at: Key, table: keys.Groups) -> Grouping | None:
        ways = [name for name, value in table.given(keys.Groups).items() if "by" in name.split("_") and value]
        for name in ways[1:]:
            self.document.report((*at, name), f"A collection is cut in one way. Remove this or {ways[0]}.")
        if table.by_anchor is not None:
            return ByAnchor(table.by_anchor, table.anchor_type, id_property=table.anchor_id)
        if table.by_neighbourhood is not None:
            return ByNeighbourhood(table.by_neighbourhood, table.hops)
        if table.by_query is not None:
            with self.document.blaming(*at, "by_query"):
                return ByQuery(table.by_query)
        return ByComponent() if table.by_component else table.group_by

    def _parameters(self, at: Key, table: dict[str, Any]) -> dict[str, Any]:
        """Return a table's parameters as written or as replaced, but None for any that is reported."""
        self.declared.update(table)
        declared = dict.fromkeys(table)
        for name, written in table.items():
            with self.document.blaming(*at, "parameters", name):
                value = self.overrides.get(name, written)
                checked_parameters({name: resolved(value, self.now)})
                declared[name] = value
        return {name: value for name, value in declared.items() if _can_name(name)}

    def _values(self, declared: dict[str, Any]) -> dict[str, Any]:
        return {name: resolved(value, self.now) for name, value in declared.items()}


def _can_name(name: str) -> bool:
    try:
        checked_parameters({name: None})
    except InputError:
        return False
    return True
