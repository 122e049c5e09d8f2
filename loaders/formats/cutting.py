"""Cutting the rows of a delimited file into columns of trimmed text, each row with the number of its line.

The standard library's reader says what the rows are. In a large file, pyarrow takes each block of lines in
which every line is one well-formed row, where the two cannot disagree. So a bad row slows only its block.
"""

from __future__ import annotations

import csv
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from itertools import count
from typing import Any

import numpy as np

from nearmatch.loaders.formats.arrow_text import SPACES, ArrowText, trim_all
from nearmatch.loaders.formats.limits import MAX_TOKEN
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import counted
from nearmatch.loaders.formats.table import mapped, trim
from nearmatch.model.errors import InputError, LimitError
from nearmatch.model.graph.arrays import I64, Interned
from nearmatch.model.limits import check_limits
from nearmatch.model.progress import step

ARROW_FROM = 4 << 20
"""The characters from which pyarrow repays its import."""
_BLOCK = 1 << 19
"""About how many characters are cut at once."""


@dataclass
class Body:
    """The rows of a file, and how far they have been read."""

    text: str
    line: int
    """The number of the line before `position`."""
    delimiter: str
    width: int
    file: str
    quote: str = '"'

    def __post_init__(self) -> None:
        self.position, self.end = 0, len(self.text)
        for _ in range(self.line):
            self.position = self.text.find("\n", self.position) + 1 or self.end
        while self.end > self.position and self.text[self.end - 1] == "\n":
            self.end -= 1
        self.start = self.position

    def is_blank(self) -> bool:
        return not re.compile(r"\S").search(self.text, self.start)

    def peek(self, size: int) -> str:
        """Return the next whole lines, with at least `size` characters, without the last one's end."""
        stop = self.text.find("\n", self.position + size, self.end)
        lines = self.text[self.position : self.end if stop < 0 else stop]
        return lines.replace("\t", " ") if self.delimiter == " " else lines

    def advance(self, characters: int, lines: int) -> None:
        self.position += characters + 1
        self.line += lines


def cut(body: Body, context: ReadContext) -> tuple[I64, list[Interned[str]] | list[ArrowText]]:
    """Return the line on which each row starts, and the columns. Rows that do not fit are rejected."""
    large = body.end - body.start >= ARROW_FROM and find_spec("pyarrow") is not None
    columns = _ArrowColumns(body) if large else _InternedColumns(body.width)
    lines = [np.empty(0, dtype=np.int64)]
    with step(f"Reading {body.file}", total=body.end - body.start, unit="bytes") as progress:
        while body.position < body.end:
            check_limits(f"Reading {body.file}")
            block, before = body.peek(_BLOCK), body.position
            if isinstance(columns, _ArrowColumns) and (added := columns.add_block(block)):
                lines.append(np.arange(body.line + 1, body.line + 1 + added))
                body.advance(len(block), added)
            elif rows := list(_rows(block, body, context)):
                starts, cells = zip(*rows, strict=True)
                lines.append(np.array(starts, dtype=np.int64))
                columns.add(list(zip(*cells, strict=True)))
            progress.advance(min(body.position, body.end) - before)
    return np.concatenate(lines), columns.finish()


class _InternedColumns:
    def __init__(self, width: int) -> None:
        self.tables: list[dict[str, int]] = [defaultdict(count().__next__) for _ in range(width)]
        self.codes = [[np.empty(0, dtype=np.uint32)] for _ in range(width)]

    def add(self, columns: list[tuple[str, ...]]) -> None:
        for table, parts, column in zip(self.tables, self.codes, columns, strict=True):
            parts.append(np.fromiter(map(table.__getitem__, column), dtype=np.uint32, count=len(column)))

    def finish(self) -> list[Interned[str]]:
        return [
            mapped(Interned(np.concatenate(parts), tuple(table)), trim)
            for table, parts in zip(self.tables, self.codes, strict=True)
        ]


