"""Printing rows as a table, as JSON or as CSV. Text from users' data stays text in each."""

from __future__ import annotations

import io
import json
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from enum import StrEnum
from itertools import chain, islice
from typing import IO, Any, cast

from nearmatch.model.results.ranked import StoppedBy
from nearmatch.model.results.table import Fields
from nearmatch.progress_display import show_progress
from nearmatch.writers.text_tables import cell, csv_cell, plain

TERMINAL_ROWS = 50
_TERMINAL_ITEMS = 10
_SIZING_ROWS = 1000
_WIDEST_COLUMN = 80
"""A wider cell pushes the rest of its own row to the right, so that it does not pad every other row."""
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


class Format(StrEnum):
    table = "table"
    json = "json"
    jsonl = "jsonl"
    csv = "csv"


def show(
    form: Format,
    rows: Iterable[Mapping[str, Any]],
    columns: Sequence[str | tuple[str, Any]],
    *,
    count: int | None = None,
    stopped_by: StoppedBy = None,
    about: Mapping[str, Any] | None = None,
) -> None:
    """Print rows. JSON has all of their fields and `about`; a table or CSV has `columns`.

    A column is a field, or a field and a key within it.
    """
    if form is Format.json:
        _json({"complete": stopped_by is None, "stopped_by": stopped_by, **(about or {})}, rows)
        return
    if form is Format.jsonl:
        sys.stdout.writelines(f"{json.dumps(plain(row))}\n" for row in rows)
        return
    headers = [c if isinstance(c, str) else f"node_{c[1]}" if c[1] in columns else str(c[1]) for c in columns]
    write = _short_cell if form is Format.table and sys.stdout.isatty() else cell
    cells = (
        [write(row[c] if isinstance(c, str) else row.get(c[0], {}).get(c[1])) for c in columns]
        for row in rows
    )
    if form is Format.csv:
        print(",".join(map(csv_cell, headers)), file=stdout())
        stdout().writelines(",".join(map(csv_cell, row)) + "\n" for row in cells)
    elif sys.stdout.isatty() and count is not None and count > TERMINAL_ROWS:
        _table(headers, islice(cells, TERMINAL_ROWS))
        note(f"… and {count - TERMINAL_ROWS:,} more. To get them all, use --format csv or a pipe.")
    else:
        _table(headers, cells)


class _Terminal(io.TextIOBase):
    def write(self, text: str) -> int:
        return sys.stdout.write(printable(text, keep="\n"))


def stdout() -> IO[str]:
    """Return standard output for users' text: exact for a file or a pipe, and `printable` on a terminal."""
    return cast(IO[str], _Terminal()) if sys.stdout.isatty() else sys.stdout


def note(message: str) -> None:
    """Say something that is not part of the result."""
    sys.stdout.flush()
    print(printable(message), file=sys.stderr)


def working(task: str) -> AbstractContextManager[None]:
    """Show the task and the steps within it, if there is a terminal to show them on."""
    return show_progress(task)


def rows_of(batches: Iterable[Fields]) -> Iterator[dict[str, Any]]:
    for fields in batches:
        names = list(map(str, fields))
        columns = [list(map(list, f.values)) if f.names else f.to_list() for f in fields.values()]
        for values in zip(*columns, strict=True):
            yield dict(zip(names, values, strict=True))


def printable(text: str, keep: str = "") -> str:
    """Return text with escapes in place of the characters that would command a terminal."""
    return _CONTROL.sub(lambda found: found[0] if found[0] in keep else ascii(found[0])[1:-1], text)


def _short_cell(value: Any) -> str | int | float:
    if isinstance(value, list) and len(value) > _TERMINAL_ITEMS + 1:
        return f"{cell(value[:_TERMINAL_ITEMS])} … and {len(value) - _TERMINAL_ITEMS:,} more"
    return cell(value)


def _table(headers: list[str], rows: Iterator[list[Any]]) -> None:
    from rich.cells import cell_len

    texts = ([printable(str(value)) for value in row] for row in chain([headers], rows))
    first = list(islice(texts, _SIZING_ROWS))
    widths = [
        max((width for width in map(cell_len, column) if width <= _WIDEST_COLUMN), default=0)
        for column in zip(*first, strict=True)
    ]
    for row in chain(first, texts):
        padded = (text + " " * (width - cell_len(text)) for text, width in zip(row, widths, strict=True))
        print("  ".join(padded).rstrip())


def _json(head: dict[str, Any], rows: Iterable[Mapping[str, Any]]) -> None:
    """Write one object, a row to a line, without holding the rows."""
    sys.stdout.write(json.dumps(plain(head))[:-1] + ', "rows": [')
    for number, row in enumerate(rows):
        sys.stdout.write(f"{',' if number else ''}\n{json.dumps(plain(row))}")
    sys.stdout.write("\n]}\n")
