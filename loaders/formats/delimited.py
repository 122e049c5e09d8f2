"""Reading CSV and its relatives: finding the delimiter and the header, and leaving out what is no row."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from nearmatch.loaders.formats.arrow_text import ArrowText
from nearmatch.loaders.formats.cutting import Body, cut
from nearmatch.loaders.formats.headers import Role, role_of
from nearmatch.loaders.formats.limits import MAX_COLUMNS, MAX_TOKEN
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import counted, option, shown
from nearmatch.loaders.formats.table import Cells, Table, blank, trim
from nearmatch.model.errors import InputError
from nearmatch.model.graph.arrays import I64, Bools, Interned

_DELIMITERS = ",\t;|"
_SAMPLE_LINES = 200
_SAMPLE_SIZE = 1 << 20
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
_SINGLY_QUOTED = re.compile(r"'.*'", re.DOTALL)
_COMMENT = ("#", "%", "//")


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    line: int
    """That of the header, or of the first row if there is no header."""
    last_line: int
    cells: list[str]
    rank: tuple[float, ...] = ()


def read_delimited(text: str, file: str, context: ReadContext) -> tuple[Table, bool]:
    """Return every column under its heading, and whether the file has a header."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_TOKEN))
    wanted = context.options.header_line
    *head, rest = text[:_SAMPLE_SIZE].split("\n", min(_SAMPLE_LINES + (wanted or 0), _SAMPLE_SIZE))
    if not head or (len(text) <= _SAMPLE_SIZE and "\n" not in rest):
        head.append(rest)
    layout = _layout(head, file, context)
    headed = bool(wanted) or (wanted is None and (not _is_numbered(layout) or layout.rank[0] > 0))
    if wanted is None and context.header is not None and not layout.rank[0]:
        layout, headed = _Layout(context.header[0], 1, 0, context.header[1]), True
    elif wanted is None:
        _note_skipped(head[: layout.line - 1], layout.delimiter, file, context)
    width = len(layout.cells)
    context.allowance.require_cells(file, 0, width)

    skipped = layout.last_line if headed else layout.line - 1
    body = Body(text, skipped, layout.delimiter, width, file, context.options.quote or '"')
    lines, columns = cut(body, context)
    headings = layout.cells if headed else [""] * width
    if headed:
        headings = [trim(headings[0].lstrip("#%")) or headings[0], *headings[1:]]
    table = replace(named(file, lines, headings, columns), delimiter=layout.delimiter)

    if context.options.quote is None:
        _note_single_quotes(table, headings, context)
    if layout.last_line:  # neo4j-admin lets a header have a file of its own
        context.header = (layout.delimiter, layout.cells) if headed and body.is_blank() else None

    filled = ~_in_every_column(columns, [""] * width)
    repeats = _in_every_column(columns, layout.cells) if headed else np.zeros(len(lines), dtype=np.bool_)
    comments = _comments(columns[0])
    table = table if filled.all() else table.take(np.flatnonzero(filled))
    repeats, comments = repeats[filled], comments[filled]
    if len(table) and _TOTAL.fullmatch(first := columns[0][int(np.flatnonzero(filled)[-1])]):
        context.note(
            f"{table.place(len(table) - 1)}: the last row starts with {first!r}. If it is a sum, remove it."
        )
    reasons = ("it looks like a comment.", "it repeats the header.")
    return table.without(repeats | comments, lambda row: reasons[int(repeats[row])], context), headed


def _is_numbered(row: _Layout) -> bool:
    return len(row.cells) > 1 and all(re.fullmatch(r"-?[0-9]+", cell) for cell in row.cells[:2])


def _note_single_quotes(table: Table, headings: list[str], context: ReadContext) -> None:
    """They may be quotes, or a part of the text. Around every heading, they are no part of it."""
    rows = range(min(len(table), _SAMPLE_LINES))
    for texts in (headings, *(map(cells.__getitem__, rows) for cells in table.columns.values())):
        filled = filter(None, texts)
        if (first := next(filled, "")) and all(map(_SINGLY_QUOTED.fullmatch, chain([first], filled))):
            problem = (
                f"{table.file} has cells in single quotes, such as {shown(first)}. Set {option('quote')} to "
                "\"'\" to read them as quotes, or to '\"' to keep them."
            )
            if texts is headings:
                raise InputError(problem)
            context.note(problem)
            return


def _in_every_column(columns: Sequence[Interned[str] | ArrowText], texts: list[str]) -> Bools:
    """Return which rows are these texts."""
    same = np.ones(len(columns[0]), dtype=np.bool_)
    for column, text in zip(columns, texts, strict=True):
        if same.any():
            same &= column.equals(text) if isinstance(column, ArrowText) else column.where(text.__eq__)
    return same


