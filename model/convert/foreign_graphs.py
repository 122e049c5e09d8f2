"""Graphs of igraph and rustworkx, sparse matrices of scipy, and arrays of edges such as PyTorch Geometric's.

A node's id is its index there. None of those libraries is imported: whoever has such a value has done that.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nearmatch.model.errors import InputError
from nearmatch.model.graph.arrays import I64, Interned
from nearmatch.model.graph.columns import Column, columns_of
from nearmatch.model.graph.elements import Nodes, Relationships, as_labels
from nearmatch.model.graph.ids import Ids


@dataclass(frozen=True)
class Parts:
    node_ids: I64
    """Ascending."""
    ends: I64
    """A row per edge, with the ids of its source and its target."""
    node_columns: dict[str, Column] = field(default_factory=dict)
    edge_columns: dict[str, Column] = field(default_factory=dict)
    directed: bool | None = None
    """None for a matrix or an array, which is directed, and lists an undirected edge both ways."""
    edge_ids: I64 | None = None
    """Ascending, if they are not the rows' numbers."""


def is_foreign(value: object) -> bool:
    return _converter(value) is not None


def parts_of(value: object) -> Parts:
    parts: Parts = _converter(value)(value)
    return parts


def tables_from_foreign(
    parts: Parts, label_property: str | None, type_property: str | None
) -> tuple[Nodes, Relationships, I64, I64]:
    """Return the nodes, the relationships and their ends. Labels and types are taken as from networkx."""
    nodes, edges = dict(parts.node_columns), dict(parts.edge_columns)
    labels = _names(nodes, label_property, len(parts.node_ids))
    types = _names(edges, type_property, len(parts.ends))
    if several := next((names for names in types.values if len(names) > 1), None):
        raise InputError(
            f"An edge has the labels {sorted(several)}, but a relationship has at most one type."
        )
    relationships = Relationships(
        Ids(range(len(parts.ends)) if parts.edge_ids is None else parts.edge_ids),
        Interned(types.codes, tuple(next(iter(names), None) for names in types.values)),
        edges,
    )
    sources, targets = np.searchsorted(parts.node_ids, parts.ends.T)
    return Nodes(Ids(parts.node_ids), labels, nodes), relationships, sources, targets


def _names(columns: dict[str, Column], key: str | None, rows: int) -> Interned[frozenset[str]]:
    """Return the labels in a column. One that is called `label` is then no property."""
    column = columns.pop("label", None) if key in (None, "label") else columns.get(str(key))
    return Interned.constant(frozenset(), rows) if column is None else Interned.of(map(as_labels, column))


def _from_matrix(matrix: Any) -> Parts:
    """Each entry that is not zero is an edge from its row to its column."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise InputError(
            f"An adjacency matrix is square and real, but this one has the shape {matrix.shape} and holds "
            f"{matrix.dtype}. For two kinds of node, pass scipy.sparse.bmat([[None, m], [m.T, None]])."
        )
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    ends = np.column_stack([entries.row, entries.col]).astype(np.int64)
    return Parts(np.arange(matrix.shape[0]), ends, edge_columns={"weight": column_of(entries.data)})


def column_of(values: Any) -> Column:
    """Convert an array. One of several dimensions gives a list per row."""
    dtype = {"b": np.bool_, "i": np.int64, "f": np.float64}.get(values.dtype.kind)
    if dtype is None or values.ndim != 1:
        return Column.of(values.tolist())
    return Column(values.astype(dtype), np.ones(len(values), dtype=np.bool_))


def _converter(value: object) -> Any:
    for module, names, convert in (
        ("igraph", ("Graph",), _from_igraph),
        ("rustworkx", ("PyGraph", "PyDiGraph"), _from_rustworkx),
        ("scipy.sparse", ("sparray", "spmatrix"), _from_matrix),
    ):
        if isinstance(value, tuple(getattr(sys.modules.get(module), name, ()) for name in names)):
            return convert
    if isinstance(value, np.ndarray) or hasattr(value, "__dlpack__"):
        return _from_edges
    return _from_geometric if hasattr(type(value), "edge_index") else None


def _from_igraph(graph: Any) -> Parts:
    nodes, edges = ({key: Column.of(each[key]) for key in each.attributes()} for each in (graph.vs, graph.es))
    return Parts(np.arange(graph.vcount()), _pairs(graph.get_edgelist()), nodes, edges, graph.is_directed())


def _from_rustworkx(graph: Any) -> Parts:
    def columns(payloads: Iterable[Any]) -> dict[str, Column]:
        return columns_of([each if isinstance(each, Mapping) else {"payload": each} for each in payloads])

    return Parts(
        np.array(graph.node_indices(), dtype=np.int64),
        _pairs(list(graph.edge_list())),
        columns(graph.nodes()),
        columns(graph.edges()),
        isinstance(graph, sys.modules["rustworkx"].PyDiGraph),
        np.array(graph.edge_indices(), dtype=np.int64),
    )


def _from_edges(value: Any) -> Parts:
    array = _integers(value)
    if array.shape == (2, 2) and array[0, 1] != array[1, 0]:
        raise InputError(
            "An array of the shape (2, 2) could have an edge in each row or in each column. "
            "Pass a data frame with the columns source and target."
        )
    return Parts(np.unique(array), array if array.shape[1] == 2 else array.T)


def _from_geometric(data: Any) -> Parts:
    ends, nodes = _integers(data.edge_index).T, np.arange(data.num_nodes)
    if ends.shape[1] != 2 or not np.isin(ends, nodes).all():
        raise InputError(
            f"edge_index must have two rows of numbers below num_nodes, which is {len(nodes):,}."
        )

    def columns(rows: int, *keys: str) -> dict[str, Column]:
        given = {key: _array(value) for key in keys if (value := getattr(data, key, None)) is not None}
        return {key: column_of(array) for key, array in given.items() if array.shape[:1] == (rows,)}

    edges = columns(len(ends), "edge_attr", "edge_weight", "edge_type")
    return Parts(nodes, ends, columns(len(nodes), "x", "z", "node_type"), edges)


def _integers(value: Any) -> I64:
    array = _array(value)
    if (
        array.ndim != 2
        or 2 not in array.shape
        or not (array.dtype.kind in "iu" and array.max(initial=0) < 2**63)
    ):
        raise InputError(
            f"An array of edges has two rows or two columns of integers, but this one has the shape "
            f"{array.shape} and holds {array.dtype}. Pass an adjacency matrix as scipy.sparse.coo_array(m)."
        )
    return np.asarray(array, dtype=np.int64)


def _array(value: Any) -> Any:
    """A tensor may be on a GPU, or part of a computation."""
    return np.asarray(value.detach().cpu() if hasattr(value, "detach") else value)


def _pairs(edges: list[tuple[int, int]]) -> I64:
    return np.array(edges, dtype=np.int64).reshape(-1, 2)
