"""Opening a saved file whose kind is not known beforehand."""

from __future__ import annotations

from nearmatch.model.graph import Graph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.storage import graph as saved_graph
from nearmatch.model.storage.array_file import ArrayFile, PathLike
from nearmatch.model.storage.collection import open_collection


def open_saved(path: PathLike) -> Graph | Collection:
    """Return what `Graph.save` or `Collection.save` wrote."""
    return saved_graph.open_graph(path) if ArrayFile(path).kind == saved_graph.KIND else open_collection(path)
