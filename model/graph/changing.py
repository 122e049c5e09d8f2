"""A graph that takes updates, at a cost that follows their size."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from nearmatch.model.errors import InputError
from nearmatch.model.graph.arrays import ABSENT, I64, U32, Interned
from nearmatch.model.graph.changing_table import ChangingTable, Entry
from nearmatch.model.graph.columns import columns_of
from nearmatch.model.graph.elements import Nodes, Relationships, properties_at
from nearmatch.model.graph.graph import Graph
from nearmatch.model.graph.origin import StoredNodes
from nearmatch.model.graph.text_ids import TextIds
from nearmatch.model.graph.updates import NodeRecord, RelationshipRecord, Update, have_same_properties
from nearmatch.model.sizes import bytes_of

NodeEntry: TypeAlias = tuple[Any, NodeRecord]
RelationshipEntry: TypeAlias = tuple[Any, RelationshipRecord, int, int]
"""An id, its record, and the places of its ends."""

_BARE = NodeRecord(frozenset(), {})
_SAMPLE = 64
_INDEX_BYTES = 200
"""About what the dicts take for each entry."""


@dataclass(slots=True)
class Edit:
    """An update as it applies to one state: by place, each element that it changes. None drops one."""

    nodes: dict[int, NodeEntry | None] = field(default_factory=dict)
    relationships: dict[int, RelationshipEntry | None] = field(default_factory=dict)
    new_nodes: int = 0
    new_relationships: int = 0
    """How many vacancies it fills."""


class Packed(NamedTuple):
    """Some elements as a graph, with the place of each of its rows."""

    graph: Graph
    node_places: I64
    relationship_places: I64


class ChangingGraph:
    """It shares the arrays of the graph that it starts from, and holds only what differs.

    >>> import networkx as nx
    >>> changing = ChangingGraph(Graph.from_networkx(nx.path_graph(3)))
    >>> changing.apply(Update.of_attributes(relationships={"new": (2, 3)}, drop_nodes=[0]))
    >>> list(changing.graph.nodes.ids), list(changing.graph.relationships.ids)
    ([1, 2, 3], [(1, 2), 'new'])
    """

    def __init__(self, graph: Graph) -> None:
        self.base = graph
        self.nodes = ChangingTable[NodeEntry](graph.nodes)
        self.relationships = ChangingTable[RelationshipEntry](graph.relationships)
        self.version = 0
        """How many updates have changed it."""
        self._graph: Graph | None = graph
        self._around: defaultdict[int, set[int]] | None = None
        """By node, the relationships there that have entries. It is kept once it has been needed."""

    @property
    def node_count(self) -> int:
        return self.nodes.size

    @property
    def relationship_count(self) -> int:
        return self.relationships.size

    @property
    def graph(self) -> Graph:
        """The present state. The first use after a change packs it, in time that follows its size."""
        if self._graph is None:
            self._graph = self.graph_after(Edit())
        return self._graph

    def graph_after(self, edit: Edit) -> Graph:
        return self.pack(self.nodes.rows(edit.nodes), self.relationships.rows(edit.relationships)).graph

    @property
    def nbytes(self) -> int:
        """An estimate, without the graph that it started from."""
        total, packed = 8 * self.base.relationship_count * ("base_ends" in vars(self)), self._graph
        if packed is not None and packed is not self.base:
            own = [packed.relationships, packed.adjacency, packed.nodes]
            total += bytes_of(own, counted=[id(self.base.nodes)])
        for entries in (self.nodes.entries, self.relationships.entries):
            sample = list(islice(reversed(entries.values()), _SAMPLE))
            each = bytes_of(sample) // max(1, len(sample)) + _INDEX_BYTES * (1 + (self._around is not None))
            total += len(entries) * each
        return total

    @cached_property
    def base_ends(self) -> tuple[U32, U32]:
        return self.base.adjacency.endpoints()

    def node(self, id_: Any) -> NodeRecord | None:
        place = self.nodes.find(id_)
        return None if place is None else self._node_at(place)

    def relationship(self, id_: Any) -> RelationshipRecord | None:
        [place] = self._places_of_relationships([id_])
        return self._relationship_at(place) if place is not None and self.relationships.holds(place) else None

    def relationships_at(self, node: Any) -> list[Any]:
        """Return the ids of a node's relationships."""
        place = self.nodes.find(node)
        return [self.relationships.id_at(it, {}) for it in (() if place is None else self._incident(place))]

    def apply(self, update: Update) -> None:
        self.commit(self.plan(update))

    def plan(self, update: Update) -> Edit:
        """Work out what an update changes, or refuse it. Nothing is changed yet."""
        edit, holds = Edit(), self.relationships.holds
        if len(update.drop_relationships):
            places = self._places_of_relationships(list(update.drop_relationships))
            edit.relationships = {place: None for place in places if place is not None and holds(place)}
        for id_ in update.drop_nodes:
            if (place := self.nodes.find(id_)) is not None:
                edit.nodes[place] = None
                edit.relationships.update(dict.fromkeys(self._incident(place)))
        ends = self._plan_nodes(update.nodes, edit) if update.nodes else {}
        if update.relationships:
            self._plan_ends(update.relationships, ends, edit)
            self._plan_relationships(update.relationships, ends, edit)
        return edit

    def _plan_nodes(self, records: Mapping[Any, NodeRecord], edit: Edit) -> dict[Any, int]:
        """Return the place of each."""
        places = {}
        for (id_, record), place in zip(records.items(), self.nodes.places_of(list(records)), strict=True):
            if place is None:
                place = self.nodes.vacancy(edit.new_nodes)
                edit.new_nodes += 1
            elif place not in edit.nodes and self.nodes.holds(place):
                old = self._node_at(place)
                record = record if record.stored else record._replace(stored=old.stored)
                is_alike = (old.labels, old.stored) == (record.labels, record.stored)
                if is_alike and have_same_properties(old.properties, record.properties):
                    places[id_] = place
                    continue
            places[id_] = place
            edit.nodes[place] = self.nodes.id_at(place, {}) if place < self.nodes.base_size else id_, record
        return places

    def _plan_ends(self, records: Mapping[Any, RelationshipRecord], ends: dict[Any, int], edit: Edit) -> None:
        """Add the places of the relationships' ends. One that is no node becomes one, as in networkx."""
        try:
            ids = list({end: None for record in records.values() for end in record[:2] if end not in ends})
        except TypeError as error:
            raise InputError(f"An end of a relationship cannot be an id: {error}.") from None
        bare, entries = {}, self.nodes.entries
        for id_, place in zip(ids, self.nodes.places_of(ids), strict=True):
            if id_ is None or place in edit.nodes:
                fault = next(key for key, record in records.items() if id_ in record[:2])
                if id_ is None:
                    raise InputError(f"An end of the relationship {fault!r} is None, which cannot be an id.")
                raise InputError(
                    f"The relationship {fault!r} ends at the node {id_!r}, which the same update drops. "
                    "Leave one of the two out, or add the node again."
                )
            if place is None or entries.get(place, True) is None:
                bare[id_] = _BARE
            else:
                ends[id_] = place
        if bare:
            ends |= self._plan_nodes(bare, edit)

    def _plan_relationships(
        self, records: Mapping[Any, RelationshipRecord], ends: dict[Any, int], edit: Edit
    ) -> None:
        table, entries = self.relationships, edit.relationships
        for (id_, record), place in zip(
            records.items(), self._places_of_relationships(list(records)), strict=True
        ):
            if place is None:
                place = table.vacancy(edit.new_relationships)
                edit.new_relationships += 1
            else:
                if place not in entries and table.holds(place):
                    old = self._relationship_at(place)
                    if old[:3] == record[:3] and have_same_properties(old.properties, record.properties):
                        continue
                id_ = table.id_at(place, {})
            entries[place] = id_, record, ends[record[0]], ends[record[1]]

    def commit(self, edit: Edit) -> None:
        """Make an edit that was planned for the present state. Ctrl-C leaves it made whole, or not at all."""
        if not edit.nodes and not edit.relationships:
            return
        around, self._around = self._around, None
        for place, entry in edit.relationships.items() if around is not None else ():
            assert around is not None
            for end in set((self.relationships.entries.get(place) or ())[2:]):
                around[end].remove(place)
                if not around[end]:
                    del around[end]
            for end in (entry or ())[2:]:
                around[end].add(place)
        writes = [self.relationships.prepare(edit.relationships, edit.new_relationships)]
        writes += [self.nodes.prepare(edit.nodes, edit.new_nodes)] if edit.nodes else []
        version = self.version + 1

        def write() -> None:
            for each in writes:
                each()
            self._graph, self._around, self.version = None, around, version

        try:
            write()
        except BaseException:
            write()
            raise

    def _places_of_relationships(self, ids: list[Any]) -> list[int | None]:
        """As in networkx, the ends in an undirected edge's id may come in either order."""
        table = self.relationships
        places = table.places_of(ids)
        for at, id_ in enumerate(() if self.base.directed else ids):
            if (
                type(id_) is tuple
                and 2 <= len(id_) <= 3
                and (places[at] is None or not table.holds(places[at] or 0))
            ):
                turned = table.find((id_[1], id_[0], *id_[2:]))
                if turned is not None and set(self._relationship_at(turned)[:2]) == set(id_[:2]):
                    places[at] = turned
        return places

    def _incident(self, node: int) -> list[int]:
        entries, adjacency = self.relationships.entries, self.base.adjacency
        if self._around is None:
            around = defaultdict(set)
            for place, entry in entries.items():
                for end in (entry or ())[2:]:
                    around[end].add(place)
            self._around = around
        slots = slice(*adjacency.offsets[node : node + 2].tolist() if node < self.base.node_count else [0])
        packed = [place for place in (adjacency.links[slots] >> 1).tolist() if place not in entries]
        return [*packed, *self._around.get(node, ())]

    def _node_at(self, place: int) -> NodeRecord:
        if (entry := self.nodes.entries.get(place)) is not None:
            return entry[1]
        nodes = self.base.nodes
        stored = None if nodes.stored is None else (int(nodes.stored.ids[place]), nodes.stored.labels[place])
        return NodeRecord(nodes.labels[place], properties_at(nodes, place), stored)

    def _relationship_at(self, place: int) -> RelationshipRecord:
        if (entry := self.relationships.entries.get(place)) is not None:
            return entry[1]
        table, (source, target) = self.base.relationships, (int(ends[place]) for ends in self.base_ends)
        ids = self.base.nodes.ids
        return RelationshipRecord(ids[source], ids[target], table.types[place], properties_at(table, place))

    def excerpt(self, nodes: Collection[int], relationships: Collection[int], edit: Edit) -> Excerpt:
        """Return some places as they will be after an edit. Later updates leave the result as it is."""
        return Excerpt(
            self,
            {place: edit.nodes.get(place) or self.nodes.entries.get(place) for place in nodes},
            {it: edit.relationships.get(it) or self.relationships.entries.get(it) for it in relationships},
        )

    def pack(
        self,
        node_rows: tuple[I64, Mapping[int, NodeEntry]],
        rows: tuple[I64, Mapping[int, RelationshipEntry]],
    ) -> Packed:
        """Make a graph of some ascending rows of the first one, and of some entries."""
        (nodes, node_places), (relationship_rows, relationship_entries) = self._pack_nodes(*node_rows), rows
        relationships, entries = (
            self.base.relationships.take(relationship_rows),
            relationship_entries.values(),
        )
        ends = [each[relationship_rows] for each in self.base_ends]
        places = relationship_rows
        if entries:
            ids, records = [entry[0] for entry in entries], [entry[1] for entry in entries]
            added = Relationships(
                self.relationships.pack_ids(ids),
                Interned.of(record.type for record in records),
                columns_of([record.properties for record in records]),
            )
            order = self.relationships.order(places, list(relationship_entries), ids)
            relationships = Relationships.concatenate([relationships, added]).take(order)
            places = np.concatenate([places, list(relationship_entries)])[order]
            ends = [np.concatenate([ends[side], [it[2 + side] for it in entries]])[order] for side in (0, 1)]
        origin = self.base.origin if (nodes.stored is None) == (self.base.nodes.stored is None) else None
        sources, targets = (rows_of(node_places, each) for each in ends)
        graph = Graph.build(
            nodes, relationships, sources, targets, directed=self.base.directed, origin=origin
        )
        return Packed(graph, node_places, places)

    def _pack_nodes(self, rows: I64, entries: Mapping[int, NodeEntry]) -> tuple[Nodes, I64]:
        base = self.base.nodes
        nodes, places = base if len(rows) == len(base) else base.take(rows), rows
        if entries:
            ids, records = [entry[0] for entry in entries.values()], [entry[1] for entry in entries.values()]
            known = [record.stored for record in records if record.stored]
            stored = StoredNodes(
                np.array([it[0] for it in known], np.int64), Interned.of(it[1] for it in known)
            )
            added = Nodes(
                self.nodes.pack_ids(ids),
                Interned.of(record.labels for record in records),
                columns_of([record.properties for record in records]),
                stored if len(known) == len(records) else None,
            )
            order = self.nodes.order(rows, list(entries), ids)
            nodes = Nodes.concatenate([nodes, added]).take(order)
            places = np.concatenate([rows, list(entries)])[order]
        if isinstance(base.ids, TextIds):
            nodes = replace(nodes, ids=TextIds.if_possible(nodes.ids))
        return nodes, places


class Excerpt(NamedTuple):
    """Some elements of one state, by place. None stands for the row of the first graph."""

    of: ChangingGraph
    nodes: dict[int, NodeEntry | None]
    relationships: dict[int, RelationshipEntry | None]

    def pack(self) -> Packed:
        return self.of.pack(_split(self.nodes), _split(self.relationships))


def _split(entries: Mapping[int, Entry | None]) -> tuple[I64, dict[int, Entry]]:
    rows = np.array(sorted(place for place, entry in entries.items() if entry is None), dtype=np.int64)
    return rows, {place: entry for place, entry in entries.items() if entry is not None}


def rows_of(places: I64, wanted: Any) -> U32:
    """Return the row of each wanted place, given the place of each row. `ABSENT` stays as it is."""
    rows, is_there = np.full(wanted.shape, ABSENT, dtype=np.uint32), wanted != ABSENT
    if (size := int(places.max(initial=0)) + 1) < 16 * wanted.size:
        by_place = np.empty(size, dtype=np.uint32)
        by_place[places] = np.arange(len(places))
        rows[is_there] = by_place[wanted[is_there]]
    else:
        order = np.argsort(places)
        rows[is_there] = order[np.searchsorted(places, wanted[is_there], sorter=order)]
    return rows
