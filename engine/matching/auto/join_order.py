"""Choosing the order in which a relaxation's relationships are mapped, by the estimated work.

An order grows by one node at a time, and closes each cycle as soon as it can. The few cheapest ways to map
each number of nodes are kept. Costs are in units of about two nanoseconds.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from nearmatch.engine.matching.auto.statistics import GraphProfile
from nearmatch.engine.matching.auto.steps import Move, StepMaker
from nearmatch.engine.matching.auto.strategy import ANY_KEY, GREATEST_KEY, LEAST_KEY, Relaxation, Value

_BEAM = 4
_ROOT, _PROBE, _CLOSE, _READ, _ROW, _SETTLE = 1.0, 6.0, 1.0, 2.0, 3.0, 200.0
"""Reading a first relationship, finding a range, testing for a pair, reading from a range, keeping a partial
match, and settling which of several assignments stands for a mapping."""
_NODE_ENTRY, _NODE_STEP = 8.0, 25.0
"""In the node search: an entry of the candidate space, and judging an image."""
_WINDOW_SHARE = 1 / 16
"""Windows are used if a reach holds at most this share of the relationships…"""
_PROBES_PER_RELATIONSHIP = 0.1
"""…and there are enough probes to repay making their lists."""
_WIDER_WINDOW = 5.0
"""Per relationship, what it costs if windows are twice as wide."""


class Shape(NamedTuple):
    """A pattern, with the estimated share of a graph's elements that fit each of its own."""

    ends: tuple[tuple[int, int, bool], ...]
    """A relationship counts as directed only if the graph is too."""
    node_shares: tuple[float, ...]
    relationship_shares: tuple[float, ...]
    anchors: tuple[int | None, ...]
    """Per node, about how many graph nodes it is anchored to."""
    pinned: int | None = None
    """The relationship to start from. Its share is not known: it has about a fitting one for each anchor."""

    @property
    def usable_share(self) -> float:
        """The share of relationships that fit one of its own. Equal shares are taken for one set."""
        return min(1.0, math.fsum(set(self.relationship_shares)))


class Costed(NamedTuple):
    """The start of an order, with what it would cost each of the two searches."""

    moves: tuple[Move, ...]
    rows: tuple[float, ...]
    """Per move, the partial matches after it."""
    cost: float
    reached_by: dict[int, bool | None]
    """Per mapped node, whether the relationship that reached it is outgoing there. None is either."""
    mappings: float
    """The partial matches, if parallel relationships counted once."""
    node_cost: float
    unbounded: float
    """The partial matches, if there were no conditions."""


