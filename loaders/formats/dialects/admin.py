"""Tables whose headings mark ids, ends, labels and types: those of neo4j-admin, and Gremlin's."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import option, shown
from nearmatch.loaders.formats.table import Cells, FileContents, Table, as_text, interned, mapped
from nearmatch.loaders.formats.value_parsers import KINDS
from nearmatch.model.errors import InputError

# neo4j-admin's `name:TYPE(space){options}`, and Gremlin's `name:Type(cardinality)[]`
_FIELD = re.compile(r"(.*?): ?([A-Za-z_]+)(\[\])? ?(?:\(([^()]*)\))?(\[\])? ?(?:\{([^{}]*)\})?")
_TYPED_END = re.compile(r"(.*:(?:START|END)_ID(?:\([^()]*\))?):[A-Za-z]+")
_GREMLIN = {"~id": ":ID", "~from": ":START_ID", "~to": ":END_ID", "~label": ":LABEL"}
_IDS = ("ID", "START_ID", "END_ID")
_OTHER_DELIMITER = re.compile(r"\w([|,])\w")
_BETWEEN_PARTS = "\0"
"""Stands between the parts of a composite id until `join_composite_ids`. No text file has it."""


class _Field(NamedTuple):
    key: str
    word: str = ""
    is_list: bool = False
    space: str = ""
    options: str = ""

    def option(self, name: str) -> str | None:
        found = re.search(rf"""{name}\s*:\s*['"]?([^,'"]*[^,'"\s])""", self.options, re.IGNORECASE)
        return found[1] if found else None


def is_marked(headings: Sequence[str]) -> bool:
    return has_ends(headings) or any(_field(heading).word == "ID" for heading in headings)


def has_ends(headings: Sequence[str]) -> bool:
    return {"START_ID", "END_ID"} <= {_field(heading).word for heading in headings}


def read_marked(table: Table, context: ReadContext) -> FileContents:
    is_gremlin = any(heading.lower() in _GREMLIN for heading in table.columns)
    separator = context.options.array_delimiter or ";"
    columns: dict[str, Cells] = {}
    kinds: dict[str, str] = {}
    ids: dict[str, list[tuple[_Field, Cells]]] = defaultdict(list)
    names: list[Cells] = []
    for heading, cells in table.headed():
        field = _field(heading)
        if field.word == "LABEL" or (field.is_list and not is_gremlin):
            _note_other_delimiter(table.file, heading, cells, context, labels=field.word == "LABEL")
        if field.word in ("LABEL", "TYPE"):
            names.append(cells)
        elif field.word in _IDS:
            ids[field.word].append((field, cells))
            if label := field.option("label"):
                names.append(interned([label] * len(table)))
        if field.word in ("LABEL", "TYPE", "IGNORE", *_IDS[1:]) or (field.word == "ID" and not field.key):
            continue
        if field.key in columns or not field.key:
            raise InputError(f"{table.file}: the column {shown(heading)} needs a name of its own. Rename it.")
        columns[field.key] = cells
        if kind := _kind(table.file, heading, field, is_gremlin=is_gremlin):
            kinds[field.key] = kind

    if bool(ids["START_ID"]) != bool(ids["END_ID"]):
        raise InputError(f"{table.file} has a column for only one end of its relationships. Add the other.")
    marks = _IDS[1:] if ids["START_ID"] else _IDS[:1]
    joined = {mark: _joined(table, mark, parts) for mark, parts in ids.items() if parts}
    table = replace(
        table,
        columns=columns,
        kinds=kinds,
        ids=joined.get("ID"),
        spaces=tuple(ids[mark][0][0].space for mark in marks),
        composite=tuple(len(ids[mark]) > 1 for mark in marks),
        names=_rows_joined(names, separator) if names else None,
        separators=separator + ":" * is_gremlin,
        guess_names=False,
    )
    if ids["START_ID"]:
        return FileContents([replace(table, ends=(joined["START_ID"], joined["END_ID"]))], lists_nodes=False)
    return FileContents([replace(table, id_key=ids["ID"][0][0].key or None if len(ids["ID"]) == 1 else None)])


def join_composite_ids(parts: Sequence[FileContents]) -> None:
    """Join an id's parts with `|`, or with nothing where a relationship gives the whole id in one column."""
    tables = [table for part in parts for table in part.tables]
    whole = {
        space
        for table in tables
        for space, composite in zip(table.spaces, table.composite or (False, False), strict=False)
        if table.ends and not composite
    }

    def joined(cells: Cells, space: str, composite: bool) -> Cells:
        mark = "" if space in whole else "|"
        return mapped(as_text(cells), lambda text: text.replace(_BETWEEN_PARTS, mark)) if composite else cells

    for part in parts:
        for number, table in enumerate(part.tables):
            if any(table.composite) and table.ends:
                ends = tuple(map(joined, table.ends, table.spaces, table.composite))
                part.tables[number] = replace(table, ends=ends)
            elif any(table.composite) and table.ids is not None:
                part.tables[number] = replace(table, ids=joined(table.ids, table.spaces[0], True))


