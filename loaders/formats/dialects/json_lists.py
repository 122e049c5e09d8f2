"""Lists as APOC and Neo4j Browser write them in a cell: as JSON arrays."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

from nearmatch.loaders.formats.documents import is_plain_list
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import option, shown
from nearmatch.loaders.formats.table import Table, as_text, is_untyped
from nearmatch.model.graph.columns import Column


def with_json_lists(table: Table, context: ReadContext) -> Table:
    """Convert each column whose cells are all arrays, unless the caller gave it a type."""
    columns = dict(table.columns)
    for key, cells in table.columns.items():
        if not is_untyped(cells) or key in (context.options.column_types or {}):
            continue
        texts = as_text(cells)
        lists = list(map(as_list, texts.values))
        if all(items is None for items in lists):
            continue
        others = (text for text, items in zip(texts.values, lists, strict=True) if text and items is None)
        if (other := next(others, None)) is None:
            columns[key] = Column.of(lists).take(texts.codes)
        else:
            context.note(
                f"{table.file}: because of {shown(other)}, the lists in {shown(key)} are read as text. "
                f"Correct it, or set {option('column_types')}."
            )
    return replace(table, columns=columns)


def as_list(text: str) -> list[Any] | None:
    try:
        items = json.loads(text) if text.startswith("[") else None
    except (ValueError, RecursionError):
        return None
    return items if items is not None and is_plain_list(items) else None
