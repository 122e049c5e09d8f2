"""Reading the selected relationships between nodes that are already loaded.

The ends are looked up here, which is cheaper than having the server check their labels. Most of the time
goes to sending numbers, so a relationship's id and both its ends travel as one where they fit in 63 bits.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearmatch.database.names import OWN_TYPES, UNTYPED
from nearmatch.database.quoting import quote
from nearmatch.database.runner import Row
from nearmatch.database.tables import Locator, each_once, integers, property_columns, returning, stacked
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.chunks import SENT_WEIGHT, Scan, batches, rows_per_chunk, slices_of
from nearmatch.loaders.cypher.nodes import element_ids, only, prefixed_ids
from nearmatch.loaders.cypher.selection import Selection
from nearmatch.model.graph.arrays import I64, U32, Interned
from nearmatch.model.graph.arrays import Selection as Rows
from nearmatch.model.graph.columns import Column
from nearmatch.model.graph.elements import Relationships, as_type
from nearmatch.model.graph.ids import Ids, narrowed
from nearmatch.model.progress import step

PACKED_NODE_BITS = 24
"""The most bits of a node id that leave enough of the 63 for blocks of relationship ids to be long."""
# As a WHERE, this test would make the planner start from the nodes, which takes three times as long.
_PACKED = """CASE WHEN id(nm_a) < $nm_nodes AND id(nm_b) < $nm_nodes
    THEN (id(r) % $nm_ids_per_block * $nm_nodes + id(nm_a)) * $nm_nodes + id(nm_b) ELSE -1 END"""


@dataclass(frozen=True)
class _Part:
    ids: NDArray[np.integer[Any]]
    ends: U32
    types: Interned[str | None]
    columns: dict[str, Column]

    def take(self, rows: Rows) -> _Part:
        columns = {key: column.take(rows) for key, column in self.columns.items()}
        return _Part(self.ids[rows], self.ends[:, rows], self.types.take(rows), columns)


class Links(NamedTuple):
    """Relationships, and their ends as positions among some ascending node ids."""

    relationships: Relationships
    sources: U32
    targets: U32


def read_relationships(catalog: Catalog, selection: Selection, nodes: I64) -> Links:
    """Return the selected relationships among some ascending node ids."""
    wanted = wanted_types(catalog, selection) != [] and len(nodes)
    whole = _joined(_read(catalog, selection, nodes) if wanted else [], selection.relationship_keys)
    return _links(whole, element_ids(catalog.run, "()-[x]->()", whole.ids), selection)


def relationships_in(rows: Sequence[Row], samples: Sequence[Row], selection: Selection, nodes: I64) -> Links:
    """The same from rows with a `type`, `ids`, `sources` and `targets`, and samples of their element ids."""
    keys, locate = selection.relationship_keys, Locator(nodes, 0)
    parts = [_part(row, row["type"], *_plain(row), locate, keys) for row in rows] if len(nodes) else []
    whole = _joined(parts, keys)
    return _links(whole, prefixed_ids(whole.ids, samples), selection)


def _links(whole: _Part, ids: Ids, selection: Selection) -> Links:
    types = whole.types
    if (key := selection.type_property) is not None:
        types = Interned.of(map(as_type, whole.columns[key]))
    table = Relationships(ids, types, only(whole.columns, selection.relationship_properties))
    return Links(table, whole.ends[0], whole.ends[1])


def wanted_types(catalog: Catalog, selection: Selection) -> list[str] | None:
    """Return the types to read, or None if they are all of the several that the database has.

    A single type is always named: its relationships come without it, and another may be created meanwhile.
    """
    if selection.relationship_query is not None:
        return []
    types = sorted(catalog.types.difference(OWN_TYPES)) if selection.types is None else list(selection.types)
    return None if len(types) > 1 and set(types) == catalog.types else types


def relationship_scan(catalog: Catalog, selection: Selection, **parameters: Any) -> Scan:
    shape = f"(nm_a)-[r{_named(wanted_types(catalog, selection))}]->(nm_b)"
    where = selection.relationship_where
    return Scan(catalog, "r", shape, [], {**selection.parameters, **parameters}, "relationship_where", where)


def out_degrees(catalog: Catalog, types: list[str] | None, nodes: I64) -> I64:
    """Return how many relationships of some types start at each node."""
    if types == [] or not len(nodes):
        return np.zeros(len(nodes), dtype=np.int64)
    query = (
        "UNWIND $ids AS number OPTIONAL MATCH (n) WHERE id(n) = number "
        f"RETURN collect(CASE WHEN n IS NULL THEN 0 ELSE COUNT {{ (n)-[{_named(types)}]->() }} END) "
        "AS degrees"
    )
    sent = batches(nodes, rows_per_chunk(SENT_WEIGHT))
    return np.concatenate([integers(catalog.run(query, ids=ids)[0]["degrees"]) for ids in sent])


def _named(types: list[str] | None) -> str:
    return ":" + "|".join(map(quote, types)) if types else ""


def _read(catalog: Catalog, selection: Selection, nodes: I64) -> list[_Part]:
    """Scan the relationships or, if few of them can be at these nodes, expand from the nodes."""
    keys, named = selection.relationship_keys, wanted_types(catalog, selection)
    types = sorted(catalog.types) if named is None else named
    # All ones is no loaded node, so -1 unpacks to ends that are dropped.
    bits = (int(nodes[-1]) + 1).bit_length()
    packed = bits <= PACKED_NODE_BITS
    groups = {"type": "type(r)"} if len(types) > 1 else {}
    if packed:
        groups["block"] = "id(r) / $nm_ids_per_block"
        lists, sizes = {"ids": _PACKED}, {"nm_nodes": 1 << bits, "nm_ids_per_block": 1 << (63 - 2 * bits)}
    else:
        lists, sizes = {"ids": "id(r)", "sources": "id(nm_a)", "targets": "id(nm_b)"}, {}
    scan, ending = (
        relationship_scan(catalog, selection, **sizes),
        returning("r", "()-[x]->()", groups, lists, keys),
    )
    extent = catalog.relationship_extent(named)
    most = rows_per_chunk(len(lists) + scan.weight_of(keys, extent.count))
    locate = Locator(nodes, min(2 * extent.count, 8 * len(nodes)))

    def table(rows: list[Row]) -> _Part:
        parts = []
        for row in rows:
            ids, ends = _unpacked(row, bits) if packed else _plain(row)
            progress.advance(len(ids))
            if (name := row.get("type", types[0])) in types and len(ids):
                parts.append(_part(row, name, ids, ends, locate, keys))
        return _joined(parts, keys)

    with step("Loading relationships", extent.count, "relationships") as progress:
        if 8 * len(nodes) < catalog.user_node_count():
            degrees = out_degrees(catalog, named, nodes)
            if 3 * int(degrees.sum()) < extent.count and int(degrees.max()) <= most:
                progress.total = int(degrees.sum())
                sent = (nodes[part].tolist() for part in slices_of(degrees + SENT_WEIGHT, most))
                return [table(scan.rows(ending, "id(nm_a) IN $nm_ids", nm_ids=ids)) for ids in sent]
        return scan.in_chunks(ending, table, extent, most, progress)


def _part(row: Row, name: str, ids: I64, ends: I64, locate: Locator, keys: Sequence[str]) -> _Part:
    """Return those of a row's relationships whose ends are both loaded."""
    positions, kind = locate(ends), Interned.constant(None if name == UNTYPED else name, len(ids))
    part = _Part(narrowed(ids), positions.astype(np.uint32), kind, property_columns(row, keys))
    return part if positions.min() >= 0 else part.take(np.flatnonzero(positions.min(axis=0) >= 0))


def _joined(parts: list[_Part], keys: Sequence[str]) -> _Part:
    """Return parts as one, in the order of the ids. Chunks come in that order, so the whole needs no sort."""
    parts = [part for part in parts if len(part.ids)]
    whole = _Part(
        np.concatenate([np.empty(0, np.uint32), *(part.ids for part in parts)]),
        np.concatenate([np.empty((2, 0), np.uint32), *(part.ends for part in parts)], axis=1),
        Interned.concatenate(part.types for part in parts),
        stacked([(len(part.ids), part.columns) for part in parts], keys),
    )
    return whole.take(each_once(whole.ids))


def _unpacked(row: Row, bits: int) -> tuple[I64, I64]:
    numbers = integers(row["ids"])
    ends = np.stack([numbers >> bits, numbers])
    ends &= (1 << bits) - 1
    return (numbers >> 2 * bits) + (row["block"] << (63 - 2 * bits)), ends


def _plain(row: Row) -> tuple[I64, I64]:
    return integers(row["ids"]), np.stack([integers(row["sources"]), integers(row["targets"])])
