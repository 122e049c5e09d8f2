"""Planning the sums over cliques, for kernel/algebra/src/cliques.rs.

The nodes of a clique have distinct images, so its homomorphisms are the graph's cliques, each under every
arrangement of the nodes. Arrangements that a symmetry makes alike are worked out once.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import combinations, permutations
from math import factorial
from typing import NamedTuple

from nearmatch.engine.matching.algebra.classes import Statistics
from nearmatch.engine.matching.algebra.effort import Effort
from nearmatch.engine.matching.algebra.shapes import ONE
from nearmatch.engine.matching.algebra.tables import Core


class Arrangement(NamedTuple):
    output: int
    times: int
    factors: tuple[tuple[int, int], ...]
    column: int
    mirrored: bool


class CliquePass(NamedTuple):
    size: int
    plain: list[tuple[int, int]]
    arrangements: list[Arrangement]

    @property
    def tables(self) -> set[int]:
        return {table for arrangement in self.arrangements for _, table in arrangement.factors}

    def estimate_work(self, statistics: Statistics) -> float:
        """In nanoseconds. Each further node is taken to multiply the cliques as the third did, but less."""
        growth = 0.8 * statistics.triangles / max(statistics.slots, 1)
        cliques = [statistics.triangles * growth ** (size - 3) for size in range(3, self.size + 1)]
        lookups = sum(2 + len(arrangement.factors) for arrangement in self.arrangements)
        listing = 10 * statistics.slots + 2 * statistics.rising_wedges + 5 * statistics.triangles
        return listing + 8 * sum(cliques[:-1]) + lookups * cliques[-1]


def plan_cliques(cores: Sequence[Core], effort: Effort) -> CliquePass:
    """The cores are cliques of one size."""
    size = len(cores[0].shape.nodes)
    columns = {(low, high): size + high * (high - 1) // 2 + low for low, high in combinations(range(size), 2)}
    planned = CliquePass(size, [], [])
    for output, (shape, marks) in enumerate(cores):
        if max(*shape.nodes, *map(max, shape.pairs)) == ONE:
            planned.plain.append((output, factorial(size - len(marks))))
            continue
        effort.spend(factorial(size) / 4)
        alike: Counter[tuple[tuple[tuple[int, int], ...], int, bool]] = Counter()
        for order in permutations(range(size)):
            factors = [(place, shape.nodes[node]) for place, node in enumerate(order)]
            factors += [
                (column, shape.pairs[order[low]][order[high]]) for (low, high), column in columns.items()
            ]
            places = [order.index(node) for node in marks]
            column = columns[min(places), max(places)] if len(marks) == 2 else sum(places)
            alike[tuple(f for f in factors if f[1] != ONE), column, places != sorted(places)] += 1
        planned.arrangements.extend(Arrangement(output, times, *rest) for rest, times in alike.items())
    return planned