class _ArrowColumns:
    def __init__(self, body: Body) -> None:
        import pyarrow.csv

        self.arrow, self.delimiter, self.quote = pyarrow, body.delimiter, body.quote
        self.names = list(map(str, range(body.width)))
        self.chunks: list[list[Any]] = [[] for _ in self.names]
        self.padding = [space for space in SPACES if space.isascii() and space != "\n"]

    def add(self, columns: list[tuple[str, ...]]) -> None:
        for chunks, column in zip(self.chunks, columns, strict=True):
            chunks.append(self.arrow.array(list(map(trim, column)), "large_string"))

    def add_block(self, block: str) -> int:
        """Add whole lines and return their number, or 0 if they are left to the standard library."""
        arrow, quoted = self.arrow, self.quote in block
        if len(block) > MAX_TOKEN or not (self.delimiter + self.quote).isascii():
            return 0
        if self.delimiter == " " and ("  " in block or "\n " in block or block.startswith(" ")):
            return 0
        data = f"{block}\n".encode()
        if quoted and not _is_well_quoted(data, self.delimiter, self.quote):
            return 0
        try:
            table = arrow.csv.read_csv(
                arrow.py_buffer(data),
                arrow.csv.ReadOptions(column_names=self.names, use_threads=False, block_size=len(data)),
                arrow.csv.ParseOptions(
                    delimiter=self.delimiter, quote_char=self.quote, ignore_empty_lines=False
                ),
                arrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(self.names, arrow.large_string()), check_utf8=False
                ),
            )
        except arrow.ArrowInvalid:
            return 0
        padding = (space for space in self.padding if quoted or space != self.delimiter)
        padded = not block.isascii() or any(space in block for space in padding)
        for chunks, column in zip(self.chunks, table.columns, strict=True):
            chunks += (trim_all(column) if padded else column).chunks
        return int(table.num_rows)

    def finish(self) -> list[ArrowText]:
        return [ArrowText(self.arrow.chunked_array(chunks, "large_string")) for chunks in self.chunks]


def _is_well_quoted(data: bytes, delimiter: str, quote: str) -> bool:
    """Whether quotes only enclose whole cells within one line, or stand doubled inside those."""
    text = np.frombuffer(data, np.uint8)
    quotes = np.flatnonzero(text == ord(quote))
    if (quotes.searchsorted(np.flatnonzero(text == ord("\n"))) & 1).any():
        return False
    outside = text.take(quotes[0::2] - 1).tobytes() + text.take(quotes[1::2] + 1).tobytes()
    return not outside.translate(None, f"{quote}\n{delimiter}".encode())


def _rows(block: str, body: Body, context: ReadContext) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows that start in a block and have the header's width, and reject the others."""
    file, delimiter, width, skipped = body.file, body.delimiter, body.width, body.line
    lines = block.split("\n")
    own = len(lines)
    body.advance(len(block), own)

    def feed() -> Iterator[str]:
        yield from (f"{line}\n" for line in lines)
        while body.position < body.end:  # a quoted cell runs on beyond the block
            lines.append(body.peek(0))
            body.advance(len(lines[-1]), 1)
            yield f"{lines[-1]}\n"

    reader = csv.reader(feed(), delimiter=delimiter, quotechar=body.quote, skipinitialspace=True, strict=True)
    last = 0
    while last < own:
        first = last + 1
        try:
            cells: list[str] | None = next(reader)
        except csv.Error as error:
            if "limit" in str(error):
                raise LimitError(
                    f"{file}, line {first + skipped}: a cell is longer than {MAX_TOKEN:,} characters. "
                    "Look for a quote that is not closed."
                ) from None
            cells = _unpadded(lines[last : reader.line_num], delimiter, body.quote)
        last = reader.line_num
        if last > first:
            _check_spanning(cells, body, f"{file}, line {first + skipped}", last - first, context)
        if cells is None:
            context.reject(
                file,
                first + skipped,
                f"a quote is out of place. Inside quotes, write one as {body.quote * 2}.",
            )
        elif len(cells) == width:
            yield first + skipped, cells
        elif len(cells) > width and not any(map(trim, cells[width:])):
            yield first + skipped, cells[:width]
        elif any(map(trim, cells)) and not cells[0].startswith("#"):
            context.reject(file, first + skipped, f"it has {counted(len(cells), 'cell')}, and not {width}.")
        elif any(map(trim, cells)):
            context.reject(file, first + skipped, "it looks like a comment.")


def _unpadded(lines: list[str], delimiter: str, quote: str) -> list[str] | None:
    """Read a row again without the spaces after its closing quotes."""
    text = re.sub(rf"({re.escape(quote)}) +(?={re.escape(delimiter)}|\Z)", r"\1", "\n".join(lines))
    try:
        return next(
            csv.reader([text], delimiter=delimiter, quotechar=quote, skipinitialspace=True, strict=True)
        )
    except csv.Error:
        return None


def _check_spanning(cells: list[str] | None, body: Body, where: str, more: int, context: ReadContext) -> None:
    """A cell may have line breaks, but a quote that is left open swallows rows."""
    if cells is None:
        raise InputError(
            f"{where}: a quote opens here and is not closed. Close it, or inside quotes write "
            f"{body.quote * 2}."
        )
    if body.width > 2 and sum(c.count(body.delimiter) for c in cells) >= more * (body.width - 1):
        context.note(
            f"{where}: a quoted cell takes in the next {counted(more, 'line')}, which could be rows. "
            "Check its quotes."
        )
