"""Finding a pattern's symmetries.

Colour refinement splits the nodes into classes that no symmetry can mix. Giving one node a colour of
its own and refining again, with backtracking, then finds a symmetry that sends it to a chosen other
node, or shows that there is none. Products of the symmetries found so far spare most such searches.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import TypeAlias

from nearmatch.model.pattern import Pattern
from nearmatch.model.predicates import Predicate, canonical
from nearmatch.model.symmetry import Symmetry

Colours: TypeAlias = list[int]
Permutation: TypeAlias = tuple[int, ...]


def symmetry_of(pattern: Pattern, anchors: Sequence[Sequence[int] | None]) -> Symmetry:
    """Return the symmetries that preserve labels, types, directions, predicates and anchors."""
    marks = tuple(_numbered([None if nodes is None else tuple(nodes) for nodes in anchors]))
    key = ("symmetry", marks)
    found: Symmetry = pattern.cache.get(key) or pattern.cache.setdefault(key, _Finder(pattern, marks).chain())
    return found


class _Finder:
    def __init__(self, pattern: Pattern, marks: Sequence[int]) -> None:
        bundles: dict[tuple[int, int], Counter[Hashable]] = {}
        for r in pattern.relationships:
            for ends, sense in (((r.source, r.target), 1), ((r.target, r.source), -1)):
                sense = sense if r.directed else 0
                bundles.setdefault(ends, Counter())[r.type, _alike(r.predicates), r.required, sense] += 1
        self.around: list[dict[int, int]] = [{} for _ in pattern.nodes]
        kinds = _numbered([frozenset(bundle.items()) for bundle in bundles.values()])
        for (u, w), kind in zip(bundles, kinds, strict=True):
            self.around[u][w] = kind
        self.start = _numbered(
            [
                (node.labels, _alike(node.predicates), marks[u], self.around[u].get(u))
                for u, node in enumerate(pattern.nodes)
            ]
        )

    def chain(self) -> Symmetry:
        count = len(self.around)
        levels = [self.refine(self.start)]  # level u has the nodes before u fixed
        for u in range(count - 1):
            levels.append(levels[u] if levels[u].count(levels[u][u]) == 1 else self.single_out(levels[u], u))

        generators: list[Permutation] = []
        moves: dict[int, dict[int, Permutation]] = {}
        for u in reversed(range(count - 1)):
            colours, orbit = levels[u], {u: tuple(range(count))}
            for w in range(u + 1, count):
                if colours[w] == colours[u] and w not in orbit and (found := self.sending(levels, u, w)):
                    generators.append(found)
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
        return self.extend(levels[u + 1], self.single_out(levels[u], w))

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
