"""The costs of edits as arrays, by *kind*: elements of one kind cost alike.

Costs that go by label have a kind per label, numbered alike on both sides. A function has a kind per distinct
set of attributes, and `Euclidean` one per element.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.costs import MAX_COST, Costs, Euclidean, as_cost, label_text
from nearmatch.model.errors import InputError, suggest
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import U32, Interned
from nearmatch.model.graph.elements import Nodes, Relationships, all_properties
from nearmatch.model.limits import check_limits
from nearmatch.model.memory import require_room

Floats: TypeAlias = NDArray[np.float64]
Attributes: TypeAlias = dict[str, Any]
_Table: TypeAlias = Nodes | Relationships

_NONE: Floats = np.empty(0)
_TASK = "Pricing the edits"
_MOST_KEPT = 1 << 16
"""A collection keeps its kinds for the next search, if it has no more than so many."""


class Tariff(NamedTuple):
    """What the kernel reads. A change costs by the points, or else by the table, or else `scale`."""

    delete: Floats
    insert: Floats
    scale: float = 0.0
    table: Floats = _NONE
    row_points: Floats = _NONE
    column_points: Floats = _NONE
    dimensions: int = 0
    shared: bool = False
    """Whether both sides number their kinds alike."""
    least_change: float = 0.0
    """If they do, the lowest cost between unequal kinds."""

    @property
    def least_delete(self) -> float:
        return float(self.delete.min()) if len(self.delete) else 0.0

    @property
    def least_insert(self) -> float:
        return float(self.insert.min()) if len(self.insert) else 0.0


class Pricing:
    """The costs of turning the nodes, or the relationships, of some graphs into those of another."""

    kinds: list[U32]
    """Per graph, each element's kind. The last graph is the one that the others turn into."""
    delete: Floats
    insert: Floats
    _after: list[Attributes]

    def __init__(self, costs: Costs, element: str, graphs: Sequence[Graph]) -> None:
        insert, delete, change = (getattr(costs, f"{element}_{it}") for it in ("insert", "delete", "change"))
        tables: list[_Table] = [graph.nodes if element == "node" else graph.relationships for graph in graphs]
        self._element, self._change, self._table = element, change, _NONE
        self._known: dict[tuple[int, int], float] = {}
        by_attributes = callable(insert) or callable(delete) or callable(change)
        self._shared = not by_attributes and not isinstance(change, Euclidean)
        if by_attributes:
            rows, self._before = _by_attributes(tables[:-1])
            columns, self._after = graphs[-1].cache.get(f"{element} kinds") or _by_attributes(tables[-1:])
            if len(self._after) <= _MOST_KEPT:
                graphs[-1].cache[f"{element} kinds"] = columns, self._after
            self.kinds = rows + columns
        elif change == 0 and not isinstance(insert, Mapping) and not isinstance(delete, Mapping):
            self.kinds = [np.zeros(len(table), dtype=np.uint32) for table in tables]
            self._before = self._after = [{"label": None}]
        else:
            self.kinds, self._before = _by_label(tables)
            self._after = self._before
        self.insert = self._each("insert", [insert], self._after)
        same = delete is None and self._before is self._after
        self.delete = self.insert if same else self._each("delete", [delete, insert], self._before)
        if isinstance(change, Euclidean):
            self._points = _points(change, element, tables)
            self.delete = self.delete[np.concatenate([np.empty(0, np.uint32), *self.kinds[:-1]])]
            self.insert, start = self.insert[self.kinds[-1]], 0
            for at, table in enumerate(tables):
                start = 0 if at == len(tables) - 1 else start
                self.kinds[at] = np.arange(start, start := start + len(table), dtype=np.uint32)

    def change(self, before: int, after: int) -> float:
        """Return the cost from one kind to another."""
        if isinstance(self._change, Euclidean):
            return self._change.scale * math.dist(self._points[0][before], self._points[1][after])
        if len(self._table):
            return float(self._table[before * len(self._after) + after])
        if (before, after) not in self._known:
            self._known[before, after] = self._changes(self._before[before], [self._after[after]])[0]
        return self._known[before, after]

    def tariff(self) -> Tariff:
        """Price every change. That is quadratic in the kinds for a dict or a function."""
        change, kinds = self._change, len(self._after)
        if isinstance(change, Euclidean):
            rows, columns = (points.ravel() for points in self._points)
            return Tariff(
                self.delete, self.insert, change.scale, _NONE, rows, columns, self._points[0].shape[1]
            )
        if self._shared and not isinstance(change, Mapping):
            return Tariff(
                self.delete, self.insert, change, shared=True, least_change=change if kinds > 1 else math.inf
            )
        what = f"The costs of changing {len(self._before):,} kinds of {self._element} into {kinds:,}"
        require_room(
            8 * len(self._before) * kinds, what, "Load fewer properties, or use a number or Euclidean"
        )
        table = np.empty((len(self._before), kinds))
        for row, before in enumerate(self._before):
            table[row] = self._changes(before, self._after)
        self._table = table.ravel()
        least = table.min(initial=math.inf, where=~np.eye(kinds, dtype=np.bool_)) if self._shared else 0.0
        return Tariff(
            self.delete, self.insert, table=self._table, shared=self._shared, least_change=float(least)
        )

    def _changes(self, before: Attributes, afters: list[Attributes]) -> list[float]:
        change, label = self._change, before["label"]
        if callable(change):
            return self._call("change", change, afters, before)
        check_limits(_TASK)
        if not isinstance(change, Mapping):
            return [float(change) * (after["label"] != label) for after in afters]
        if not (listed := change.get(label_text(label))):
            return [float(after["label"] != label) for after in afters]
        return [listed.get(label_text(it["label"]), float(it["label"] != label)) for it in afters]

    def _each(self, action: str, costs: list[Any], kinds: list[Attributes]) -> Floats:
        """Price kinds by the first of some costs that has them."""
        cost, *others = [*(cost for cost in costs if cost is not None), 1.0]
        if callable(cost):
            return np.array(self._call(action, cost, kinds), dtype=np.float64)
        if not isinstance(cost, Mapping):
            return np.full(len(kinds), cost, dtype=np.float64)
        prices = np.array([cost.get(label_text(kind["label"]), math.nan) for kind in kinds], dtype=np.float64)
        unlisted = np.flatnonzero(np.isnan(prices))
        prices[unlisted] = self._each(action, others, [kinds[at] for at in unlisted.tolist()])
        return prices

    def _call(
        self, action: str, function: Callable[..., Any], kinds: list[Attributes], *first: Attributes
    ) -> list[float]:
        costs = []
        for kind in kinds:
            check_limits(_TASK)
            try:
                cost = function(*first, kind)
            except Exception as error:
                hint = " It gets only the properties that were loaded." * isinstance(error, KeyError)
                error.add_note(f"{self._element}_{action} was called with {_listed(*first, kind)}.{hint}")
                raise
            if type(cost) not in (float, int) or not 0 <= cost <= MAX_COST:
                what = f"What {self._element}_{action} gives for {_listed(*first, kind)}"
                cost = as_cost(what, int(cost) if isinstance(cost, bool | np.bool_) else cost)
            costs.append(float(cost))
        return costs


