"""Collections of molecules: SMILES files, tables with a SMILES column, and SDF.

Each molecule's SMILES, and its data fields or other columns, are the properties of its anchor.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from nearmatch.loaders.formats.assembly import ids_of
from nearmatch.loaders.formats.headers import find, normalise_heading, require_distinct, smiles_column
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

_LINE = re.compile(r'("[^"]*"|[^\s,;]*(?: \|[^|]*\|)?) *([\t,;]?)(.*)')
_NUMBER_LAST = re.compile(r"\s-?[0-9.]+$")
_COUNTS = re.compile(r"^[ 0-9]{6}.{0,40}[Vv][23]000", re.MULTILINE)
_FIELD = re.compile(r"^>[^<\n]*<([^>\n]*)>.*((?:\n.*\S.*)*)", re.MULTILINE)


class _Record(NamedTuple):
    line: int
    text: str
    name: str
    fields: Mapping[str, str] = {}


def read_smiles(text: str, file: str, context: ReadContext) -> Collection:
    """Each line has a SMILES string, which a name and further columns may follow."""
    rows = {
        number: found
        for number, line in enumerate(map(trim, text.split("\n")), start=1)
        if line.strip(",;") and not line.startswith("#") and (found := _LINE.match(line))
    }
    header = None
    if rows and "smiles" in normalise_heading(rows[min(rows)][1]):
        header = rows.pop(min(rows))
    delimiter = context.options.delimiter
    headings = [] if header is None else _cells(header[3], delimiter or header[2] or " ")
    if delimiter is None and header is not None and not header[2] and len(headings) > 1:
        delimiter = " " if not any(row[2] for row in rows.values()) else None
    cells = {number: _cells(row[3], delimiter or row[2]) for number, row in rows.items()}
    # A name may hold commas, so those part columns only if they do so alike in every line.
    if delimiter is None and len(headings) < 2 and len({len(each) for each in cells.values()}) > 1:
        cells |= {number: _cells(row[3], "") for number, row in rows.items() if row[2] != "\t"}
    records = []
    for number, (name, *more) in cells.items():
        if len(headings) > 1 and any(more[len(headings) - 1 :]):
            context.reject(file, number, f"it has more cells than the header's {len(headings) + 1}.")
            continue
        keys = [*headings[1:], *(f"column{n + 3}" for n in range(len(headings[1:]), len(more)))]
        fields = {key: cell for key, cell in zip(keys, more, strict=False) if cell}
        records.append(_Record(number, rows[number][1].strip('"'), name, fields))
    if delimiter is None and header is None and not any(row[2] for row in rows.values()):
        _note_numbers_in_names([record.name for record in records], file, context)
    return _collection(records, Molecules.add_smiles, file, context)


def _cells(text: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True)) if delimiter else [text]
    except csv.Error:
        cells = [text]
    return [trim(cell).strip('"') for cell in cells] or [""]


def _note_numbers_in_names(names: list[str], file: str, context: ReadContext) -> None:
    if names and all(map(_NUMBER_LAST.search, names)) and len({n.split()[0] for n in names}) == len(names):
        context.note(
            f"{file}: all that follows a SMILES string is its name, such as {shown(names[0])}. If those are "
            f"columns, set {option('delimiter')} to 'space'."
        )


def molecules_in(table: Table, context: ReadContext, *, wanted: bool) -> str | None:
    """Return a table's column of SMILES. If molecules are `wanted`, its heading need only have that word."""
    options, headings = context.options, list(table.columns)
    if (key := smiles_column(headings, options)) is not None:
        return key
    if options.smiles_column and not context.lenient:
        raise InputError(
            f"{table.file} has no column {options.smiles_column!r}. "
            f"{suggest(options.smiles_column, headings)}"
        )
    found = [heading for heading in headings if wanted and "smiles" in heading.lower()]
    if len(found) > 1:
        raise InputError(
            f"{table.file} has SMILES in {', '.join(map(shown, found))}. "
            f"Choose with {option('smiles_column')}."
        )
    return next(iter(found), None)


def read_smiles_column(table: Table, key: str, context: ReadContext) -> Collection:
    options = context.options
    require_distinct(table)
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
    if re.search(r"V[23]000 *\n\n", text):  # atoms follow the counts at once, so each line end is doubled
        text = text.replace("\n\n", "\n")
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
    whole = all(re.fullmatch(r"[1-9][0-9]*\.0", name) for name in seen)  # as pandas writes integers with gaps
    return ids_of([name.removesuffix(".0") if whole else name for name in seen])
