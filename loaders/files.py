"""Reading graphs and collections from files."""

from __future__ import annotations

import os

from nearmatch.loaders.text_files import PathLike, text_lines
from nearmatch.loaders.text_graphs import parse_text_graphs
from nearmatch.model.array_file import is_array_file
from nearmatch.model.collection import Collection
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.saved_collection import open_collection


def read_collection(path: PathLike, *, directed: bool = False, encoding: str | None = None) -> Collection:
    """Read the graphs in a file of `t`, `v` and `e` lines, gzipped or not. All ids are integers.

    A file that `Collection.save` wrote is opened as `open_collection` does.
    """
    if isinstance(path, str | os.PathLike) and is_array_file(path):
        return open_collection(path)
    return parse_text_graphs(text_lines(path, encoding), str(path), directed=directed)


def read_graph(path: PathLike, *, directed: bool = False, encoding: str | None = None) -> Graph:
    """Read the one graph in a file of `t`, `v` and `e` lines, gzipped or not. Node ids are integers."""
    graphs = read_collection(path, directed=directed, encoding=encoding)
    if len(graphs) != 1:
        raise InputError(f"{path} holds {len(graphs):,} graphs, not one. Read it as a collection.")
    return graphs.union
