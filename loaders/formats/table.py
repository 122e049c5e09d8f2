"""Rows of nodes or of relationships, as a reader found them and before anything is checked."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, count
from pathlib import PurePath
from typing import Any, TypeAlias

import numpy as np

from nearmatch.loaders.formats.arrow_text import INVISIBLE, ArrowText
from nearmatch.loaders.formats.arrow_values import parse_integers
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.value_parsers import plain_integer
from nearmatch.model.graph.arrays import I64, Bools, Interned
from nearmatch.model.graph.columns import Column
from nearmatch.model.graph.elements import as_type

Cells: TypeAlias = Interned[str] | ArrowText | Column
"""Trimmed text that is yet to be given a type, in which "" is null; or values that came with their type."""


@dataclass(frozen=True)
class Table:
    file: str
    lines: I64
    columns: dict[str, Cells]
    """The properties."""
    ids: Cells | None = None
    ends: tuple[Cells, ...] = ()
    """The sources and the targets. A table of nodes has none."""
    spaces: tuple[str, ...] = ("", "")
    """The id space of the nodes, or those of the sources and of the targets."""
    kinds: Mapping[str, str] = field(default_factory=dict)
    """The types that the file declares for its columns."""
    composite: tuple[bool, ...] = ()
    """For each of `spaces`, whether the ids were joined from several columns."""
    repeats: Mapping[str, str] = field(default_factory=dict)
    """The heading of each column that has another key, because an earlier column has that heading."""
    names: Cells | None = None
    """What the format itself marks as labels, in a list or as text, or as the type."""
    separators: str = ";:"
    """The characters between labels that are given as text."""
    given_name: str | None = None
    """The label or type that the caller gave to this file."""
    graphs: Cells | None = None
    """The member of a collection that each row belongs to."""
    id_key: str | None = None
    """The property that holds the nodes' ids."""
    guess_names: bool = True
    """Whether a column such as `label` may be taken for the labels or types."""
    unit: str = "line"
    delimiter: str | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def headed(self) -> Iterator[tuple[str, Cells]]:
        """Yield each column with its heading as written."""
        return ((self.repeats.get(key, key), cells) for key, cells in self.columns.items())

    def take(self, rows: Any) -> Table:
        return replace(
            self,
            lines=self.lines[rows],
            columns={key: cells.take(rows) for key, cells in self.columns.items()},
            ends=tuple(cells.take(rows) for cells in self.ends),
            ids=None if self.ids is None else self.ids.take(rows),
            names=None if self.names is None else self.names.take(rows),
            graphs=None if self.graphs is None else self.graphs.take(rows),
        )

    def without(self, bad: Bools, reason: Callable[[int], str], context: ReadContext) -> Table:
        """Reject some rows, each for a reason of its own."""
        for row in np.flatnonzero(bad).tolist():
            context.reject(self.file, int(self.lines[row]), reason(row), self.unit)
        return self.take(np.flatnonzero(~bad)) if bad.any() else self

    def place(self, row: int) -> str:
        return f"{self.file}, {self.unit} {self.lines[row]}"


@dataclass
class FileContents:
    """What one file holds."""

    tables: list[Table]
    directed: bool = True
    graphs: list[str] | None = None
    """The ids of its graphs, in order, if it has several."""
    lists_nodes: bool = True
    """False for a table of relationships, whose ends are nodes if no other file lists any."""
    about: Mapping[str, Column] = field(default_factory=dict)
    """The properties of `graphs` themselves."""


class Records:
    """Gathers a document's nodes, or its relationships, one at a time."""

    def __init__(self, file: str, context: ReadContext, *, text: bool, text_ids: bool = False) -> None:
        """With `text`, all values are yet to be given a type, and with `text_ids` the ids are."""
        self.file, self.context, self.text, self.text_ids = file, context, text, text or text_ids
        self.lines: list[int] = []
        self.graphs: list[int] = []
        self.ids: list[Any] = []
        self.ends: list[tuple[Any, Any]] = []
        self.names: list[Any] = []
        self.properties: dict[str, dict[int, Any]] = defaultdict(dict)

    def add(
        self,
        line: int,
        graph: int,
        properties: Mapping[str, Any],
        *,
        own_id: Any = None,
        ends: tuple[Any, Any] = (None, None),
        names: Any = None,
    ) -> None:
        for key, value in properties.items():
            self.properties[key][len(self.lines)] = value
        self.lines.append(line)
        self.graphs.append(graph)
        self.ids.append(own_id)
        self.ends.append(ends)
        self.names.append(names)

    def table(self, graphs: Sequence[str], *, relationships: bool, **more: Any) -> Table:
        rows = range(len(self.lines))
        self.context.allowance.require_cells(self.file, len(rows), len(self.properties))
        ends = [[pair[end] for pair in self.ends] for end in (0, 1)] if relationships else []
        return Table(
            self.file,
            np.array(self.lines, dtype=np.int64),
            {key: _cells(list(map(cells.get, rows)), self.text) for key, cells in self.properties.items()},
            ids=_cells(self.ids, self.text_ids),
            ends=tuple(_cells(end, self.text_ids) for end in ends),
            names=Column.of(self.names) if any(self.names) else None,
            graphs=Interned(np.array(self.graphs, dtype=np.uint32), tuple(graphs))
            if len(graphs) > 1
            else None,
            **more,
        )


