"""Where labels and types come from: the caller, else the format's own mark, else a column's heading."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nearmatch.loaders.formats.headers import find, normalise_heading
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import option, shown
from nearmatch.loaders.formats.table import Cells, Table, as_text, blank, distinct, mapped, stem, trim
from nearmatch.model.errors import InputError, suggest
from nearmatch.model.graph.arrays import Interned

_LABELS = ("labels", "label", "labelV")
_TYPES = ("label", "labelE", "type", "relationship_type", "rel_type", "edge_type", "relationship", "relation")
_TYPES_TOO = ("predicate", "interaction")
FEW_NODES = 12
"""Above this many nodes, labels that all differ are taken to be names."""


def require_known(name: str, key: str | None, tables: Sequence[Table], context: ReadContext) -> None:
    """Check that some table has the column which an option names."""
    known = {heading for table in tables for heading in table.columns}
    if key and find(known, key) is None and any(map(len, tables)):
        problem = f"{option(name)} names {key!r}, but {tables[0].file} has no such column or property."
        if not context.lenient:
            raise InputError(f"{problem} {suggest(key, known)}")
        context.note(f"{problem} It is read without that option.")


def add_labels(table: Table, context: ReadContext) -> tuple[Table, Interned[frozenset[str]]]:
    """Return the nodes' labels, and the table without a column that was only those."""
    options = context.options
    given = frozenset(filter(None, [table.given_name, options.node_label]))
    key = find(table.columns, options.label_property)
    if key is not None:
        return _used(table, key), mapped(distinct(table.columns[key]), lambda value: _labels(value) | given)
    if table.names is not None and options.label_property != "":
        return table, mapped(distinct(table.names), lambda value: _labels(value, table.separators) | given)
    if not given and options.label_property != "" and table.guess_names:
        key = find((heading for heading in table.columns if heading != table.id_key), *_LABELS)
    if key is None or _are_names(table, key, context):
        return table, Interned.constant(given, len(table))
    separators = options.array_delimiter or (
        ";:" if normalise_heading(key) == "labels" else ";" * (key.upper() == ":LABEL")
    )
    return _used(table, key), mapped(distinct(table.columns[key]), lambda value: _labels(value, separators))


def add_types(table: Table, context: ReadContext, *, by_file: bool) -> tuple[Table, Interned[str | None]]:
    """The same for relationships. With `by_file`, the file's name is the type if nothing else is."""
    options = context.options
    given = table.given_name or options.relationship_type
    key = find(table.columns, options.type_property)
    cells: Cells | None = table.names if options.type_property != "" else None
    if key is None and cells is None and not given and options.type_property != "":
        filled = [
            heading for heading, column in table.columns.items() if normalise_heading(heading) in _SQUASHED
        ]
        filled = [heading for heading in filled if not blank(table.columns[heading]).all()]
        key = find(filled, *_TYPES, *_TYPES_TOO) if table.guess_names else None
        if key is not None and len(filled) > 1:
            other = next(heading for heading in filled if heading != key)
            context.note(
                f"{table.file}: the relationships' types are taken from {shown(key)}, and not from "
                f"{shown(other)}. Set {option('type_property')} to settle this."
            )
        if key is None and by_file:
            given = _type_in_name(table)
            context.note(
                f"{table.file} gives no relationship type, so its name does: {shown(given)}. "
                "To choose one, give the file as {'TYPE': file} (TYPE=FILE)."
            )
    if key is not None:
        table, cells = _used(table, key), table.columns[key]
    if cells is None:
        return table, Interned.constant(given, len(table))

    def one(value: Any) -> str | None:
        if len(names := _labels(value)) > 1:
            raise InputError(
                f"{table.file} gives a relationship the types {shown(sorted(names))}, but it can have only "
                "one. Write a relationship for each."
            )
        return next(iter(names), given)

    return table, mapped(distinct(cells), one)


def note_near_twins(what: str, texts: Sequence[str], file: str, context: ReadContext) -> None:
    """Tell of names that a person would take for the same, such as `Ann` and `ann`, or `7` and `07`."""
    folded = _fold(texts)
    if len(set(folded)) == len(folded):
        return
    seen: dict[str, str] = {}
    for key, name in zip(folded, texts, strict=True):
        if (other := seen.setdefault(key, name)) != name:
            context.note(
                f"{file}: {shown(other)} and {shown(name)} are two {what}. If they are one, spell them alike."
            )
            return


_SQUASHED = frozenset(map(normalise_heading, _TYPES + _TYPES_TOO))
_PADDED = re.compile(r"\0[+'0]0{0,30}(?=[0-9]{1,30}(?:[.,]0{1,30})?\0)")
_POINTED = re.compile(r"(\0[0-9]{1,30})[.,]0{1,30}(?=\0)")


def _fold(names: Sequence[str]) -> list[str]:
    """Return names without what a reader overlooks. They are worked on as one text, between NULs."""
    text = "\0".join(["", *names, ""])
    if text.count("\0") > len(names) + 1:
        return _fold([name.replace("\0", "\ufffd") for name in names])
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    text = _PADDED.sub("\0", text.replace(" \0", "\0").replace("\0 ", "\0"))
    return _POINTED.sub(r"\1", text).split("\0")[1:-1]


def _labels(value: Any, separators: str = "") -> frozenset[str]:
    """Text that starts with a colon is `:A:B`."""
    if isinstance(value, tuple):
        return frozenset(filter(None, map(str, value)))
    text = str(value)
    items = re.split(f"[{re.escape(separators)}]", text) if separators else [text]
    labels = (label for item in items for label in (item.split(":") if item.startswith(":") else [item]))
    return frozenset(filter(None, map(trim, labels)))


def _used(table: Table, key: str) -> Table:
    if normalise_heading(key) not in ("label", "labels", "labelv", "labele") or key == table.id_key:
        return table
    return replace(table, columns={name: cells for name, cells in table.columns.items() if name != key})


def _are_names(table: Table, key: str, context: ReadContext) -> bool:
    """Drawing tools put a node's own name in `label`, where networkx and Neo4j put its kind."""
    assert table.ids is not None
    labels, ids = as_text(table.columns[key]), as_text(table.ids)
    codes = labels.codes[~blank(labels)]
    count, different = len(codes), len(np.unique(codes))
    if normalise_heading(key) != "label" or not count:
        return False
    fix = f"Set {option('label_property')} to {key!r} or to '' to settle this."
    if different == count and (
        count > FEW_NODES or all(labels[row] == ids[row] for row in range(len(table)))
    ):
        context.note(
            f"{table.file}: every node has its own {shown(key)}, so that is kept as a property and is not "
            f"the node's label. {fix}"
        )
        return True
    if different >= 3 and 4 * different >= 3 * count:
        context.note(
            f"{table.file}: {shown(key)} is read as the nodes' labels, but has {different:,} values for "
            f"{count:,} nodes, so it may hold their names. {fix}"
        )
    return False


def _type_in_name(table: Table) -> str:
    """`person_knows_person.csv` gives `knows` if its ends are in the id space `Person`."""
    name = stem(table.file)
    start, end = (re.escape(space) for space in table.spaces)
    between = re.fullmatch(rf"{start}[_.-](.+)[_.-]{end}(?:[_-][0-9]+)*", name, re.IGNORECASE)
    return between[1] if between else re.sub(r"(?<=.)(?:[_-][0-9]+)+$", "", name)
