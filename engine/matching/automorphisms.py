"""Finding a pattern's symmetries.

Colour refinement splits the nodes into classes that no symmetry can mix. Giving one node a colour of
its own and refining again, with backtracking, then finds a symmetry that sends it to a chosen other
node, or shows that there is none. Products of the symmetries found so far spare most such searches.

A colour is a 64-bit hash of a node's former colour and its neighbours', so it does not depend on the order
of the nodes. A collision could only merge classes, and every symmetry is checked before it counts.

Conditions that span elements join the pattern as further nodes: one per term, and one per relationship that
a term names. A symmetry of that larger graph carries each condition onto a condition.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.cache import SizedCache
from nearmatch.model.expressions.predicates import (
    FOUND,
    THIS,
    UNORDERED,
    Exists,
    Expression,
    Operation,
    Predicate,
    Variable,
    about,
    canonical,
)
from nearmatch.model.expressions.rules import Pairwise, Rule
from nearmatch.model.limits import check_limits
from nearmatch.model.pattern import Pattern, PatternRelationship
from nearmatch.model.pattern.symmetry import Symmetry

Colours: TypeAlias = NDArray[np.uint64]
Permutation: TypeAlias = tuple[int, ...]

_FINDING = "Finding the pattern's symmetries"
_KEPT_BYTES = 32 * 2**20
_kept = SizedCache()
_SHIFT, _ODD = np.uint64(32), np.uint64(0x9E3779B97F4A7C15)


def symmetry_of(
    pattern: Pattern, anchors: Sequence[Sequence[int] | None], weights: tuple[int, ...] | None = None
) -> Symmetry:
    """Return the symmetries that preserve labels, types, directions, marks, anchors, weights and WHERE."""
    marks = tuple(_number([None if nodes is None else tuple(nodes) for nodes in anchors]))
    key = pattern.identity, marks, weights
    found: Symmetry | None = _kept.find(key)
    if found is None:
        found = _Finder(pattern, marks, weights).chain()
        size = (8 + sum(map(len, found.moves.values()))) * (8 * len(marks) + 128)
        _kept.put(key, found, {id(found): size}, limit=_KEPT_BYTES)
    return found


class _ColouredGraph:
    """A pattern as a plain graph with a colour on each node and on each pair of neighbours."""

    def __init__(self, pattern: Pattern, marks: Sequence[int], weights: Sequence[int] | None) -> None:
        self.pattern = pattern
        self.kinds = [(_kind(r), weights and weights[place]) for place, r in enumerate(pattern.relationships)]
        self.colours: list[Hashable] = [
            (node.labels, _canonicalise(node.predicates), mark)
            for node, mark in zip(pattern.nodes, marks, strict=True)
        ]
        self.edges: dict[tuple[int, int], Counter[Hashable]] = {}
        self.named: dict[int, int] = {}
        for r, kind in zip(pattern.relationships, self.kinds, strict=True):
            self.add_edge(r.source, r.target, kind, directed=r.directed)
        for condition in dict.fromkeys(map(canonical, pattern.conditions)):
            self.add_term(condition)

    def add_node(self, *colour: Hashable) -> int:
        self.colours.append(colour)
        return len(self.colours) - 1

    def add_edge(self, source: int, target: int, colour: Hashable, *, directed: bool = True) -> None:
        for ends, sense in (((source, target), 1), ((target, source), -1)):
            self.edges.setdefault(ends, Counter())[colour, sense * directed] += 1

    def add_relationship(self, colour: Hashable, source: int, target: int, directed: bool) -> int:
        own = self.add_node("between", colour)
        self.add_edge(own, source, "source" if directed else "end")
        self.add_edge(own, target, "target" if directed else "end")
        return own

    def add_element(self, variable: Variable) -> int:
        if variable.kind == "node":
            return variable.position
        if variable.position not in self.named:
            r, kind = self.pattern.relationships[variable.position], self.kinds[variable.position]
            self.named[variable.position] = self.add_relationship(kind, r.source, r.target, r.directed)
        return self.named[variable.position]

    def add_term(self, term: Expression) -> int:
        check_limits(_FINDING)
        if isinstance(term, Rule | Pairwise):
            return self.add_rule(term)
        if isinstance(term, Exists):
            own = self.add_relationship("exists", term.source.position, term.target.position, term.directed)
        elif term.is_joint:
            assert isinstance(term, Operation)
            own = self.add_node("operation", term.operator)
        else:
            own = self.add_node("reading", about(term, THIS))
            for variable in term.variables - {FOUND}:
                self.add_edge(own, self.add_element(variable), "of")
            return own
        ordered = isinstance(term, Operation) and term.operator not in UNORDERED
        for place, operand in enumerate(term.children):
            self.add_edge(own, self.add_term(operand), place * ordered)
        return own

    def add_rule(self, rule: Rule | Pairwise) -> int:
        name = rule.function if isinstance(rule, Rule) else "pairwise"
        own, items = self.add_node("rule", name), iter(rule.children)
        for place, member in enumerate(rule.members):
            entry = self.add_node("item")
            self.add_edge(own, entry, place * (name in ("increasing", "pairwise")))
            self.add_edge(entry, self.add_element(member), "member")
            if (item := next(items, None)) is not None:
                self.add_edge(entry, self.add_term(item), "value")
        return own


class _Finder:
    def __init__(self, pattern: Pattern, marks: Sequence[int], weights: Sequence[int] | None = None) -> None:
        graph = _ColouredGraph(pattern, marks, weights)
        self.count, self.size = len(pattern.nodes), len(graph.colours)
        kinds = dict(
            zip(graph.edges, _number([frozenset(t.items()) for t in graph.edges.values()]), strict=True)
        )
        self.start = _mix(np.array(_number(graph.colours), dtype=np.uint64))
        # Every node has an edge to itself, so none has an empty run of edges.
        edges = sorted(({(u, u): len(kinds) for u in range(self.size)} | kinds).items())
        self.tails, self.heads = np.array([ends for ends, _ in edges], dtype=np.int64).reshape(-1, 2).T.copy()
        self.kinds = _mix(~np.array([kind for _, kind in edges], dtype=np.uint64))
        self.firsts = np.searchsorted(self.tails, np.arange(self.size))
        self.pairs = self.tails * self.size + self.heads

    def chain(self) -> Symmetry:
        count = self.count
        levels = [_Level(self.refine(self.start))]  # level u has the nodes before u fixed
        for u in range(count - 1):
            alone = np.count_nonzero(levels[u].colours == levels[u].colours[u]) == 1
            levels.append(levels[u] if alone else _Level(self.single_out(levels[u].colours, u)))

        generators: list[Permutation] = []
        moves: dict[int, dict[int, Permutation]] = {}
        for u in reversed(range(count - 1)):
            colours, orbit = levels[u].colours.tolist(), {u: tuple(range(count))}
            beyond: set[int] = set()
            for w in range(u + 1, count):
                if colours[w] != colours[u] or w in orbit or w in beyond:
                    continue
                if found := self.find_symmetry(levels, u, w):
                    generators.append(found[:count])
                    _close_orbit(orbit, generators)
                else:  # nor can it go anywhere that `w` can
                    _close_orbit(others := {w: orbit[u]}, generators)
                    beyond.update(others)
            del orbit[u]
            if orbit:
                moves[u] = orbit
        return Symmetry(moves)

    def find_symmetry(self, levels: list[_Level], u: int, w: int) -> Permutation | None:
        """Return a symmetry that fixes the nodes before `u` and sends `u` to `w`."""
        same = np.arange(self.size)
        swap = same.copy()
        swap[u], swap[w] = w, u
        if self.preserves(swap):
            return tuple(swap.tolist())
        if self.count < self.size and (found := self.extend(_Level(self.pin(same)), self.pin(swap))):
            return found
        return self.extend(levels[u + 1], self.single_out(levels[u].colours, w))

    def pin(self, order: NDArray[np.int64]) -> Colours:
        """Give each of the pattern's own nodes a colour of its own, so that only the terms are left open."""
        colours = self.start.copy()
        colours[: self.count] = order[: self.count]
        return self.refine(colours)

    def extend(self, source: _Level, target: Colours) -> Permutation | None:
        """Return a symmetry that carries one colouring onto the other."""
        order = np.argsort(target, kind="stable")
        if not np.array_equal(target[order], source.ascending):
            return None
        guess = np.empty_like(order)
        guess[source.order] = order
        if self.preserves(guess):
            return tuple(guess.tolist())
        if (u := source.open_node) is None:
            return None
        narrower = source.narrower = source.narrower or _Level(self.single_out(source.colours, u))
        for w in np.flatnonzero(target == source.colours[u]).tolist():
            if found := self.extend(narrower, self.single_out(target, w)):
                return found
        return None

    def preserves(self, moved: NDArray[np.int64]) -> bool:
        check_limits(_FINDING)
        if not np.array_equal(self.start[moved], self.start):
            return False
        pairs = moved[self.tails] * self.size + moved[self.heads]
        places = np.searchsorted(self.pairs, pairs)  # the last node's edge to itself is the greatest pair
        return np.array_equal(self.pairs[places], pairs) and np.array_equal(self.kinds[places], self.kinds)

    def single_out(self, colours: Colours, node: int) -> Colours:
        colours = colours.copy()
        colours[node] = ~colours[node]
        return self.refine(colours)

    def refine(self, colours: Colours) -> Colours:
        """Split classes by their neighbours' colours, until none splits."""
        classes = len(set(colours.tolist()))
        while classes < self.size:
            check_limits(_FINDING)
            seen = np.add.reduceat(_mix(colours[self.heads] + self.kinds), self.firsts)
            colours = _mix(seen ^ colours)
            classes, before = len(set(colours.tolist())), classes
            if classes <= before:
                break
        return colours


