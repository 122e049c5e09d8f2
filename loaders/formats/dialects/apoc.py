"""APOC's CSV: the nodes' columns, then the relationships', and each row fills one of the two.

The types that `useTypes` adds to the headings are dropped. Some versions of APOC declare floats as `int` and
a list as the type of its items, so the cells say more.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nearmatch.loaders.formats.dialects.json_lists import with_json_lists
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import shown
from nearmatch.loaders.formats.table import Cells, FileContents, Table, blank
from nearmatch.model.errors import InputError
from nearmatch.model.graph.arrays import Bools

_MARKS = ("_id", "_labels", "_start", "_end", "_type")
_TYPED_MARKS = ("_labels:label", "_type:label")
_TYPE = re.compile(r"(?<=.):[a-z]+$")


def is_apoc(headings: Sequence[str]) -> bool:
    names = set(_untyped(headings))
    return {"_id", "_labels"} <= names or {"_start", "_end", "_type"} <= names


def read_apoc(table: Table, context: ReadContext) -> FileContents:
    headings, cells = zip(*table.headed(), strict=True)
    columns = list(zip(_untyped(headings), cells, strict=True))
    marked = {name: column for name, column in columns if name in _MARKS}
    if ("_start" in marked) != ("_end" in marked):
        raise InputError(f"{table.file} has a column for only one end of its relationships. Add the other.")
    table = replace(table, columns={}, repeats={}, ids=marked.get("_id"), separators=":", guess_names=False)
    properties = [pair for pair in columns if pair[0] not in _MARKS]
    lists_nodes = "_id" in marked and "_labels" in marked
    is_node = np.full(len(table), lists_nodes)
    links = []
    if "_start" in marked:
        ends = marked["_start"], marked["_end"]
        is_node &= blank(ends[0]) & blank(ends[1])
        links = [_part(replace(table, ends=ends, names=marked.get("_type")), ~is_node, properties, context)]
    if not lists_nodes:
        return FileContents(links, lists_nodes=False)
    nodes = replace(table, names=marked["_labels"], spaces=("",))
    return FileContents([_part(nodes, is_node, properties, context), *links])


def _untyped(headings: Sequence[str]) -> list[str]:
    typed = any(mark in headings for mark in _TYPED_MARKS)
    return [_TYPE.sub("", heading) if typed else heading for heading in headings]


def _part(table: Table, chosen: Bools, properties: list[tuple[str, Cells]], context: ReadContext) -> Table:
    """Return some rows. Of two columns with one name, they have the one that they fill."""
    rows = np.flatnonzero(chosen)
    columns: dict[str, Cells] = {}
    for key, every in properties:
        cells = every.take(rows)
        if key not in columns or blank(columns[key]).all():
            columns[key] = cells
        elif not blank(cells).all():
            raise InputError(f"{table.file} has two columns called {shown(key)}. Rename one.")
    return with_json_lists(replace(table.take(rows), columns=columns), context)
