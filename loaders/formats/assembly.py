"""Making graphs of tables: find each relationship's ends among the nodes, and reject what does not fit.

An id needs to be unique only within its id space and its graph. Each such id gets a small number, its key,
and the rows are then handled as arrays.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, chain, count, filterfalse, pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.loaders.formats import naming
from nearmatch.loaders.formats.arrow_text import ArrowText
from nearmatch.loaders.formats.headers import find, one_direction
from nearmatch.loaders.formats.numbering import (
    all_as_integers,
    first_rows,
    number_ids,
    number_integers,
    number_texts,
)
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import option, shown
from nearmatch.loaders.formats.table import (
    Cells,
    FileContents,
    Table,
    as_text,
    blank,
    compact,
    distinct,
    is_untyped,
    mapped,
    stem,
)
from nearmatch.loaders.formats.value_parsers import plain_integer
from nearmatch.loaders.formats.values import properties_of, with_declared_types
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import I64, Interned, object_array
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.columns import Column, concatenate_columns
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids, id_order, sort_ids
from nearmatch.model.limits import check_limits

_Positions: TypeAlias = NDArray[np.int32]
_NONE = np.empty(0, dtype=np.int64)
_WHOLE = re.compile(r"(?:-?[0-9]+(?:\.0)?)?")
_ROUNDED = re.compile(r"[0-9](?:[.,][0-9]+)?E\+[0-9]{2}")


@dataclass(frozen=True)
class _Keyed:
    """A table with the keys of its nodes, or with those of its sources and of its targets."""

    table: Table
    keys: list[I64]
    ids: list[Cells]
    """The same cells, as numbers if all in their id space are integers."""


def assemble(contents: Sequence[FileContents], context: ReadContext) -> Collection:
    """Return the graph that some files hold together, or the graphs if their rows belong to several."""
    tables = [_whole_rows(t, context) for t in _unpointed([t for each in contents for t in each.tables])]
    file = next((table for table in tables if not table.ends), tables[0]).file
    _check_options(tables, context)
    keyed, key_limit = _assign_keys(tables)
    check_limits(f"Reading {file}")
    links = [each for each in keyed if each.table.ends]
    node_tables, node_keys = (
        _unique_nodes([each for each in keyed if not each.table.ends], key_limit, context)
        if any(each.lists_nodes for each in contents)
        else _implied(links, key_limit)
    )
    ids, nodes = _nodes(node_tables, context)

    members: list[Any] = [stem(file)]
    graphs, by_table = _number_graphs(node_tables, contents[0].graphs or [])
    owners = np.concatenate([_NONE, *by_table])
    if graphs:
        members = ids_of(graphs)
        by_id = list(range(len(members))) if contents[0].graphs else id_order(members)
        members, owners = [members[row] for row in by_id], np.argsort(by_id)[owners]
    if context.options.id_property is not None:
        ids, nodes = _named_by(context.options.id_property, ids, nodes, owners, file, context)
    order = _ordered(ids, owners)
    nodes, owners = replace(nodes, ids=ids).take(order), owners[order]

    by_file = not all(each.lists_nodes for each in contents)
    positions = np.full(key_limit, -1, dtype=np.int32)
    positions[node_keys[order]] = np.arange(len(nodes))
    relationships, sources, targets = _relationships(links, positions, owners, context, by_file=by_file)
    check_limits(f"Reading {file}")
    if not len(nodes) and context.report.rejected:
        raise InputError(f"Nothing in {file} could be read. {context.report}")
    if not len(nodes) and not contents[0].graphs:
        context.note(f"{file} has no nodes, so the graph is empty.")
    directed = one_direction(
        {each.directed for each in contents if any(t.ends for t in each.tables)}, file, context
    )
    starts, about = np.arange(len(members) + 1), contents[0].about
    link_starts = np.searchsorted(owners[sources], starts) if len(members) > 1 else starts * len(sources)
    return Collection.from_union(
        Ids.of(members),
        Graph.build(nodes, relationships, sources, targets, directed=directed),
        np.searchsorted(owners, starts).astype(np.uint32),
        link_starts.astype(np.uint32),
        Nodes(Ids.of(members), Interned.constant(frozenset(), len(members)), dict(about)) if about else None,
    )


def ids_of(texts: Sequence[str]) -> list[Any]:
    """Return ids as integers if all are plain integers, and else as they are."""
    try:
        return list(map(plain_integer, texts))
    except ValueError:
        return list(texts)


def _id_columns(table: Table) -> Sequence[Cells]:
    return table.ends or ([] if table.ids is None else [table.ids])


def _assign_keys(tables: list[Table]) -> tuple[list[_Keyed], int]:
    """Return the tables with their keys, and a limit that those are below."""
    columns = [pair for table in tables for pair in zip(_id_columns(table), table.spaces, strict=False)]
    keys, ids, limit = [_NONE] * len(columns), [cells for cells, _ in columns], 0
    for space in dict.fromkeys(space for _, space in columns):
        chosen = [number for number, (_, own) in enumerate(columns) if own == space]
        if (integers := all_as_integers([ids[number] for number in chosen])) is None:
            found, size = number_ids([ids[number] for number in chosen])
        else:
            found, size = number_integers(integers)
            for number, values in zip(chosen, integers, strict=True):
                ids[number] = Column(values, np.ones(len(values), dtype=np.bool_))
        for number, numbers in zip(chosen, found, strict=True):
            keys[number] = numbers + limit if limit else numbers
        limit += size
    if any(table.graphs is not None for table in tables):
        owners = _number_graphs(tables, [])[1]
        graphs = [own for table, own in zip(tables, owners, strict=True) for _ in _id_columns(table)]
        keys, limit = number_integers([own * limit + key for own, key in zip(graphs, keys, strict=True)])
    bounds = pairwise(accumulate((len(_id_columns(table)) for table in tables), initial=0))
    return [_Keyed(table, keys[a:b], ids[a:b]) for table, (a, b) in zip(tables, bounds, strict=True)], limit


def _number_graphs(tables: list[Table], known: list[str]) -> tuple[list[str], list[I64]]:
    """Return the ids of the graphs, the known ones first, and per table the number of each row's graph."""
    numbers: dict[str, int] = defaultdict(count(len(known)).__next__, zip(known, count()))
    owners = [
        np.zeros(len(table), dtype=np.int64) if table.graphs is None else number_texts(table.graphs, numbers)
        for table in tables
    ]
    return list(numbers), owners


