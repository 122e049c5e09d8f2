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

from nearmatch.database.quoting import quote
from nearmatch.database.runner import CypherRunner
from nearmatch.database.tables import as_id
from nearmatch.loaders.cypher.nodes import stored_ids
from nearmatch.model.arrays import ABSENT, I64, U32
from nearmatch.model.graph import Graph
from nearmatch.model.ids import Ids
from nearmatch.procedures.structs import Struct


class NodeColumns:
    """Gives a graph's nodes to the jar.

    Since a projection was made, another node may have taken a deleted one's id. With a `runner`, each is
    looked at once: it is the same if it has kept a label, and its `id_property`. A stricter test would lose
    rows to a statement that sets a label or a property on the nodes that it is given.
    """

    def __init__(self, graph: Graph, runner: CypherRunner | None) -> None:
        self._graph, self._runner = graph, runner
        self._same: dict[int, bool] = {}

    def at(self, positions: NDArray[np.integer[Any]]) -> Struct:
        numbers = stored_ids(self._graph.nodes)[positions]
        if self._runner is not None:
            wanted = numbers.tolist()
            new = {n: row for n, row in zip(wanted, positions.tolist(), strict=True) if n not in self._same}
            if new:
                self._look_at(self._runner, new)
            numbers = np.where([self._same[number] for number in wanted], numbers, -1)
        return Struct("nodes", [numbers])

    def maps(self, keys: Sequence[str], mappings: U32) -> Struct:
        positions, _, codes = _coded(mappings)
        return Struct("maps", [list(keys), self.at(positions), codes])

    def _look_at(self, runner: CypherRunner, rows: dict[int, int]) -> None:
        nodes, origin = self._graph.nodes, self._graph.origin
        assert nodes.stored is not None
        key = origin.id_property if origin else None
        names = "null" if key is None else f"collect(coalesce(n.{quote(key)}, []))"
        query = (
            "MATCH (n) WHERE id(n) IN $ids "
            f"RETURN labels(n) AS labels, collect(id(n)) AS ids, {names} AS names"
        )
        self._same |= dict.fromkeys(rows, False)
        for group in runner.query(query, ids=list(rows)):
            positions = np.array([rows[number] for number in group["ids"]])
            same = [
                not then or not then.isdisjoint(group["labels"])
                for then in map(nodes.stored.labels.values.__getitem__, nodes.stored.labels.codes[positions])
            ]
            if key is not None:
                pairs = zip(same, nodes.ids.take(positions), group["names"], strict=True)
                same = [fits and then == as_id(now) for fits, then, now in pairs]
            self._same.update(zip(group["ids"], same, strict=True))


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
