"""Which first steps the searches of several fixed patterns have in common, so that they are taken once.

Two steps are alike if they start from the same place among the nodes mapped before them, read the same side,
accept the same elements, and test the same parts. Only their bounds may differ. The trunk takes the loosest,
and each branch tests its own exact ones where it leaves. The others only prune, so any looser one will do.
kernel/ranges/src/trunks.rs does the rest.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from nearmatch.engine.evaluation.conditions import Term
from nearmatch.engine.matching.auto.remaining import list_elements, specialise
from nearmatch.engine.matching.auto.strategy import GREATEST_KEY, LEAST_KEY, Relaxation, Step, Strategy, Sum
from nearmatch.engine.matching.task import MatchTask

_MOST_TRIED = 32
_WIDENING = 1 / 4
"""A bound may differ from the first route's by this share of the step's reach, or too much would be read."""


class Branch(NamedTuple):
    search: int
    relaxation: int
    depth: int


class Trunk(NamedTuple):
    steps: tuple[Step, ...]
    branches: tuple[Branch, ...]


class _Route:
    """A relaxation, with its elements numbered in the order in which it maps them."""

    def __init__(self, place: tuple[int, int], task: MatchTask, relaxation: Relaxation) -> None:
        assert task.fit.conditions is not None
        self.place, self.task, self.relaxation, self.conditions = place, task, relaxation, task.fit.conditions
        self.nodes = {relaxation.steps[0].start: 0}
        self.relationships: dict[int, int] = {}
        self.signatures = list(self._sign())
        """One for each step that a trunk could take."""

    def _sign(self) -> Iterator[Hashable]:
        task, steps, ends = self.task, self.relaxation.steps, self.task.pattern.ends
        orbits = task.symmetry.moves if task.symmetry else {}
        named = {r for step in steps for p in step.parts for r in list_elements(self.conditions.parts[p])[1]}
        for position, step in enumerate(steps[:-1]):
            r, (source, target, directed) = step.relationship, ends[step.relationship]
            if (to := source + target - step.start) in self.nodes:
                return
            self.nodes[to], self.relationships[r] = len(self.nodes), position
            yield (
                self.relaxation.windowed,
                self.nodes[step.start],
                directed and (1 if source == step.start else -1),
                _listed(task.types[r]),
                id(task.fit.relationship_masks[r]),
                *(
                    (_listed(task.labels[u]), id(task.fit.node_masks[u]), _listed(task.anchors[u]))
                    for u in (step.start, to)
                ),
                frozenset(
                    (self.nodes[u], self.nodes[w])
                    for u in self.nodes
                    for w in orbits.get(u, ())
                    if w in self.nodes
                ),
                frozenset(
                    self._rename(specialise(self.conditions.parts[p], self.relaxation.missing))
                    for p in step.parts
                ),
                *(frozenset(other for other, _ in gaps) for gaps in (step.after, step.before)),
                _has_finite_reach(step),
                # Where only the earliest of some parallels is tried, it must be the same one.
                r not in named
                and all(other != position for later in steps[position + 1 :] for other, _ in later.before)
                and (step.keys[0], step.after),
            )
            # A cycle that closes here rules most out at once, but only for this route.
            if any(set(ends[later.relationship][:2]) <= self.nodes.keys() for later in steps[position + 1 :]):
                return

    def count_shared(self, other: _Route) -> int:
        """Return how many of the first steps are alike, with bounds that are about the same."""
        pairs = zip(
            self.signatures, other.signatures, self.relaxation.steps, other.relaxation.steps, strict=False
        )
        for position, (ours, theirs, step, own) in enumerate(pairs):
            room = _WIDENING * (step.reach[1] - step.reach[0]) if _has_finite_reach(step) else len(self.nodes)
            gaps = zip(
                sorted(step.after) + sorted(step.before), sorted(own.after) + sorted(own.before), strict=False
            )
            if ours != theirs or any(abs(one[1] - two[1]) > room for one, two in gaps):
                return position
        return min(len(self.signatures), len(other.signatures))

    def _rename(self, term: Term) -> Hashable:
        name, *rest = term
        if name in ("ask", "remaining"):
            return object()
        if name in ("node", "relationship", "found"):
            return self._rename_value(name, *rest)
        if name == "exists":
            rest[:2] = self.nodes[rest[0]], self.nodes[rest[1]]
        return name, *(self._rename(it) if isinstance(it, tuple) else it for it in rest)

    def _rename_value(self, kind: str, position: int, column: int) -> Hashable:
        place = {"node": self.nodes, "relationship": self.relationships}.get(kind, {}).get(position)
        return kind, place, *map(id, self.conditions.columns[column])

    def name_sum(self, limit: Sum) -> Hashable:
        return frozenset(
            (self._rename_value("node" if value.of_node else "relationship", *value[1:]), coefficient)
            for value, coefficient in limit.terms
        )


def _has_finite_reach(step: Step) -> bool:
    return step.reach[0] != LEAST_KEY and step.reach[1] != GREATEST_KEY


def _listed(codes: Sequence[int] | None) -> Hashable:
    return None if codes is None else tuple(codes)


def plan_trunks(tasks: Sequence[MatchTask], strategies: Sequence[Strategy], distance: int) -> list[Trunk]:
    """Cover the relaxations at one distance. The tasks' strategies must follow one order."""
    routes = [
        _Route((search, number), task, relaxation)
        for search, (task, strategy) in enumerate(zip(tasks, strategies, strict=True))
        for number, relaxation in enumerate(strategy.relaxations)
        if len(relaxation.missing) == distance
    ]
    groups: list[dict[_Route, int]] = []
    for route in sorted(routes, key=lambda route: -len(route.signatures)):
        depths = [next(iter(group)).count_shared(route) for group in groups[-_MOST_TRIED:]]
        # A route that shares only its first step does better to lead others.
        if (depth := max(depths, default=0)) >= max(1, min(2, len(route.signatures))):
            groups[depths.index(depth) - len(depths)][route] = depth
        else:
            groups.append({route: 0})
    return list(map(_join, groups))


