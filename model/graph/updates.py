"""One step of a changing graph: the elements to add or replace, and the ids to drop."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from nearmatch.model.errors import InputError
from nearmatch.model.expressions.operators import as_value
from nearmatch.model.graph.arrays import I64, Bools, Interned
from nearmatch.model.graph.columns import Column, TemporalColumn
from nearmatch.model.graph.elements import Nodes, Relationships, all_properties, as_labels
from nearmatch.model.graph.graph import Graph
from nearmatch.model.graph.ids import Ids
from nearmatch.model.memory import require_room
from nearmatch.model.messages import option

LABEL = "label"
_RECORD_BYTES = 600


class NodeRecord(NamedTuple):
    labels: frozenset[str]
    properties: Mapping[str, Any]
    stored: tuple[int, frozenset[str]] | None = None
    """Its numeric id and its labels in the database, if it comes from one."""


class RelationshipRecord(NamedTuple):
    source: Any
    target: Any
    """The ids of its ends."""
    type: str | None
    properties: Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Update:
    """The drops come first. Applying it a second time changes nothing."""

    nodes: Mapping[Any, NodeRecord] = field(default_factory=dict)
    relationships: Mapping[Any, RelationshipRecord] = field(default_factory=dict)
    drop_nodes: Collection[Any] = ()
    drop_relationships: Collection[Any] = ()

    def __bool__(self) -> bool:
        return any(map(len, (self.nodes, self.relationships, self.drop_nodes, self.drop_relationships)))

    @classmethod
    def of_attributes(
        cls,
        nodes: object = None,
        relationships: object = None,
        drop_nodes: object = (),
        drop_relationships: object = (),
        label_key: str = LABEL,
        type_key: str = LABEL,
    ) -> Update:
        """Check and copy what a user gives, with attributes as `Graph.from_networkx` reads them."""
        return cls(
            {} if nodes is None else _read_nodes(nodes, label_key),
            {} if relationships is None else _read_relationships(relationships, type_key),
            _read_ids("drop_nodes", drop_nodes),
            _read_ids("drop_relationships", drop_relationships),
        )

    @classmethod
    def of_tables(
        cls,
        nodes: Nodes,
        relationships: Relationships,
        sources: Iterable[Any],
        targets: Iterable[Any],
        drop_nodes: Collection[Any] = (),
        drop_relationships: Collection[Any] = (),
    ) -> Update:
        """Add or replace every row. `sources` and `targets` are the ids of the relationships' ends."""
        rows = zip(sources, targets, _values(relationships.types), all_properties(relationships), strict=True)
        return cls(
            dict(zip(nodes.ids, node_records(nodes), strict=True)),
            dict(zip(relationships.ids, map(RelationshipRecord._make, rows), strict=True)),
            drop_nodes,
            drop_relationships,
        )

    @classmethod
    def of_graph(cls, graph: Graph) -> Update:
        ends = (graph.nodes.ids.at(each).tolist() for each in graph.adjacency.endpoints())
        return cls.of_tables(graph.nodes, graph.relationships, *ends)

    @classmethod
    def between(cls, old: Graph, new: Graph) -> Update:
        """Return the update that turns one graph into the other, with only the elements that differ."""
        node_rows, rows = (
            _rows_in(old.nodes.ids, new.nodes.ids),
            _rows_in(old.relationships.ids, new.relationships.ids),
        )
        new_ends, known = new.adjacency.endpoints(), np.flatnonzero(rows >= 0)
        differs = _differing(old.relationships, new.relationships, rows)
        for before, after in zip(old.adjacency.endpoints(), new_ends, strict=True):
            differs[known] |= before[rows[known]] != node_rows[after[known]]
        changed, nodes = np.flatnonzero(differs), np.flatnonzero(_differing(old.nodes, new.nodes, node_rows))
        size = _RECORD_BYTES * (len(changed) + len(nodes))
        require_room(size, "The difference between the two graphs", "Start again from the newer one")
        sources, targets = (new.nodes.ids.at(ends[changed]).tolist() for ends in new_ends)
        return cls.of_tables(
            new.nodes.take(nodes),
            new.relationships.take(changed),
            sources,
            targets,
            _left_over(old.nodes.ids, node_rows),
            _left_over(old.relationships.ids, rows),
        )


def node_records(nodes: Nodes) -> list[NodeRecord]:
    stored: Iterable[Any] = [None] * len(nodes)
    if nodes.stored is not None:
        stored = zip(nodes.stored.ids.tolist(), _values(nodes.stored.labels), strict=True)
    return list(map(NodeRecord, _values(nodes.labels), all_properties(nodes), stored))


def have_same_properties(a: Mapping[str, Any], b: Mapping[str, Any]) -> bool:
    return all(is_same_value(a.get(key), b.get(key)) for key in {*a, *b})


def is_same_value(a: Any, b: Any) -> bool:
    """Whether no expression tells them apart. So 1 is not 1.0, and NaN is NaN."""
    a, b = as_value(a), as_value(b)
    if type(a) is not type(b):
        return False
    if type(a) is tuple:
        return len(a) == len(b) and all(map(is_same_value, a, b))
    if type(a) is dict:
        return a.keys() == b.keys() and have_same_properties(a, b)
    return repr(a) == repr(b) if type(a) is float else a is b or (a == b) is True


def _values(column: Interned[Any]) -> list[Any]:
    return [column.values[code] for code in column.codes.tolist()]


