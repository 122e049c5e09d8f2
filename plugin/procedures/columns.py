"""Columns of nodes and relationships, as arrays of ids that the jar's `Columns` turns into the real ones.

nodes [ids]                           a row that holds one that is gone, or has the id -1, is left out
relationships [ids, ones, others]     the same, also if it joins other nodes than these two
picks [table, codes]                  a position in the table per row
lists [items, offsets]                a run of the items per row
maps [keys, table, codes]             a position in the table per row and key, or -1 for no entry
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.loaders.cypher.nodes import stored_ids
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import ABSENT, I64, U32
from nearmatch.model.graph.ids import Ids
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
    return Struct("nodes", [stored.ids, labels, key, list(graph.nodes.ids.take(positions)) if key else None])


def node_maps(graph: Graph, keys: Sequence[str], mappings: U32) -> Struct:
    positions, _, codes = _coded(mappings)
    return Struct("maps", [list(keys), nodes_at(graph, positions), codes])


def relationship_maps(graph: Graph, keys: Sequence[str], served: U32, sources: U32, targets: U32) -> Any:
    """`served` has a relationship's position per row and key, and the other two those of its ends."""
    if not keys:
        return picks([{}], np.zeros(len(served), dtype=np.int64))
    positions, first, codes = _coded(served)
    ends = (stored_ids(graph.nodes)[side.ravel()[first]] for side in (sources, targets))
    table = Struct("relationships", [numeric_ids(graph.relationships.ids, positions), *ends])
    return Struct("maps", [list(keys), table, codes])


def picks(table: list[Any], codes: NDArray[np.integer[Any]]) -> Struct:
    return Struct("picks", [table, codes])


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