def _cells(values: list[Any], text: bool) -> Cells:
    return text_cells([value or "" for value in values]) if text else Column.of(values)


def member_ids(given: Sequence[object]) -> list[str]:
    """Return a document's ids for its graphs if they tell them apart, and else numbers from 1."""
    ids = ["" if each is None else trim(str(each)) for each in given]
    return ids if all(ids) and len(set(ids)) == len(ids) else [str(n + 1) for n in range(len(ids))]


def trim(text: str) -> str:
    text = text.strip()
    return text if text.isascii() else text.strip(INVISIBLE).strip()


def interned(values: Sequence[Any]) -> Interned[Any]:
    """`Interned.of`, without a Python call per row."""
    table: dict[Any, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(table.__getitem__, values), dtype=np.uint32, count=len(values))
    return Interned(codes, tuple(table))


def mapped(column: Interned[Any], change: Callable[[Any], Any]) -> Interned[Any]:
    """Change each distinct value, and merge those that become equal."""
    values = tuple(map(change, column.values))
    if values == column.values:
        return Interned(column.codes, values)
    merged = interned(values)
    return Interned(merged.codes[column.codes], merged.values)


def text_cells(values: Sequence[str]) -> Interned[str]:
    return mapped(interned(values), trim)


def compact(column: Interned[Any]) -> Interned[Any]:
    """Drop the values that no row has."""
    if len(column.values) == 1 and len(column):
        return column
    used = np.bincount(column.codes, minlength=len(column.values)) > 0
    if used.all():
        return column
    codes = (np.cumsum(used) - 1).astype(np.uint32)[column.codes]
    return Interned(codes, tuple(compress(column.values, used.tolist())))


def distinct(cells: Cells) -> Interned[Any]:
    """Return cells as ids are compared: trimmed, with "" for null, 7 for 7.0 and tuples for lists."""
    if not isinstance(cells, Column):
        return as_text(cells)
    if cells.dtype.kind in "iu" and cells.present.all():
        values, codes = np.unique(cells.values, return_inverse=True)
        return Interned(codes.astype(np.uint32), tuple(values.tolist()))
    rows = cells.to_list()
    if set(map(type, rows)) <= {str, type(None)}:
        return mapped(interned(rows), _plain)
    return interned(list(map(_plain, rows)))


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return trim(value)
    if isinstance(value, list | tuple):
        return tuple(map(_plain, value))
    if isinstance(value, set | frozenset):
        return tuple(sorted(map(_plain, value), key=str))
    if isinstance(value, float | np.floating):
        return int(value) if value.is_integer() else "" if value != value else value
    if not isinstance(value, int) and as_type(value) is None:
        return ""
    return str(value) if isinstance(value, bool | dict | bytearray | np.ndarray) else value


def is_untyped(cells: Cells) -> bool:
    """Whether the cells are text that is yet to be given a type."""
    return cells.original is None if isinstance(cells, ArrowText) else isinstance(cells, Interned)


def as_text(cells: Cells) -> Interned[str]:
    if isinstance(cells, Column):
        return mapped(distinct(cells), str)
    return compact(cells.interned if isinstance(cells, ArrowText) else cells)


def as_integers(cells: Cells) -> I64 | None:
    """Return the ids if all are whole numbers of 64 bits, or untyped text that spells one plainly."""
    if not len(cells):
        return np.empty(0, dtype=np.int64)
    if isinstance(cells, ArrowText):
        column = parse_integers(cells.in_rows()) if is_untyped(cells) else None
        return None if column is None else column.values
    if isinstance(cells, Interned):
        cells = compact(cells)
        try:
            return np.array(list(map(plain_integer, cells.values)), dtype=np.int64)[cells.codes]
        except ValueError:
            return None
    if cells.dtype.kind not in "if" or not cells.present.all():
        return None
    values = cells.values
    if cells.dtype.kind == "f" and not ((abs(values) < 2**63) & (values == np.floor(values))).all():
        return None
    return values.astype(np.int64, copy=False)


def blank(cells: Cells) -> Bools:
    if isinstance(cells, ArrowText):
        return cells.equals("")
    if isinstance(cells, Column) and cells.dtype.kind in "iubf":
        return ~cells.present | np.isnan(cells.values) if cells.dtype.kind == "f" else ~cells.present
    column = cells if isinstance(cells, Interned) else distinct(cells)
    if "" not in column.values:
        return np.zeros(len(column), dtype=np.bool_)
    return np.asarray(column.codes == column.values.index(""))


def stem(file: str) -> str:
    """Return a file's name without its folder and endings.

    >>> stem("out/v1.2-nodes.csv.gz")
    'v1.2-nodes'
    """
    path = PurePath(file)
    return PurePath(path.stem).stem if path.suffix.lower() in (".gz", ".bz2", ".xz") else path.stem
