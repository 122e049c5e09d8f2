"""The hops from a pattern's anchors that reach all that a match can hold.

The kept relationships of a match connect its nodes to the anchors. So some breadth-first tree of the pattern,
from the anchors, has only kept relationships, and following it in the graph reaches every node of the match.
Such trees are found by branching: take a tree, and leave out each of its relationships in turn, up to
`max_missing` deep. Whatever a match misses, one branch leaves out only relationships that it misses, and ends
at a tree that has none of them. An unmapped node is on no path of that tree to a mapped one, since all of its
relationships are missing.

The trees are laid over each other by depth, which can only add nodes. Each tree's other relationships, and
those that `WHERE` looks for, are checked between the nodes that the tree reached. They include the missing
ones, so a match can tell one that is absent from one that fails a predicate.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from nearmatch.model.expressions.predicates import Exists, Expression, Operation, needed_labels
from nearmatch.model.pattern import Pattern, PatternRelationship

MOST_HOPS = 96
"""Beyond this, planning the statement takes the server longer than most whole loads."""
_MOST_TREES = 4000

Direction: TypeAlias = Literal["out", "in", "both"]


class Level(NamedTuple):
    """The graph nodes that may stand for a pattern node at some distance from the anchors."""

    depth: int
    node: int


class Hop(NamedTuple):
    """The relationships between two levels, as seen from `start`."""

    start: Level
    end: Level
    direction: Direction
    types: tuple[str, ...] | None


@dataclass(frozen=True)
class Route:
    expansions: tuple[Hop, ...]
    """The hops that find the nodes of their end, by ascending depth."""
    closings: tuple[Hop, ...]
    """The other pattern relationships, between nodes that were found."""
    lookups: tuple[Hop, ...]
    """The relationships whose presence or absence `WHERE` tests."""
    exact: bool
    """Whether nothing can be missing, so that a node which lacks a hop is in no match."""


class Start(NamedTuple):
    """The route of the matches in which one pattern relationship has a given graph relationship."""

    pattern: Pattern
    relationship: PatternRelationship
    route: Route


class _Link(NamedTuple):
    source: int
    target: int
    directed: bool
    types: tuple[str, ...] | None

    def hop(self, start: int, depths: dict[int, int]) -> Hop:
        forward = start == self.source
        end = self.target if forward else self.source
        direction: Direction = "both" if not self.directed else "out" if forward else "in"
        return Hop(Level(depths[start], start), Level(depths[end], end), direction, self.types)


class _Tree(NamedTuple):
    depths: dict[int, int]
    parents: dict[int, int]
    """By each of its relationships, the end that is nearer to the anchors."""


def plan_route(
    pattern: Pattern, anchored: Iterable[int], max_missing: int, missing_nodes: bool
) -> Route | None:
    """Return the route from some pattern nodes, or None if it cannot reach all or has too many hops."""
    key = ("route", tuple(sorted(anchored)), max_missing, missing_nodes)
    if key not in pattern.cache:
        pattern.cache[key] = (_overlay if pattern.choices else _route)(pattern, *key[1:])
    route: Route | None = pattern.cache[key]
    return route


def plan_routes_through(pattern: Pattern, max_missing: int, missing_nodes: bool) -> list[Start] | None:
    """Return a route from the two ends of each relationship of each fixed pattern, or None as above."""
    if (key := ("routes through", max_missing, missing_nodes)) not in pattern.cache:
        pattern.cache[key] = _routes_through(pattern, max_missing, missing_nodes)
    starts: list[Start] | None = pattern.cache[key]
    return starts


def _routes_through(pattern: Pattern, max_missing: int, missing_nodes: bool) -> list[Start] | None:
    if sum(len(fixed.relationships) for fixed in pattern.fixed) > MOST_HOPS:
        return None
    starts = []
    for fixed in pattern.fixed:
        for r in fixed.relationships:
            route = _route(fixed, list(dict.fromkeys([r.source, r.target])), max_missing, missing_nodes)
            if route is None:
                return None
            starts.append(Start(fixed, r, route))
    return starts


def needed_of(tests: Iterable[Expression]) -> tuple[str, ...] | None:
    """Return labels or types of which whatever passes some tests has one, if they can be listed."""
    names = needed_labels(Operation("AND", tuple(tests)))
    return None if names is None else tuple(sorted(names))


def _overlay(
    pattern: Pattern, anchored: Sequence[int], max_missing: int, missing_nodes: bool
) -> Route | None:
    """Lay the routes of its fixed patterns over each other. They share the hops that they begin with."""
    kinds: tuple[set[Hop], ...] = set(), set(), set()
    for fixed in pattern.fixed:
        places = pattern.locate(fixed)[0]
        if (route := _route(fixed, list(map(places.index, anchored)), max_missing, missing_nodes)) is None:
            return None
        for hops, own in zip(kinds, (route.expansions, route.closings, route.lookups), strict=True):
            for hop in own:
                start, end = (Level(depth, places[node]) for depth, node in (hop.start, hop.end))
                hops.add(hop._replace(start=start, end=end))
        if sum(map(len, kinds)) > MOST_HOPS:
            return None
    expansions, closings, lookups = map(_ordered, kinds)
    return Route(expansions, closings, lookups, exact=False)


def _route(pattern: Pattern, anchored: Sequence[int], max_missing: int, missing_nodes: bool) -> Route | None:
    links = [_Link(r.source, r.target, r.directed, needed_of(r.label_tests)) for r in pattern.relationships]
    looked_for = [
        _Link(part.source.position, part.target.position, part.directed, needed_of(part.type_tests))
        for condition in pattern.conditions
        for part in condition.walk()
        if isinstance(part, Exists)
    ]
    if not anchored or len(pattern.components) > 1 or len(links) + len(looked_for) > MOST_HOPS:
        return None
    trees, expansions = [], set[Hop]()
    for tree in _trees(pattern, anchored, max_missing, missing_nodes):
        trees.append(tree)
        expansions.update(links[r].hop(parent, tree.depths) for r, parent in tree.parents.items())
        if len(trees) > _MOST_TREES or len(expansions) > MOST_HOPS:
            return None
    followed = {(hop.start, hop.end.node, hop.direction, hop.types) for hop in expansions}

    def checks(wanted: Sequence[_Link]) -> tuple[Hop, ...]:
        """An expansion has all the relationships that a check from the same level would find."""
        hops = set()
        for depths, _ in trees:
            for link in wanted:
                if link.source in depths and link.target in depths:
                    ways = [link.hop(start, depths) for start in (link.source, link.target)]
                    if followed.isdisjoint(
                        (hop.start, hop.end.node, hop.direction, hop.types) for hop in ways
                    ):
                        hops.add(min(ways, key=lambda hop: hop.start.depth))
        return _ordered(hops)

    can_miss = any(not r.required for r in pattern.relationships) and (
        missing_nodes or len(links) >= len(pattern.nodes)
    )
    route = Route(_ordered(expansions), checks(links), checks(looked_for), not (max_missing and can_miss))
    return route if len(route.expansions + route.closings + route.lookups) <= MOST_HOPS else None


def _ordered(hops: Iterable[Hop]) -> tuple[Hop, ...]:
    return tuple(sorted(hops, key=lambda hop: (hop.start, hop.end, hop.direction, hop.types or ())))


def _trees(
    pattern: Pattern, anchored: Sequence[int], max_missing: int, missing_nodes: bool
) -> Iterator[_Tree]:
    """Yield trees of which one avoids any set of relationships that a match can miss."""
    around: list[list[tuple[int, int]]] = [[] for _ in pattern.nodes]
    for r, (source, target, _) in enumerate(pattern.ends):
        around[source].append((r, target))
        around[target].append((r, source))

    def grow(roots: Sequence[int], left_out: frozenset[int]) -> _Tree:
        tree, reached = _Tree(dict.fromkeys(roots, 0), {}), list(roots)
        for node in reached:
            for r, other in around[node]:
                if other not in tree.depths and r not in left_out:
                    tree.depths[other], tree.parents[r] = tree.depths[node] + 1, node
                    reached.append(other)
        return tree

    branches = [frozenset[int]()]
    seen = set(branches)
    for left_out in branches:
        # The kept relationships connect the anchors with each other too, and with all that must be mapped.
        connected = grow(anchored[:1], left_out).depths
        if all(node in connected for node in (anchored if missing_nodes else range(len(around)))):
            yield (tree := grow(anchored, left_out))
            if len(left_out) < max_missing:
                more = {left_out | {r} for r in tree.parents if not pattern.relationships[r].required} - seen
                seen |= more
                branches += more
