"""What a table's headings say: whether it holds nodes, relationships or molecules, and in which columns."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from enum import Enum
from functools import lru_cache

from nearmatch.loaders.formats.dialects import admin, apoc
from nearmatch.loaders.formats.options import ReadContext, ReadSettings
from nearmatch.loaders.formats.report import option, shown
from nearmatch.loaders.formats.table import FileContents, Table, as_text, stem
from nearmatch.model.errors import InputError

_ENDS = (
    ("source", "target"),
    ("src", "dst|dest|tgt|trg"),
    ("from", "to"),
    ("source|origin|orig", "destination|dest"),
    ("sender", "receiver|recipient"),
    ("payer", "payee"),
    ("start", "end"),
    ("subject", "object"),
    ("head", "tail"),
)
_AROUND = "(?:node|vertex|account|acct|name|id|key){0,2}"
_PAIRS = [tuple(re.compile(f"({_AROUND})(?:{word})({_AROUND})") for word in pair) for pair in _ENDS]
_NUMBERED = re.compile(r"(node|vertex|id|protein|gene)(id)?[1a]")
_IDS = ("id", "nodeid", "vertexid", "node", "vertex", "key", "name")
_SMILES = ("smiles", "canonicalsmiles", "isomericsmiles")


class Role(Enum):
    nodes = 1
    relationships = 2
    molecules = 3


def role_of(headings: Sequence[str], options: ReadSettings) -> Role | None:
    headings = [heading for heading in headings if len(heading) < 200]
    if apoc.is_apoc(headings) or admin.has_ends(headings):
        return Role.relationships
    if admin.is_marked(headings):
        return Role.nodes
    if _ends(headings, options):
        return Role.relationships
    if smiles_column(headings, options):
        return Role.molecules
    return Role.nodes if id_column(headings, options) else None


@lru_cache(maxsize=1024)
def normalise_heading(heading: str) -> str:
    """Return a heading as it is compared: `Source Node_ID` is `sourcenodeid`."""
    return re.sub(r"[\W_]", "", heading.casefold())


def find(headings: Iterable[str], *wanted: str | None) -> str | None:
    """Return the heading for the first of some names that is there, as written or else spelt otherwise."""
    headings = list(headings)
    for name in filter(None, wanted):
        if name in headings:
            return name
        if alike := [
            heading for heading in headings if normalise_heading(heading) == normalise_heading(name) != ""
        ]:
            return alike[0]
    return None


def smiles_column(headings: Iterable[str], options: ReadSettings) -> str | None:
    return find(headings, *([options.smiles_column] if options.smiles_column else _SMILES))


def id_column(headings: Iterable[str], options: ReadSettings) -> str | None:
    if options.id_column is not None:
        return find(headings, options.id_column)
    return find(headings, *_IDS[:-2], options.id_property, *_IDS[-2:])


def contents_of(
    table: Table, context: ReadContext, *, headed: bool, as_nodes: bool, alone: bool
) -> FileContents:
    """Give a table's columns their roles. `alone` says that there is no other file."""
    options, headings = context.options, list(table.columns)
    if apoc.is_apoc(headings):
        return apoc.read_apoc(table, context)
    if admin.is_marked(headings):
        return admin.read_marked(table, context)
    named_so = re.search(r"(?<![a-z])(nodes?|vertices)$", stem(table.file).lower())
    if named_so and not alone and options.source_column is None and id_column(headings, options):
        as_nodes = True  # whatever else it has, such as `start` and `end`
    ends = None if as_nodes else _ends(headings, options)
    if ends is None and not as_nodes and options.source_column is None:
        ends = _ends_of_one_heading(table)
    require_distinct(table, allowed=ends or ())
    if not headed and not as_nodes and ends is None and len(headings) > 1 and options.source_column is None:
        ends = headings[0], headings[1]
        if options.header_line is None:
            context.note(
                f"{table.file} has no header, so its first two columns are taken for the source and the "
                f"target. Set {option('header_line')} to 0 to confirm it."
            )
    if ends is not None:
        columns = {key: cells for key, cells in table.columns.items() if key not in ends}
        table = replace(table, columns=columns, ends=tuple(table.columns[key] for key in ends))
        return _with_directions(table, context)

    key = id_column(headings, options)
    if options.id_column is None and headings and key in (None, find(headings, "name")):
        first = headings[0]
        if (as_nodes and key is None) or re.search(r"[\W_](?i:id)$|[a-z]I[dD]$", first):
            key = first
            context.note(
                f"{table.file}: the first column, {shown(key)}, is taken for the nodes' ids. "
                f"Set {option('id_column')} to settle this."
            )
    unsure = alone and not as_nodes and options.id_column is None
    if key is None or (
        unsure and (normalise_heading(key) not in _IDS[:3] or options.source_column is not None)
    ):
        listed = ", ".join(map(shown, headings[:12])) + (" and more" if len(headings) > 12 else "")
        raise InputError(
            f"Cannot tell which columns of {table.file} name the nodes. It has {listed or 'none'}. "
            f"For relationships, set {option('source_column')} and {option('target_column')}; for nodes, "
            f"{option('id_column')}. If these are not its headings, set {option('delimiter')} or "
            f"{option('header_line')}, which is 0 for no header."
        )
    if unsure and not named_so:
        context.note(
            f"{table.file} is read as nodes, with no relationships. If it holds those, set "
            f"{option('source_column')} and {option('target_column')}; if not, {option('id_column')}."
        )
    return FileContents([replace(table, ids=table.columns[key], id_key=key)])


