"""Adjacency matrices, as text or in the Matrix Market format, and graphs that other libraries hold.

A matrix is directed, and lists an undirected relationship both ways. Read as undirected, two such are one.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import option, shown
from nearmatch.loaders.formats.table import Cells, FileContents, Table, distinct, text_cells, trim
from nearmatch.model.convert.foreign_graphs import Parts, column_of
from nearmatch.model.errors import InputError, MissingExtraError
from nearmatch.model.graph.arrays import I64

_FIRST_ROW = re.compile(r"^[ \t]*[^#%\s].*", re.MULTILINE)
_NODE_BYTES = 32


def contents_of_parts(parts: Parts, file: str, context: ReadContext) -> FileContents:
    wanted = context.options.directed
    if wanted and parts.directed is False:
        raise InputError(
            f"{file} is undirected, and has no directions to read. Leave {option('directed')} out."
        )
    nodes, links = (
        Table(file, np.arange(1, rows + 1), dict(columns), unit=unit)
        for rows, columns, unit in (
            (len(parts.node_ids), parts.node_columns, "node"),
            (len(parts.ends), parts.edge_columns, "edge"),
        )
    )
    ids = None if parts.edge_ids is None else column_of(parts.edge_ids)
    links = replace(links, ids=ids, ends=tuple(map(column_of, parts.ends.T)))
    if parts.directed is None and wanted is False:
        links = links.take(unmirrored(parts.ends, links.columns.values()))
    directed = parts.directed is not False if wanted is None else wanted
    return FileContents([replace(nodes, ids=column_of(parts.node_ids)), links], directed)


def unmirrored(ends: I64, columns: Iterable[Cells]) -> I64:
    """Return the rows that remain if each takes in one that runs the other way and has the same values."""
    backward = ends[:, 0] > ends[:, 1]
    keys = np.array([*(distinct(cells).codes for cells in columns), *np.sort(ends, axis=1).T])
    order = np.lexsort((backward, *keys))
    is_first = np.append(True, np.diff(keys[:, order]).any(axis=0))[: len(order)]
    groups = np.cumsum(is_first) - 1
    forward = np.bincount(groups, ~backward[order])[groups]
    place = np.arange(len(order)) - np.flatnonzero(is_first)[groups]
    return np.sort(order[(place < forward) | (place >= 2 * forward)])


def check_square(text: str, file: str, context: ReadContext) -> None:
    """A square of numbers may be a matrix, or a list of edges. Refuse a likely matrix, and note the rest."""
    options, first = context.options, _FIRST_ROW.search(text)
    if first is None or (options.header_line, options.source_column, options.id_column) != (None,) * 3:
        return
    width = len(re.findall(r"[,;\s]", first[0])) + 2
    if len(text) - first.start() > 32 * width**2 or text.count("\n", first.start()) > 3 * width:
        return
    if (found := _square(text, context, headed=False)) is None:
        return
    values = found[1]
    usual = not values.diagonal().any() or (values == values.T).all() or np.isin(values, (0, 1)).all()
    doubt = (
        f"{file} could be an adjacency matrix. If it is, set {option('format')} to 'matrix'. If each row "
        f"is a relationship, set {option('header_line')}, which is 0 for no header."
    )
    if usual and len(values) > 2:
        raise InputError(doubt)
    if len(values) > 4:
        context.note(doubt)


def read_matrix(text: str, file: str, context: ReadContext) -> FileContents:
    if (found := _square(text, context, headed=True)) is None:
        raise InputError(
            f"{file} is no adjacency matrix: a square of numbers such as 1 or 0.5, perhaps with the nodes' "
            "names above it, or with the same names above it and at its left."
        )
    names, values = found
    ends = np.argwhere(values)
    weights = values[values != 0]
    whole = ((weights == np.floor(weights)) & (abs(weights) < 2**53)).all()
    columns = {"weight": column_of(weights.astype(np.int64) if whole else weights)}
    contents = contents_of_parts(Parts(np.arange(len(values)), ends, edge_columns=columns), file, context)
    if names is None:
        return contents
    if len(set(names)) < len(names):
        raise InputError(f"{file}: two nodes of the matrix have the same name. Rename one.")
    (nodes, links), ids = contents.tables, text_cells(names)
    named = tuple(ids.take(np.asarray(end.values)) for end in links.ends)  # type: ignore[union-attr]
    return replace(contents, tables=[replace(nodes, ids=ids), replace(links, ends=named)])


def _square(text: str, context: ReadContext, *, headed: bool) -> tuple[list[str] | None, Any] | None:
    """Return the nodes' names, if given, and the numbers. With `headed`, any first row may be the names."""
    lines = _FIRST_ROW.findall(text)
    delimiter = context.options.delimiter or next(
        (mark for mark in "\t;," if mark in "".join(lines[:1])), " "
    )
    try:
        reader = csv.reader(map(str.strip, lines), delimiter=delimiter, skipinitialspace=True)
        rows = [row for cells in reader if (row := list(map(trim, cells))) and any(row)]
    except csv.Error:
        return None
    while rows and all(not row[-1] for row in rows):
        rows = [row[:-1] for row in rows]
    names, size = None, len(rows) - 1
    if size > 0 and _has_names_at_left(rows):
        names, rows = rows[0][-size:], [row[1:] for row in rows[1:]]
    elif rows and len(rows[0]) == size and (headed or rows[0] == list(map(str, range(size)))):
        names, *rows = rows
    if not rows or any(len(row) != len(rows) for row in rows):
        return None
    try:
        values = np.array(rows, dtype=np.float64)
    except ValueError:
        return None
    return None if np.isnan(values).any() else (names, values)


