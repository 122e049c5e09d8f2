"""Reading again the elements that commits have touched, so that a loaded graph can follow its database.

An id says only where to look: what is there now replaces what the copy has. So commits can be reported late,
twice or in any order, and the copy equals a fresh load once all have been. A node that enters the selection
brings its relationships, and one that leaves takes them along. A node that was deleted leaves even if its id
is in use again, and the new one enters.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from nearmatch.database.names import OWN_LABELS, OWN_TYPES
from nearmatch.database.node_ids import id_keys, ids_of
from nearmatch.database.runner import CypherRunner, Row
from nearmatch.database.tables import join_nodes, node_table, positions_in, returning, returning_nodes
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.chunks import PROPERTY_WEIGHT, SENT_WEIGHT, Scan, batches, rows_per_chunk
from nearmatch.loaders.cypher.estimate import require_fit
from nearmatch.loaders.cypher.graph import graph_on
from nearmatch.loaders.cypher.nodes import element_ids, is_selected, label_by, only, read_nodes, stored_ids
from nearmatch.loaders.cypher.relationships import relationships_in
from nearmatch.loaders.cypher.retrying import read_in_chunks
from nearmatch.loaders.cypher.selection import Selection, distinct
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import I64
from nearmatch.model.graph.changing import ChangingGraph
from nearmatch.model.graph.elements import Nodes
from nearmatch.model.graph.ids import Ids
from nearmatch.model.graph.updates import Update
from nearmatch.model.messages import option
from nearmatch.model.warning import warn

T = TypeVar("T")

_COLUMNS = {"ids": "id(r)", "sources": "id(nm_a)", "targets": "id(nm_b)"}
_GROUPS = {"type": "type(r)", "prefix": "left(elementId(r), size(elementId(r)) - size(toString(id(r))))"}


@dataclass(frozen=True)
class Touched:
    """The numeric ids of elements that were created, changed or deleted. Too many do no harm."""

    nodes: Collection[int] = ()
    relationships: Collection[int] = ()
    deleted_nodes: Collection[int] = ()
    """They need not be in `nodes` too."""

    def __bool__(self) -> bool:
        return bool(len(self.nodes) or len(self.relationships) or len(self.deleted_nodes))


class _Step(NamedTuple):
    update: Update
    renamed: dict[int, Hashable]
    """By numeric id, what each node that enters is called, and None for one that leaves."""


class Refresher:
    """Keeps `state`, which begins as `graph`, equal to what `selection` would load."""

    def __init__(self, selection: Selection, graph: Graph, state: ChangingGraph) -> None:
        self._selection, self._state = selection, state
        self._id_property = selection.id_by_label or selection.id_property
        self._ids, self._numbers = graph.nodes.ids, stored_ids(graph.nodes)
        self._node_prefix, self._relationship_prefix = graph.nodes.ids.prefix, graph.relationships.ids.prefix
        self._renamed: dict[int, Hashable] = {}

    @property
    def nbytes(self) -> int:
        """What it holds besides the graph."""
        return 200 * len(self._renamed) + (0 if self._id_property is None else 2 * self._numbers.nbytes)

    def refresh(self, runner: CypherRunner, touched: Touched, apply: Callable[[Update], T]) -> Iterator[T]:
        """Read some elements again, and yield what `apply` returns for each update that it makes to `state`.

        If anything raises, a later call with the same ids, or with more, completes the work.
        """
        for update, renamed in read_in_chunks(runner, lambda catalog: self._read(catalog, touched)):
            result = apply(update)
            self._renamed |= renamed
            gone = _sorted(number for number, name in renamed.items() if name is None)
            for number in gone[positions_in(self._index[0], gone) < 0].tolist():
                del self._renamed[number]
            yield result

    @cached_property
    def _index(self) -> tuple[I64, I64 | None]:
        """The first graph's numeric ids in ascending order, and their positions if those differ."""
        order = None if self._id_property is None else np.argsort(self._numbers)
        return self._numbers if order is None else self._numbers[order], order

    def names(self, numbers: Iterable[int]) -> dict[int, Hashable]:
        """Return the ids of those of some nodes that the copy has."""
        wanted, (known, order) = _sorted(numbers), self._index
        found = positions_in(known, wanted)
        rows = found[found >= 0]
        first = self._ids.take(rows if order is None else order[rows])
        names = dict(zip(wanted[found >= 0].tolist(), first, strict=True))
        names |= {number: self._renamed[number] for number in wanted.tolist() if number in self._renamed}
        return {number: name for number, name in names.items() if name is not None}

    def _read(self, catalog: Catalog, touched: Touched) -> list[_Step]:
        rows = self._relationship_rows(catalog, "id(r) IN $nm_ids", touched.relationships)
        ends, deleted = _ends(rows), set(_sorted(touched.deleted_nodes).tolist())
        wanted = {*_sorted(touched.nodes).tolist(), *deleted, *ends.difference(self.names(ends))}
        nodes = self._read_nodes(catalog, wanted)
        now, then = dict(zip(stored_ids(nodes).tolist(), nodes.ids, strict=True)), self.names(wanted)
        leaving = {n: name for n, name in then.items() if n in deleted or n not in now or now[n] != name}
        entering = {n: name for n, name in now.items() if n in leaving or n not in then}
        for end in ("nm_a", "nm_b"):
            rows += self._relationship_rows(catalog, f"id({end}) IN $nm_ids", entering)

        names = self.names(_ends(rows) - wanted) | now
        numbers = _sorted(names)
        if rows:
            self._relationship_prefix = rows[0]["prefix"]
        sample = {"number": 0, "text": f"{self._relationship_prefix}0"}
        table, *positions = relationships_in(rows, [sample], self._selection, numbers)
        sources, targets = ([names[number] for number in numbers[side].tolist()] for side in positions)
        absent = np.setdiff1d(_sorted(touched.relationships), Ids(table.ids.values).at(slice(None)))
        dropped = list(Ids(absent, self._relationship_prefix))

        # Leaving is a step of its own where an id returns, so that its matches go and then appear.
        steps = []
        if not set(leaving.values()).isdisjoint(entering.values()):
            steps.append(_Step(Update(drop_nodes=tuple(leaving.values())), dict.fromkeys(leaving)))
            leaving = {}
        update = Update.of_tables(nodes, table, sources, targets, tuple(leaving.values()), dropped)
        return [*steps, _Step(update, dict.fromkeys(leaving) | entering)]

    def _read_nodes(self, catalog: Catalog, wanted: set[int]) -> Nodes:
        """Return those of some nodes that are selected. The nodes whose ids they take join `wanted`."""
        selection, parts, unread = self._selection, [], set(wanted)
        keys, conditions = selection.node_keys, ["none(nm_label IN labels(n) WHERE nm_label IN $nm_own)"]
        # Not `n:A`, with which a plan that was made for a small database scans the label.
        conditions += ["any(nm_label IN labels(n) WHERE nm_label IN $nm_labels)"] * bool(selection.labels)
        parameters = {
            **selection.parameters,
            "nm_own": [*OWN_LABELS],
            "nm_labels": [*(selection.labels or ())],
        }
        scan = Scan(catalog, "n", "(n)", conditions, parameters, "node_where", selection.node_where)
        while unread:
            rows = _rows_at(scan, returning_nodes(keys), "id(n) IN $nm_ids", unread, len(keys))
            part = node_table((row for row in rows if is_selected(row["labels"], selection.labels)), keys)
            parts.append(part := _with_ids(part, selection))
            names = [] if self._id_property is None else ids_of(self._id_property, part)
            holders = filter(None, map(self._state.node, names))
            unread = {holder.stored[0] for holder in holders if holder.stored} - wanted
            wanted |= unread
        nodes = join_nodes(parts, keys)
        nodes = replace(nodes, ids=self._ids_of(catalog, nodes))
        if selection.label_property is not None:
            nodes = label_by(nodes, selection.label_property)
        kept = distinct(*selection.node_properties, *id_keys(selection.id_by_label))
        return replace(nodes, properties=only(nodes.properties, kept))

    def _ids_of(self, catalog: Catalog, nodes: Nodes) -> Ids:
        if self._id_property is None:
            numbers = stored_ids(nodes)
            self._node_prefix = self._node_prefix or element_ids(catalog.run, "(x)", numbers).prefix
            return Ids(numbers, self._node_prefix)
        names, seen = ids_of(self._id_property, nodes), set()
        for name in names:
            if name in seen:
                raise InputError(
                    f"Several nodes now have the id {name!r}, which "
                    + option("id_property")
                    + " gives them. Change or delete all but one, and following goes on with nothing lost."
                )
            seen.add(name)
        return Ids.of(names)

    def _relationship_rows(self, catalog: Catalog, condition: str, ids: Iterable[int]) -> list[Row]:
        selection = self._selection
        keys, where = selection.relationship_keys, selection.relationship_where
        test = "NOT type(r) IN $nm_types" if selection.types is None else "type(r) IN $nm_types"
        types = OWN_TYPES if selection.types is None else selection.types
        parameters = {**selection.parameters, "nm_types": list(types)}
        scan = Scan(catalog, "r", "(nm_a)-[r]->(nm_b)", [test], parameters, "relationship_where", where)
        return _rows_at(
            scan, returning("r", "()-[x]->()", _GROUPS, _COLUMNS, keys), condition, ids, len(keys)
        )