class _Level:
    """A refined colouring that others are compared with."""

    def __init__(self, colours: Colours) -> None:
        self.colours = colours
        self.order = np.argsort(colours, kind="stable")
        self.ascending = colours[self.order]
        shared = self.order[:-1][self.ascending[1:] == self.ascending[:-1]]
        self.open_node = int(shared.min()) if len(shared) else None
        """The first node whose colour another has too."""
        self.narrower: _Level | None = None
        """The same with that node singled out, once it has been needed."""


def _mix(numbers: Colours) -> Colours:
    """Mix the bits. Different numbers stay different."""
    mixed: Colours = (numbers ^ numbers >> _SHIFT) * _ODD + _ODD
    mixed ^= mixed >> _SHIFT
    mixed *= _ODD
    return mixed ^ mixed >> _SHIFT


def _kind(relationship: PatternRelationship) -> Hashable:
    return relationship.type, _canonicalise(relationship.predicates), relationship.required


def _canonicalise(predicates: frozenset[Predicate]) -> frozenset[Predicate]:
    if predicates:
        check_limits(_FINDING)
    return frozenset(map(canonical, predicates))


def _close_orbit(orbit: dict[int, Permutation], generators: list[Permutation]) -> None:
    """Add every node that the generators lead to, each with a symmetry that gets there."""
    queue = list(orbit)
    for node in queue:
        for generator in generators:
            if generator[node] not in orbit:
                orbit[generator[node]] = tuple(generator[u] for u in orbit[node])
                queue.append(generator[node])


def _number(values: Sequence[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(value, len(numbers)) for value in values]