def _check_options(tables: Sequence[Table], context: ReadContext) -> None:
    options = context.options
    naming.require_known(
        "label_property", options.label_property, [t for t in tables if not t.ends] or tables, context
    )
    if options.label_property and all(table.ends for table in tables) and not context.lenient:
        raise InputError(
            f"{option('label_property')} needs a table of nodes. Add one, or set {option('node_label')}."
        )
    naming.require_known("type_property", options.type_property, [t for t in tables if t.ends], context)
    for key in options.column_types or {}:
        naming.require_known("column_types", key, tables, context)


def _whole_rows(table: Table, context: ReadContext) -> Table:
    """Reject the rows that lack an id or an end, or have a value that is not of its declared type."""
    for number, what in enumerate(("source", "target") if table.ends else ("id",)):
        cells = table.ends[number] if table.ends else table.ids
        assert cells is not None
        table = table.without(blank(cells), lambda _, what=what: f"it has no {what}.", context)  # type: ignore[misc]
    if table.graphs is not None:
        table = table.without(blank(table.graphs), lambda _: "it does not say which graph it is in.", context)
    return with_declared_types(table, context)


def _unpointed(tables: list[Table]) -> list[Table]:
    """pandas writes `7.0` for 7 in a column of integers that has a gap. Undo that if all ids are whole."""
    columns = [cells for table in tables for cells in _id_columns(table) if is_untyped(cells)]
    if not any(map(_has_point, columns)):
        return tables
    if not all(_WHOLE.fullmatch(text) for cells in columns for text in as_text(cells).values):
        return tables

    def plain(cells: Any) -> Any:
        return mapped(as_text(cells), lambda text: text.removesuffix(".0")) if is_untyped(cells) else cells

    return [replace(t, ends=tuple(map(plain, t.ends)), ids=plain(t.ids)) for t in tables]


def _has_point(cells: Cells) -> bool:
    if isinstance(cells, ArrowText):
        return bool(cells.ends_with(".0").any())
    return any(text.endswith(".0") for text in as_text(cells).values)