def _comments(column: Interned[str] | ArrowText) -> Bools:
    if isinstance(column, ArrowText):
        marked = column.starts_with("#")
        return column.starts_with("# ") | column.equals("#") if marked.any() else marked
    return column.where(lambda cell: cell.startswith("# ") or cell == "#")


def named(file: str, lines: I64, headings: list[str], columns: Sequence[Cells]) -> Table:
    """Give each column its heading. One without is `column3` or the like, unless it is empty."""
    table: dict[str, Cells] = {}
    repeats = {}
    for number, (heading, column) in enumerate(zip(headings, columns, strict=True), start=1):
        key = name = heading or f"column{number}"
        if name.upper() == ":IGNORE" or (not heading and blank(column).all()):
            continue
        while key in table:
            key = f"{key} ({number})"
        if key != name:
            repeats[key] = name
        table[key] = column
    return Table(file, lines, table, repeats=repeats)


def _layout(head: list[str], file: str, context: ReadContext) -> _Layout:
    """Find the delimiter and the header: best is a row that names known columns, then rows of one width."""
    delimiters = context.options.delimiter or _DELIMITERS + " "
    if hint := re.fullmatch(r'"?sep=([^"\n])"?\W*', head[0], re.IGNORECASE):  # Excel's
        delimiters, head = context.options.delimiter or hint[1], ["", *head[1:]]
    absent = [mark for mark in delimiters if mark != " " and not any(mark in line for line in head)]
    tried = [mark for mark in delimiters if mark not in absent[1:]]  # those all cut alike
    found = [layout for delimiter in tried if (layout := _with_delimiter(head, delimiter, context))]
    if not found:
        wanted = context.options.header_line
        raise InputError(f"{file} has no header on line {wanted}." if wanted else f"{file} holds no rows.")
    return max(found, key=lambda layout: layout.rank)


def _with_delimiter(head: list[str], delimiter: str, context: ReadContext) -> _Layout | None:
    wanted = context.options.header_line
    start = max(0, (wanted or 0) - 1)
    lines = [line.replace("\t", " ").strip() for line in head] if delimiter == " " else head
    rows: list[_Layout] = []
    for number in range(start, len(lines)):  # line by line, so that a quote in a title does no harm
        reader = csv.reader(
            (f"{line}\n" for line in lines[number : number + 5]),
            delimiter=delimiter,
            quotechar=context.options.quote or '"',
            skipinitialspace=True,
        )
        cells = [trim(cell).replace("\n", " ") for cell in next(reader)[: MAX_COLUMNS + 1]]
        if any(cells):
            rows.append(_Layout(delimiter, number + 1, number + reader.line_num, cells))
    data = [row for row in rows if not row.cells[0].startswith(_COMMENT)] or rows
    if not rows or (wanted and rows[0].line != wanted):
        return None
    widths = Counter(len(row.cells) for row in data)
    usual = max(widths, key=lambda width: (widths[width], width))
    full = (row for row in data if len(row.cells) >= usual and 2 * sum(map(bool, row.cells)) > usual)
    first, known = rows[0] if wanted else next(full, data[0]), 0
    if wanted != 0:
        for row in [first] if wanted else rows:
            role = (
                role_of(row.cells, context.options) if delimiter != " " or len(row.cells) == usual else None
            )
            if role in (Role.relationships, Role.molecules):
                first, known = row, 2
                break
            if role is Role.nodes and row.line <= first.line and not known and len(row.cells) >= usual - 1:
                first, known = row, 1
        if known == 1 and len(first.cells) == 1:
            known = 0 if usual > 1 else 1
        if not known and not wanted and delimiter != " " and _is_numbered(first):
            first = _commented_header(rows, first) or first
    rank = (known, usual > 1 and delimiter != " ", usual > 1, widths[usual] / len(data), usual)
    return _Layout(delimiter, first.line, first.last_line, first.cells, rank)


def _commented_header(rows: list[_Layout], first: _Layout) -> _Layout | None:
    """A comment right above the rows with a word for each column is their header, as BioGRID's is."""
    above = next((row for row in reversed(rows) if row.line < first.line), None)
    if (
        above is None
        or not above.cells[0].startswith(_COMMENT)
        or not len(above.cells) == len(first.cells) > 2
    ):
        return None
    return above if all(re.search(r"[^\W\d]", cell) for cell in above.cells) else None


def _note_skipped(above: list[str], delimiter: str, file: str, context: ReadContext) -> None:
    lines = [
        line
        for line in above
        if line.strip(f'{delimiter} \t"') and not line.lstrip('" ').lower().startswith((*_COMMENT, "sep="))
    ]
    if lines:
        context.note(
            f"{file}: the table starts on line {len(above) + 1}, after {counted(len(lines), 'line')} of "
            f"other text, such as {shown(lines[0])}. Set {option('header_line')} to settle this."
        )