def _field(heading: str) -> _Field:
    if len(heading) >= 200:
        return _Field(heading)
    typed = _TYPED_END.fullmatch(heading)
    found = _FIELD.fullmatch(typed[1] if typed else _GREMLIN.get(heading.lower(), heading))
    if not found:
        return _Field(heading)
    is_list = bool(found[3] or found[5])
    return _Field(found[1].strip(), found[2].upper(), is_list, (found[4] or "").strip(), found[6] or "")


def _joined(table: Table, mark: str, parts: list[tuple[_Field, Cells]]) -> Cells:
    if len({field.space for field, _ in parts}) > 1:
        raise InputError(f"{table.file}: the :{mark} columns make one id, so give them the same id space.")
    return _rows_joined([cells for _, cells in parts], _BETWEEN_PARTS)


def _rows_joined(columns: list[Cells], separator: str) -> Cells:
    if len(columns) == 1:
        return columns[0]
    texts = ([column.values[code] for code in column.codes.tolist()] for column in map(as_text, columns))
    return interned([separator.join(row) if any(row) else "" for row in zip(*texts, strict=True)])


def _note_other_delimiter(
    file: str, heading: str, cells: Cells, context: ReadContext, *, labels: bool
) -> None:
    """The file does not record neo4j-admin's --array-delimiter, so tell of items that suggest another."""
    if context.options.array_delimiter is not None:
        return
    texts = as_text(cells).values
    for text in () if any(";" in text for text in texts) else texts:
        if (found := _OTHER_DELIMITER.search(text)) and (labels or found[1] == "|") and text[0] not in "[(":
            context.note(
                f"{file}: {shown(text)} in {shown(heading)} is read as one item, but could be several. Set "
                f"{option('array_delimiter')} to {found[1]!r} to split it, or to ';' to keep it whole."
            )
            return


def _kind(file: str, heading: str, field: _Field, *, is_gremlin: bool) -> str | None:
    """Return a type as `value_parsers.declared` takes it."""
    kind = field.word.lower()
    if kind in ("", "id"):
        return "string" if (field.option("id-type") or "").lower() == "string" else None
    if kind == "vector":
        return "float[]" if field.option("coordinateType") in ("float", "double") else "int[]"
    if kind not in KINDS:
        raise InputError(
            f"{file}: the column {shown(heading)} has the unknown type {kind!r}. "
            f"Use one of {', '.join(sorted(set(KINDS.values())))}, or IGNORE."
        )
    temporal = kind == "datetime" or (KINDS[kind] in ("date", "time", "datetime") and not is_gremlin)
    return kind + "[]" * field.is_list + (f"@{field.option('timezone') or 'UTC'}" if temporal else "")
