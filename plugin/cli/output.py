"""Printing rows as a table, as JSON or as CSV. Text from users' data stays text in each."""

from __future__ import annotations

import csv
import json
import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import StrEnum
from itertools import chain, islice
from typing import Any

from nearmatch.model.results import StoppedBy

CUT_SHORT = 3
"""The exit code after a timeout."""
TERMINAL_ROWS = 50
_SIZING_ROWS = 1000
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")


class Format(StrEnum):
    table = "table"
    json = "json"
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
    headers = [c if isinstance(c, str) else f"node_{c[1]}" if c[1] in columns else str(c[1]) for c in columns]
    cells = ([_cell(row[c] if isinstance(c, str) else row[c[0]].get(c[1])) for c in columns] for row in rows)
    if form is Format.csv:
        csv.writer(sys.stdout, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(
            [_inert(cell) for cell in row] for row in chain([headers], cells)
        )
    elif sys.stdout.isatty() and count is not None and count > TERMINAL_ROWS:
        _table(headers, islice(cells, TERMINAL_ROWS))
        note(f"… and {count - TERMINAL_ROWS:,} more. To get them all, use --format csv or a pipe.")
    else:
        _table(headers, cells)


def note(message: str) -> None:
    """Say something that is not part of the result."""
    sys.stdout.flush()
    print(printable(message), file=sys.stderr)


@contextmanager
def working(task: str) -> Iterator[None]:
    """Show that something is going on, if there is a terminal to show it on."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(task)):
        yield


def printable(text: str, keep: str = "") -> str:
    """Return text with escapes in place of the characters that would command a terminal."""
    return _CONTROL.sub(lambda found: found[0] if found[0] in keep else ascii(found[0])[1:-1], text)


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return "; ".join(map(str, value))
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, int | float) else "" if value is None else str(value)


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that begins like a formula, but not after an apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _table(headers: list[str], rows: Iterator[list[Any]]) -> None:
    from rich.cells import cell_len

    texts = ([printable(str(cell)) for cell in row] for row in chain([headers], rows))
    first = list(islice(texts, _SIZING_ROWS))
    widths = [max(map(cell_len, column)) for column in zip(*first, strict=True)]
    for row in chain(first, texts):
        padded = (cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        print("  ".join(padded).rstrip())


def _json(head: dict[str, Any], rows: Iterable[Mapping[str, Any]]) -> None:
    """Write one object, a row to a line, without holding the rows."""
    sys.stdout.write(json.dumps(_plain(head))[:-1] + ', "rows": [')
    for number, row in enumerate(rows):
        sys.stdout.write(f"{',' if number else ''}\n{json.dumps(_plain(row))}")
    sys.stdout.write("\n]}\n")


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return str(value)
