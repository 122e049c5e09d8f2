"""A TUDataset folder: `NAME_A.txt` has all edges both ways, and each other file a value per line."""

from __future__ import annotations

import io
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nearmatch.loaders.formats.matrices import unmirrored
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import counted
from nearmatch.loaders.formats.table import Cells, FileContents, Table, mapped, text_cells
from nearmatch.loaders.formats.values import plainly_typed
from nearmatch.loaders.text_files import decode_text, file_bytes
from nearmatch.model.convert.foreign_graphs import column_of
from nearmatch.model.errors import InputError
from nearmatch.model.graph.arrays import Interned

_EDGES = "_A.txt"


def is_tudataset(file: str) -> bool:
    return file.endswith(_EDGES) and Path(f"{file.removesuffix(_EDGES)}_graph_indicator.txt").is_file()


def edge_files_in(folder: Path) -> list[str]:
    """PyTorch Geometric keeps the files in `raw`."""
    paths = sorted([*folder.glob(f"*{_EDGES}"), *folder.glob(f"raw/*{_EDGES}")])
    return list(filter(is_tudataset, map(str, paths)))


def read_tudataset(file: str, context: ReadContext) -> FileContents:
    if not is_tudataset(file):
        raise InputError(f"{file} is no TUDataset, which has NAME{_EDGES} and NAME_graph_indicator.txt.")
    prefix = file.removesuffix(_EDGES)
    indicator = f"{prefix}_graph_indicator.txt"
    owners, ends = _numbers(indicator, np.int64, 1, context)[:, 0], _numbers(file, np.int64, 2, context)
    if not len(owners) or owners.min() < 1 or owners.max() > 2 * len(owners):
        raise InputError(f"{indicator} must have the number of each node's graph, from 1.")
    if (unknown := ((ends < 1) | (ends > len(owners))).any(axis=1)).any():
        raise InputError(
            f"{file}, line {np.argmax(unknown) + 1}: the nodes are numbered from 1 to {len(owners):,}, as "
            f"{indicator} lists them. Check that the files belong together."
        )
    if not len(ends):
        context.note(f"{file} is empty, so no graph has a relationship. Check that the file is whole.")
    graphs = list(map(str, range(1, owners.max() + 1)))
    members = Interned((owners - 1).astype(np.uint32), tuple(graphs))
    numbers = np.arange(1, len(owners) + 1)
    labels, columns = _values(prefix, "node", len(owners), context)
    nodes = Table(indicator, numbers, columns, column_of(numbers), names=labels, graphs=members)
    types, columns = _values(prefix, "edge", len(ends), context)
    links = Table(
        file, np.arange(1, len(ends) + 1), columns, names=types, graphs=members.take(ends[:, 0] - 1)
    )
    links = replace(links, ends=tuple(map(column_of, ends.T)))
    if not context.options.directed:
        links = links.take(unmirrored(ends, [*columns.values(), *([] if types is None else [types])]))
        lone = 2 * len(links) - len(ends) - int((ends[:, 0] == ends[:, 1]).sum())
        if lone and context.options.directed is None:
            context.note(
                f"{file} is read as undirected, but has {counted(lone, 'edge')} without a like one the other "
                "way. Choose with directed (--directed or --undirected)."
            )
    classes, columns = _values(prefix, "graph", len(graphs), context)
    about = {
        key: plainly_typed(cells) for key, cells in ({} if classes is None else {"class": classes}).items()
    }
    about |= {key: plainly_typed(cells) for key, cells in columns.items()}
    return FileContents([nodes, links], bool(context.options.directed), graphs, about=about)


def _values(prefix: str, what: str, rows: int, context: ReadContext) -> tuple[Cells | None, dict[str, Cells]]:
    """Return the labels and the attributes, as far as the data set has them."""
    labels, columns = None, {}
    if Path(file := f"{prefix}_{what}_labels.txt").is_file():
        lines = [line for line in _text(file, context).split("\n") if line.strip()]
        labels = mapped(text_cells(lines), lambda text: text.replace(" ", ""))
        _require_rows(file, len(labels), rows, what)
    if Path(file := f"{prefix}_{what}_attributes.txt").is_file():
        values = _numbers(file, np.float64, None, context)
        _require_rows(file, len(values), rows, what)
        context.allowance.require_cells(file, *values.shape)
        columns = {f"attribute{number}": column_of(column) for number, column in enumerate(values.T, start=1)}
    return labels, dict(columns)


def _require_rows(file: str, found: int, wanted: int, what: str) -> None:
    if found != wanted:
        raise InputError(
            f"{file} has {counted(found, 'line')} for {counted(wanted, what)}. Check that the files are "
            "whole, and belong together."
        )


def _text(file: str, context: ReadContext) -> str:
    text = decode_text(file_bytes(file, context.allowance), file, context.options.encoding)
    context.allowance.spend_on_parsing(file, text, "tudataset")
    return text.strip()


def _numbers(file: str, dtype: type, width: int | None, context: ReadContext) -> Any:
    if not (text := _text(file, context)):
        return np.empty((0, width or 0), dtype=dtype)
    try:
        values: Any = np.loadtxt(io.StringIO(text), dtype, comments=None, delimiter=",", ndmin=2)
    except ValueError as error:
        raise InputError(f"{file} must have numbers with commas between them ({error})") from None
    if width not in (None, values.shape[1]):
        raise InputError(
            f"{file} must have {counted(width or 0, 'number')} in each line, not {values.shape[1]}."
        )
    return values