class JoinOrders:
    def __init__(
        self, shape: Shape, profile: GraphProfile, size: int, maker: StepMaker, missing: Sequence[int]
    ) -> None:
        """`size` is the number of the graph's relationships."""
        self.shape, self.profile, self.size, self.maker, self.missing = (
            shape,
            profile,
            size,
            maker,
            tuple(missing),
        )
        self.kept = {r: ends for r, ends in enumerate(shape.ends) if r not in missing}
        self.listed_share = shape.usable_share if maker.ordering.is_partial else 1.0

    def find_cheapest(self, first: int | None = None) -> Costed:
        """`first` forces the relationship to start from, by its place among those that could be."""
        starts = [
            Move(r, u, None if u == w else w)
            for r, (source, target, _) in self.kept.items()
            for u, w in ((source, target), (target, source))
            if self.shape.pinned in (None, r)
        ]
        anchored = [move for move in starts if self.shape.anchors[move.start] is not None]
        starts = anchored or starts[::2]
        beam = [
            self._close(self._start(move))
            for move in (starts if first is None else [starts[first % len(starts)]])
        ]
        for count in range(2, len(self.shape.anchors) + 1):
            cheapest: dict[frozenset[int], Costed] = {}
            for order in beam:
                for longer in [order] if len(order.reached_by) >= count else self._extend(order):
                    nodes = frozenset(longer.reached_by)
                    if nodes not in cheapest or _outlook(longer) < 0.999 * _outlook(cheapest[nodes]):
                        cheapest[nodes] = longer
            beam = sorted(cheapest.values(), key=_outlook)[: 2 * _BEAM if count == 2 else _BEAM]
        best = min(beam, key=_outlook)
        repeats = max(0.0, best.rows[-1] - best.mappings)
        return best._replace(cost=best.cost + _SETTLE * repeats)

    def make_relaxation(self, order: Costed, windowed: bool | None = None) -> Relaxation:
        steps = self.maker.make_steps(order.moves, order.rows)
        if windowed is None:
            windowed = (
                self._window_shares[steps[0].relationship] <= _WINDOW_SHARE
                and self.shape.anchors[steps[0].start] is None
                and sum(order.rows[:-1]) >= _PROBES_PER_RELATIONSHIP * self.size * self.listed_share
            )
        return Relaxation(self.missing, steps, windowed)

    @cached_property
    def _window_shares(self) -> dict[int, float]:
        """Per first relationship, the share of the order that lies within its reach, if all keys do."""
        maker, shares, known = self.maker, dict.fromkeys(self.kept, math.inf), dict[tuple[int, int], float]()
        column = maker.profiles[maker.ordering.column]
        keys = {r: Value(False, r, maker.ordering.column) for r in self.kept}
        for r, first in keys.items():
            reaches = [maker.reach(key, first) for key in keys.values() if key != first] or [ANY_KEY]
            least, most = min(0, *(it[0] for it in reaches)), max(0, *(it[1] for it in reaches))
            if least != LEAST_KEY and most != GREATEST_KEY:
                if (least, most) not in known:
                    sample = column.other_sample
                    known[least, most] = column.share_between(sample + float(least), sample + float(most))
                shares[r] = known[least, most]
        return shares

    def _widening_cost(self, move: Move) -> float:
        """Starting from a key in the middle takes wider windows, from which less is dropped."""
        own, least = self._window_shares[move.relationship], min(self._window_shares.values())
        if least > _WINDOW_SHARE or self.shape.anchors[move.start] is not None:
            return 0.0
        return _WIDER_WINDOW * self.size * self.listed_share * (min(own / least, 3.0) - 1)

    def _lies(self, relationship: int, node: int) -> bool | None:
        source, _, directed = self.kept[relationship]
        return source == node if directed else None

    def _node_share(self, node: int) -> float:
        anchors = self.shape.anchors[node]
        return (
            self.shape.node_shares[node]
            if anchors is None
            else min(1.0, anchors * self.profile.degrees[None, None] / self.size)
        )

    def _start(self, move: Move) -> Costed:
        way, anchors = self._lies(move.relationship, move.start), self.shape.anchors[move.start]
        read = self.size * (1.0 + (way is None))
        if anchors is not None:
            read = min(read, anchors * self.profile.degrees[None, way])
        reached_by = {move.start: way} | (
            {} if move.reached is None else {move.reached: self._lies(move.relationship, move.reached)}
        )
        fitting = read * self.shape.relationship_shares[move.relationship]
        fitting *= (
            1 / self.profile.degrees[None, None] if move.reached is None else self._node_share(move.reached)
        )
        fitting *= self.shape.node_shares[move.start]
        if move.relationship == self.shape.pinned:
            fitting = max(self.shape.anchors[node] or 1 for node in reached_by)
        new = self.maker.values_of(set(reached_by), [move.relationship])
        shares = self.maker.estimate_shares(self.maker.key_of(move, True), set(), new)
        rows = fitting * shares.in_range * shares.passing
        mappings = min(rows, fitting / self.profile.parallel)
        node_cost = (_NODE_ENTRY + _NODE_STEP / self.profile.parallel) * fitting
        return Costed(
            (move,),
            (rows,),
            _ROOT * read * self.listed_share + self._widening_cost(move) + _ROW * rows,
            reached_by,
            mappings,
            node_cost,
            fitting,
        )

    def _extend(self, order: Costed) -> list[Costed]:
        moves = (
            Move(r, u, w)
            for r, (source, target, _) in self.kept.items()
            for u, w in ((source, target), (target, source))
            if u in order.reached_by and w not in order.reached_by
        )
        return [self._close(self._take(order, move)) for move in moves]

    def _close(self, order: Costed) -> Costed:
        taken = {move.relationship for move in order.moves}
        for r, (source, target, _) in self.kept.items():
            if r not in taken and source in order.reached_by and target in order.reached_by:
                order = self._take(order, Move(r, source, None))
        return order

    def _take(self, order: Costed, move: Move) -> Costed:
        r, maker, reached_by, degrees = move.relationship, self.maker, order.reached_by, self.profile.degrees
        degree = degrees[reached_by[move.start], self._lies(r, move.start)]
        relationships = [earlier.relationship for earlier in order.moves]
        known: set[Value] = maker.values_of(set(reached_by), relationships)
        if move.reached is None:
            target = self.kept[r][1]
            listed = min(
                degree * degrees[reached_by[target], self._lies(r, target)] / self.size, self.profile.parallel
            )
            fitting = listed * self.shape.relationship_shares[r]
        else:
            reached_by = reached_by | {move.reached: self._lies(r, move.reached)}
            listed, fitting = (
                degree,
                degree * self.shape.relationship_shares[r] * self._node_share(move.reached),
            )
        new = maker.values_of(set(reached_by), [*relationships, r]) - known
        shares = maker.estimate_shares(maker.key_of(move, False), known, new)
        growth, neighbours = fitting * shares.in_range * shares.passing, fitting / self.profile.parallel

        rows = order.rows[-1]
        read = listed * self.listed_share * shares.in_range
        cost = rows * ((_CLOSE if move.reached is None else _PROBE) + _READ * read + _ROW * growth)
        entries = min(order.unbounded * fitting, self.size * self.shape.relationship_shares[r])
        return Costed(
            (*order.moves, move),
            (*order.rows, rows * growth),
            order.cost + cost,
            reached_by,
            order.mappings * min(growth, neighbours),
            order.node_cost + _NODE_ENTRY * entries + _NODE_STEP * order.mappings * neighbours,
            order.unbounded * fitting,
        )


def _outlook(order: Costed) -> float:
    """Each partial match costs at least a probe more."""
    return order.cost + 2 * _PROBE * order.rows[-1]
