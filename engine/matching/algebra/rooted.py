"""Planning the sum over a core that is not a clique, for kernel/algebra/src/rooted.rs.

Nodes are searched until the others form a forest, which is summed by passing vectors. The first can be any
one node. Or the homomorphisms are split by which nodes have the highest image: those merge into the root, and
all others are lower, so that a hub's row is seldom read. The estimates choose between these.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from math import sqrt
from typing import NamedTuple, TypeAlias

from nearmatch.engine.matching.algebra.classes import Statistics
from nearmatch.engine.matching.algebra.effort import Effort
from nearmatch.engine.matching.algebra.shapes import ONE, Marks, Shape, normalise
from nearmatch.engine.matching.algebra.tables import Core, Tables

Named: TypeAlias = tuple[str, tuple[int, ...]]
"""A variant of the kernel's `Value` or `Place`, and its fields."""

FIELDS = {
    **{"row": "st", "meet": "vst", "spread": "vt", "pull": "vvtt", "multiply": "vv", "weigh": "vt"},
    **{"sum": "v", "at": "st", "total": "", "node": "s", "nodes": "v", "pair": "ss", "along": "sv"},
    **{"against": "sv", "pairs": "vvt"},
}
"""Which of them are scopes, values and tables."""
ANYWHERE, DESCENDING = 0, 1
"""The two outermost scopes."""
_WORTH_PROBING = 5e6
"""Nanoseconds."""
_LEAST_PROBED_SHARE = 0.25
_RIVALS = 3
_DOUBT = 6
"""A plan that seems so many times dearer than another is not probed."""


class Scope(NamedTuple):
    root: int
    parent: int
    depth: int
    turns: float
    """An estimate of how often it is entered, as if every node had the degree that a random slot leads to."""
    factors: tuple[int, ...] = ()
    vector: int = 0
    below: int | None = None
    needs: frozenset[int] = frozenset()


class Value(NamedTuple):
    named: Named
    scope: int
    size: float
    work: float
    """In nanoseconds, over all turns of its scope."""
    needs: frozenset[int]
    """Itself, and all values that it is made from."""


class Term(NamedTuple):
    scope: int
    times: int
    factors: tuple[int, ...]
    place: Named
    needs: frozenset[int]
    work: float
    """Its own, without that of its values."""
    share: float
    """Of the roots, for which it is worked out."""


Probe: TypeAlias = Callable[["RootedPlanner", Sequence[Term]], list[float]]
"""Measures the work of the values that some terms need, in ascending order, and last their own."""


