"""A graph and its tables as named arrays with a description, and back.

Each part is described by a dict that names its arrays. A column of Python objects is JSON in an array of
bytes, and is the only part that has to be read into memory. Parts that share an array name the same one.

A property has one of these forms. Format 1 has only the first, with times among its objects.

    {"values": array, "present": array}
    {"times": {"kind", "style", "places", "arrays"}, "present": array}    a `TemporalColumn`
    {"rows": array, "held": property, "length": number}                   a `SparseColumn`
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.adjacency import Adjacency
from nearmatch.model.graph.arrays import Interned, object_array
from nearmatch.model.graph.columns import Column, SparseColumn, TemporalColumn
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids
from nearmatch.model.graph.origin import Origin, StoredNodes
from nearmatch.model.storage.values import UnsavableError, decode, encode
from nearmatch.model.temporal.array import TemporalArray

Part: TypeAlias = dict[str, Any]
_ADJACENCY = ("offsets", "neighbours", "links")


class Packer:
    """Describes parts, and gathers their arrays under names made of `name` and their role."""

    def __init__(self) -> None:
        self.arrays: dict[str, NDArray[Any]] = {}
        self._names: dict[int, str] = {}

    def array(self, name: str, values: NDArray[Any]) -> Part:
        if values.dtype.kind in "biuf":
            name = self._names.setdefault(id(values), name)
            self.arrays[name] = values
            return {"array": name}
        try:
            text = json.dumps([encode(value) for value in values], separators=(",", ":"))
        except (UnsavableError, RecursionError) as error:
            found = f"of type {error}" if isinstance(error, UnsavableError) else "that contains itself"
            raise InputError(
                f"Cannot save {name}: it holds a value {found}. Convert such values to numbers, text, "
                "dates, or lists or dicts of those, or leave them out."
            ) from None
        self.arrays[name] = np.frombuffer(text.encode(), dtype=np.uint8)
        return {"objects": name}

    def ids(self, name: str, ids: Ids) -> Part:
        if isinstance(ids.values, range):
            return {"range": [ids.values.start, ids.values.stop, ids.values.step], "prefix": ids.prefix}
        return self.array(f"{name}.ids", ids.values) | {"prefix": ids.prefix}

    def interned(self, name: str, column: Interned[Any]) -> Part:
        return self.array(name, column.codes) | {"values": [encode(value) for value in column.values]}

    def times(self, name: str, times: TemporalArray) -> Part:
        arrays = {role: self.array(f"{name}.{role}", array) for role, array in times.arrays().items()}
        return {"kind": times.kind, "style": times.style, "places": times.places, "arrays": arrays}

    def column(self, name: str, column: Column) -> Part:
        if isinstance(column, SparseColumn):
            rows = self.array(f"{name}.rows", column.rows)
            return {"rows": rows, "held": self.column(name, column.held), "length": len(column)}
        present = self.array(f"{name}.present", column.present)
        if isinstance(column, TemporalColumn):
            return {"times": self.times(name, column.times), "present": present}
        return {"values": self.array(name, column.values), "present": present}

    def properties(self, name: str, columns: Mapping[str, Column]) -> Part:
        return {key: self.column(f"{name}.properties[{key!r}]", column) for key, column in columns.items()}

    def nodes(self, name: str, nodes: Nodes) -> Part:
        part = {
            "ids": self.ids(name, nodes.ids),
            "labels": self.interned(f"{name}.labels", nodes.labels),
            "properties": self.properties(name, nodes.properties),
        }
        if nodes.stored is not None:
            part["stored_ids"] = self.array(f"{name}.stored_ids", nodes.stored.ids)
            part["stored_labels"] = self.interned(f"{name}.stored_labels", nodes.stored.labels)
        return part

    def graph(self, graph: Graph) -> Part:
        relationships = graph.relationships
        return {
            "directed": graph.directed,
            "origin": None if graph.origin is None else encode(asdict(graph.origin)),
            "nodes": self.nodes("nodes", graph.nodes),
            "relationships": {
                "ids": self.ids("relationships", relationships.ids),
                "types": self.interned("relationships.types", relationships.types),
                "properties": self.properties("relationships", relationships.properties),
            },
            "adjacency": {role: self.array(role, getattr(graph.adjacency, role)) for role in _ADJACENCY},
        }


class Unpacker:
    """Rebuilds the parts that a `Packer` described, around the same arrays."""

    def __init__(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self.arrays = arrays

    def array(self, part: Part) -> NDArray[Any]:
        if "array" in part:
            return self.arrays[part["array"]]
        return object_array([decode(value) for value in json.loads(self.arrays[part["objects"]].tobytes())])

    def ids(self, part: Part) -> Ids:
        return Ids(range(*part["range"]) if "range" in part else self.array(part), part["prefix"])

    def interned(self, part: Part) -> Interned[Any]:
        return Interned(self.array(part), tuple(map(decode, part["values"])))

    def times(self, part: Part) -> TemporalArray:
        arrays: dict[str, Any] = {role: self.array(array) for role, array in part["arrays"].items()}
        return TemporalArray(
            part["kind"], places=tuple(map(tuple, part["places"])), style=part["style"], **arrays
        )

    def column(self, part: Part) -> Column:
        if "rows" in part:
            return SparseColumn(self.array(part["rows"]), self.column(part["held"]), part["length"])
        present = self.array(part["present"])
        if "times" in part:
            return TemporalColumn(self.times(part["times"]), present)
        return Column(self.array(part["values"]), present).with_times_as_numbers()

    def properties(self, part: Part) -> Mapping[str, Column]:
        return {key: self.column(it) for key, it in part.items()}

    def nodes(self, part: Part) -> Nodes:
        stored = None
        if "stored_ids" in part:
            stored = StoredNodes(self.array(part["stored_ids"]), self.interned(part["stored_labels"]))
        return Nodes(
            self.ids(part["ids"]), self.interned(part["labels"]), self.properties(part["properties"]), stored
        )

    def relationships(self, part: Part) -> Relationships:
        return Relationships(
            self.ids(part["ids"]), self.interned(part["types"]), self.properties(part["properties"])
        )

    def adjacency(self, part: Part) -> Adjacency:
        return Adjacency(*(self.array(part[role]) for role in _ADJACENCY))

    def origin(self, part: Any) -> Origin | None:
        return None if part is None else Origin(**decode(part))

    def graph(self, part: Part) -> Graph:
        return Graph(
            self.nodes(part["nodes"]),
            self.relationships(part["relationships"]),
            self.adjacency(part["adjacency"]),
            part["directed"],
            self.origin(part["origin"]),
        )
