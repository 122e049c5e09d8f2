"""What a step looks for."""

from __future__ import annotations

from typing import Any

from nearmatch.database.tables import as_id
from nearmatch.jobs.document import Document, Key, read_lines
from nearmatch.jobs.format import SUBJECT_KEYS, StepKeys
from nearmatch.loaders.files import read_graph
from nearmatch.model.convert.molecules import molecule
from nearmatch.model.errors import InputError
from nearmatch.queries.patterns import as_pattern
from nearmatch.queries.query import Query
from nearmatch.queries.subjects import Member

_PATTERN_SUFFIXES = ("", ".cql", ".cyp", ".cypher", ".pattern", ".txt")


def subject_of(
    document: Document, at: Key, table: StepKeys, kind: type[Query[Any]]
) -> tuple[Key, dict[str, Any]] | None:
    """Return the key that says what to look for, and the query's field for it. None follows a problem."""
    if not kind.subjects:
        return (*at, "query"), {}
    choices = SUBJECT_KEYS[kind.subjects[0]]
    given = table.given(choices)
    name = next(reversed(given), "pattern")
    with document.blaming(*at, name):
        if len(given) != 1:
            raise InputError(f"A step has just one of these keys: {', '.join(choices)}.")
        return (*at, name), {kind.subjects[0]: _read(document, name, given[name])}
    return None


def _read(document: Document, name: str, value: Any) -> Any:
    if name == "member":
        if isinstance(value, dict):
            raise InputError("This must be the id of one of the collection's graphs.")
        return Member(as_id(value))
    if name == "smiles":
        return molecule(value)
    if name == "pattern_file":
        path = document.beside(value)
        if path.suffix.lower() not in _PATTERN_SUFFIXES:
            return read_graph(path, strict=True)
        value = "".join(read_lines(path))
    return as_pattern(value, connected=False)