def _listed(*attributes: Attributes) -> str:
    return " and ".join(map(repr, attributes))


def labels_of(table: _Table) -> Interned[Any]:
    return table.labels if isinstance(table, Nodes) else table.types


def _as_attribute(label: Any) -> Any:
    return next(iter(label), None) if isinstance(label, frozenset) and len(label) < 2 else label


def _by_label(tables: list[_Table]) -> tuple[list[U32], list[Attributes]]:
    """The last table, which may be a collection's, keeps its codes unless most of its labels are unused."""
    codes: dict[Any, int] = {}
    kinds = []
    for table in reversed(tables):
        labels = labels_of(table)
        if len(labels.values) > len(labels):
            labels = Interned.of(labels.values[code] for code in labels.codes.tolist())
        new = [codes.setdefault(label, len(codes)) for label in labels.values]
        kinds.append(labels.codes if new == list(range(len(new))) else np.array(new, np.uint32)[labels.codes])
    return kinds[::-1], [{"label": _as_attribute(label)} for label in codes]


def _by_attributes(tables: list[_Table]) -> tuple[list[U32], list[Attributes]]:
    codes: dict[Hashable, int] = {}
    kinds, records = [], list[Attributes]()
    for table in tables:
        labels, own = labels_of(table), []
        for record, code in zip(all_properties(table), labels.codes.tolist(), strict=True):
            check_limits(_TASK)
            record["label"] = _as_attribute(labels.values[code])
            own.append(codes.setdefault(_frozen(record), len(codes)))
            if len(codes) > len(records):
                records.append(record)
        kinds.append(np.array(own, dtype=np.uint32))
    return kinds, records


def _frozen(value: Any) -> Hashable:
    """Return a key that only equal values have."""
    if isinstance(value, dict):
        with suppress(TypeError):
            return frozenset(value.items())
        return frozenset((key, _frozen(item)) for key, item in value.items())
    if isinstance(value, list | tuple):
        return type(value), *map(_frozen, value)
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    with suppress(TypeError):
        return frozenset([value])
    return object()


def _points(change: Euclidean, element: str, tables: list[_Table]) -> list[Floats]:
    """Return a row of coordinates per element: for all tables but the last, and for the last."""
    axes = []
    for name in change.properties:
        parts = [_numbers(table, element, name) for table in tables if len(table)] or [np.empty((0, 1))]
        if len(lengths := sorted({part.shape[1] for part in parts})) > 1:
            raise InputError(
                f"{element}_change is Euclidean, so {name!r} must have one length, but it has {lengths[0]} "
                f"numbers in one graph and {lengths[1]} in another."
            )
        axes.append(np.concatenate(parts))
    return np.split(np.hstack(axes), [sum(map(len, tables[:-1]))])


def _numbers(table: _Table, element: str, name: str) -> Floats:
    """Return a row per element. The first element says whether it has one number, or a list of how many."""
    if (column := table.properties.get(name)) is None:
        hint = suggest(name, table.properties) if table.properties else "Give it a graph with properties."
        raise InputError(f"{element}_change is Euclidean, but in one graph no {element} has {name!r}. {hint}")
    if column.values.dtype.kind in "iufb":
        numbers = column.values.astype(np.float64, copy=False).reshape(len(table), -1)
    else:
        rows = [_coordinates(value) for value in column.to_list()]
        wrong = [math.nan] * len(rows[0])
        numbers = np.array([row if len(row) == len(wrong) else wrong for row in rows], dtype=np.float64)
    if not (fine := column.present & (np.abs(numbers) <= MAX_COST).all(axis=1)).all():
        row, length = int(fine.argmin()), numbers.shape[1]
        wanted = "a finite number" if length == 1 else f"{length} finite numbers"
        raise InputError(
            f"{element}_change is Euclidean, so every {element} needs {wanted} as {name!r}, "
            f"but {table.ids[row]!r} has {'none' if column[row] is None else repr(column[row])}."
        )
    return numbers


def _coordinates(value: Any) -> list[Any]:
    items = value.ravel().tolist() if isinstance(value, np.ndarray) else value
    items = items if isinstance(items, list | tuple) and items else [items]
    return [
        it if isinstance(it, Real) and -MAX_COST <= cast(float, it) <= MAX_COST else math.nan for it in items
    ]