class RootedPlanner:
    """Plans that it has made are taken as paid for, so later ones lean towards their values."""

    def __init__(self, tables: Tables, statistics: Statistics, effort: Effort, probe: Probe) -> None:
        self.tables, self.effort, self.statistics, self._probe = tables, effort, statistics, probe
        self._measured: set[int] = set()
        slots = max(statistics.slots, 2)
        self._degrees = statistics.degree, max(1.0, 2 * statistics.descending_wedges / slots)
        self.scopes = [Scope(root, root, 0, slots / (1 + root) / self._degrees[root]) for root in (0, 1)]
        self.values: list[Value] = []
        self._scope_numbers: dict[tuple[object, ...], int] = {}
        self._value_numbers: dict[Named, int] = {}
        self._paid: set[int] = set()

    def plan(self, core: Core) -> list[Term]:
        def cost(terms: list[Term]) -> float:
            return self.estimate_work(terms, self._paid)

        plans = [[self._start(*start) for start in starts] for starts in self._list_starts(core)]
        first, *rivals = sorted(plans, key=cost)
        best = self._measure(first)
        for rival in rivals[:_RIVALS]:
            if cost(best) > max(_WORTH_PROBING, cost(rival) / _DOUBT):
                best = min(best, self._measure(rival), key=cost)
        self._paid.update(*(term.needs for term in best if term.share == 1))
        return best

    def _list_starts(self, core: Core) -> list[list[tuple[Shape, Marks, int, int]]]:
        """Return the ways to begin, each as the arguments of `_start` for its terms."""
        shape, marks = core
        roots = {normalise(shape, (root, *marks)) for root in range(len(shape.nodes))}
        tops: Counter[tuple[Shape, Marks]] = Counter()
        for top in _list_independent_sets(shape):
            self.effort.spend(len(shape.nodes) / 2)
            others = [u for u in range(len(shape.nodes)) if u not in top]
            blocks = [0 if u in top else 1 + others.index(u) for u in range(len(shape.nodes))]
            if (merged := self.tables.merge(shape, blocks)) is not None:
                tops[normalise(merged, (0, *(blocks[u] for u in marks)))] += 1
        descending = [(*rooted, DESCENDING, times) for rooted, times in tops.items()]
        return [*([(*rooted, ANYWHERE, 1)] for rooted in sorted(roots)), descending]

    def plan_rows(self, core: Core) -> Term:
        """The first mark is the root, and the term is by the second."""
        (term,) = self._measure([self._start(*core, ANYWHERE, 1, is_row=True)])
        self._paid.update(term.needs)
        return term

    def _measure(self, terms: list[Term]) -> list[Term]:
        """Replace the estimates of a plan by those from a sample, which see how skewed the graph is.

        The sample ignores selections, so it says little of a plan in which they prune much.
        """
        needed = sorted(frozenset[int]().union(*(term.needs for term in terms)))
        named = [self.values[value].named for value in needed]
        shares = [self.tables.share(fields[-1]) for name, fields in named if FIELDS[name][-1] == "t"]
        if (
            min(shares, default=0) < _LEAST_PROBED_SHARE
            or self.estimate_work(terms, self._measured) < _WORTH_PROBING
        ):
            return terms
        self.effort.spend(4 + len(needed))
        *works, own = self._probe(self, terms)
        for value, work in zip(needed, works, strict=True):
            if value not in self._measured:
                self.values[value] = self.values[value]._replace(work=work)
        self._measured.update(needed)
        return [term._replace(work=own / len(terms)) for term in terms]

    def estimate_work(self, terms: Sequence[Term], paid: set[int] | frozenset[int] = frozenset()) -> float:
        shares = {
            value: term.share for term in sorted(terms, key=lambda t: t.share) for value in term.needs - paid
        }
        own = sum(term.work * term.share for term in terms)
        return own + sum(self.values[value].work * share for value, share in shares.items())

    def _start(self, shape: Shape, marks: Marks, scope: int, times: int, *, is_row: bool = False) -> Term:
        """The first mark is the root. One that is the highest node, or names a row, has no twin."""
        weight = shape.nodes[marks[0]]
        factors = () if weight == ONE else (self._make("at", scope, weight),)
        term = self._search(
            shape, marks[1:], {marks[0]: scope}, factors, int(scope == ANYWHERE and not is_row)
        )
        share = min(1.0, self.tables.share(weight) + 1 / self.scopes[scope].turns)
        return term._replace(times=term.times * times, share=share)

    def _search(
        self, shape: Shape, marks: Marks, bound: dict[int, int], factors: tuple[int, ...], run: int
    ) -> Term:
        """`bound` has the scopes of the searched nodes. The last `run` are twins, in descending order."""
        self.effort.spend(2 * len(shape.nodes))
        free = [u for u in range(len(shape.nodes)) if u not in bound]
        if not (cyclic := _find_cycles(shape, free)):
            return _Forest(self, shape, bound).finish(marks, factors)
        ties = {u: sum(w in bound for w in shape.around(u)) for u in free}
        ranks = {
            u: (len(_find_cycles(shape, [w for w in cyclic if w != u])), -ties[u]) for u in free if ties[u]
        }
        choices = {min(ranks, key=ranks.__getitem__)}
        if len(bound) <= 2:
            choices.add(min(ranks, key=lambda u: ranks[u][::-1]))
        last, outer = list(bound.items())[-1]
        terms = []
        for node in sorted(choices):
            is_twin = run > 0 and node not in marks and last not in marks and _are_twins(shape, last, node)
            vector = self.intersect_rows(shape, bound, node)
            assert vector is not None
            own_run = run + 1 if is_twin else 1
            scope = self._open(outer, factors, vector, own_run)
            term = self._search(shape, marks, bound | {node: scope}, (), own_run)
            terms.append(term._replace(times=term.times * own_run))
        return min(terms, key=lambda term: self.estimate_work([term], self._paid))

    def _open(self, parent: int, factors: tuple[int, ...], vector: int, run: int) -> int:
        if (key := (parent, factors, vector, run > 1)) not in self._scope_numbers:
            self._scope_numbers[key], outer = len(self.scopes), self.scopes[parent]
            needs = outer.needs.union(*(self.values[value].needs for value in (*factors, vector)))
            turns, below = outer.turns * self.values[vector].size / run, parent if run > 1 else None
            self.scopes.append(
                Scope(outer.root, parent, outer.depth + 1, turns, factors, vector, below, needs)
            )
        return self._scope_numbers[key]

    def intersect_rows(self, shape: Shape, bound: dict[int, int], node: int) -> int | None:
        """Return the vector of a node's own table and its edges to searched nodes, if it has any."""
        vector = None
        for other, scope in bound.items():
            if table := shape.pairs[other][node]:
                if vector is None:
                    vector = self.weigh(self._make("row", scope, table), shape.nodes[node])
                else:
                    vector = self._make("meet", vector, scope, table)
        return vector

    def weigh(self, vector: int, table: int) -> int:
        return vector if table == ONE else self._make("weigh", vector, table)

    def receive(self, vector: int | None, messages: Sequence[tuple[int, int, int]]) -> int:
        """Return `vector` times the messages, each of a source vector and the edge's two tables.

        A message is spread or pulled. Pulling reads less, but one that is spread can be used again.
        """
        spread = mixed = vector
        for source, forward, backward in messages:
            message = self._make("spread", source, forward)
            ways = [self._multiply(mixed, message)]
            ways += [] if mixed is None else [self._make("pull", mixed, source, forward, backward)]
            spread, mixed = self._multiply(spread, message), self.cheapest(ways)
        return self.cheapest([own for own in (spread, mixed) if own is not None])

    def _multiply(self, vector: int | None, other: int) -> int:
        """The kernel scatters the second, which is best the one that changes less often."""
        if vector is None:
            return other
        both = sorted((vector, other), key=lambda v: (-self.depth_of(v), self.values[v].size, v))
        return self._make("multiply", *both)

    def add_up(self, vector: int) -> int:
        return self._make("sum", vector)

    def depth_of(self, value: int) -> int:
        return self.scopes[self.values[value].scope].depth

    def cheapest(self, values: Sequence[int]) -> int:
        return min(
            values, key=lambda v: sum(self.values[own].work for own in self.values[v].needs - self._paid)
        )

    def _make(self, name: str, *fields: int) -> int:
        if (number := self._value_numbers.get((name, fields))) is None:
            self.effort.spend(0.5)
            number = self._value_numbers[name, fields] = len(self.values)
            typed = list(zip(FIELDS[name], fields, strict=True))
            operands = [self.values[field] for kind, field in typed if kind == "v"]
            scopes = [field for kind, field in typed if kind == "s"] + [own.scope for own in operands]
            scope = max(scopes, key=lambda own: self.scopes[own].depth)
            share = self.tables.share(fields[-1]) if FIELDS[name][-1] == "t" else 1.0
            size, work = self._estimate(name, operands, self.scopes[scope])
            needs = frozenset([number]).union(*(own.needs for own in operands))
            self.values.append(
                Value((name, fields), scope, size * share, work * self.scopes[scope].turns, needs)
            )
        return number

    def _estimate(self, name: str, operands: list[Value], scope: Scope) -> tuple[float, float]:
        """Return a value's entries, and the nanoseconds for one turn."""
        degree, closure = self._degrees[scope.root], max(self.statistics.closure, 0.02)
        sizes = [own.size for own in operands]
        # The second of two different operands is scattered, once per turn of its own scope.
        is_scattered = len(operands) == 2 and operands[0] is not operands[1]
        scatter = (
            3 * sizes[1] * self.scopes[operands[1].scope].turns / max(scope.turns, 1e-9)
            if is_scattered
            else 0
        )
        match name:
            case "row":
                return degree, 20 + degree
            case "meet":
                return min(sizes[0], degree) * closure, 20 + 2 * min(degree, 12 * sizes[0])
            case "spread":
                read = self.estimate_reads(operands[0])
                size = min(read, self.statistics.nodes / (1 + scope.root))
                return size, 20 + 1.5 * read + 8 * sizes[0] + 2 * size
            case "pull":
                rising = 1.5 * self._degrees[DESCENDING] * sum(sizes) / (1 + (operands[0] is operands[1]))
                return sizes[0], 20 + min(self.estimate_reads(operands[0]), rising) + 8 * sizes[0] + scatter
            case "at":
                return 1, 5
        return min(sizes), 10 + sizes[0] / (2 if name == "sum" else 1) + scatter

    def estimate_reads(self, vector: Value) -> float:
        """How many slots the rows of its nodes have. Beyond the root's neighbours, the order prunes less."""
        root = self.scopes[vector.scope].root
        is_near = vector.size <= self._degrees[root]
        degree = self._degrees[root] if is_near else sqrt(self._degrees[root] * self.statistics.degree)
        return min(vector.size * degree, self.statistics.slots / (1 + root))


