"""Which relationships a connected pattern can lose and stay connected.

Each relationship gets a vector of bits: the fundamental cycles that it lies on. A cycle crosses a cut
an even number of times, so some relationships hold a cut exactly if their vectors are dependent over
GF(2). A bridge has the vector 0. Parallel relationships and self-loops are cycles like any other.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import TypeAlias

from nearmatch.model.messages import option
from nearmatch.model.pattern.pattern import Pattern
from nearmatch.model.warning import warn

Removed: TypeAlias = tuple[int, ...]
"""The ascending positions of the relationships that a variant of a pattern lacks."""


def warn_if_nothing_can_be_missing(pattern: Pattern, max_missing: int) -> None:
    """Warn that `max_missing` has no effect on a connected pattern whose nodes must all be mapped."""
    if not max_missing:
        return
    if len(pattern.relationships) < len(pattern.nodes):
        warn(
            option("max_missing", max_missing)
            + " has no effect: the pattern has no cycle, so it would fall apart without any one of its "
            "relationships, and only exact matches are found. To let nodes be missing with their "
            "relationships, pass " + option("missing_nodes", True) + "."
        )
    elif pattern.required:
        removable = Cycles([(r.source, r.target) for r in pattern.relationships]).removable
        if all(pattern.relationships[position].required for position in removable):
            warn(
                option("max_missing", max_missing)
                + " has no effect: each relationship is required or holds the pattern together, so only "
                "exact matches are found. Remove IS NOT NULL from one that may be missing."
            )


class Cycles:
    """
    >>> triangle_with_tail = Cycles([(0, 1), (1, 2), (2, 0), (2, 3)])
    >>> list(triangle_with_tail.variants(2))
    [(), (0,), (1,), (2,)]
    """

    def __init__(self, ends: Sequence[tuple[int, int]]) -> None:
        around = defaultdict(list)
        for position, (u, w) in enumerate(ends):
            around[u].append((w, position))
            around[w].append((u, position))
        order = list(around)[:1]
        upwards: dict[int, tuple[int, int]] = {}
        for node in order:
            for other, position in around[node]:
                if other != order[0] and other not in upwards:
                    upwards[other] = node, position
                    order.append(other)

        self.vectors = [0] * len(ends)
        open_at: dict[int, int] = defaultdict(int)
        closing = sorted(set(range(len(ends))) - {position for _, position in upwards.values()})
        for cycle, position in enumerate(closing):
            self.vectors[position] = 1 << cycle
            for node in ends[position]:
                open_at[node] ^= 1 << cycle
        for node, (parent, position) in reversed(upwards.items()):
            self.vectors[position] = open_at[node]
            open_at[parent] ^= open_at[node]
        self.removable = [position for position, vector in enumerate(self.vectors) if vector]
        """All but the bridges."""

    def basis(self, removed: Iterable[int]) -> list[int] | None:
        """Return what `also` needs to know of these relationships, or None if they hold a cut."""
        basis: list[int] = []
        for position in removed:
            basis.append(self.also(basis, position))
        return basis if all(basis) else None

    def also(self, basis: list[int], position: int) -> int:
        """Return 0 if one more relationship makes a cut, and otherwise the basis's next vector."""
        vector = self.vectors[position]
        for other in basis:
            if vector ^ other < vector:
                vector ^= other
        return vector

    def spare(self, basis: list[int], positions: list[int]) -> list[int]:
        """Return those of `positions` that make no cut, each taken by itself."""
        vectors = [self.vectors[position] for position in positions]
        for other in basis:
            vectors = [vector ^ other if vector ^ other < vector else vector for vector in vectors]
        return list(compress(positions, vectors))

    def variants(self, most: int) -> Iterator[Removed]:
        """Yield each set of at most `most` relationships without which the pattern stays connected."""

        def grown(removed: Removed, basis: list[int], later: list[int]) -> Iterator[Removed]:
            yield removed
            free = self.spare(basis, later) if len(removed) < most else []
            if len(removed) + 1 == most:
                yield from ((*removed, position) for position in free)
            else:
                for place, position in enumerate(free, start=1):
                    yield from grown((*removed, position), [*basis, self.also(basis, position)], free[place:])

        return grown((), [], self.removable)