def _unique_nodes(keyed: list[_Keyed], key_limit: int, context: ReadContext) -> tuple[list[Table], I64]:
    tables = [each.table for each in keyed]
    every = np.concatenate([_NONE, *(keys for each in keyed for keys in each.keys)])
    first = first_rows(every, key_limit)[every]
    repeated = first != np.arange(len(every))
    starts = np.cumsum([0, *map(len, tables)])

    def reason(table: Table, start: int, row: int) -> str:
        assert table.ids is not None
        earlier = int(first[start + row])
        number = int(np.searchsorted(starts, earlier, side="right")) - 1
        place = tables[number].place(earlier - int(starts[number])).removeprefix(f"{table.file}, ")
        return f"the node {shown(table.ids[row])} was already given ({place})."

    kept = [
        table.without(repeated[start : start + len(table)], partial(reason, table, start), context)
        for table, start in zip(tables, starts.tolist(), strict=False)
    ]
    return kept, every[~repeated]


def _implied(links: list[_Keyed], key_limit: int) -> tuple[list[Table], I64]:
    """Without a table of nodes, every end is a node. Return a table of those that each column adds."""
    tables, added, known = [], [_NONE], np.zeros(key_limit, dtype=np.bool_)
    for each in links:
        table = each.table
        for cells, space, keys in zip(each.ids, table.spaces, each.keys, strict=True):
            first = first_rows(keys, key_limit)
            rows = first[(first >= 0) & ~known]
            if not isinstance(cells, Column) or cells.dtype.kind != "i":  # notes name the first odd id
                rows.sort()
            graphs = None if table.graphs is None else table.graphs.take(rows)
            ids, lines = cells.take(rows), table.lines[rows]
            tables.append(Table(table.file, lines, {}, ids, spaces=(space,), graphs=graphs, unit=table.unit))
            added.append(keys[rows])
            known[added[-1]] = True
    return tables, np.concatenate(added)


def _nodes(tables: list[Table], context: ReadContext) -> tuple[Ids, Nodes]:
    """Return the nodes in the order of their rows."""
    own = _own_ids(tables, context)
    labels, properties = [], []
    for table, ids in zip(tables, own, strict=True):
        table, found = naming.add_labels(table, context)
        if table.id_key is not None:
            table = replace(table, columns=table.columns | {table.id_key: Column.of(ids.tolist())})
        labels.append(found)
        properties.append((len(table), properties_of(table, context)))
    if len({table.spaces[0] for table in tables}) > 1:
        own = [
            object_array([f"{table.spaces[0]}:{each}" for each in ids.tolist()])
            for table, ids in zip(tables, own, strict=True)
        ]
    together = np.concatenate([_NONE, *own])
    every = Ids.of(together.tolist()) if together.dtype == object else Ids(together)
    file = tables[0].file if tables else ""
    context.allowance.require_cells(
        file, len(every), len({key for _, columns in properties for key in columns})
    )
    nodes = Nodes(every, compact(Interned.concatenate(labels)), concatenate_columns(properties))
    naming.note_near_twins("labels", sorted(set().union(*nodes.labels.values)), file, context)
    return every, nodes


def _own_ids(tables: list[Table], context: ReadContext) -> list[NDArray[Any]]:
    """Return each table's ids. Those that came as text are integers if all in their id space can be."""
    own: dict[int, NDArray[Any]] = {}
    for space in dict.fromkeys(table.spaces[0] for table in tables):
        chosen = {n: table for n, table in enumerate(tables) if table.spaces[0] == space}
        columns = [table.ids for table in chosen.values() if table.ids is not None]
        kinds = {
            (context.options.column_types or {}).get(t.id_key or "") or t.kinds.get(t.id_key or "")
            for t in chosen.values()
        }
        untyped = any(map(is_untyped, columns))
        stay_text = untyped and bool(kinds & {"string", "text", "str"})
        if not stay_text and (integers := all_as_integers(columns)) is not None:
            own.update(zip(chosen, integers, strict=True))
            continue
        values = list(chain.from_iterable(map(_id_values, columns)))
        if untyped:
            values = list(map(str, values))
            values = values if stay_text else ids_of(values)
        _note_odd_ids(values, next(iter(chosen.values())).file, context)
        parts = np.split(object_array(values), np.cumsum(list(map(len, columns)))[:-1])
        own.update(zip(chosen, parts, strict=True))
    return [own[number] for number in range(len(tables))]


def _id_values(cells: Cells) -> list[Any]:
    if isinstance(cells, ArrowText):
        return cells.to_list()
    column = distinct(cells)
    return [column.values[code] for code in column.codes.tolist()]