def _join(group: dict[_Route, int]) -> Trunk:
    routes, depths = list(group), [max(group.values()), *list(group.values())[1:]]
    steps = (
        _loosest([route for route, depth in zip(routes, depths, strict=True) if depth > position], position)
        for position in range(depths[0])
    )
    return Trunk(
        tuple(steps), tuple(Branch(*route.place, depth) for route, depth in zip(routes, depths, strict=True))
    )


def _loosest(routes: Sequence[_Route], position: int) -> Step:
    steps = [route.relaxation.steps[position] for route in routes]

    def widest(ranges: Iterable[tuple[int, int]]) -> tuple[int, int]:
        lows, highs = zip(*ranges, strict=True)
        return min(lows), max(highs)

    def gaps(name: str, pick: Callable[[Iterable[int]], int]) -> tuple[tuple[int, int], ...]:
        each = [dict(getattr(step, name)) for step in steps]
        return tuple((other, pick(own[other] for own in each)) for other in each[0])

    def sums(name: str, pick: Callable[[Iterable[float]], float]) -> tuple[Sum, ...]:
        each: list[dict[Hashable, Any]] = [
            {route.name_sum(limit): limit for limit in getattr(step, name)}
            for route, step in zip(routes, steps, strict=True)
        ]
        common = (key for key in each[0] if all(key in own for own in each))
        return tuple(Sum(pick(own[key].constant for own in each), each[0][key].terms) for key in common)

    return steps[0]._replace(
        keys=widest(step.keys for step in steps),
        reach=widest(step.reach for step in steps),
        after=gaps("after", min),
        before=gaps("before", max),
        floors=sums("floors", min),
        ceilings=sums("ceilings", max),
        filters=sums("filters", max),
    )