def load_again(catalog: Catalog, selection: Selection) -> Graph:
    """Load as a `Refresher` reads: names may have gone out of use, and a node without an id is left out."""
    require_fit(catalog, selection)
    return graph_on(catalog, selection, _with_ids(read_nodes(catalog, selection), selection))


def _with_ids(nodes: Nodes, selection: Selection) -> Nodes:
    """A node may get its id in a later transaction, and must not hold up all others until then."""
    id_property = selection.id_by_label or selection.id_property
    if id_property is None:
        return nodes
    named = np.array([name is not None for name in ids_of(id_property, nodes)], dtype=np.bool_)
    if named.all():
        return nodes
    warn("Nodes to which " + option("id_property") + " gives no id are left out until they have one.")
    return nodes.take(np.flatnonzero(named))


def _rows_at(scan: Scan, ending: str, condition: str, ids: Iterable[int], keys: int) -> list[Row]:
    sent = batches(_sorted(ids), rows_per_chunk(SENT_WEIGHT + PROPERTY_WEIGHT * keys))
    return [row for some in sent for row in scan.rows(ending, condition, nm_ids=some)]


def _ends(rows: Iterable[Row]) -> set[int]:
    return {number for row in rows for side in ("sources", "targets") for number in row[side]}


def _sorted(numbers: Iterable[Any]) -> I64:
    return np.unique(np.fromiter(numbers, np.int64))
