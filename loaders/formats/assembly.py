"""Making graphs of tables: find each relationship's ends among the nodes, and reject what does not fit.

An id is compared as text, so the 7 of a Parquet file is the `7` of a CSV file. It needs to be unique only
within its id space and its graph. Each distinct id gets a number once; the rows are then handled as arrays.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from nearmatch.loaders.formats import naming
from nearmatch.loaders.formats.headers import find, one_direction
from nearmatch.loaders.formats.options import Job
from nearmatch.loaders.formats.report import option, shown
from nearmatch.loaders.formats.table import (
    Cells,
    Contents,
    Table,
    as_text,
    blank,
    compact,
    distinct,
    mapped,
    stem,
)
from nearmatch.loaders.formats.value_parsers import plain_integer
from nearmatch.loaders.formats.values import properties_of, with_declared_types
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import I64, Interned
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.columns import Column, concatenate_columns
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids, id_order

_NONE = np.empty(0, dtype=np.int64)
_WHOLE = re.compile(r"(?:-?[0-9]+(?:\.0)?)?")
_ROUNDED = re.compile(r"[0-9](?:[.,][0-9]+)?E\+[0-9]{2}")


class _Keys:
    """A key is a graph's number in the high half of an integer, and the number of an id in the low half."""

    def __init__(self, graphs: Sequence[str]) -> None:
        self.graphs: dict[str, int] = defaultdict(count(len(graphs)).__next__, zip(graphs, count()))
        self._next = count().__next__
        self.spaces: dict[str, dict[str, int]] = defaultdict(lambda: defaultdict(self._next))

    def of(self, table: Table, cells: Cells, space: str) -> I64:
        keys = _numbered(as_text(cells), self.spaces[space])
        return keys if table.graphs is None else keys | _numbered(as_text(table.graphs), self.graphs) << 32


def assemble(contents: Sequence[Contents], job: Job) -> Collection:
    """Return the graph that some files hold together, or the graphs if their rows belong to several."""
    tables = [_whole_rows(t, job) for t in _unpointed([t for each in contents for t in each.tables])]
    file = next((table for table in tables if not table.ends), tables[0]).file
    _check_options(tables, job)
    keys = _Keys(contents[0].graphs or [])
    listed = any(each.lists_nodes for each in contents)
    links = [table for table in tables if table.ends]
    node_tables, node_keys = (
        _unique_nodes([t for t in tables if not t.ends], keys, job) if listed else _implied(links, keys)
    )
    ids, nodes = _nodes(node_tables, job)

    members: list[Any] = [stem(file)]
    ranks = np.zeros(1, dtype=np.int64)
    if keys.graphs:
        members = ids_of(list(keys.graphs))
        by_id = list(range(len(members))) if contents[0].graphs else id_order(members)
        members, ranks = [members[row] for row in by_id], np.argsort(by_id)
    owners = ranks[node_keys >> 32]
    if job.options.id_property is not None:
        ids, nodes = _named_by(job.options.id_property, ids, nodes, owners, file, job)
    order = _ordered(ids, owners)
    nodes, owners = replace(nodes, ids=ids).take(order), owners[order]

    by_file = not all(each.lists_nodes for each in contents)
    relationships, sources, targets = _relationships(
        links, keys, node_keys[order], owners, job, by_file=by_file
    )
    if not len(nodes) and job.report.rejected:
        raise InputError(f"Nothing in {file} could be read. {job.report}")
    if not len(nodes) and not contents[0].graphs:
        job.note(f"{file} has no nodes, so the graph is empty.")
    directed = one_direction(
        {each.directed for each in contents if any(t.ends for t in each.tables)}, file, job
    )
    starts = np.arange(len(members) + 1)
    return Collection.from_union(
        Ids.of(members),
        Graph.build(nodes, relationships, sources, targets, directed=directed),
        np.searchsorted(owners, starts).astype(np.uint32),
        np.searchsorted(owners[sources], starts).astype(np.uint32),
    )


