"""Reading the selected relationships between nodes that are already loaded.

The ends are looked up here, which is cheaper than having the server check their labels. Most of the time
goes to sending numbers, so a relationship's id and both its ends travel as one where they fit in 63 bits.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nearmatch.database.names import OWN_TYPES, UNTYPED
from nearmatch.database.quoting import quote
from nearmatch.database.runner import Row
from nearmatch.database.tables import each_once, integers, positions_in, property_columns, returning, stacked
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.chunks import SENT_WEIGHT, Scan, batches, rows_per_chunk, slices_of
from nearmatch.loaders.cypher.nodes import element_ids, only
from nearmatch.loaders.cypher.selection import Selection
from nearmatch.model.arrays import I64, U32, Interned
from nearmatch.model.columns import Column
from nearmatch.model.elements import Relationships
from nearmatch.model.errors import InputError

PACKED_NODE_BITS = 24
"""The most bits of a node id that leave enough of the 63 for blocks of relationship ids to be long."""
# As a WHERE, this test would make the planner start from the nodes, which takes three times as long.
_PACKED = """CASE WHEN id(nm_a) < $nm_nodes AND id(nm_b) < $nm_nodes
    THEN (id(r) % $nm_ids_per_block * $nm_nodes + id(nm_a)) * $nm_nodes + id(nm_b) ELSE -1 END"""


@dataclass(frozen=True)
class _Part:
    ids: I64
    ends: U32
    type: str | None
    columns: dict[str, Column]


def read_relationships(catalog: Catalog, selection: Selection, nodes: I64) -> tuple[Relationships, U32, U32]:
    """Return the relationships among the ascending node ids, and their ends as positions in those."""
    types = sorted(catalog.types.difference(OWN_TYPES)) if selection.types is None else list(selection.types)
    keys = selection.relationship_keys
    parts = list(_read(catalog, selection, types, nodes)) if types and len(nodes) else []

    ids = np.concatenate([np.empty(0, np.int64), *(part.ids for part in parts)])
    ends = np.concatenate([np.empty((2, 0), np.uint32), *(part.ends for part in parts)], axis=1)
    names = Interned.concatenate(Interned.constant(part.type, len(part.ids)) for part in parts)
    columns = stacked([(len(part.ids), part.columns) for part in parts], keys)
    del parts
    if (key := selection.type_property) is not None:
        if len(ids) and not columns[key].present.any():
            raise InputError(f"None of the loaded relationships has the type_property {key!r}.")
        names = Interned.of(None if value is None else str(value) for value in columns[key].to_list())

    order = each_once(ids)
    columns = {key: c.take(order) for key, c in only(columns, selection.relationship_properties).items()}
    table = Relationships(element_ids(catalog.run, "()-[x]->()", ids[order]), names.take(order), columns)
    return table, ends[0, order], ends[1, order]


def _read(catalog: Catalog, selection: Selection, types: list[str], nodes: I64) -> Iterator[_Part]:
    keys = selection.relationship_keys
    named = "" if set(types) == catalog.types else ":" + "|".join(map(quote, types))
    bits = (
        int(nodes[-1]) + 1
    ).bit_length()  # all ones is no loaded node, so -1 unpacks to ends that are dropped
    packed = bits <= PACKED_NODE_BITS
    groups = {"type": "type(r)"} if len(types) > 1 else {}
    if packed:
        groups["block"] = "id(r) / $nm_ids_per_block"
        lists, sizes = {"ids": _PACKED}, {"nm_nodes": 1 << bits, "nm_ids_per_block": 1 << (63 - 2 * bits)}
    else:
        lists, sizes = {"ids": "id(r)", "sources": "id(nm_a)", "targets": "id(nm_b)"}, {}
    scan = Scan(
        catalog.run,
        "r",
        f"(nm_a)-[r{named}]->(nm_b)",
        [],
        {**selection.parameters, **sizes},
        "relationship_where",
        selection.relationship_where,
    )
    ending = returning("r", "()-[x]->()", groups, lists, keys)
    for rows in _chunks(catalog, scan, ending, named, types, nodes, rows_per_chunk(len(lists), len(keys))):
        for row in rows:
            ids, ends = _unpacked(row, bits) if packed else _plain(row)
            positions = positions_in(nodes, ends)
            columns = property_columns(row, keys)
            if len(ids) and positions.min() < 0:
                kept = np.flatnonzero(positions.min(axis=0) >= 0)
                ids, positions = ids[kept], positions[:, kept]
                columns = {key: column.take(kept) for key, column in columns.items()}
            name = row.get("type", types[0])
            if name in types and len(ids):
                yield _Part(ids, positions.astype(np.uint32), None if name == UNTYPED else name, columns)


def _chunks(
    catalog: Catalog, scan: Scan, ending: str, named: str, types: list[str], nodes: I64, rows: int
) -> Iterator[list[Row]]:
    """Scan the relationships or, if few of them can be at these nodes, expand from the nodes."""
    visited = catalog.relationship_count(types if named else None)
    if 8 * len(nodes) < catalog.user_node_count():
        query = (
            "UNWIND $ids AS number OPTIONAL MATCH (n) WHERE id(n) = number "
            f"RETURN collect(CASE WHEN n IS NULL THEN 0 ELSE COUNT {{ (n)-[{named}]->() }} END) AS degrees"
        )
        sent = batches(nodes, rows_per_chunk(SENT_WEIGHT))
        degrees = np.concatenate([integers(catalog.run(query, ids=ids)[0]["degrees"]) for ids in sent])
        if 3 * int(degrees.sum()) < visited and int(degrees.max()) <= rows:
            for part in slices_of(degrees + SENT_WEIGHT, rows):
                yield scan.rows(ending, "id(nm_a) IN $nm_ids", nm_ids=nodes[part].tolist())
            return
    yield from scan.in_chunks(ending, visited=visited, rows=rows)


def _unpacked(row: Row, bits: int) -> tuple[I64, I64]:
    numbers = integers(row["ids"])
    ends = np.stack([numbers >> bits, numbers])
    ends &= (1 << bits) - 1
    return (numbers >> 2 * bits) + (row["block"] << (63 - 2 * bits)), ends


def _plain(row: Row) -> tuple[I64, I64]:
    return integers(row["ids"]), np.stack([integers(row["sources"]), integers(row["targets"])])
