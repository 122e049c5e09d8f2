"""Finding a pattern's symmetries.

Colour refinement splits the nodes into classes that no symmetry can mix. Giving one node a colour of
its own and refining again, with backtracking, then finds a symmetry that sends it to a chosen other
node, or shows that there is none. Products of the symmetries found so far spare most such searches.

Conditions that span elements join the pattern as further nodes: one per term, and one per relationship that
a term names. A symmetry of that larger graph carries each condition onto a condition.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import TypeAlias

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
from nearmatch.model.pattern import Pattern, PatternRelationship
from nearmatch.model.pattern.symmetry import Symmetry

Colours: TypeAlias = list[int]
Permutation: TypeAlias = tuple[int, ...]


def symmetry_of(pattern: Pattern, anchors: Sequence[Sequence[int] | None]) -> Symmetry:
    """Return the symmetries that preserve labels, types, directions, marks, anchors and WHERE."""
    marks = tuple(_numbered([None if nodes is None else tuple(nodes) for nodes in anchors]))
    key = ("symmetry", marks)
    found: Symmetry = pattern.cache.get(key) or pattern.cache.setdefault(key, _Finder(pattern, marks).chain())
    return found


class _Drawing:
    """A pattern as a plain graph with a colour on each node and on each pair of neighbours."""

    def __init__(self, pattern: Pattern, marks: Sequence[int]) -> None:
        self.pattern = pattern
        self.colours: list[Hashable] = [
            (node.labels, _alike(node.predicates), mark)
            for node, mark in zip(pattern.nodes, marks, strict=True)
        ]
        self.ties: dict[tuple[int, int], Counter[Hashable]] = {}
        self.named: dict[int, int] = {}
        for r in pattern.relationships:
            self.tie(r.source, r.target, _kind(r), directed=r.directed)
        for condition in dict.fromkeys(map(canonical, pattern.conditions)):
            self.term(condition)

    def add(self, *colour: Hashable) -> int:
        self.colours.append(colour)
        return len(self.colours) - 1

    def tie(self, source: int, target: int, colour: Hashable, *, directed: bool = True) -> None:
        for ends, sense in (((source, target), 1), ((target, source), -1)):
            self.ties.setdefault(ends, Counter())[colour, sense * directed] += 1

    def between(self, colour: Hashable, source: int, target: int, directed: bool) -> int:
        own = self.add("between", colour)
        self.tie(own, source, "source" if directed else "end")
        self.tie(own, target, "target" if directed else "end")
        return own

    def element(self, variable: Variable) -> int:
        if variable.kind == "node":
            return variable.position
        if variable.position not in self.named:
            r = self.pattern.relationships[variable.position]
            self.named[variable.position] = self.between(_kind(r), r.source, r.target, r.directed)
        return self.named[variable.position]

    def term(self, term: Expression) -> int:
        if isinstance(term, Exists):
            own = self.between("exists", term.source.position, term.target.position, term.directed)
        elif len(term.variables) > 1 or any(isinstance(part, Exists) for part in term.walk()):
            assert isinstance(term, Operation)
            own = self.add("operation", term.operator)
        else:
            own = self.add("reading", about(term, THIS))
            for variable in term.variables - {FOUND}:
                self.tie(own, self.element(variable), "of")
            return own
        ordered = isinstance(term, Operation) and term.operator not in UNORDERED
        for place, operand in enumerate(term.children):
            self.tie(own, self.term(operand), place * ordered)
        return own


class _Finder:
    def __init__(self, pattern: Pattern, marks: Sequence[int]) -> None:
        drawing = _Drawing(pattern, marks)
        self.count = len(pattern.nodes)
        self.around: list[dict[int, int]] = [{} for _ in drawing.colours]
        kinds = _numbered([frozenset(tie.items()) for tie in drawing.ties.values()])
        for (u, w), kind in zip(drawing.ties, kinds, strict=True):
            self.around[u][w] = kind
        self.start = _numbered([(colour, self.around[u].get(u)) for u, colour in enumerate(drawing.colours)])

    def chain(self) -> Symmetry:
        count = self.count
        levels = [self.refine(self.start)]  # level u has the nodes before u fixed
        for u in range(count - 1):
            levels.append(levels[u] if levels[u].count(levels[u][u]) == 1 else self.single_out(levels[u], u))

        generators: list[Permutation] = []
        moves: dict[int, dict[int, Permutation]] = {}
        for u in reversed(range(count - 1)):
            colours, orbit = levels[u], {u: tuple(range(count))}
            for w in range(u + 1, count):
                if colours[w] == colours[u] and w not in orbit and (found := self.sending(levels, u, w)):
                    generators.append(found[:count])
                    _close(orbit, generators)
            del orbit[u]
            if orbit:
                moves[u] = orbit
        return Symmetry(moves)

    def sending(self, levels: list[Colours], u: int, w: int) -> Permutation | None:
        """Return a symmetry that fixes the nodes before `u` and sends `u` to `w`."""
        swap = list(range(len(self.around)))
        swap[u], swap[w] = w, u
        if self.preserves(swap):
            return tuple(swap)
        if self.count < len(swap) and (
            found := self.extend(self.pinned(range(len(swap))), self.pinned(swap))
        ):
            return found
        return self.extend(levels[u + 1], self.single_out(levels[u], w))

    def pinned(self, order: Sequence[int]) -> Colours:
        """Give each of the pattern's own nodes a colour of its own, so that only the terms are left open."""
        return self.refine(
            [-1 - order[u] if u < self.count else colour for u, colour in enumerate(self.start)]
        )

    def extend(self, source: Colours, target: Colours) -> Permutation | None:
        """Return a symmetry that carries one colouring onto the other."""
        sizes = Counter(source)
        if sizes != Counter(target):
            return None
        nodes = range(len(source))
        paired = dict(
            zip(sorted(nodes, key=source.__getitem__), sorted(nodes, key=target.__getitem__), strict=True)
        )
        if self.preserves(guess := tuple(paired[u] for u in nodes)):
            return guess
        if (u := next((u for u in nodes if sizes[source[u]] > 1), None)) is None:
            return None
        narrowed = self.single_out(source, u)
        images = (w for w in nodes if target[w] == source[u])
        return next(filter(None, (self.extend(narrowed, self.single_out(target, w)) for w in images)), None)

    def preserves(self, moved: Sequence[int]) -> bool:
        return all(
            self.start[u] == self.start[moved[u]]
            and self.around[moved[u]] == {moved[w]: kind for w, kind in around.items()}
            for u, around in enumerate(self.around)
        )

    def single_out(self, colours: Colours, node: int) -> Colours:
        return self.refine([-1 if u == node else colour for u, colour in enumerate(colours)])

    def refine(self, colours: Colours) -> Colours:
        """Split classes by their neighbours' colours. The numbering does not depend on the node order."""
        while True:
            views = [
                (colour, *sorted((colours[w], kind) for w, kind in around.items()))
                for colour, around in zip(colours, self.around, strict=True)
            ]
            ranks = {view: rank for rank, view in enumerate(sorted(set(views)))}
            settled = len(ranks) == len(set(colours))
            colours = [ranks[view] for view in views]
            if settled:
                return colours


def _kind(relationship: PatternRelationship) -> Hashable:
    return relationship.type, _alike(relationship.predicates), relationship.required


def _alike(predicates: frozenset[Predicate]) -> frozenset[Predicate]:
    return frozenset(map(canonical, predicates))


def _close(orbit: dict[int, Permutation], generators: list[Permutation]) -> None:
    """Add every node that the generators lead to, each with a symmetry that gets there."""
    queue = list(orbit)
    for node in queue:
        for generator in generators:
            if generator[node] not in orbit:
                orbit[generator[node]] = tuple(generator[u] for u in orbit[node])
                queue.append(generator[node])


def _numbered(values: Sequence[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(value, len(numbers)) for value in values]
