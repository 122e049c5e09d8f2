"""What a caller can name as input, and reading each file or data frame of it with the right reader."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nearmatch.loaders.formats import detection, frames, headers, molecules
from nearmatch.loaders.formats.delimited import read_delimited
from nearmatch.loaders.formats.gml import read_gml
from nearmatch.loaders.formats.graphml import read_graphml
from nearmatch.loaders.formats.json_graphs import read_json
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.table import FileContents, Table, stem
from nearmatch.loaders.text_files import decode_text, file_bytes, lines_of
from nearmatch.loaders.text_graphs import parse_text_graphs
from nearmatch.model.errors import InputError
from nearmatch.model.graph.collection import Collection, offsets_of
from nearmatch.model.graph.ids import Ids
from nearmatch.model.storage.array_file import is_array_file
from nearmatch.model.storage.files import open_saved

_DOCUMENTS = {"graphml": read_graphml, "gml": read_gml, "json": read_json}
_MOLECULES = {"smiles": molecules.read_smiles, "sdf": molecules.read_sdf}


@dataclass(frozen=True)
class Source:
    file: str
    frame: Any = None
    given_name: str | None = None
    """The label of its nodes, or the type of its relationships."""
    as_nodes: bool = False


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
    files = _files_in(Path(value), context) if value and os.path.isdir(value) else [os.fspath(value)]  # noqa: PTH112
    return [Source(str(file), None, name, as_nodes) for file in files]


def read_source(source: Source, context: ReadContext, *, alone: bool) -> Read:
    file, options = source.file, context.options
    if source.frame is not None:
        return _tabular(
            source, "parquet", frames.read_frame(source.frame, file, context), context, True, alone
        )
    if is_array_file(file):
        saved = _saved(file)
        if options.directed not in (None, saved.directed):
            context.note(f"{file} keeps the directions that it was saved with, whatever `directed` says.")
        return Read(source, "saved", saved)
    data = file_bytes(file, context.allowance)
    form = detection.binary_format(data, file) or options.format
    if form == "parquet":
        return _tabular(source, form, frames.read_parquet(data, file, context), context, True, alone)
    text = decode_text(data, file, options.encoding)
    del data
    form = form or detection.text_format(text, file)
    context.allowance.spend_on_parsing(file, text, form)
    if form == "csv":
        table, headed = read_delimited(text, file, context)
        return _tabular(source, form, table, context, headed, alone)
    if form in _DOCUMENTS:
        contents = _DOCUMENTS[form](text, file, context)
        contents.tables = [t if t.ends else replace(t, given_name=source.given_name) for t in contents.tables]
        return Read(source, form, contents)
    if form in _MOLECULES:
        return Read(source, form, _MOLECULES[form](text, file, context))
    return Read(source, form, parse_text_graphs(lines_of(text), file, directed=bool(options.directed)))


def _saved(file: str) -> Collection:
    saved = open_saved(file)
    if isinstance(saved, Collection):
        return saved
    sizes = offsets_of([saved.node_count]), offsets_of([saved.relationship_count])
    return Collection.from_union(Ids.of([stem(file)]), saved, *sizes)


def _tabular(
    source: Source, form: str, table: Table, context: ReadContext, headed: bool, alone: bool
) -> Read:
    role = headers.role_of(list(table.columns), context.options)
    if role is headers.Role.molecules and alone and not source.as_nodes:
        return Read(source, "smiles column", molecules.read_smiles_column(table, context))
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
    files = [
        path
        for path in found
        if path.is_file() and (context.options.format or detection.ending(path.name) in detection.ENDINGS)
    ]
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
        context.note(
            f"{folder}: not read, for want of a known ending: {listed}. To read them, name the files."
        )
    return sorted(map(str, files), key=_header_first)


def _header_first(file: str) -> tuple[str, bool, str]:
    """`people_header.csv` comes before `people.csv` and `people_part1.csv`."""
    name, headers = re.subn(r"[_.-]?header$", "", stem(file), flags=re.IGNORECASE)
    return name, not headers, file