def ids_of(texts: Sequence[str]) -> list[Any]:
    """Return ids as integers if all are plain integers, and else as they are."""
    try:
        return list(map(plain_integer, texts))
    except ValueError:
        return list(texts)


def _numbered(column: Interned[str], numbers: dict[str, int]) -> I64:
    found = np.fromiter(map(numbers.__getitem__, column.values), dtype=np.int64, count=len(column.values))
    return found[column.codes]


def _check_options(tables: Sequence[Table], job: Job) -> None:
    options = job.options
    naming.require_known(
        "label_property", options.label_property, [t for t in tables if not t.ends] or tables, job
    )
    if options.label_property and all(table.ends for table in tables) and not job.lenient:
        raise InputError(
            f"{option('label_property')} needs a table of nodes. Add one, or set {option('node_label')}."
        )
    naming.require_known("type_property", options.type_property, [t for t in tables if t.ends], job)
    for key in options.column_types or {}:
        naming.require_known("column_types", key, tables, job)


def _whole_rows(table: Table, job: Job) -> Table:
    """Reject the rows that lack an id or an end, or have a value that is not of its declared type."""
    for number, what in enumerate(("source", "target") if table.ends else ("id",)):
        cells = table.ends[number] if table.ends else table.ids
        assert cells is not None
        table = table.without(blank(cells), lambda _, what=what: f"it has no {what}.", job)  # type: ignore[misc]
    if table.graphs is not None:
        table = table.without(blank(table.graphs), lambda _: "it does not say which graph it is in.", job)
    return with_declared_types(table, job)


def _unpointed(tables: list[Table]) -> list[Table]:
    """pandas writes `7.0` for 7 in a column of integers that has a gap. Undo that if all ids are whole."""
    columns = [cells for t in tables for cells in t.ends or [t.ids] if isinstance(cells, Interned)]
    ids = [text for cells in columns for text in cells.values]
    if not any(text.endswith(".0") for text in ids) or not all(map(_WHOLE.fullmatch, ids)):
        return tables

    def plain(cells: Any) -> Any:
        return mapped(cells, lambda text: text.removesuffix(".0")) if isinstance(cells, Interned) else cells

    return [replace(t, ends=tuple(map(plain, t.ends)), ids=plain(t.ids)) for t in tables]


def _unique_nodes(tables: list[Table], keys: _Keys, job: Job) -> tuple[list[Table], I64]:
    parts = [keys.of(table, table.ids, table.spaces[0]) for table in tables if table.ids is not None]
    every = np.concatenate([_NONE, *parts])
    _, firsts, same = np.unique(every, return_index=True, return_inverse=True)
    first = firsts[same]
    repeated = first != np.arange(len(every))
    starts = np.cumsum([0, *map(len, tables)])

    def reason(table: Table, start: int, row: int) -> str:
        assert table.ids is not None
        earlier = int(first[start + row])
        number = int(np.searchsorted(starts, earlier, side="right")) - 1
        place = tables[number].place(earlier - int(starts[number])).removeprefix(f"{table.file}, ")
        return f"the node {shown(table.ids[row])} was already given ({place})."

    kept = [
        table.without(repeated[start : start + len(table)], partial(reason, table, start), job)
        for table, start in zip(tables, starts.tolist(), strict=False)
    ]
    return kept, every[~repeated]


def _implied(links: list[Table], keys: _Keys) -> tuple[list[Table], I64]:
    """Without a table of nodes, every end is a node. Return a table of those that each column adds."""
    columns = [
        (table, cells, space)
        for table in links
        for cells, space in zip(table.ends, table.spaces, strict=True)
    ]
    tables, known = [], _NONE
    for table, cells, space in columns:
        found, rows = np.unique(keys.of(table, cells, space), return_index=True)
        new = ~np.isin(found, known)
        rows = rows[new]
        tables.append(
            Table(table.file, table.lines[rows], {}, cells.take(rows), spaces=(space,), unit=table.unit)
        )
        known = np.concatenate([known, found[new]])
    return tables, known


