"""Reading the selected nodes, and giving them their ids and labels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.database.errors import ConflictError, DatabaseError
from nearmatch.database.names import IMPORTED, OWN_LABELS, TAG_LABELS
from nearmatch.database.node_ids import id_label, ids_of
from nearmatch.database.quoting import all_labels, quote
from nearmatch.database.runner import Row, Run
from nearmatch.database.tables import as_id, join_nodes, node_table, returning_nodes
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.chunks import SENT_WEIGHT, Scan, batches, rows_per_chunk
from nearmatch.loaders.cypher.selection import NodeKind, Selection
from nearmatch.model.errors import InputError
from nearmatch.model.graph.arrays import I64, Interned
from nearmatch.model.graph.columns import Column
from nearmatch.model.graph.elements import Nodes, as_labels
from nearmatch.model.graph.ids import Ids, id_order
from nearmatch.model.graph.text_ids import TextIds
from nearmatch.model.messages import option
from nearmatch.model.progress import step

_MOST_KINDS = 8
"""Beyond this, planning the condition costs more than it saves."""


def read_nodes(
    catalog: Catalog, selection: Selection, among: I64 | None = None, *, imported: bool = False
) -> Nodes:
    """Return the selected nodes, out of `among` if it is given, under their element ids.

    nearmatch's own nodes are skipped, though with `imported` not the anchors of imported graphs.
    """
    wanted, keys = selection.labels, selection.node_keys
    scan, ending = node_scan(catalog, selection, imported=imported), returning_nodes(keys)

    def table(rows: list[Row]) -> Nodes:
        part = node_table(
            (row for row in rows if is_selected(row["labels"], wanted, imported=imported)), keys
        )
        progress.advance(len(part))
        return part

    with step("Loading nodes", unit="nodes") as progress:
        if among is None:
            extent = catalog.node_extent(wanted)
            progress.total = extent.count
            most = rows_per_chunk(1 + scan.weight_of(keys, extent.count))
            parts = scan.in_chunks(ending, table, extent, most, progress)
        else:
            progress.total = len(among)
            sent = batches(among, rows_per_chunk(SENT_WEIGHT + scan.weight_of(keys, len(among))))
            parts = [table(scan.rows(ending, "id(n) IN $nm_ids", nm_ids=ids)) for ids in sent]
    nodes = join_nodes(parts, keys)
    return replace(nodes, ids=element_ids(catalog.run, "(x)", stored_ids(nodes)))


def is_selected(labels: Iterable[str], wanted: Sequence[str] | None, *, imported: bool = False) -> bool:
    """Test the labels of a node that a scan gave.

    It may have been deleted or relabelled since. And a scan excludes only those of nearmatch's own labels
    that were in use when the load began, so it gives the nodes of a first tag that is written meanwhile.
    """
    held = set(labels)
    own = TAG_LABELS if imported else OWN_LABELS
    return held.isdisjoint(own) and (wanted is None or not held.isdisjoint(wanted))


def node_scan(catalog: Catalog, selection: Selection, *, imported: bool = False) -> Scan:
    conditions = _kinds_condition(selection.kinds)
    tested = bool(conditions) and any(kind.tests for kind in selection.kinds)
    conditions += [f"NOT n:{label}" for label in catalog.own_labels if not (imported and label == IMPORTED)]
    shape = "(n)" if selection.labels is None else f"(n:{'|'.join(map(quote, selection.labels))})"
    parameters = {**selection.parameters, **selection.kind_values}
    return Scan(catalog, "n", shape, conditions, parameters, "node_where", selection.node_where, tested)


def stored_ids(nodes: Nodes) -> I64:
    assert nodes.stored is not None
    return nodes.stored.ids


def element_ids(run: Run, shape: str, ids: NDArray[np.integer[Any]]) -> Ids:
    """Return the element ids for ascending numeric ones."""
    query = f"MATCH {shape} WHERE id(x) IN $ids RETURN id(x) AS number, elementId(x) AS text"
    return prefixed_ids(ids, run(query, ids=ids[:: max(1, len(ids) // 16)].tolist()) if len(ids) else [])


def prefixed_ids(ids: NDArray[np.integer[Any]], rows: Sequence[Row]) -> Ids:
    """Element ids differ only in their number, which rows with the `number` and `text` of some confirm."""
    if not len(ids):
        return Ids(ids, "")
    if not rows:
        raise ConflictError("What was being loaded was deleted meanwhile. Try again.")
    prefix = rows[0]["text"].removesuffix(str(rows[0]["number"]))
    if any(row["text"] != f"{prefix}{row['number']}" for row in rows):
        raise DatabaseError(
            f"This server's element ids, such as {rows[0]['text']!r}, are of a form that nearmatch does not "
            "know. Use Neo4j 5.26 or 2026, or a later nearmatch."
        )
    return Ids.ascending(ids, prefix)


def name_by(nodes: Nodes, key: str, what: str = "node") -> tuple[Nodes, I64]:
    """Return the nodes with a property as their ids and in that order, and the old position of each."""
    column = nodes.properties[key]
    if not column.present.all():
        lacking = np.flatnonzero(~column.present)
        raise InputError(
            f"The property {key!r} cannot be the id: {len(lacking):,} of the {len(nodes):,} {what}s lack it, "
            f"such as {nodes.ids[int(lacking[0])]}. Choose another, or leave those {what}s out."
        )
    if column.dtype == np.int64:
        ids, order = Ids(column.values), np.argsort(column.values, kind="stable")
    else:
        values = [as_id(value) for value in column.to_list()]
        ids, order = Ids.of(values), np.array(_id_order(values), dtype=np.int64)
    nodes = replace(nodes, ids=ids).take(order)
    return replace(nodes, ids=TextIds.if_possible(nodes.ids)), order


def name_by_label(nodes: Nodes, by_label: Mapping[str, str]) -> tuple[Nodes, I64]:
    """The same with a property by label, for ids such as `Phone:555`."""
    assert nodes.stored is not None
    values = ids_of(by_label, nodes)
    if None in values:
        row = values.index(None)
        labels = nodes.stored.labels[row]
        label = id_label(by_label, labels)
        fault = f"lacks {by_label[label]!r}" if label else f"has none of its labels, but {sorted(labels)}"
        raise InputError(
            option("id_property")
            + f" gives no id to {values.count(None):,} of the {len(nodes):,} nodes, such "
            f"as {nodes.ids[row]}, which {fault}. Name a property for each label, or leave those nodes out."
        )
    order = np.array(id_order(values), dtype=np.int64)
    nodes = replace(nodes, ids=Ids.of(values)).take(order)
    return replace(nodes, ids=TextIds.if_possible(nodes.ids)), order


def _id_order(ids: Sequence[Any]) -> list[int]:
    """Ids of different types are ordered by type first, so any two have the same order in every load."""
    if len(set(map(type, ids))) < 2:
        return id_order(ids)
    by_type: dict[str, list[int]] = {}
    for position, value in enumerate(ids):
        by_type.setdefault("" if isinstance(value, int | float) else type(value).__name__, []).append(
            position
        )
    groups = (by_type[name] for name in sorted(by_type))
    return [group[i] for group in groups for i in id_order([ids[position] for position in group])]


def repeated_id(ids: Ids, groups: Iterable[int] | None = None) -> tuple[Any] | None:
    """Return an id that two rows have, or two rows in one of the runs that start at `groups`."""
    if ids.prefix is not None and groups is not None:
        return None
    if isinstance(ids, TextIds):
        return None
    values = ids.at(slice(None))
    if groups is None and values.dtype == np.int64 and np.all(values[:-1] < values[1:]):
        return None
    for start, stop in pairwise([0, len(ids)] if groups is None else groups):
        seen = set()
        for value in values[start:stop].tolist():
            if value in seen:
                return (value,)
            seen.add(value)
    return None


def label_by(nodes: Nodes, key: str) -> Nodes:
    """Return the nodes with a property's value in place of their labels."""
    return replace(nodes, labels=Interned.of(map(as_labels, nodes.properties[key])))


def only(columns: Mapping[str, Column], keys: Sequence[str]) -> dict[str, Column]:
    return {key: columns[key] for key in keys}


def _kinds_condition(kinds: Sequence[NodeKind]) -> list[str]:
    if not 0 < len(kinds) <= _MOST_KINDS or not all(kind.labels or kind.tests for kind in kinds):
        return []
    alternatives = ([f"n{all_labels(kind.labels)}"] * bool(kind.labels) + list(kind.tests) for kind in kinds)
    return ["(" + " OR ".join(f"({' AND '.join(tests)})" for tests in alternatives) + ")"]