def _has_names_at_left(rows: list[list[str]]) -> bool:
    """The corner is left out, or is no number."""
    above, left = rows[0], [row[0] for row in rows[1:]]
    if above == left:
        return len(rows[1]) > len(above)
    return above[1:] == left and not re.fullmatch(r"[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?", above[0])


def read_matrix_market(text: str, file: str, context: ReadContext) -> FileContents:
    """Nodes count from 1. The rows and columns of a matrix that is not square are different nodes."""
    try:
        from scipy import io as formats
        from scipy.sparse import coo_array
    except ImportError:
        raise MissingExtraError.of("matrix", "Reading Matrix Market") from None
    data = f"{text.strip()}\n".encode()
    try:
        rows, columns, entries, layout, kind, symmetry = formats.mminfo(io.BytesIO(data))
        context.allowance.spend(file, _NODE_BYTES * (rows + columns) + 8 * entries)
        _check_entries(text, file, layout, kind)
        matrix = coo_array(formats.mmread(io.BytesIO(data)))
    except InputError:
        raise
    except (ValueError, OverflowError, IndexError) as error:
        raise InputError(
            f"{file} is a damaged or cut-off Matrix Market file ({error}). Copy it again."
        ) from None
    ends, weights = np.column_stack([matrix.row, matrix.col]).astype(np.int64) + 1, matrix.data
    undirected = symmetry == "symmetric" and not context.options.directed
    kept = (weights != 0) & (ends[:, 0] >= ends[:, 1] if undirected else True)
    values = {} if kind == "pattern" else {"weight": column_of(weights[kept])}
    directed = False if undirected else None if rows == columns else True
    contents = contents_of_parts(
        Parts(np.arange(1, rows + 1), ends[kept], {}, values, directed), file, context
    )
    if rows == columns:
        return contents
    nodes, links = contents.tables
    numbers = np.arange(1, columns + 1)
    others = replace(nodes, lines=numbers, ids=column_of(numbers), spaces=("column",))
    tables = [replace(nodes, spaces=("row",)), others, replace(links, spaces=("row", "column"))]
    return replace(contents, tables=tables)


def _check_entries(text: str, file: str, layout: str, kind: str) -> None:
    """scipy reads as much of a line as it can, so `1,5` would be 1."""
    if kind == "complex":
        raise InputError(
            f"{file} holds complex numbers, which a property cannot. Write their absolute values."
        )
    whole = r"[-+]?[0-9]+"
    value = whole if "integer" in kind else r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
    cells = [whole, whole] * (layout == "coordinate") + [value] * (kind != "pattern")
    entry = r"[ \t]+".join(cells)
    size = _FIRST_ROW.search(text)
    other = re.compile(rf"^(?![ \t]*(?:{entry}[ \t]*)?$).+", re.MULTILINE)
    if size and (bad := other.search(text, size.end())):
        line = text.count("\n", 0, bad.start()) + 1
        raise InputError(
            f"{file}, line {line}: {shown(bad[0])} is no entry of a Matrix Market file of the kind "
            f"'{layout} {kind}'. Correct it, or the first line."
        )
