"""What a caller can name as input, and reading each file or data frame of it with the right reader."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nearmatch.loaders.formats import detection, excel, frames, headers, matrices, molecules, tudataset
from nearmatch.loaders.formats.delimited import read_delimited
from nearmatch.loaders.formats.dialects import admin, browser, edge_lists
from nearmatch.loaders.formats.gexf import read_gexf
from nearmatch.loaders.formats.gml import read_gml
from nearmatch.loaders.formats.graphml import read_graphml
from nearmatch.loaders.formats.gxl import read_cxl, read_gxl
from nearmatch.loaders.formats.json_graphs import read_json
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.pajek import read_pajek
from nearmatch.loaders.formats.report import option
from nearmatch.loaders.formats.sif import read_sif
from nearmatch.loaders.formats.table import FileContents, Table, stem
from nearmatch.loaders.text_files import decode_text, file_bytes, lines_of
from nearmatch.loaders.text_graphs import parse_text_graphs
from nearmatch.model.convert.foreign_graphs import is_foreign, parts_of
from nearmatch.model.errors import InputError
from nearmatch.model.graph.collection import Collection, offsets_of
from nearmatch.model.graph.ids import Ids
from nearmatch.model.storage.array_file import is_array_file
from nearmatch.model.storage.files import open_saved

_XML = {"graphml": read_graphml, "gexf": read_gexf, "gxl": read_gxl, "cxl": read_cxl}
_DOCUMENTS = {
    "gml": read_gml,
    "json": read_json,
    "edgelist": edge_lists.read_edge_list,
    "sif": read_sif,
    "pajek": read_pajek,
    "matrix": matrices.read_matrix,
    "mtx": matrices.read_matrix_market,
}
_HEAD = 1 << 16
_MOLECULES = {"smiles": molecules.read_smiles, "sdf": molecules.read_sdf}


@dataclass(frozen=True)
class Source:
    file: str
    held: Any = None
    """A data frame, or another library's graph, for which `file` is only a name."""
    given_name: str | None = None
    """The label of its nodes, or the type of its relationships."""
    as_nodes: bool = False
    is_tudataset: bool = False


@dataclass(frozen=True)
class Read:
    source: Source
    format: str
    found: FileContents | Collection


def sources_of(
    value: object, context: ReadContext, *, as_nodes: bool = False, name: str | None = None
) -> list[Source]:
    if frames.is_frame(value):
        return [
            Source(f"the data frame of {name or ('nodes' if as_nodes else 'rows')}", value, name, as_nodes)
        ]
    if is_foreign(value):
        return [Source(f"the {type(value).__name__}", value, name, as_nodes)]
    if isinstance(value, Mapping):
        if not all(isinstance(key, str) and key for key in value):
            raise InputError(
                "A dict of files has labels and types as its keys, as in {'Account': 'nodes.csv'}."
            )
        return [
            one
            for key, item in value.items()
            for one in sources_of(item, context, as_nodes=as_nodes, name=key)
        ]
    if isinstance(value, list | tuple):
        return [one for item in value for one in sources_of(item, context, as_nodes=as_nodes, name=name)]
    if not isinstance(value, str | os.PathLike):
        raise InputError(
            "Expected the path of a file or folder, a data frame, or a list of those, not "
            f"{type(value).__name__}."
        )
    if not value or not os.path.isdir(value):  # noqa: PTH112
        return [Source(os.fspath(value), None, name, as_nodes)]
    edge_files = tudataset.edge_files_in(Path(value))
    files = edge_files or _files_in(Path(value), context)
    return [Source(file, None, name, as_nodes, bool(edge_files)) for file in files]


def read_source(source: Source, context: ReadContext, *, alone: bool) -> list[Read]:
    """Return what a source holds. Only a workbook has several parts."""
    file, options = source.file, context.options
    if frames.is_frame(source.held):
        return [
            _tabular(source, "parquet", frames.read_frame(source.held, file, context), context, True, alone)
        ]
    if source.held is not None:
        return [_document(source, "memory", matrices.contents_of_parts(parts_of(source.held), file, context))]
    if is_array_file(file):
        saved = _saved(file)
        if options.directed not in (None, saved.directed):
            context.note(f"{file} keeps the directions that it was saved with, whatever `directed` says.")
        return [Read(source, "saved", saved)]
    if source.is_tudataset or options.format == "tudataset":
        return [_document(source, "tudataset", tudataset.read_tudataset(file, context))]
    data = file_bytes(file, context.allowance)
    form = detection.binary_format(data, file) or options.format
    if form == "parquet":
        return [_tabular(source, form, frames.read_parquet(data, file, context), context, True, alone)]
    if form == "excel":
        return _workbook(source, data, context, alone)
    if form not in _XML:
        text = decode_text(data, file, options.encoding)
        if (form := form or _text_format(text, file, context)) not in _XML:
            del data
            return [_text(source, form, text, context, alone)]
    context.allowance.spend_on_parsing(file, data, form)
    return [_document(source, form, _XML[form](data, file, context))]


