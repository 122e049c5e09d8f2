"""Columns of nodes and relationships, as arrays of ids that the jar's `Columns` turns into the real ones.

nodes [ids]                           a row that holds one that is gone, or has the id -1, is left out
relationships [ids, ones, others]     the same, also if it joins other nodes than these two
picks [table, codes]                  a position in the table per row, or -1 for null
lists [items, offsets]                a run of the items per row
maps [keys, table, codes]             a position in the table per row and key, or -1 for no entry
records [keys, columns]               a map per row, of the columns that are not null there
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.database.node_ids import id_values
from nearmatch.database.values import as_parameter
from nearmatch.loaders.cypher.nodes import stored_ids
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import ABSENT, I64, U32
from nearmatch.model.graph.ids import Ids
from nearmatch.model.results.cases import ends_of
from nearmatch.model.results.lists import Lists
from nearmatch.model.results.table import Positions
from nearmatch.procedures.structs import Struct


def nodes_at(graph: Graph, positions: NDArray[np.integer[Any]]) -> Struct:
    """Return a column of nodes, with what tells each from a node that has taken over its id.

    A node is the same if it has kept a label, and its `id_property`. A stricter test would lose rows to a
    statement that sets a label or a property on the nodes that it is given.
    """
    assert graph.nodes.stored is not None
    stored, key = graph.nodes.stored.take(positions), graph.origin and graph.origin.id_property
    used, codes = np.unique(stored.labels.codes, return_inverse=True)
    labels = picks([list(stored.labels.values[code]) for code in used.tolist()], codes)
    keys: Any = None
    values = None
    if isinstance(key, str):
        keys, values = picks([key], np.zeros(len(positions), np.int64)), list(graph.nodes.ids.take(positions))
    elif key:
        named = id_values(key, graph.nodes.take(positions))
        keys, values = [key[str(label)] for label, _ in named], as_parameter([value for _, value in named])
    return Struct("nodes", [stored.ids, labels, keys, values])


def node_maps(graph: Graph, keys: Sequence[str], mappings: U32) -> Struct:
    positions, _, codes = _coded(mappings)
    return Struct("maps", [list(keys), nodes_at(graph, positions), codes])


def relationship_maps(graph: Graph, keys: Sequence[str], served: U32, sources: U32, targets: U32) -> Any:
    """`served` has a relationship's position per row and key, and the other two those of its ends."""
    if not keys:
        return picks([{}], np.zeros(len(served), dtype=np.int64))
    positions, first, codes = _coded(served)
    table = relationships_at(graph, positions, sources.ravel()[first], targets.ravel()[first])
    return Struct("maps", [list(keys), table, codes])


def relationships_at(graph: Graph, positions: U32, sources: U32, targets: U32) -> Struct:
    """A row of a `relationship_query` is not in the database, and becomes a map of its columns."""
    if (table := graph.relationships).ids.prefix is None:
        columns = {key: as_parameter(it.take(positions).to_list()) for key, it in table.properties.items()}
        columns |= {"source": nodes_at(graph, sources), "target": nodes_at(graph, targets)}
        columns["type"] = picks(list(table.types.values), table.types.codes[positions])
        if not isinstance(table.ids.values, range):
            columns["id"] = list(table.ids.take(positions))
        return records(columns, len(positions))
    ends = (stored_ids(graph.nodes)[side] for side in (sources, targets))
    return Struct("relationships", [numeric_ids(graph.relationships.ids, positions), *ends])


def node_column(graph: Graph, images: Positions) -> Struct:
    """Return a node or a list of them per row, with null for `ABSENT`."""
    if isinstance(images, Lists):
        return lists_of(node_column(graph, images.items), images.offsets)
    positions, _, codes = _coded(images)
    return picks(nodes_at(graph, positions), codes)


def relationship_column(graph: Graph, nodes: U32, served: Positions) -> Struct:
    """The same for relationships among some distinct nodes."""
    if isinstance(served, Lists):
        return lists_of(relationship_column(graph, nodes, served.items), served.offsets)
    positions, _, codes = _coded(served)
    return picks(relationships_at(graph, positions, *ends_of(graph, nodes, positions)), codes)


def picks(table: list[Any] | Struct, codes: NDArray[np.integer[Any]]) -> Struct:
    return Struct("picks", [table, codes])


def lists_of(items: Any, offsets: I64) -> Struct:
    return Struct("lists", [items, offsets])


def records(columns: Mapping[str, Any], rows: int) -> Struct:
    if not columns:
        return picks([{}], np.zeros(rows, dtype=np.int64))
    return Struct("records", [list(columns), list(columns.values())])


def numeric_ids(ids: Ids, positions: NDArray[np.integer[Any]]) -> I64:
    """Return the numbers that some element ids end with."""
    return Ids(ids.values).at(positions)


def _coded(cells: U32) -> tuple[U32, I64, I64]:
    """Return the distinct positions, where each is first, and which of them each cell has, or -1."""
    positions, first, codes = np.unique(cells.ravel(), return_index=True, return_inverse=True)
    if len(positions) and positions[-1] == ABSENT:
        codes[codes == len(positions) - 1] = -1
        return positions[:-1], first[:-1], codes
    return positions, first, codes
