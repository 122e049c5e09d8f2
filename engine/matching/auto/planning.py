"""Choosing between `auto`'s two searches, and planning the one that maps relationships.

A plan depends only on the graph and the task, never on what earlier queries have prepared. So a `limit` picks
the same matches each time.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice

from nearmatch.engine import _kernel
from nearmatch.engine.matching.auto.bounds import Bounds
from nearmatch.engine.matching.auto.inequalities import Part, read_part
from nearmatch.engine.matching.auto.join_order import Costed, JoinOrders, Shape
from nearmatch.engine.matching.auto.remaining import (
    FALSE,
    NULL,
    TRUE,
    list_elements,
    read_extreme,
    specialise,
)
from nearmatch.engine.matching.auto.statistics import (
    ColumnProfile,
    estimate_share,
    measure_offsets,
    profile_column,
    profile_graph,
)
from nearmatch.engine.matching.auto.steps import StepMaker
from nearmatch.engine.matching.auto.strategy import Ordering, Strategy
from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.memory import result_bytes
from nearmatch.model.pattern.cycles import Cycles, Removed

MAX_RELATIONSHIPS = 24
MAX_RELAXATIONS = 128
_MAX_COLUMNS = 16
_MAX_PARTS = 512
_MAX_ORDERINGS = 4
_TRIED_RELAXATIONS = 2
"""Orderings are compared on so many relaxations."""
_WINDOWED_COST = 0.6
"""The same reads take about this share of the time in windows, which fit the cache."""
_SMALL_GRAPH = 500
"""Relationships. Planning takes longer than most searches of so few."""
_PLANS_KEPT = 128
_PARTIAL_SHARE = 1 / 4
"""If a pattern can use at most this share of the relationships, only those are ordered. An anchored search
reads too little to repay an order of its own."""

_UNCONDITIONAL = Strategy("No condition spans elements.")
_OUT_OF_TIME = Strategy("The time ran out while planning.")


def choose_strategy(task: MatchTask) -> Strategy:
    conditions, graph = task.fit.conditions, task.graph
    if task.strategy is not None or conditions is None:
        return task.strategy or _UNCONDITIONAL
    if graph.relationship_count < _SMALL_GRAPH:
        return Strategy(f"The graph has fewer than {_SMALL_GRAPH} relationships.")
    if task.missing_nodes or 0 < len(task.pattern.relationships) <= task.budget:
        return Strategy("Nodes, or all the relationships, may be missing.")
    if not 0 < len(task.pattern.relationships) <= MAX_RELATIONSHIPS:
        return Strategy(f"The pattern has no relationship, or more than {MAX_RELATIONSHIPS}.")
    planner = Planner(task)
    key = planner.shape, task.fit.required, task.budget
    if (strategy := conditions.plans.get(key)) is None:
        try:
            strategy = planner.choose()
        except TimeoutError:
            return _OUT_OF_TIME
        if len(conditions.plans) >= _PLANS_KEPT:
            conditions.plans.clear()
        conditions.plans[key] = strategy
    assert isinstance(strategy, Strategy)
    if strategy.ordering:
        size = _kernel.order_bytes(graph.node_count, graph.relationship_count, strategy.ordering.of_nodes)
        if size > result_bytes():
            return Strategy(
                f"Ordering the relationships would take {size / 2**20:,.0f} MB, and "
                f"{result_bytes() / 2**20:,.0f} MB are allowed for a result."
            )
    return strategy


class Planner:
    """The task must have conditions, and both its graph and its pattern a relationship."""

    def __init__(self, task: MatchTask) -> None:
        assert task.fit.conditions is not None
        self.task, self.conditions, self.profile = task, task.fit.conditions, profile_graph(task.graph)
        graph, fit, profile = task.graph, task.fit, self.profile
        nodes = zip(task.labels, fit.node_masks, strict=True)
        masks = [None if r == task.pinned else mask for r, mask in enumerate(fit.relationship_masks)]
        relationships = zip(task.types, masks, strict=True)
        self.shape = Shape(
            tuple([(u, w, directed and graph.directed) for u, w, directed in task.pattern.ends]),
            tuple([estimate_share(profile.nodes, graph.nodes.labels.codes, *fits) for fits in nodes]),
            tuple(
                [
                    estimate_share(profile.relationships, graph.relationships.types.codes, *fits)
                    for fits in relationships
                ]
            ),
            tuple([None if bound is None else 1 << len(bound).bit_length() >> 1 for bound in task.anchors]),
            task.pinned,
        )
        self._parts: dict[tuple[int, frozenset[int]], Part | bool] = {}
        self._bounds: dict[Removed, Bounds | None] = {}
        self._orders: dict[tuple[Ordering, Removed, int | None], tuple[JoinOrders, Costed]] = {}

    def choose(self) -> Strategy:
        """Raises `TimeoutError` if the task's time runs out."""
        if len(self.conditions.columns) > _MAX_COLUMNS or len(self.conditions.parts) > _MAX_PARTS:
            return Strategy(
                f"The conditions read more than {_MAX_COLUMNS} columns, or have over {_MAX_PARTS} parts."
            )
        if not self.orderings:
            return Strategy("No condition bounds one property by others.")
        if len(self.relaxations) > MAX_RELAXATIONS:
            return Strategy(f"The pattern has more than {MAX_RELAXATIONS} relaxations.")
        tried = list(islice(self._list_satisfiable(), _TRIED_RELAXATIONS))
        ordering = self.orderings[0]
        if len(self.orderings) > 1:
            ordering = min(self.orderings, key=lambda one: sum(self._cost(one, each) for each in tried))
        orders = [self._order(ordering, missing)[1] for missing in self._list_satisfiable()]
        cost, node_cost = sum(order.cost for order in orders), sum(order.node_cost for order in orders)
        if node_cost < cost:
            return Strategy(
                f"Mapping relationships is estimated at {cost / max(node_cost, 1):,.1f} times the work."
            )
        reason = f"Mapping nodes is estimated at {node_cost / max(cost, 1):,.1f} times the work."
        return replace(self.plan(ordering), reason=reason if orders else "The conditions cannot be met.")

    def plan(self, ordering: Ordering, *, first: int | None = None, windowed: bool | None = None) -> Strategy:
        """Plan a search by relationships, whatever it costs. The options overrule the estimates."""
        orders = (self._order(ordering, missing, first) for missing in self._list_satisfiable())
        relaxations = tuple(orders.make_relaxation(order, windowed) for orders, order in orders)
        bounding = (
            key[0] for key, part in self._parts.items() if isinstance(part, Part) and part.inequalities
        )
        pruning = tuple(sorted({self.conditions.origins[position] for position in bounding}))
        return Strategy("It was asked for.", ordering, relaxations, pruning)

    @cached_property
    def columns(self) -> list[ColumnProfile]:
        return [profile_column(self.task.graph, column) for column in self.conditions.columns]

    @cached_property
    def parts(self) -> list[Part]:
        """With nothing missing, and without those that are then plainly true or false."""
        parts = (self._read_part(position, ()) for position in range(len(self.conditions.parts)))
        return [part for part in parts if isinstance(part, Part)]

    @cached_property
    def _elements(self) -> list[tuple[set[int], set[int], set[int]]]:
        return list(map(list_elements, self.conditions.parts))

    @cached_property
    def orderings(self) -> list[Ordering]:
        """The columns that the most inequalities read."""
        values = (value for part in self.parts for each in part.inequalities for value, _ in each.terms)
        read = Counter((value.column, value.of_node) for value in values).most_common(_MAX_ORDERINGS)
        is_partial = self.shape.usable_share <= _PARTIAL_SHARE and not any(self.shape.anchors)
        return [
            Ordering(c, of_nodes, self.columns[c].whole, self.columns[c].digest, is_partial)
            for (c, of_nodes), _ in read
        ]

    @cached_property
    def relaxations(self) -> list[Removed]:
        """What each misses, by size. If there are too many, these are only some."""
        cycles = Cycles([(u, w) for u, w, _ in self.shape.ends])
        cycles.removable = [r for r in cycles.removable if r not in self.task.fit.required]
        return sorted(islice(cycles.variants(self.task.budget), MAX_RELAXATIONS + 1), key=len)

    def _list_satisfiable(self) -> Iterator[Removed]:
        for missing in self.relaxations:
            if missing not in self._bounds:
                parts = self._keep_parts(missing)
                self._bounds[missing] = None if parts is None else self._derive_bounds(parts, missing)
            if (bounds := self._bounds[missing]) and bounds.is_satisfiable:
                yield missing

    def _derive_bounds(self, parts: dict[int, Part], missing: Removed) -> Bounds:
        bounds = Bounds([*parts.values()], self.columns, self._offsets)
        for position in parts:
            if extreme := read_extreme(self.conditions.parts[position], missing):
                bounds.narrow_by(extreme)
        return bounds

    def _keep_parts(self, missing: Removed) -> dict[int, Part] | None:
        """Return those that a relaxation has to meet, by position, or None if one cannot hold in it."""
        parts = {position: self._read_part(position, missing) for position in range(len(self._elements))}
        if any(part is False for part in parts.values()):
            return None
        return {position: part for position, part in parts.items() if isinstance(part, Part)}

    def _read_part(self, position: int, missing: Removed) -> Part | bool:
        """Return whether it holds instead, if that is known."""
        nodes, relationships, waiving = self._elements[position]
        if not waiving.isdisjoint(missing):
            return True
        if (key := (position, frozenset(relationships.intersection(missing)))) not in self._parts:
            term = specialise(self.conditions.parts[position], missing)
            self._parts[key] = (
                term == TRUE
                if term in (TRUE, FALSE, NULL)
                else read_part(term, self.columns, nodes, relationships - key[1])
            )
        return self._parts[key]

    def _offsets(self, column: int, base: int) -> tuple[int, int] | None:
        return measure_offsets(self.task.graph, self.columns[column], self.columns[base])

    def _cost(self, ordering: Ordering, missing: Removed) -> float:
        orders, order = self._order(ordering, missing)
        return order.cost * (_WINDOWED_COST if orders.make_relaxation(order).windowed else 1)

    def _order(
        self, ordering: Ordering, missing: Removed, first: int | None = None
    ) -> tuple[JoinOrders, Costed]:
        if (key := (ordering, missing, first)) not in self._orders:
            if self.task.limits.expired:
                raise TimeoutError
            parts, bounds = self._keep_parts(missing), self._bounds[missing]
            assert parts is not None
            assert bounds is not None
            maker = StepMaker(parts, bounds, ordering)
            orders = JoinOrders(self.shape, self.profile, self.task.graph.relationship_count, maker, missing)
            self._orders[key] = orders, orders.find_cheapest(first)
        return self._orders[key]
