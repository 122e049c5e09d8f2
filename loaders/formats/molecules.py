"""Collections of molecules: SMILES files, tables with a SMILES column, and SDF.

Each molecule's SMILES, and its data fields or other columns, are the properties of its anchor.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from nearmatch.loaders.formats.assembly import ids_of
from nearmatch.loaders.formats.headers import find, normalise_heading, smiles_column
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import option, shown
from nearmatch.loaders.formats.table import Table, as_text, interned, trim
from nearmatch.loaders.formats.values import plainly_typed
from nearmatch.model.convert.molecules import Molecules
from nearmatch.model.errors import InputError, suggest
from nearmatch.model.graph.arrays import Interned
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.columns import Column
from nearmatch.model.graph.elements import Nodes
from nearmatch.model.progress import step

_LINE = re.compile(r"([^\s,;]*(?: \|[^|]*\|)?)[\s,;]*([^\t]*)")
_COUNTS = re.compile(r"^[ 0-9]{6}.{0,40}[Vv][23]000", re.MULTILINE)
_FIELD = re.compile(r"^>[^<\n]*<([^>\n]*)>.*((?:\n.*\S.*)*)", re.MULTILINE)


class _Record(NamedTuple):
    line: int
    text: str
    name: str
    fields: Mapping[str, str] = {}


def read_smiles(text: str, file: str, context: ReadContext) -> Collection:
    """Each line has a SMILES string, which a name may follow."""
    records = []
    for number, line in enumerate(map(trim, text.split("\n")), start=1):
        if line and not line.startswith("#") and (found := _LINE.match(line)):
            records.append(_Record(number, found[1].strip('"'), trim(found[2]).strip('"')))
    if records and "smiles" in normalise_heading(records[0].text):
        del records[0]
    return _collection(records, Molecules.add_smiles, file, context)


def read_smiles_column(table: Table, context: ReadContext) -> Collection:
    options, key = context.options, smiles_column(table.columns)
    assert key is not None
    others = [heading for heading in table.columns if heading != key]
    wanted = options.id_column or options.id_property
    named = (
        find(others, wanted)
        if wanted
        else find(others, "id", "name", *(h for h in others if normalise_heading(h).endswith("id")))
    )
    if wanted and named is None and not context.lenient:
        raise InputError(f"{table.file} has no column {wanted!r}. {suggest(wanted, others)}")
    smiles, names = as_text(table.columns[key]), None if named is None else as_text(table.columns[named])
    lengths = np.array([len(text) for text in smiles.values], dtype=np.int64)
    context.allowance.spend(table.file, 16 * int(lengths[smiles.codes].sum()) + 128 * len(table))
    records = [
        _Record(line, smiles[row], "" if names is None else names[row])
        for row, line in enumerate(table.lines.tolist())
    ]
    return _collection(records, Molecules.add_smiles, table.file, context, table)


def read_sdf(text: str, file: str, context: ReadContext) -> Collection:
    """A molecule's name is its title, or the data field that `id_property` names."""
    wanted = context.options.id_property
    records, line = [], 1
    keys: set[str] = set()
    for block in re.split(r"(?m)^\$\$\$\$.*\n?", text):
        if block.strip():
            fields = {key: trim(value) for key, value in _FIELD.findall(block)}
            keys |= fields.keys()
            lines = block.split("\n")
            counts = _COUNTS.search(block)
            above = block.count("\n", 0, counts.start()) if counts else 3
            # Editors add and remove blank lines, and the title is often one.
            header = ["", "", "", *lines[:above]][-3:]
            if any(map(str.strip, lines[: max(0, above - 3)])):
                header = lines[:above]
            name = fields.get(wanted, "") if wanted else trim(header[0])
            records.append(_Record(line, "\n".join(header + lines[above:]), name, fields))
        line += block.count("\n") + 1
    if wanted and wanted not in keys and not context.lenient:
        raise InputError(
            f"{option('id_property')} is {wanted!r}, but {file} has no such field. {suggest(wanted, keys)}"
        )
    return _collection(records, _add_block, file, context)


def _add_block(molecules: Molecules, block: str) -> str | None:
    if len(re.findall(r"(?m)^M  END", block)) > 1:
        return "it holds several molecules. Put a line of $$$$ after each."
    return molecules.add_block(block)


def _collection(
    records: Sequence[_Record],
    add: Callable[[Molecules, str], str | None],
    file: str,
    context: ReadContext,
    table: Table | None = None,
) -> Collection:
    molecules = Molecules(strip_salts=context.options.strip_salts)
    unit = "line" if table is None else table.unit
    kept: dict[int, _Record] = {}
    with step(f"Reading {file}", total=len(records), unit="molecules") as progress:
        for number, record in enumerate(records, start=1):
            if problem := add(molecules, record.text) if record.text else "it has no SMILES.":
                context.reject(file, record.line, problem, unit)
            else:
                kept[number] = record
            progress.advance(1)
    if not kept:
        raise InputError(f"{file} holds no molecule that can be read. {context.report}".strip())

    graphs = molecules.collection(_ids(kept, f"{file}, {unit}", context))
    if table is not None:
        columns = table.take(np.array(list(kept)) - 1).columns
    else:
        keys = dict.fromkeys(key for record in kept.values() for key in record.fields if key)
        context.allowance.require_cells(file, len(kept), len(keys))
        columns = {key: interned([record.fields.get(key, "") for record in kept.values()]) for key in keys}
    properties = {"smiles": Column.of(molecules.smiles)} | {k: plainly_typed(c) for k, c in columns.items()}
    graphs.anchors = Nodes(graphs.ids, Interned.constant(frozenset(), len(graphs)), properties)
    return graphs


def _ids(kept: Mapping[int, _Record], place: str, context: ReadContext) -> list[Any]:
    seen: dict[str, int] = {}
    for number, record in kept.items():
        if not record.name or seen.setdefault(record.name, number) != number:
            if any(other.name for other in kept.values()):
                problem = (
                    f"the name {shown(record.name)} is used twice"
                    if record.name
                    else "a molecule has no name"
                )
                context.note(f"{place} {record.line}: {problem}, so all are numbered from 1 in its place.")
            return list(kept)
    return ids_of(list(seen))
