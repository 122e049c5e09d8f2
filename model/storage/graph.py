"""One graph in a file, which is opened without being read.

The file is an array file of the kind "graph". Its description has "source" and "stamp", "node_count" and
"relationship_count", and under "graph" the parts of `tables`, with two more forms that keep a large
graph's columns out of each process's own memory:

    {"text": array, "offsets": array}    ids, as in `TextIds`
    {"zeros": length, "values": [...]}   a column in which every row has the first value
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from nearmatch.model.graph import Graph
from nearmatch.model.graph.adjacency import Adjacency
from nearmatch.model.graph.arrays import Interned
from nearmatch.model.graph.columns import Column
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids
from nearmatch.model.graph.text_ids import TextIds
from nearmatch.model.storage.array_file import (
    ArrayFile,
    PathLike,
    StaleFileError,
    as_path,
    damaged,
    interpreting,
    write_arrays,
)
from nearmatch.model.storage.provenance import Provenance
from nearmatch.model.storage.tables import Packer, Part, Unpacker
from nearmatch.model.storage.values import decode, encode

KIND = "graph"
CHECKED_AT_ONCE = 16 << 20
"""A file of up to so many bytes is checked whole on opening, which takes a few milliseconds."""


def save_graph(graph: Graph, path: PathLike, source: PathLike | None, stamp: str | None) -> None:
    """See `Graph.save`."""
    provenance, packer = Provenance.for_saving(path, source, stamp), _GraphPacker()
    counts = {"node_count": graph.node_count, "relationship_count": graph.relationship_count}
    description = provenance.description | counts | {"graph": packer.graph(graph)}
    write_arrays(path, KIND, description, packer.arrays)


def open_graph(
    path: PathLike, *, source: PathLike | None = None, stamp: str | None = None, verify: bool = False
) -> Graph:
    """Open a file that `Graph.save` wrote. Its arrays are mapped, so processes share them.

    Args:
        path: The saved file.
        source: The file that the graph was read from, to check that it has not changed since the save.
        stamp: Text to compare with the `stamp` that `save` was given.
        verify: Read the whole file now. Otherwise each array of a large file is checked when first used.

    Raises:
        StaleFileError: `source` or `stamp` differs from what `save` was given.
        SavedFileError: The file is missing, damaged, or from a newer release.
    """
    wanted, file = Provenance.of(source, stamp), ArrayFile(path, KIND)
    with interpreting(path):
        wanted.require(path, file.description)
        if verify or file.size <= CHECKED_AT_ONCE:
            dict(file)
        return _OpenedGraph.on(file)


@dataclass(frozen=True)
class GraphFile:
    """The file that a graph was opened from. Another process can be sent this in place of the graph."""

    path: Path
    identity: str

    def open(self) -> Graph:
        """Return the same graph, or raise `SavedFileError` if the path does not lead to it here and now."""
        graph = open_graph(self.path)
        if file_of(graph) != self:
            raise StaleFileError(f"{self.path} now holds another graph. Open it again.")
        return graph


def file_of(graph: Graph) -> GraphFile | None:
    """Return the file that `open_graph` gave this graph from, if it did."""
    return graph.file if isinstance(graph, _OpenedGraph) else None


class _OpenedGraph(Graph):
    """A graph whose parts are checked and unpacked on first use. `dataclasses.replace` gives it no file."""

    file: GraphFile | None = None
    _unpacker: _GraphUnpacker
    _part: Part

    @classmethod
    def on(cls, file: ArrayFile) -> _OpenedGraph:
        graph, saved, unpacker = cls.__new__(cls), file.description, _GraphUnpacker(file)
        vars(graph).update(
            directed=saved["graph"]["directed"],
            origin=unpacker.origin(saved["graph"]["origin"]),
            cache={},
            node_count=int(saved["node_count"]),
            relationship_count=int(saved["relationship_count"]),
            file=GraphFile(as_path(file.path).absolute(), file.identity),
            _unpacker=unpacker,
            _part=saved["graph"],
        )
        return graph

    @cached_property
    def node_count(self) -> int:
        return len(self.nodes)

    @cached_property
    def relationship_count(self) -> int:
        return len(self.relationships)

    @cached_property
    def nodes(self) -> Nodes:
        with interpreting(self._unpacker.path):
            nodes = self._unpacker.nodes(self._part["nodes"])
            self._require(len(nodes) == len(nodes.labels) == self.node_count)
        return nodes

    @cached_property
    def relationships(self) -> Relationships:
        with interpreting(self._unpacker.path):
            table = self._unpacker.relationships(self._part["relationships"])
            self._require(len(table) == len(table.types) == self.relationship_count)
        return table

    @cached_property
    def adjacency(self) -> Adjacency:
        with interpreting(self._unpacker.path):
            rows = self._unpacker.adjacency(self._part["adjacency"])
            self._require(len(rows.offsets) == self.node_count + 1)
            self._require(rows.offsets[-1] == len(rows.neighbours) == len(rows.links))
        return rows

    def _require(self, fits: object) -> None:
        if not fits:
            raise damaged(self._unpacker.path, "its tables differ in length")

    def __reduce__(self) -> tuple[Any, ...]:
        return Graph, (self.nodes, self.relationships, self.adjacency, self.directed, self.origin)


class _GraphPacker(Packer):
    def ids(self, name: str, ids: Ids) -> Part:
        ids = TextIds.if_possible(ids)
        if not isinstance(ids, TextIds):
            return super().ids(name, ids)
        return {
            "text": self.array(f"{name}.ids", ids.text),
            "offsets": self.array(f"{name}.id_offsets", ids.offsets),
        }

    def interned(self, name: str, column: Interned[Any]) -> Part:
        if len(column.values) > 1:
            return super().interned(name, column)
        return {"zeros": len(column), "values": [encode(value) for value in column.values]}


class _GraphUnpacker(Unpacker):
    def __init__(self, file: ArrayFile) -> None:
        super().__init__(file)
        self.path = file.path

    def ids(self, part: Part) -> Ids:
        if "text" in part:
            return TextIds(self.array(part["text"]), self.array(part["offsets"]))
        return super().ids(part)

    def interned(self, part: Part) -> Interned[Any]:
        if "zeros" in part:  # pages that are never written take no memory
            return Interned(np.zeros(part["zeros"], dtype=np.uint32), tuple(map(decode, part["values"])))
        return super().interned(part)

    def properties(self, part: Part) -> Mapping[str, Column]:
        return _Columns(self, part)


class _Columns(Mapping[str, Column]):
    """Properties, each of which is checked and unpacked on first use."""

    def __init__(self, unpacker: _GraphUnpacker, parts: Part) -> None:
        self._unpacker, self._parts = unpacker, parts
        self._columns: dict[str, Column] = {}

    def __getitem__(self, key: str) -> Column:
        if key not in self._columns:
            part = self._parts[key]
            with interpreting(self._unpacker.path):
                self._columns[key] = self._unpacker.column(part)
        return self._columns[key]

    def __contains__(self, key: object) -> bool:
        return key in self._parts

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)