class _Forest:
    """The nodes that are not searched. Each leaf is a neighbour of one that is, so every vector is sparse."""

    def __init__(self, planner: RootedPlanner, shape: Shape, bound: dict[int, int]) -> None:
        self.planner, self.shape, self.bound = planner, shape, bound
        self._known: dict[tuple[int, int | None], int] = {}

    def finish(self, marks: Marks, factors: tuple[int, ...]) -> Term:
        planner, bound = self.planner, self.bound
        for tree in self.shape.components(u for u in range(len(self.shape.nodes)) if u not in bound):
            if not any(u in tree for u in marks):
                factors += (planner.cheapest([planner.add_up(self.collect(centre)) for centre in tree]),)
        scope, place = list(bound.values())[-1], self._place(marks)
        vectors = [field for kind, field in zip(FIELDS[place[0]], place[1], strict=True) if kind == "v"]
        needs = planner.scopes[scope].needs.union(*(planner.values[v].needs for v in (*factors, *vectors)))
        if place[0] == "pairs":
            work = 3 * min(planner.estimate_reads(planner.values[vector]) for vector in vectors)
        else:
            work = 2 * sum(planner.values[vector].size for vector in vectors)
        return Term(scope, 1, factors, place, needs, (10 + work) * planner.scopes[scope].turns, 1.0)

    def _place(self, marks: Marks) -> Named:
        bound = self.bound
        if len(marks) < 2:
            if not marks:
                return "total", ()
            return ("node", (bound[marks[0]],)) if marks[0] in bound else ("nodes", (self.collect(marks[0]),))
        u, w = marks
        if u in bound:
            return ("pair", (bound[u], bound[w])) if w in bound else ("along", (bound[u], self.collect(w)))
        if w in bound:
            return "against", (bound[w], self.collect(u))
        return "pairs", (self.collect(u, w), self.collect(w, u), self.shape.pairs[u][w])

    def collect(self, node: int, parent: int | None = None) -> int:
        """Return, per image of a node, the sum over its tree without the branch of `parent`."""
        if (node, parent) not in self._known:
            planner, shape = self.planner, self.shape
            own = planner.intersect_rows(shape, self.bound, node)
            children = [child for child in shape.around(node) if child != parent and child not in self.bound]
            sources = [(self.collect(child, node), child) for child in children]
            sources.sort(key=lambda pair: (planner.values[pair[0]].size, pair[0]))
            messages = [(source, shape.pairs[u][node], shape.pairs[node][u]) for source, u in sources]
            vector = planner.receive(own, messages)
            self._known[node, parent] = planner.weigh(vector, shape.nodes[node] if own is None else ONE)
        return self._known[node, parent]


def _list_independent_sets(shape: Shape) -> Iterator[list[int]]:
    found: list[list[int]] = [[]]
    for node, row in enumerate(shape.pairs):
        found += [[*others, node] for others in found if not any(row[other] for other in others)]
    return iter(found[1:])


def _find_cycles(shape: Shape, among: list[int]) -> list[int]:
    """Return what is left of some nodes when leaves are taken off until there are none."""
    while len(kept := [u for u in among if sum(shape.pairs[u][w] > 0 for w in among) > 1]) < len(among):
        among = kept
    return among


def _are_twins(shape: Shape, u: int, w: int) -> bool:
    """Whether they are neighbours, so that their images differ, and swapping them is a symmetry."""
    swapped = [w if node == u else u if node == w else node for node in range(len(shape.nodes))]
    return bool(shape.pairs[u][w]) and shape.take(swapped) == shape