def _nodes(tables: list[Table], job: Job) -> tuple[Ids, Nodes]:
    """Return the nodes in the order of their rows."""
    own = _own_ids(tables, job)
    labels, properties = [], []
    for table, ids in zip(tables, own, strict=True):
        table, found = naming.labelled(table, job)
        if table.id_key is not None:
            table = replace(table, columns=table.columns | {table.id_key: Column.of(ids)})
        labels.append(found)
        properties.append((len(table), properties_of(table, job)))
    spaced = len({table.spaces[0] for table in tables}) > 1
    every = Ids.of(
        [
            f"{table.spaces[0]}:{each}" if spaced else each
            for table, ids in zip(tables, own, strict=True)
            for each in ids
        ]
    )
    file = tables[0].file if tables else ""
    job.allowance.require_cells(file, len(every), len({key for _, columns in properties for key in columns}))
    nodes = Nodes(every, compact(Interned.concatenate(labels)), concatenate_columns(properties))
    naming.note_near_twins("labels", sorted(set().union(*nodes.labels.values)), file, job)
    return every, nodes


def _own_ids(tables: list[Table], job: Job) -> list[list[Any]]:
    """Return each table's ids. Those that came as text are integers if all in their id space can be."""
    own: dict[int, list[Any]] = {}
    for space in dict.fromkeys(table.spaces[0] for table in tables):
        chosen = {n: table for n, table in enumerate(tables) if table.spaces[0] == space}
        cells = [table.ids for table in chosen.values() if table.ids is not None]
        columns = [distinct(column) for column in cells]
        values = [value for column in columns for value in column.values]
        if any(isinstance(column, Interned) for column in cells):
            kinds = {
                (job.options.column_types or {}).get(t.id_key or "") or t.kinds.get(t.id_key or "")
                for t in chosen.values()
            }
            values = list(map(str, values))
            values = values if kinds & {"string", "text", "str"} else ids_of(values)
        _note_odd_ids(values, next(iter(chosen.values())).file, job)
        start = 0
        for number, column in zip(chosen, columns, strict=True):
            own[number] = [values[code] for code in (column.codes.astype(np.int64) + start).tolist()]
            start += len(column.values)
    return [own[number] for number in range(len(tables))]


def _note_odd_ids(ids: list[Any], file: str, job: Job) -> None:
    texts = [each for each in ids if isinstance(each, str)]
    naming.note_near_twins("nodes", texts, file, job)
    if rounded := next(filter(_ROUNDED.fullmatch, texts), None):
        job.note(
            f"{file}: the id {rounded!r} looks rounded by a spreadsheet, which can merge nodes. Export it "
            "as text."
        )
    elif len(others := [text for text in texts if not text.isdecimal()]) * 2 < len(texts) and others:
        job.note(
            f"{file}: most ids are numbers, but {shown(others[0])} is a node too, so all are text. If it is "
            "no id, correct it."
        )


def _named_by(key: str, ids: Ids, nodes: Nodes, owners: I64, file: str, job: Job) -> tuple[Ids, Nodes]:
    """Name the nodes by a property, or if they have no such property, keep their ids in it."""
    if key not in nodes.properties:
        if (alike := find(nodes.properties, key)) is not None:
            raise InputError(f"{option('id_property')} is {key!r}, but {file} has {alike!r}. Spell it so.")
        return ids, replace(nodes, properties={**nodes.properties, key: Column.of(list(ids))})
    names = distinct(nodes.properties[key])
    seen: dict[tuple[int, int], int] = {}
    for row, pair in enumerate(zip(owners.tolist(), names.codes.tolist(), strict=True)):
        other = seen.setdefault(pair, row)
        if other != row or names[row] == "":
            problem = (
                f"has the same as {shown(ids[other])}, {shown(names[row])}" if other != row else "has none"
            )
            raise InputError(
                f"{key!r} cannot name the nodes of {file}: the node {shown(ids[row])} {problem}. "
                f"Choose another {option('id_property')}, or leave it out."
            )
    return Ids.of([names.values[code] for code in names.codes.tolist()]), nodes