def _note_odd_ids(ids: list[Any], file: str, context: ReadContext) -> None:
    texts = ids if set(map(type, ids)) == {str} else [each for each in ids if isinstance(each, str)]
    naming.note_near_twins("nodes", texts, file, context)
    if rounded := next(filter(_ROUNDED.fullmatch, texts if "E+" in "".join(texts) else ()), None):
        context.note(
            f"{file}: the id {rounded!r} looks rounded by a spreadsheet, which can merge nodes. Export it "
            "as text."
        )
    elif "null" in texts:
        context.note(f"{file}: 'null' is read as a node. If it stands for none, leave those cells empty.")
    elif len(others := list(filterfalse(str.isdecimal, texts))) * 2 < len(texts) and others:
        context.note(
            f"{file}: most ids are numbers, but {shown(others[0])} is a node too, so all are text. If it is "
            "no id, correct it."
        )


def _named_by(
    key: str, ids: Ids, nodes: Nodes, owners: I64, file: str, context: ReadContext
) -> tuple[Ids, Nodes]:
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
    order = sort_ids(ids.at(slice(None)))
    return order[np.argsort(owners[order], kind="stable")]


def _relationships(
    links: list[_Keyed], positions: _Positions, owners: I64, context: ReadContext, *, by_file: bool
) -> tuple[Relationships, _Positions, _Positions]:
    """`positions` has the row of the node with each key, or -1."""
    tables = [each.table for each in links]
    ends, types, properties, own = [], [], [], []
    for table, each in zip(tables, links, strict=True):
        found = [positions.take(keys) for keys in each.keys]
        lost = (found[0] < 0) | (found[1] < 0)
        if len(table) and lost.all():
            fix = f"Give the file with the nodes too, or name their ids with {option('id_column')}."
            raise InputError(
                f"{table.place(0)}: {_unknown_end(table, found, 0)} No other relationship there has both its "
                f"ends either. {fix}\n{context.report}".strip()
            )
        table = table.without(lost, partial(_unknown_end, table, found), context)
        ends.append([end[~lost] for end in found] if lost.any() else found)
        table, named = naming.add_types(
            table, context, by_file=by_file and (len(tables) > 1 or not table.guess_names)
        )
        types.append(named)
        properties.append((len(table), properties_of(table, context)))
        own.append(table.ids)

    sources, targets = (np.concatenate([positions[:0], *(pair[end] for pair in ends)]) for end in (0, 1))
    file = tables[0].file if tables else ""
    context.allowance.require_cells(
        file, len(sources), len({key for _, columns in properties for key in columns})
    )
    members = owners[sources] if owners.any() else np.zeros(len(sources), dtype=np.int64)
    ids = _relationship_ids(own, members)
    relationships = Relationships(
        Ids(range(len(sources))) if ids is None else ids,
        compact(Interned.concatenate(types)),
        concatenate_columns(properties),
    )
    naming.note_near_twins("types", list(filter(None, relationships.types.values)), file, context)
    if ids is None and not owners.any():
        return relationships, sources, targets
    order = _ordered(relationships.ids, members)
    relationships, members = relationships.take(order), members[order]
    if ids is None:
        relationships = replace(
            relationships, ids=Ids(np.arange(len(order)) - np.searchsorted(members, members))
        )
    return relationships, sources[order], targets[order]


def _unknown_end(table: Table, found: list[_Positions], row: int) -> str:
    end = 0 if found[0][row] < 0 else 1
    space = f" in the id space {table.spaces[end]!r}" if table.spaces[end] else ""
    return f"its {('source', 'target')[end]}, {shown(table.ends[end][row])}, is not among the nodes{space}."


def _relationship_ids(columns: list[Cells | None], members: I64) -> Ids | None:
    """Return the file's own ids if every relationship has one that no other in its graph has."""
    given = [cells for cells in columns if cells is not None]
    if not given or len(given) < len(columns) or any(blank(cells).any() for cells in given):
        return None
    if (integers := all_as_integers(given)) is not None:
        ids, (numbers, limit) = Ids(np.concatenate(integers)), number_integers(integers)
    else:
        texts = Interned.concatenate(map(as_text, given))
        ids = Ids.of(ids_of(texts.values)).take(texts.codes)
        numbers, limit = [texts.codes.astype(np.int64)], len(texts.values)
    keys = np.sort(members * limit + np.concatenate(numbers))
    return None if (keys[1:] == keys[:-1]).any() else ids
