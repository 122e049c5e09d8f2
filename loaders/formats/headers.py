"""What a table's headings say: whether it holds nodes, relationships or molecules, and in which columns."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from enum import Enum
from functools import lru_cache

import numpy as np

from nearmatch.loaders.formats.options import ReadContext, ReadSettings
from nearmatch.loaders.formats.report import option, shown
from nearmatch.loaders.formats.table import Cells, FileContents, Table, as_text, blank, interned, stem
from nearmatch.loaders.formats.value_parsers import KINDS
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

# neo4j-admin's `name:TYPE(space){options}`, and Gremlin's `name:Type(cardinality)[]`
_FIELD = re.compile(r"(.*?): ?([A-Za-z_]+)(\[\])? ?(?:\(([^()]*)\))?(\[\])? ?(?:\{([^{}]*)\})?")
_GREMLIN = {"~id": "ID", "~from": "START_ID", "~to": "END_ID", "~label": "LABEL"}
_APOC = {"_id": "ID", "_start": "START_ID", "_end": "END_ID", "_labels": "LABEL", "_type": "TYPE"}
_MARKS = ("ID", "START_ID", "END_ID", "LABEL", "TYPE")


class Role(Enum):
    nodes = 1
    relationships = 2
    molecules = 3


def role_of(headings: Sequence[str], options: ReadSettings) -> Role | None:
    headings = [heading for heading in headings if len(heading) < 200]
    if marks := _marks(headings):
        return Role.relationships if "START_ID" in marks.values() else Role.nodes
    if _ends(headings, options):
        return Role.relationships
    if smiles_column(headings):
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


def smiles_column(headings: Iterable[str]) -> str | None:
    return find(headings, *_SMILES)


def id_column(headings: Iterable[str], options: ReadSettings) -> str | None:
    if options.id_column is not None:
        return find(headings, options.id_column)
    return find(headings, *_IDS[:-2], options.id_property, *_IDS[-2:])


def contents_of(
    table: Table, context: ReadContext, *, headed: bool, as_nodes: bool, alone: bool
) -> FileContents:
    """Give a table's columns their roles. `alone` says that there is no other file."""
    options, headings = context.options, list(table.columns)
    if marks := _marks(headings):
        return _marked(table, marks)
    named_so = re.search(r"(?<![a-z])(nodes?|vertices)$", stem(table.file).lower())
    if named_so and not alone and options.source_column is None and id_column(headings, options):
        as_nodes = True  # whatever else it has, such as `start` and `end`
    ends = None if as_nodes else _ends(headings, options)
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


def _marks(headings: Sequence[str]) -> dict[str, str]:
    """Return the headings by which neo4j-admin, Gremlin or APOC mark ids, ends, labels and types."""
    apoc = "_labels" in headings or {"_start", "_end", "_type"} <= set(headings)
    marks = {}
    for heading in headings:
        field = _FIELD.fullmatch(heading) if len(heading) < 200 else None
        if mark := _GREMLIN.get(heading.lower()) or (apoc and _APOC.get(heading)):
            marks[heading] = mark
        elif field and field[2].upper() in _MARKS:
            marks[heading] = field[2].upper()
    return marks if "ID" in marks.values() or {"START_ID", "END_ID"} <= set(marks.values()) else {}


def _marked(table: Table, marks: dict[str, str]) -> FileContents:
    columns: dict[str, Cells] = {}
    kinds: dict[str, str] = {}
    marked: dict[str, Cells] = {}
    spaces: dict[str, str] = {}
    names: list[Cells] = []
    id_key = None
    for heading, cells in table.columns.items():
        field = _FIELD.fullmatch(heading) if len(heading) < 200 else None
        key, word, space, more = (
            (field[1].strip(), field[2], field[4], field[6]) if field else (heading, "", "", "")
        )
        mark = marks.get(heading)
        if mark in ("LABEL", "TYPE"):
            names.append(cells)
            continue
        if mark in marked:
            raise InputError(f"{table.file} has two :{mark} columns. Join them into one.")
        if mark is not None:
            marked[mark], spaces[mark] = cells, (space or "").strip()
            if label := re.search(r"label\s*:\s*['\"]?(\w+)", more or ""):
                names.append(interned([label[1]] * len(table)))
            if mark != "ID" or not field or not key:
                continue
            id_key = key
            if re.search(r"id-type\s*:\s*['\"]?string", more or "", re.IGNORECASE):
                kinds[key] = "string"
        elif word.upper() == "IGNORE":
            continue
        elif field:
            kinds[key] = _kind(table.file, heading, field)
        if key in columns or not key:
            raise InputError(f"{table.file}: the column {shown(heading)} needs a name of its own. Rename it.")
        columns[key] = cells

    table = replace(table, columns=columns, kinds=kinds, ids=marked.get("ID"), guess_names=False)
    if len(names) > 1:
        rows = zip(
            *([column[row] for row in range(len(table))] for column in map(as_text, names)), strict=True
        )
        names = [interned([";".join(filter(None, row)) for row in rows])]
    table = replace(table, names=names[0] if names else None)
    nodes = replace(table, spaces=(spaces.get("ID", ""),), id_key=id_key)
    if ("START_ID" in marked) != ("END_ID" in marked):
        raise InputError(f"{table.file} has a column for only one end of its relationships. Add the other.")
    if "START_ID" not in marked:
        return FileContents([nodes])
    ends = marked["START_ID"], marked["END_ID"]
    relationships = replace(table, ends=ends, spaces=(spaces["START_ID"], spaces["END_ID"]))
    if "_labels" not in marks or "ID" not in marked:
        return FileContents([relationships], lists_nodes=False)
    is_node = blank(ends[0]) & blank(ends[1])  # APOC puts both in one file
    return FileContents([nodes.take(np.flatnonzero(is_node)), relationships.take(np.flatnonzero(~is_node))])


def _kind(file: str, heading: str, field: re.Match[str]) -> str:
    kind = field[2].lower()
    if kind not in KINDS:
        raise InputError(
            f"{file}: the column {shown(heading)} has the unknown type {field[2]!r}. "
            f"Use one of {', '.join(sorted(set(KINDS.values())))}, or IGNORE."
        )
    zone = re.search(r"timezone\s*:\s*['\"]?([\w/+:-]+)", field[6] or "")
    at = f"@{zone[1] if zone else 'UTC'}" if kind == "datetime" else ""
    return kind + ("[]" if field[3] or field[5] else "") + at