def require_distinct(table: Table, allowed: Sequence[str] = ()) -> None:
    for key, heading in table.repeats.items():
        if key not in allowed:
            raise InputError(f"{table.file} has two columns called {shown(heading)}. Rename one.")


def _ends_of_one_heading(table: Table) -> tuple[str, str] | None:
    """LDBC heads both ends `Person.id`."""
    for key, heading in table.repeats.items():
        leads = list(table.columns)[:2] == [heading, key] and heading.lower() not in ("id", "key", "name")
        if leads or heading.lower().endswith(".id"):
            return heading, key
    return None


def _ends(headings: Sequence[str], options: ReadSettings) -> tuple[str, str] | None:
    if options.source_column is not None:
        source, target = find(headings, options.source_column), find(headings, options.target_column)
        return None if source is None or target is None or source == target else (source, target)
    plain = {normalise_heading(heading): heading for heading in reversed(headings)}
    for start, end in _PAIRS:
        for name, source in plain.items():
            if found := start.fullmatch(name):
                for other, target in plain.items():
                    if (second := end.fullmatch(other)) and second.groups() == found.groups():
                        return source, target
    if len(headings) > 1:
        first, last = normalise_heading(headings[0]), normalise_heading(headings[1])
        if (first, last) == ("u", "v") or (
            _NUMBERED.fullmatch(first) and last == first[:-1] + chr(ord(first[-1]) + 1)
        ):
            return headings[0], headings[1]
    return None


def _with_directions(table: Table, context: ReadContext) -> FileContents:
    """In Gephi's tables, `Type` says whether a relationship is directed."""
    key = find(table.columns, "type")
    words = set() if key is None else {word.lower() for word in as_text(table.columns[key]).values}
    if not words or not words <= {"directed", "undirected"}:
        return FileContents([table], lists_nodes=False)
    table = replace(table, columns={name: cells for name, cells in table.columns.items() if name != key})
    return FileContents(
        [table], one_direction({w == "directed" for w in words}, table.file, context), lists_nodes=False
    )


def one_direction(found: set[bool], file: str, context: ReadContext) -> bool:
    """Return whether a graph is directed, given what its relationships or its files say."""
    if context.options.directed is not None:
        return context.options.directed
    if len(found) > 1:
        raise InputError(
            f"{file} has both directed and undirected relationships, but a graph is one or the other. "
            "Choose with directed (--directed or --undirected)."
        )
    return False not in found
