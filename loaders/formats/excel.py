"""Excel workbooks, through openpyxl. A sheet becomes delimited text, and so reads as its CSV would."""

from __future__ import annotations

import csv
import datetime as dt
import io
import re
import warnings
import zipfile
from dataclasses import replace
from typing import Any

from nearmatch.loaders.formats.limits import CELL_BYTES
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import option
from nearmatch.loaders.formats.table import Table, as_text, mapped
from nearmatch.model.errors import InputError, MissingExtraError, NearMatchError, suggest
from nearmatch.model.limits import check_limits

DELIMITER = "\t"
_BREAK = "\r"
"""Stands for a line break in a cell, so that a row's line has the row's number."""
_UNCOMPUTED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")


def sheets_of(data: bytes, file: str, context: ReadContext) -> dict[str, str]:
    """Return the text of the sheet that the caller chose, or else of each that is visible and not empty."""
    try:
        import openpyxl
    except ImportError:
        raise MissingExtraError.of("excel", "Reading an Excel workbook") from None
    wanted = context.options.sheet
    try:
        _check_archive(data, file, context)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            if wanted is not None and wanted not in book.sheetnames:
                raise InputError(f"{file} has no sheet {wanted!r}. {suggest(wanted, book.sheetnames)}")
            texts = {
                sheet.title: _text(sheet, file, context)
                for sheet in book.worksheets
                if sheet.title == wanted or (wanted is None and sheet.sheet_state == "visible")
            }
    except (NearMatchError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise InputError(f"{file} is a damaged or cut-off Excel workbook ({error}). Save it again.") from None
    if wanted is None and (hidden := [sheet.title for sheet in book.worksheets if sheet.title not in texts]):
        context.note(
            f"{file}: the hidden sheet {hidden[0]!r} is not read. To read it, set {option('sheet')}."
        )
    if not (texts := {title: text for title, text in texts.items() if text.strip()}):
        raise InputError(f"{file} holds no graph: it is empty.")
    return texts


def with_line_breaks(table: Table) -> Table:
    columns = {
        key.replace(_BREAK, " "): mapped(as_text(cells), lambda text: text.replace(_BREAK, "\n"))
        for key, cells in table.columns.items()
    }
    return replace(table, columns=dict(columns))


def _check_archive(data: bytes, file: str, context: ReadContext) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        context.allowance.require(file, sum(part.file_size for part in archive.infolist()), len(data))
        for name in archive.namelist():
            content = archive.read(name)
            if b"<!ENTITY" in content.replace(b"\0", b""):
                raise InputError(
                    f"{file} declares XML entities, which can expand without bound. Save it again."
                )
            if name.startswith("xl/worksheets/") and _has_uncomputed(content):
                context.note(
                    f"{file} has formulas without their results, which are read as empty cells. "
                    "Open it in a spreadsheet, and save it."
                )


def _has_uncomputed(sheet: bytes) -> bool:
    """A formula whose result is the empty text has the type `str`."""
    cells = (
        sheet[sheet.rfind(b"<c ", 0, found.start()) : found.start()] for found in _UNCOMPUTED.finditer(sheet)
    )
    return any(b't="str"' not in cell for cell in cells)


def _text(sheet: Any, file: str, context: ReadContext) -> str:
    sheet.reset_dimensions()  # some programs declare them wrongly
    rows = []
    for values in sheet.iter_rows(values_only=True):
        check_limits(f"Reading {file}")
        rows.append(row := [_cell(value, context.options.decimal) for value in values])
        context.allowance.spend(file, CELL_BYTES * (len(row) + 1) + sum(map(len, row)))
        while row and not row[-1]:
            row.pop()
    width, text = max(map(len, rows), default=0), io.StringIO()
    context.allowance.require_cells(file, len(rows), width)
    writer = csv.writer(text, delimiter=DELIMITER, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerows(row and row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()


def _cell(value: Any, decimal: str | None) -> str:
    if isinstance(value, float):
        return (
            str(int(value))
            if value.is_integer() and abs(value) < 1e15
            else repr(value).replace(".", decimal or ".")
        )
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        return value.date().isoformat()
    if isinstance(value, dt.timedelta):
        return f"PT{value.total_seconds():.3f}S"
    return "" if value is None else _BREAK.join(str(value).split("\n")).replace("\r\r", _BREAK)
