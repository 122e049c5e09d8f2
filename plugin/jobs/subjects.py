"""What a step looks for, and what must be loaded to find it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from nearmatch.database.tables import as_id
from nearmatch.jobs import format as keys
from nearmatch.jobs.document import Document, Key, read_lines
from nearmatch.jobs.job import Member, Source
from nearmatch.loaders.cypher.needs import narrowed
from nearmatch.loaders.cypher.selection import Selection
from nearmatch.loaders.files import read_graph
from nearmatch.model.convert.molecules import molecule
from nearmatch.model.errors import InputError
from nearmatch.queries.patterns import as_pattern

_PATTERN_SUFFIXES = ("", ".cql", ".cyp", ".cypher", ".pattern", ".txt")


def subject_of(document: Document, at: Key, table: keys.StepKeys) -> tuple[Key, Any] | None:
    """Return the key that says what to look for, and that thing. None means that a problem was reported."""
    if not isinstance(table, keys.Subject):
        return (*at, "query"), None
    choices = keys.MemberSubject if isinstance(table, keys.MemberSubject) else keys.Subject
    given = table.given(choices)
    name = next(reversed(given), "pattern")
    with document.blaming(*at, name):
        if len(given) != 1:
            raise InputError(f"A step has just one of these keys: {', '.join(choices.model_fields)}.")
        return (*at, name), _read(document, name, given[name])
    return None


def need_of(source: Source, query: str, subject: Any, options: dict[str, Any]) -> Selection:
    """Return the least part of a source that gives a step the same answer as all of it."""
    whole = source.selection
    if query in ("similar", "similar_pairs") or isinstance(subject, Member):
        return whole
    need = narrowed(whole, as_pattern(subject), options["parameters"], induced=options.get("induced", False))
    if need.types == () and whole.types and as_pattern(subject).relationships:
        raise InputError(
            f"This names none of the loaded types, {', '.join(whole.types)}, so nothing can match."
        )
    # A graph of a collection is the same whatever is looked for in it.
    return replace(need, labels=whole.labels, types=whole.types, kinds=()) if source.is_collection else need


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
