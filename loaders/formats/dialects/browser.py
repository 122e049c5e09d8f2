"""The CSV that Neo4j Browser exports. Until mid-2024 it wrote text as Cypher does, inside quote marks."""

from __future__ import annotations

import re
from dataclasses import replace

from nearmatch.loaders.formats.dialects.json_lists import as_list, with_json_lists
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import option, shown
from nearmatch.loaders.formats.table import Table, as_text, mapped, trim
from nearmatch.model.errors import InputError

_ELEMENT = re.compile(
    r'(?:^|[,;\t])"?(?:\(:[^\s(){}]{1,200}(?: \{|\))|\[:[^\s\[\]{}]{1,200}(?: \{|\]))', re.M
)
_BARE = re.compile(r"|null|true|false|-?[0-9][0-9.,eE+-]*|point\(.*\)")


def refuse_elements(head: str, file: str, context: ReadContext) -> None:
    """Whole nodes come without ids, so two with equal properties cannot be told apart."""
    options = context.options
    if options.source_column is None and options.id_column is None and _ELEMENT.search(head):
        raise InputError(
            f"{file} has whole nodes or relationships as Neo4j Browser exports them, without ids or "
            "directions. Export `RETURN elementId(a) AS source, type(r) AS type, elementId(b) AS target`, or "
            f"use APOC's export. If other columns have the ids, set {option('source_column')} and "
            f"{option('target_column')}, or {option('id_column')}."
        )


def without_quote_marks(table: Table, head: str, context: ReadContext) -> Table:
    """Take the marks off if every text in the table has them."""
    if '"""' not in head or context.options.quote is not None:
        return table
    columns = {key: as_text(cells) for key, cells in table.columns.items()}
    quoted = {
        key: [
            _is_quoted(text) for text in cells.values if not _BARE.fullmatch(text) and as_list(text) is None
        ]
        for key, cells in columns.items()
    }
    key = next((key for key, marks in quoted.items() if marks and all(marks)), None)
    if key is None:
        return table
    if not all(map(all, quoted.values())):
        context.note(
            f"{table.file}: every text in {shown(key)} stands in quote marks of its own, which are kept. If "
            f"they are Neo4j Browser's, take them off; if not, set {option('quote')} to '\"'."
        )
        return table
    context.note(
        f"{table.file}: every text stands in quote marks of its own, as from Neo4j Browser, and is read "
        f"without them. To keep them, set {option('quote')} to '\"'."
    )
    table = replace(table, columns={key: mapped(cells, _unquoted) for key, cells in columns.items()})
    return with_json_lists(table, context)


def _is_quoted(text: str) -> bool:
    return len(text) > 1 and text[0] == text[-1] == '"'


def _unquoted(text: str) -> str:
    return trim(text[1:-1]) if _is_quoted(text) else "" if text == "null" else text
