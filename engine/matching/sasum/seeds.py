"""Base graphs (§4.1), and the greedy set cover that chooses seeds among them (§4.2).

A base graph is a terminal with one more relationship pruned, along with a node that this isolates. It
must stay connected. It is named by the relationships that it lacks, and covers each terminal that lacks
all of them but one. So it covers at most θ + 1, and the base graphs, which far outnumber the
terminals, need never be held.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

from nearmatch.engine.matching.variants import with_one, without_one
from nearmatch.model.pattern.cycles import Cycles, Removed


@dataclass(frozen=True)
class Seed:
    removed: Removed
    dropped: int | None
    """The node that it leaves out."""
    covered: list[tuple[Removed, int]]
    """The terminals that no earlier seed covers, each with the relationship pruned from it."""


class BaseGraphs:
    def __init__(
        self, ends: list[tuple[int, int]], cycles: Cycles, terminals: list[Removed], poll: Callable[[], None]
    ) -> None:
        self.cycles, self.terminals, self.poll = cycles, terminals, poll
        self.ends = ends
        self.at: dict[int, set[int]] = defaultdict(set)
        for relationship, pair in enumerate(ends):
            for node in pair:
                self.at[node].add(relationship)
        self.leaves = [node for node, around in self.at.items() if len(around) == 1]

    def _leaves(self, terminal: Removed) -> dict[int, int]:
        """The node that each relationship's pruning would isolate. Of two, it is the later."""
        nodes = sorted({*self.leaves, *(node for r in terminal for node in self.ends[r])})
        kept = ((node, self.at[node].difference(terminal)) for node in nodes)
        return {min(left): node for node, left in kept if len(left) == 1 and len(self.at) > 1}

    def count(self) -> int:
        """Each base graph is counted at one terminal that it covers: that without its last relationship."""
        whole, removable = 0, self.cycles.removable
        smaller: set[Removed] = set()
        for terminal in self.terminals:
            self.poll()
            later = removable[bisect_right(removable, max(terminal, default=-1)) :]
            whole += len(self.cycles.spare(self.cycles.basis(terminal) or [], later))
            smaller.update(with_one(terminal, r) for r in self._leaves(terminal))
        return whole + len(smaller)

    def cover(self) -> list[Seed]:
        """Take a base graph that covers the most uncovered terminals, until none is left.

        What a base graph would cover only shrinks, so one pass for each number, from the highest
        down, takes them in the greedy order.
        """
        uncovered, seeds = _Uncovered(), []
        for terminal in self.terminals:
            self.poll()
            uncovered.toggle(terminal)
        for others in range(len(self.terminals[0]), -1, -1):
            for terminal in filter(uncovered.terminals.__contains__, self.terminals):
                self.poll()
                if pruning := self._pruning(terminal, uncovered.sharing(terminal, others)):
                    base = with_one(terminal, pruning[0])
                    parts = ((without_one(base, place), r) for place, r in enumerate(base))
                    seeds.append(Seed(base, pruning[1], [p for p in parts if p[0] in uncovered.terminals]))
                    for covered, _ in seeds[-1].covered:
                        uncovered.toggle(covered)
        return seeds

    def _pruning(self, terminal: Removed, among: int) -> tuple[int, int | None] | None:
        """One of the relationships with a bit in `among` that can be pruned, and the node that goes too."""
        if not among:
            return None
        basis = self.cycles.basis(terminal) or []
        whole = ((r, None) for r in self.cycles.removable if among >> r & 1 and self.cycles.also(basis, r))
        smaller = (pruning for pruning in self._leaves(terminal).items() if among >> pruning[0] & 1)
        return next(chain(whole, smaller), None)


class _Uncovered:
    """The terminals that no seed covers yet."""

    def __init__(self) -> None:
        self.terminals: set[Removed] = set()
        self._completions: dict[Removed, int] = defaultdict(int)
        """By all but one of the relationships that such a terminal lacks, the bit of that one."""

    def toggle(self, terminal: Removed) -> None:
        self.terminals ^= {terminal}
        for place, relationship in enumerate(terminal):
            self._completions[without_one(terminal, place)] ^= 1 << relationship

    def sharing(self, terminal: Removed, others: int) -> int:
        """The bits of the relationships whose pruning from `terminal` covers at least `others` more."""
        at_least = [-1] + [0] * others
        for place, relationship in enumerate(terminal):
            swaps = self._completions[without_one(terminal, place)] & ~(1 << relationship)
            for number in range(others, 0, -1):
                at_least[number] |= at_least[number - 1] & swaps
        return at_least[others]
