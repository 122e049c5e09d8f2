"""Whether a node in the database is still the one that was loaded. Neo4j reuses a deleted node's id.

With an `id_property`, a node is the same if that is, whatever its numeric id. Nodes of other kinds may
use the same values, so it must also have kept a label. Without one, a node is the same if its numeric id,
its labels and all that was loaded of its properties are.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from nearmatch.database.names import TAG_LABELS
from nearmatch.database.node_ids import IdProperty, id_keys, id_label, ids_of
from nearmatch.database.quoting import all_labels, quote
from nearmatch.database.runner import Run
from nearmatch.database.tables import as_id, node_table, positions_in, returning_nodes
from nearmatch.database.values import as_parameter
from nearmatch.model.graph.arrays import I64, Bools
from nearmatch.model.graph.columns import Column
from nearmatch.model.graph.elements import Nodes, as_labels
from nearmatch.model.graph.origin import StoredNodes

NODES_AT_ONCE = 50_000


@dataclass(frozen=True)
class NodeIdentity:
    nodes: Nodes
    id_property: IdProperty | None
    label_property: str | None
    looks_up: bool = True
    """Whether a node that is not at its numeric id is looked for by its `id_property`."""

    @property
    def _stored(self) -> StoredNodes:
        assert self.nodes.stored is not None
        return self.nodes.stored

    def locate(self, run: Run, rows: I64) -> I64:
        """Return the numeric id that each of some loaded nodes has now, or -1 if it is gone or changed."""
        numbers = self._stored.ids[rows]
        lost = np.flatnonzero(~self.holds(run, rows, numbers))
        numbers[lost] = -1
        if self.id_property is not None and self.looks_up:
            codes = self._stored.labels.codes[rows[lost]]
            for code in np.unique(codes).tolist():
                alike = lost[codes == code]
                numbers[alike] = self._look_up(
                    run, self.id_property, self._stored.labels.values[code], rows[alike]
                )
        return numbers

    def holds(self, run: Run, rows: I64, numbers: I64) -> Bools:
        """Return whether the node with each numeric id is the same as the loaded one in that row."""
        keys = id_keys(self.id_property) or [*self.nodes.properties]
        if not self.id_property and self.label_property and self.label_property not in keys:
            keys.append(self.label_property)
        query = f"MATCH (n) WHERE id(n) IN $ids {returning_nodes(keys)}"
        now = node_table(run(query, ids=np.unique(numbers).tolist()), keys)
        found = positions_in(now.ids.at(slice(None)), numbers)
        same: Bools = found >= 0
        same[same] = self._compare(self.nodes.take(rows[same]), now.take(found[same]))
        return same

    def _compare(self, then: Nodes, now: Nodes) -> Bools:
        assert then.stored is not None
        width = len(now.labels.values)
        kinds, kind = np.unique(
            then.stored.labels.codes.astype(np.int64) * width + now.labels.codes, return_inverse=True
        )
        labels = [
            (then.stored.labels.values[k // width], now.labels.values[k % width]) for k in kinds.tolist()
        ]
        same: Bools = np.array([self._labels_fit(*pair) for pair in labels], dtype=np.bool_)[kind]
        if self.id_property is not None:
            values = ids_of(self.id_property, now)
            return same & _equal(Column.of(list(then.ids)), Column.of(values))
        for key, column in then.properties.items():
            same &= _equal(column, now.properties[key])
        if self.label_property is not None:
            values = now.properties[self.label_property].to_list()
            same &= np.array(
                [as_labels(v) == then.labels[row] for row, v in enumerate(values)], dtype=np.bool_
            )
        return same

    def _labels_fit(self, then: frozenset[str], now: frozenset[str]) -> bool:
        if self.id_property is None:
            return then == now
        return now.isdisjoint(TAG_LABELS) and (not then or not then.isdisjoint(now))

    def _look_up(self, run: Run, id_property: IdProperty, labels: frozenset[str], rows: I64) -> list[int]:
        """Find nodes that were made again, or copied here, if just one has the labels and the id."""
        if isinstance(key := id_property, str):
            wanted = list(self.nodes.ids.take(rows))
        else:
            key = key[str(id_label(key, labels))]
            wanted = list(map(as_id, self.nodes.properties[key].take(rows).to_list()))
        found = run(
            f"MATCH (n{all_labels(labels)}) WHERE n.{quote(key)} IN $values AND NOT n:{'|'.join(TAG_LABELS)} "
            f"RETURN collect(n.{quote(key)}) AS values, collect(id(n)) AS ids",
            values=as_parameter(wanted),
        )[0]
        values = [as_id(value) for value in found["values"]]
        counts = Counter(values)
        numbers = dict(zip(values, found["ids"], strict=True))
        return [numbers[value] if counts[value] == 1 else -1 for value in wanted]


def _equal(then: Column, now: Column) -> Bools:
    if then.dtype == now.dtype != object:
        values = (then.values == now.values) | ((then.values != then.values) & (now.values != now.values))
    else:
        values = np.array(list(map(_equal_values, then.to_list(), now.to_list())), dtype=np.bool_)
    same: Bools = (then.present == now.present) & (values | ~then.present)
    return same


def _equal_values(then: Any, now: Any) -> bool:
    return bool(then == now) or repr(then) == repr(now)  # NaN, also inside a list, is unchanged too
