"""Cutting CSV and its relatives into columns of text, each row with the number of its line.

The standard library's reader does it. pyarrow, if it is installed, takes over for large files in which
every line is one well-formed row, where the two cannot disagree.
"""

from __future__ import annotations

import csv
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from nearmatch.loaders.formats.headers import Role, role_of
from nearmatch.loaders.formats.limits import MAX_COLUMNS, MAX_TOKEN
from nearmatch.loaders.formats.options import Job
from nearmatch.loaders.formats.report import counted, option, shown
from nearmatch.loaders.formats.table import Cells, Table, blank, mapped, trim
from nearmatch.model.errors import InputError, LimitError
from nearmatch.model.graph.arrays import I64, Interned
from nearmatch.model.progress import step

ARROW_FROM = 8 << 20
"""The characters from which pyarrow repays its import."""
_DELIMITERS = ",\t;|"
_SAMPLE_LINES = 200
_SAMPLE_SIZE = 1 << 20
_ROWS_AT_ONCE = 4096
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
_COMMENT = ("#", "%", "//")


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    line: int
    """That of the header, or of the first row if there is no header."""
    last_line: int
    cells: list[str]
    rank: tuple[float, ...] = ()


def read_delimited(text: str, file: str, job: Job) -> tuple[Table, bool]:
    """Return every column under its heading, and whether the file has a header."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_TOKEN))
    wanted = job.options.header_line
    *head, rest = text[:_SAMPLE_SIZE].split("\n", min(_SAMPLE_LINES + (wanted or 0), _SAMPLE_SIZE))
    if not head or (len(text) <= _SAMPLE_SIZE and "\n" not in rest):
        head.append(rest)
    layout = _layout(head, file, job)
    numbered = len(layout.cells) > 1 and all(re.fullmatch(r"-?[0-9]+", cell) for cell in layout.cells[:2])
    headed = bool(wanted) or (wanted is None and (not numbered or layout.rank[0] > 0))
    if wanted is None and job.header is not None and not layout.rank[0]:
        layout, headed = _Layout(job.header[0], 1, 0, job.header[1]), True
    elif wanted is None:
        _note_skipped(head[: layout.line - 1], layout.delimiter, file, job)
    width = len(layout.cells)
    job.allowance.require_cells(file, 0, width)

    skipped = layout.last_line if headed else layout.line - 1
    body = "".join(text.split("\n", skipped)[skipped:]).rstrip("\n")
    if layout.delimiter == " ":
        body = body.replace("\t", " ")
    lines, columns = _by_arrow(body, layout.delimiter, width) or _by_csv(body, layout, skipped, file, job)
    columns = [mapped(column, trim) for column in columns]
    headings = layout.cells if headed else [""] * width
    if headed:
        headings = [trim(headings[0].lstrip("#%")) or headings[0], *headings[1:]]
    table = Table(file, lines + skipped, named(headings, columns, file), delimiter=layout.delimiter)

    if layout.last_line:  # neo4j-admin lets a header have a file of its own
        job.header = (layout.delimiter, layout.cells) if headed and not body.strip() else None

    filled = ~np.logical_and.reduce([blank(column) for column in columns])
    repeats = np.full(len(lines), headed)
    for heading, column in zip(layout.cells, columns, strict=True):
        if repeats.any():
            repeats &= column.where(lambda cell, heading=heading: cell.lstrip("\ufeff") == heading)  # type: ignore[misc]
    comments = columns[0].where(lambda cell: cell.startswith("# ") or cell == "#")
    table = table if filled.all() else table.take(np.flatnonzero(filled))
    repeats, comments = repeats[filled], comments[filled]
    if len(table) and _TOTAL.fullmatch(first := columns[0][int(np.flatnonzero(filled)[-1])]):
        job.note(
            f"{table.place(len(table) - 1)}: the last row starts with {first!r}. If it is a sum, remove it."
        )
    reasons = ("it looks like a comment.", "it repeats the header.")
    return table.without(repeats | comments, lambda row: reasons[int(repeats[row])], job), headed


def named(headings: list[str], columns: Sequence[Cells], file: str) -> dict[str, Cells]:
    """Give each column its heading. One without is `column3` or the like, unless it is empty."""
    table: dict[str, Cells] = {}
    for number, (heading, column) in enumerate(zip(headings, columns, strict=True), start=1):
        name = heading or f"column{number}"
        if name.upper() == ":IGNORE" or (not heading and blank(column).all()):
            continue
        if name.upper() == ":LABEL":  # there may be several
            name = f"{number}:LABEL"
        if name in table:
            raise InputError(f"{file} has two columns called {shown(name)}. Rename one.")
        table[name] = column
    return table


def _layout(head: list[str], file: str, job: Job) -> _Layout:
    """Find the delimiter and the header: best is a row that names known columns, then rows of one width."""
    delimiters = job.options.delimiter or _DELIMITERS + " "
    if hint := re.fullmatch(r'"?sep=([^"\n])"?\W*', head[0], re.IGNORECASE):  # Excel's
        delimiters, head = job.options.delimiter or hint[1], ["", *head[1:]]
    found = [layout for delimiter in delimiters if (layout := _with_delimiter(head, delimiter, job))]
    if not found:
        wanted = job.options.header_line
        raise InputError(f"{file} has no header on line {wanted}." if wanted else f"{file} holds no rows.")
    return max(found, key=lambda layout: layout.rank)


def _with_delimiter(head: list[str], delimiter: str, job: Job) -> _Layout | None:
    wanted = job.options.header_line
    start = max(0, (wanted or 0) - 1)
    lines = [line.replace("\t", " ").strip() for line in head] if delimiter == " " else head
    rows: list[_Layout] = []
    for number in range(start, len(lines)):  # line by line, so that a quote in a title does no harm
        reader = csv.reader(
            (f"{line}\n" for line in lines[number : number + 5]), delimiter=delimiter, skipinitialspace=True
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
            role = role_of(row.cells, job.options) if delimiter != " " or len(row.cells) == usual else None
            if role in (Role.relationships, Role.molecules):
                first, known = row, 2
                break
            if role is Role.nodes and row.line <= first.line and not known and len(row.cells) >= usual - 1:
                first, known = row, 1
        if known == 1 and len(first.cells) == 1:
            known = 0 if usual > 1 else 1
    rank = (known, usual > 1 and delimiter != " ", usual > 1, widths[usual] / len(data), usual)
    return _Layout(delimiter, first.line, first.last_line, first.cells, rank)


def _note_skipped(above: list[str], delimiter: str, file: str, job: Job) -> None:
    lines = [
        line
        for line in above
        if line.strip(f'{delimiter} \t"') and not line.lstrip('" ').lower().startswith((*_COMMENT, "sep="))
    ]
    if lines:
        job.note(
            f"{file}: the table starts on line {len(above) + 1}, after {counted(len(lines), 'line')} of "
            f"other text, such as {shown(lines[0])}. Set {option('header_line')} to settle this."
        )


def _by_csv(body: str, layout: _Layout, skipped: int, file: str, job: Job) -> tuple[I64, list[Interned[str]]]:
    lines = body.split("\n")
    rows = _rows(lines, layout, skipped, file, job)
    tables: list[dict[str, int]] = [defaultdict(count().__next__) for _ in layout.cells]
    numbers, codes = [np.empty(0, dtype=np.int64)], [[np.empty(0, dtype=np.uint32)] for _ in tables]
    with step(f"Reading {file}", total=len(lines), unit="rows") as progress:
        while batch := list(islice(rows, _ROWS_AT_ONCE)):
            starts, cells = zip(*batch, strict=True)
            numbers.append(np.array(starts, dtype=np.int64))
            for table, parts, column in zip(tables, codes, zip(*cells, strict=True), strict=True):
                parts.append(np.fromiter(map(table.__getitem__, column), dtype=np.uint32, count=len(column)))
            progress.advance(len(batch))
    columns = [
        Interned(np.concatenate(parts), tuple(table)) for table, parts in zip(tables, codes, strict=True)
    ]
    return np.concatenate(numbers), columns


def _rows(
    lines: list[str], layout: _Layout, skipped: int, file: str, job: Job
) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows that have the header's width, and reject the others."""
    delimiter, width = layout.delimiter, len(layout.cells)
    reader = csv.reader(
        (f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    last = 0
    while last < len(lines):
        first = last + 1
        try:
            cells: list[str] | None = next(reader)
        except csv.Error as error:
            if "limit" in str(error):
                raise LimitError(
                    f"{file}, line {first + skipped}: a cell is longer than {MAX_TOKEN:,} characters. "
                    "Look for a quote that is not closed."
                ) from None
            cells = _unpadded(lines[last : reader.line_num], delimiter)
        last = reader.line_num
        if last > first:
            _check_spanning(cells, layout, f"{file}, line {first + skipped}", last - first, job)
        if cells is None:
            job.reject(file, first + skipped, 'a quote is out of place. Inside quotes, write one as "".')
        elif len(cells) == width:
            yield first, cells
        elif len(cells) > width and not any(map(trim, cells[width:])):
            yield first, cells[:width]
        elif any(map(trim, cells)) and not cells[0].startswith("#"):
            job.reject(file, first + skipped, f"it has {counted(len(cells), 'cell')}, and not {width}.")
        elif any(map(trim, cells)):
            job.reject(file, first + skipped, "it looks like a comment.")


def _unpadded(lines: list[str], delimiter: str) -> list[str] | None:
    """Read a row again without the spaces after its closing quotes."""
    text = re.sub(rf'" +(?={re.escape(delimiter)}|\Z)', '"', "\n".join(lines))
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return None


def _check_spanning(cells: list[str] | None, layout: _Layout, where: str, more: int, job: Job) -> None:
    """A cell may have line breaks, but a quote that is left open swallows rows."""
    if cells is None:
        raise InputError(
            f'{where}: a quote opens here and is not closed. Close it, or inside quotes write "".'
        )
    if len(layout.cells) > 2 and sum(c.count(layout.delimiter) for c in cells) >= more * (
        len(layout.cells) - 1
    ):
        job.note(
            f"{where}: a quoted cell takes in the next {counted(more, 'line')}, which could be rows. "
            "Check its quotes."
        )


def _by_arrow(body: str, delimiter: str, width: int) -> tuple[I64, list[Interned[str]]] | None:
    if len(body) < ARROW_FROM or delimiter not in _DELIMITERS or body.startswith("\ufeff"):
        return None
    try:
        import pyarrow as pa
        from pyarrow import csv as arrow
    except ImportError:
        return None
    if '"' in body:
        edge = f"[^{re.escape(delimiter)}\n]"
        quoted = sum(1 for _ in re.finditer(f'"(?<!{edge}")[^"\n]*"(?!{edge})', body))
        if 2 * quoted != body.count('"'):
            return None
    names = list(map(str, range(width)))
    try:
        table = arrow.read_csv(
            pa.py_buffer(body.encode()),
            arrow.ReadOptions(column_names=names),
            arrow.ParseOptions(delimiter=delimiter),
            arrow.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except (pa.ArrowException, UnicodeError):
        return None
    if table.num_rows != body.count("\n") + 1:
        return None
    columns = []
    for column in table.columns:
        coded = column.combine_chunks().dictionary_encode()
        codes = np.from_dlpack(coded.indices).astype(np.uint32)
        columns.append(Interned(codes, tuple(coded.dictionary.to_pylist())))
    return np.arange(1, table.num_rows + 1), columns
