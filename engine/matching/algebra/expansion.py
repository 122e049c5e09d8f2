"""Writing a count of matches as a sum of homomorphism counts, by inclusion and exclusion twice.

1. Each pair of pattern nodes has one outcome under a mapping, so the matches at a distance fall into the
   choices of outcomes that miss so many and connect the pattern. "Not neighbours of these classes" is 1 less
   an edge, so multiplying out gives shapes whose edges are all there.
2. The injective maps of a shape are the sum, over the partitions of its nodes, of the Möbius function times
   the homomorphisms of the quotient (Lovász, 1967). A skeleton has no loops, so no block holds an edge.

Isomorphic shapes are added up after each step, so relaxations share what they have in common.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from math import prod
from typing import TypeAlias

from nearmatch.engine.matching.algebra.classes import Outcome
from nearmatch.engine.matching.algebra.effort import Effort
from nearmatch.engine.matching.algebra.shapes import NONE, ONE, ZERO, Marks, Shape, normal_order
from nearmatch.engine.matching.algebra.tables import Tables

Uses: TypeAlias = dict[tuple[Marks, int], int]
"""By a shape's marks and a result's number, how many times that sum goes into that result."""
Pair: TypeAlias = tuple[int, int]


class Expansion:
    def __init__(self, tables: Tables, effort: Effort) -> None:
        self.tables, self.effort = tables, effort
        self._injective: dict[Shape, Uses] = defaultdict(lambda: defaultdict(int))
        self._normal: dict[Shape, tuple[Shape, list[int]]] = {}

    def add_matches(
        self, outcomes: Mapping[Pair, list[Outcome]], distances: range, results: Sequence[tuple[Marks, int]]
    ) -> int:
        """Add the matches at each distance to a run of results, and return how many relaxations there are.

        Args:
            results: The marked nodes, and the result for distance 0.
        """
        size, relaxations = max(outcomes)[0] + 1, 0
        for missing, chosen in self._relax(list(outcomes.items()), size, distances.stop - 1):
            if missing not in distances:
                continue
            relaxations += 1
            uses = {(marks, first + missing): 1 for marks, first in results}
            for terms in product(*(outcome.terms for outcome in chosen)):
                nodes, pairs = [ONE] * size, [[NONE] * size for _ in range(size)]
                for (u, w), (_, table) in zip(outcomes, terms, strict=True):
                    if u == w:
                        nodes[u] = table
                    elif table:
                        pairs[u][w], pairs[w][u] = table, self.tables.flip(table)
                shape = Shape(tuple(nodes), tuple(map(tuple, pairs)))
                self._add(self._injective, shape, range(size), uses, prod(sign for sign, _ in terms))
        return relaxations

    def list_homomorphisms(self) -> dict[Shape, Uses]:
        found: dict[Shape, Uses] = defaultdict(lambda: defaultdict(int))
        for shape, uses in _drop_zeros(self._injective).items():
            for blocks, times in self._partition(shape, [], [], 1):
                self.effort.spend(0.5)
                if (quotient := self.tables.merge(shape, blocks)) is not None:
                    self._add(found, quotient, blocks, uses, times)
        return _drop_zeros(found)

    def _add(
        self, terms: dict[Shape, Uses], shape: Shape, moved: Sequence[int], uses: Uses, times: int
    ) -> None:
        self.effort.spend(0.5 + len(uses) / 32)
        if (known := self._normal.get(shape)) is None:
            self.effort.spend(len(shape.nodes) / 3)
            order = normal_order(shape)
            known = self._normal[shape] = shape.take(order), sorted(range(len(order)), key=order.__getitem__)
        own, places = terms[known[0]], known[1]
        for (marks, result), count in uses.items():
            own[tuple([places[moved[node]] for node in marks]), result] += times * count

    def _relax(
        self, pairs: list[tuple[Pair, list[Outcome]]], size: int, budget: int
    ) -> Iterator[tuple[int, list[Outcome]]]:
        """Yield the choices of an outcome per pair that connect the pattern, with how many they miss."""
        chosen: list[Outcome] = []

        def can_connect() -> bool:
            self.effort.spend(0.5)
            reached, edges = (
                {0},
                [
                    pair
                    for place, (pair, outcomes) in enumerate(pairs)
                    if any(outcome.connects for outcome in chosen[place : place + 1] or outcomes)
                ],
            )
            while more := {u for pair in edges if not reached.isdisjoint(pair) for u in pair} - reached:
                reached |= more
            return len(reached) == size

        def choose(missing: int) -> Iterator[tuple[int, list[Outcome]]]:
            if len(chosen) == len(pairs):
                yield missing, chosen
                return
            outcomes = pairs[len(chosen)][1]
            for outcome in outcomes:
                self.effort.spend(0.05)
                if missing + outcome.cost <= budget:
                    chosen.append(outcome)
                    if outcome.connects or not outcomes[0].connects or can_connect():
                        yield from choose(missing + outcome.cost)
                    chosen.pop()

        return choose(0) if can_connect() else iter(())

    def _partition(
        self, shape: Shape, blocks: list[int], weights: list[int], times: int
    ) -> Iterator[tuple[list[int], int]]:
        """Yield the block of each node, and the Möbius function, wherever the nodes can merge."""
        node = len(blocks)
        if node == len(shape.nodes):
            yield blocks, times
            return
        own, taken = shape.nodes[node], {block for block, edge in zip(blocks, shape.pairs[node]) if edge}  # noqa: B905
        yield from self._partition(shape, [*blocks, len(weights)], [*weights, own], times)
        for block, weight in enumerate(weights):
            if block not in taken and (merged := self.tables.multiply(weight, own)) != ZERO:
                narrower = [*weights[:block], merged, *weights[block + 1 :]]
                yield from self._partition(shape, [*blocks, block], narrower, -times * blocks.count(block))


def _drop_zeros(terms: dict[Shape, Uses]) -> dict[Shape, Uses]:
    kept = {shape: {key: times for key, times in uses.items() if times} for shape, uses in terms.items()}
    return {shape: uses for shape, uses in kept.items() if uses}