def _text_format(text: str, file: str, context: ReadContext) -> str:
    """A caller who names columns means a table."""
    form = detection.text_format(text, file)
    return "csv" if form in ("sif", "edgelist") and context.options.source_column is not None else form


def _text(source: Source, form: str, text: str, context: ReadContext, alone: bool) -> Read:
    file = source.file
    context.allowance.spend_on_parsing(file, text, form)
    if form == "csv":
        return _delimited(source, form, text, context, alone)
    if form in _DOCUMENTS:
        return _document(source, form, _DOCUMENTS[form](text, file, context))
    if form in _MOLECULES:
        return Read(source, form, _MOLECULES[form](text, file, context))
    return Read(
        source, form, parse_text_graphs(lines_of(text), file, directed=bool(context.options.directed))
    )


def _workbook(source: Source, data: bytes, context: ReadContext, alone: bool) -> list[Read]:
    """Several sheets are read as the files of a folder are."""
    sheets = excel.sheets_of(data, source.file, context)
    context = replace(context, options=replace(context.options, delimiter=excel.DELIMITER))
    if len(sheets) == 1:
        (text,) = sheets.values()
        if context.options.format == "matrix":
            return [replace(_text(source, "matrix", text, context, alone), format="excel")]
        return [_delimited(source, "excel", text, context, alone)]
    try:
        return [
            _delimited(replace(source, file=f"{source.file}/{title}"), "excel", text, context, False)
            for title, text in sheets.items()
        ]
    except InputError as error:
        titles = ", ".join(map(repr, sheets))
        raise type(error)(
            f"{error} To read only one of the sheets {titles}, set {option('sheet')}."
        ) from None


def _delimited(source: Source, form: str, text: str, context: ReadContext, alone: bool) -> Read:
    file, head = source.file, text[:_HEAD]
    if context.header is None and not source.as_nodes:
        matrices.check_square(text, file, context)
    browser.refuse_elements(head, file, context)
    table, headed = read_delimited(text, file, context)
    table = browser.without_quote_marks(table, head, context)
    read = _tabular(
        source, form, excel.with_line_breaks(table) if form == "excel" else table, context, headed, alone
    )
    if isinstance(read.found, FileContents):
        return replace(read, found=edge_lists.with_comments(read.found, head, context))
    return read


def _document(source: Source, form: str, contents: FileContents) -> Read:
    """A name that the caller gave to a file is the label of the nodes if it lists any, and else the type."""
    contents.tables = [
        t if t.ends and contents.lists_nodes else replace(t, given_name=source.given_name)
        for t in contents.tables
    ]
    return Read(source, form, contents)


def _saved(file: str) -> Collection:
    saved = open_saved(file)
    if isinstance(saved, Collection):
        return saved
    sizes = offsets_of([saved.node_count]), offsets_of([saved.relationship_count])
    return Collection.from_union(Ids.of([stem(file)]), saved, *sizes)


def _tabular(
    source: Source, form: str, table: Table, context: ReadContext, headed: bool, alone: bool
) -> Read:
    options = context.options
    role = headers.role_of(list(table.columns), options)
    if alone and not source.as_nodes and (role is not headers.Role.relationships or options.smiles_column):
        marked = admin.is_marked(list(table.columns))
        wanted = (context.separate and options.group_by is None) or role is None
        if not marked and (key := molecules.molecules_in(table, context, wanted=wanted)) is not None:
            return Read(source, "smiles column", molecules.read_smiles_column(table, key, context))
    table = replace(table, given_name=source.given_name)
    return Read(
        source,
        form,
        headers.contents_of(table, context, headed=headed, as_nodes=source.as_nodes, alone=alone),
    )


def _files_in(folder: Path, context: ReadContext) -> list[str]:
    try:
        found = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "_", "~$")))
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror or error}. Check the path.") from None
    every = [path for path in found if path.is_file()]
    files = [
        path for path in every if context.options.format or detection.ending(path.name) in detection.ENDINGS
    ]
    files = files or [path for path in every if detection.ending(path.name) in detection.OTHER_ENDINGS]
    if not files:
        raise InputError(
            f"The folder {folder} has no file that ends in .csv, .graphml or the like. Name its files one "
            "by one."
        )
    if others := [
        path.name
        for path in found
        if path not in files and not path.name.upper().startswith(("README", "LICEN"))
    ]:
        listed = ", ".join(others[:5]) + (" and more" if len(others) > 5 else "")
        context.note(f"{folder}: not read, because of their endings: {listed}. To read them, name the files.")
    return sorted(map(str, files), key=_header_first)


def _header_first(file: str) -> tuple[str, bool, str]:
    """`a_header.csv` comes before `a_part1.csv`, and `all.header.nodes.csv` before `all.nodes.csv`."""
    name, headers = re.subn(r"[_.-]?header$|\.header(?=\.)", "", stem(file), flags=re.IGNORECASE)
    return name, not headers, file