def _ordered(ids: Ids, owners: I64) -> I64:
    """Return the order of rows by graph, and within it by id."""
    values = ids.at(slice(None))
    order = (
        np.array(id_order(values.tolist()), dtype=np.int64)
        if values.dtype == object
        else np.argsort(values, kind="stable")
    )
    return order[np.argsort(owners[order], kind="stable")]


def _relationships(
    tables: list[Table], keys: _Keys, node_keys: I64, owners: I64, job: Job, *, by_file: bool
) -> tuple[Relationships, I64, I64]:
    by_key = np.argsort(node_keys)
    known, positions = np.append(node_keys[by_key], -1), np.append(by_key, -1)
    ends, types, properties, own = [np.empty((2, 0), dtype=np.int64)], [], [], []
    for table in tables:
        wanted = np.stack([keys.of(table, *end) for end in zip(table.ends, table.spaces, strict=True)])
        if len(keys.graphs) <= 1:  # the keys are small numbers, so a table replaces the search
            direct = np.full(max(wanted.max(initial=0), known.max()) + 1, -1)
            direct[node_keys] = np.arange(len(node_keys))
            found = direct[wanted]
        else:
            places = np.searchsorted(known[:-1], wanted)
            found = np.where(known[places] == wanted, positions[places], -1)
        lost = (found[0] < 0) | (found[1] < 0)
        if len(table) and lost.all():
            fix = f"Give the file with the nodes too, or name their ids with {option('id_column')}."
            raise InputError(
                f"{table.place(0)}: {_unknown_end(table, found, 0)} No other relationship there has both its "
                f"ends either. {fix}\n{job.report}".strip()
            )
        table = table.without(lost, partial(_unknown_end, table, found), job)
        ends.append(found[:, ~lost])
        table, named = naming.typed(
            table, job, by_file=by_file and (len(tables) > 1 or not table.guess_names)
        )
        types.append(named)
        properties.append((len(table), properties_of(table, job)))
        own.append(table.ids)

    sources, targets = np.concatenate(ends, axis=1)
    file = tables[0].file if tables else ""
    job.allowance.require_cells(
        file, len(sources), len({key for _, columns in properties for key in columns})
    )
    members = owners[sources]
    ids = _relationship_ids(own, members)
    relationships = Relationships(
        Ids(range(len(sources))) if ids is None else ids,
        compact(Interned.concatenate(types)),
        concatenate_columns(properties),
    )
    naming.note_near_twins("types", relationships.types.values, file, job)
    if ids is None and not members.any():
        return relationships, sources, targets
    order = _ordered(relationships.ids, members)
    relationships, members = relationships.take(order), members[order]
    if ids is None:
        relationships = replace(
            relationships, ids=Ids(np.arange(len(order)) - np.searchsorted(members, members))
        )
    return relationships, sources[order], targets[order]


def _unknown_end(table: Table, found: I64, row: int) -> str:
    end = 0 if found[0, row] < 0 else 1
    space = f" in the id space {table.spaces[end]!r}" if table.spaces[end] else ""
    return f"its {('source', 'target')[end]}, {shown(table.ends[end][row])}, is not among the nodes{space}."


def _relationship_ids(columns: list[Cells | None], members: I64) -> Ids | None:
    """Return the file's own ids if every relationship has one that no other in its graph has."""
    given = [as_text(cells) for cells in columns if cells is not None]
    if not given or len(given) < len(columns):
        return None
    texts = Interned.concatenate(given)
    if "" in texts.values or len(np.unique(members << 32 | texts.codes)) < len(texts):
        return None
    return Ids.of(ids_of(texts.values)).take(texts.codes)
