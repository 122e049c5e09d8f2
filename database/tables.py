"""Reading nodes and properties as columns, for loading a graph and for checking it again before a write.

A row per element costs ten times as much as a list per column. `collect` drops nulls, so properties are
collected as rows and then turned into columns. Grouping by labels makes the server do the interning. An
element that is deleted while it is being read has nulls for properties, so a null makes us look again.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.database.quoting import quote
from nearmatch.database.runner import Row
from nearmatch.database.structures import COLUMNS
from nearmatch.model.graph.arrays import I64, Interned
from nearmatch.model.graph.columns import Column, concatenate_columns
from nearmatch.model.graph.elements import Nodes
from nearmatch.model.graph.ids import Ids
from nearmatch.model.graph.origin import StoredNodes


def returning(
    variable: str, shape: str, groups: dict[str, str], lists: dict[str, str], keys: Sequence[str]
) -> str:
    """Return the end of a query that gives a row per group, with `lists` and a list per property key.

    `shape` matches `x` to any element of the variable's kind.
    """
    if not keys:
        items = [f"{expression} AS {name}" for name, expression in groups.items()]
        return "RETURN " + ", ".join(items + [f"collect({value}) AS {name}" for name, value in lists.items()])
    items = [f"{expression} AS {name}" for name, expression in (groups | lists).items()]
    values = ", ".join(f"{variable}.{quote(key)}" for key in keys)
    columns = ", ".join(f"[row IN rows | row[{column}]]" for column in range(len(keys)))
    return (
        f"WITH {', '.join(items)}, id({variable}) AS number, [{values}] AS row "
        f"WHERE none(value IN row WHERE value IS NULL) OR EXISTS {{ MATCH {shape} WHERE id(x) = number }} "
        f"WITH {', '.join([*groups, *(f'collect({name}) AS {name}' for name in lists)])}, "
        "collect(row) AS rows "
        f"RETURN {', '.join([*groups, *lists])}, {{{COLUMNS}: [{columns}]}} AS properties"
    )


def returning_nodes(keys: Sequence[str]) -> str:
    """Return the end of a query over `n` whose rows `node_table` takes."""
    return returning("n", "(x)", {"labels": "labels(n)"}, {"ids": "id(n)"}, keys)


def node_table(rows: Iterable[Row], keys: Sequence[str]) -> Nodes:
    """Return the nodes in some rows, under their numeric ids and in that order."""
    parts = [(integers(row["ids"]), frozenset(row["labels"]), property_columns(row, keys)) for row in rows]
    return _sorted_nodes(
        [(ids, Interned.constant(labels, len(ids)), data) for ids, labels, data in parts], keys
    )


def join_nodes(tables: Sequence[Nodes], keys: Sequence[str]) -> Nodes:
    """Return several of `node_table`'s tables as one."""
    return _sorted_nodes([(it.ids.at(slice(None)), it.labels, it.properties) for it in tables], keys)


def _sorted_nodes(
    parts: list[tuple[I64, Interned[frozenset[str]], Mapping[str, Column]]], keys: Sequence[str]
) -> Nodes:
    ids = np.concatenate([np.empty(0, np.int64), *(part[0] for part in parts)])
    labels = Interned.concatenate(labels for _, labels, _ in parts)
    columns = stacked([(len(ids), columns) for ids, _, columns in parts], keys)
    order = each_once(ids)
    ids, labels = ids[order], labels.take(order)
    return Nodes(
        Ids(ids), labels, {key: it.take(order) for key, it in columns.items()}, StoredNodes(ids, labels)
    )


def property_columns(row: Row, keys: Sequence[str]) -> dict[str, Column]:
    lists = row["properties"][COLUMNS] if keys else []
    columns = (values if isinstance(values, Column) else Column.of(_shared(values)) for values in lists)
    return dict(zip(keys, columns, strict=True))


def stacked(parts: Sequence[tuple[int, Mapping[str, Column]]], keys: Sequence[str]) -> dict[str, Column]:
    return concatenate_columns(parts) if parts else {key: Column.nulls(0) for key in keys}


def integers(values: Sequence[int]) -> I64:
    return np.fromiter(values, np.int64, len(values))


def each_once(ids: NDArray[np.integer[Any]]) -> slice | I64:
    """Return the positions that sort ids and drop repeats, which a scan can give while others write."""
    if np.all(ids[:-1] < ids[1:]):
        return slice(None)
    return np.unique(ids, return_index=True)[1]


def positions_in(known: I64, wanted: I64) -> I64:
    """Return where each wanted id is among the ascending `known` ones, or -1."""
    return Locator(known, wanted.size)(wanted)


class Locator:
    """Does `positions_in` many times over, for about `lookups` ids in all."""

    def __init__(self, known: I64, lookups: int) -> None:
        self._known = known
        self._low, self._span = (int(known[0]), int(known[-1]) - int(known[0]) + 1) if len(known) else (0, 0)
        self._gapless = self._span == len(known) and bool(np.all(known[:-1] < known[1:]))
        self._table = None
        if not self._gapless and self._span <= 4 * lookups:  # a table is ten times as fast as a binary search
            self._table = np.full(self._span + 2, -1, dtype=np.int32 if len(known) < 2**31 else np.int64)
            self._table[known - (self._low - 1)] = np.arange(len(known), dtype=self._table.dtype)

    def __call__(self, wanted: I64) -> I64:
        if self._gapless:
            found = wanted.astype(np.int64) - self._low
            return np.where((found >= 0) & (found < self._span), found, -1)
        if self._table is not None:
            return self._table.take(wanted - (self._low - 1), mode="clip").astype(np.int64)
        found = np.minimum(np.searchsorted(self._known, wanted), len(self._known) - 1)
        return np.where(self._known[found] == wanted, found, -1)


def as_id(value: Any) -> Hashable:
    """Return a property's value in a form that can name a node or a graph."""
    if isinstance(value, list):
        return tuple(value)
    return bytes(value) if isinstance(value, bytearray) else value


def _shared(values: list[Any]) -> list[Any]:
    """Let equal strings be one object, so that a column of few values costs a pointer per row."""
    if str not in set(map(type, values)):
        return values
    seen: dict[str, str] = {}
    return [seen.setdefault(value, value) if type(value) is str else value for value in values]