def _read_ids(name: str, given: object) -> Sequence[Any]:
    if type(given) is tuple and not given:
        return ()
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(option(name) + f" must be a list of ids, not {given!r}. Write [{given!r}].")
    ids = list(given)
    try:
        set(ids)
    except TypeError as error:
        raise InputError(option(name) + f" holds something that cannot be an id: {error}.") from None
    return ids


_shared_labels = lru_cache(maxsize=1024)(as_labels)


def _read_nodes(given: object, label_key: str) -> dict[Any, NodeRecord]:
    if not isinstance(given, Mapping):
        raise InputError(
            option("nodes") + f" must be a dict of attributes by id, not {type(given).__name__}. "
            "Write {'ann': {'label': 'Account'}}."
        )
    records = {}
    for id_, attributes in given.items():
        if id_ is None:
            raise InputError(option("nodes") + ": None cannot be an id.")
        label, properties = _split_attributes(attributes, label_key, "node", id_)
        is_plain = label is None or type(label) is str
        records[id_] = NodeRecord(_shared_labels(label) if is_plain else as_labels(label), properties)
    return records


def _read_relationships(given: object, type_key: str) -> dict[Any, RelationshipRecord]:
    example = "Write {'tx9': ('ann', 'bob', {'label': 'PAYS'})}."
    if not isinstance(given, Mapping):
        raise InputError(
            option("relationships") + f" must be a dict by id, not {type(given).__name__}. " + example
        )
    records, make = {}, tuple.__new__
    for id_, row in given.items():
        if not isinstance(row, tuple | list) or not 2 <= len(row) <= 3 or id_ is None:
            fault = "None cannot be an id" if id_ is None else f"{id_!r} is not (source, target, attributes)"
            raise InputError(option("relationships") + f": {fault}. " + example)
        kind, properties = _split_attributes(row[2] if len(row) == 3 else {}, type_key, "relationship", id_)
        if kind is not None and type(kind) is not str:
            if len(kinds := as_labels(kind)) > 1:
                raise InputError(
                    f"The relationship {id_!r} has the labels {sorted(kinds)}, but a relationship has at "
                    "most one type. Add one for each."
                )
            kind = next(iter(kinds), None)
        records[id_] = make(RelationshipRecord, (row[0], row[1], kind, properties))
    return records


def _split_attributes(attributes: Any, key: str, what: str, id_: Any) -> tuple[Any, dict[str, Any]]:
    """Return the label, and a copy of the properties."""
    if type(attributes) is not dict and not isinstance(attributes, Mapping):
        kind = type(attributes).__name__
        raise InputError(f"The attributes of the {what} {id_!r} must be a dict, not {kind}.")
    properties = dict(attributes)
    label = properties.pop(key, None) if key == LABEL else properties.get(key)
    for name in properties:
        if type(name) is not str:
            return label, {str(name): value for name, value in properties.items()}
    return label, properties


def _rows_in(old: Ids, new: Ids) -> I64:
    """Return, for each new id, its row among the old ones, or -1."""
    if old.prefix == new.prefix and old.is_numeric and new.is_numeric and len(old):
        known, wanted = old.numbers(), new.numbers()
        order = np.argsort(known, kind="stable")
        rows: I64 = order[np.searchsorted(known, wanted, sorter=order).clip(max=len(known) - 1)]
        return np.where(known[rows] == wanted, rows, -1)
    row_of = {id_: row for row, id_ in enumerate(old)}
    return np.fromiter((row_of.get(id_, -1) for id_ in new), np.int64, len(new))


def _left_over(ids: Ids, rows: I64) -> list[Any]:
    is_left = np.ones(len(ids), dtype=np.bool_)
    is_left[rows[rows >= 0]] = False
    left: list[Any] = ids.at(np.flatnonzero(is_left)).tolist()
    return left


def _differing(old: Nodes | Relationships, new: Nodes | Relationships, rows: I64) -> Bools:
    """Say of each new row whether the old table lacks it, or has it with other labels or properties."""
    known = np.flatnonzero(rows >= 0)
    old, new = old.take(rows[known]), new.take(known)
    differs = np.zeros(len(known), dtype=np.bool_)
    pairs: list[tuple[Interned[Any], Interned[Any]]] = []
    if isinstance(old, Nodes) and isinstance(new, Nodes):
        pairs.append((old.labels, new.labels))
        if old.stored is not None and new.stored is not None:
            pairs.append((old.stored.labels, new.stored.labels))
            differs |= old.stored.ids != new.stored.ids
    elif isinstance(old, Relationships) and isinstance(new, Relationships):
        pairs.append((old.types, new.types))
    for pair in pairs:
        before, after = Interned.concatenate(pair).codes.reshape(2, -1)
        differs |= before != after
    nulls = Column.nulls(len(known))
    for key in {*old.properties, *new.properties}:
        differs |= _differing_values(old.properties.get(key, nulls), new.properties.get(key, nulls))
    result: Bools = rows < 0
    result[known] = differs
    return result


def _differing_values(old: Column, new: Column) -> Bools:
    both, count = Column.concatenate([old, new]), len(old)
    if isinstance(both, TemporalColumn):
        arrays = list(both.times.arrays().values())
    elif both.dtype != object:
        arrays = [both.values.view(f"u{both.dtype.itemsize}")]
    else:
        return ~np.fromiter(map(is_same_value, old, new), np.bool_, count)
    unequal = np.any([array[:count] != array[count:] for array in arrays], axis=0)
    differs: Bools = (old.present != new.present) | (old.present & unequal)
    return differs
