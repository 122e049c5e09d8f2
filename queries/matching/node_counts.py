"""How many matches is each node in?

Under `unique`, which of the symmetric mappings is kept depends on the ids. So that the counts by role do not,
a node counts for its role and for each that a symmetry exchanges with it.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine.matching.algebra.scope import ByNode
from nearmatch.engine.matching.auto.counting import run_cheaper
from nearmatch.model.errors import SearchTimeout
from nearmatch.model.graph import as_graph
from nearmatch.model.graph.arrays import ABSENT, I64
from nearmatch.model.limits import Limits
from nearmatch.model.memory import require_room
from nearmatch.model.messages import option
from nearmatch.model.options import FLAG, declare
from nearmatch.model.pattern.need import Need
from nearmatch.model.pattern.symmetry import Symmetry
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.node_counts import NodeCounts
from nearmatch.queries.matching.pattern_query import PatternQuery
from nearmatch.queries.matching.search import TIMEOUT_ADVICE
from nearmatch.queries.matching.tallying import MatchSource, Searched, search_for

if TYPE_CHECKING:
    from nearmatch.engine.matching.algebra.sums import Sums

_COUNTING = "Counting by node"


@dataclass(frozen=True, kw_only=True, eq=False)
class NodeCountsQuery(PatternQuery[NodeCounts]):
    name = "node_counts"

    by_role: bool = declare(False, FLAG, "Count for each node of the pattern apart.")

    def needs(self) -> list[Need]:
        return [need._replace(every_node=True) for need in super().needs()]

    def _answer(self, data: Any, limits: Limits, client: object) -> NodeCounts:
        graph, size = as_graph(data), len(self.pattern.nodes)
        shape = graph.node_count, 1 + size * self.by_role, self.max_missing + 1
        what = f"{shape[0]:,} rows of {shape[1] * shape[2]} counts"
        require_room(8 * shape[0] * shape[1] * shape[2], what, "Lower " + option("max_missing"))
        if not self.is_simple or self.method != "auto":
            return self._visit(search_for(self, graph, limits, client), shape)
        task = self.task(graph, limits)
        groups = _number_orbits(task.symmetry, size) if self.by_role else (0,) * size
        by_search = partial(self._visit, Searched(self, replace(task), client), shape)
        try:
            by_sums = partial(self._sum, groups)
            return run_cheaper(task, by_search, by_sums, ByNode(groups), is_remote=client is not None)
        except SearchTimeout:
            raise limits.timed_out(_COUNTING, TIMEOUT_ADVICE) from None

    def _visit(self, matches: MatchSource, shape: tuple[int, int, int]) -> NodeCounts:
        counts = np.zeros(shape, dtype=np.int64)
        for cells, found in matches.tallies(_COUNTING, partial(_tally, shape)):
            counts.ravel()[cells] += found
        by_role = counts[:, 1:] if self.by_role else None
        return NodeCounts(matches.graph, self.pattern, counts[:, 0], matches.counts, matches.stats, by_role)

    def _sum(self, groups: tuple[int, ...], sums: Sums) -> NodeCounts:
        task, counts = sums.tasks[0], sums.count_by_node()
        if beyond := self.max_missing - task.budget:
            counts = np.concatenate([counts, np.zeros((*counts.shape[:2], beyond), counts.dtype)], axis=2)
        totals = _sum_exactly(counts, axis=1)
        matches = [count // len(groups) for count in _sum_exactly(totals, axis=0).tolist()]
        stats = {"method": self.method, "seconds": task.limits.elapsed, **sums.stats}
        by_role = counts[:, groups] if self.by_role else None
        return NodeCounts(task.graph, self.pattern, totals, matches, stats, by_role)


def _number_orbits(symmetry: Symmetry | None, size: int) -> tuple[int, ...]:
    """Return a number from 0 per pattern node, which is the same for those that a symmetry exchanges."""
    least = list(range(size))
    for move in (move for orbit in symmetry.moves.values() for move in orbit.values()) if symmetry else ():
        for node, image in enumerate(move):
            low, high = sorted((least[node], least[image]))
            least = least if low == high else [low if own == high else own for own in least]
    return tuple(map(sorted(set(least)).index, least))


def _sum_exactly(counts: NDArray[Any], axis: int) -> NDArray[Any]:
    """The sums are of 64 bits if they all fit."""
    is_safe = int(counts.max(initial=0)) * counts.shape[axis] < 2**63
    sums: NDArray[Any] = (counts if is_safe else counts.astype(object)).sum(axis=axis)
    return sums.astype(np.int64) if sums.max(initial=0) < 2**63 else sums


def _tally(shape: tuple[int, int, int], batches: Iterable[Matches]) -> tuple[I64, I64]:
    """Return the cells of the flattened table that are not 0, and their counts.

    Each node has a row for all roles together, and then perhaps one for each.
    """
    counts = np.zeros(shape[0] * shape[1] * shape[2], dtype=np.int64)

    def add(matches: Matches, columns: slice | list[int], row: int) -> None:
        images = matches.mappings[:, columns]
        cells = images * np.int64(shape[1] * shape[2])
        cells += matches.distances[:, np.newaxis] + np.int64(row * shape[2])
        mapped = images != ABSENT
        np.add.at(counts, cells.ravel() if mapped.all() else cells[mapped], 1)

    for batch in batches:
        add(batch, slice(None), 0)
        for _, part in batch.parts() if shape[1] > 1 else ():
            orbits = _number_orbits(part.symmetry, len(part.pattern.nodes))
            for role, own in zip(batch.pattern.locate(part.pattern)[0], orbits, strict=True):
                add(part, [node for node, orbit in enumerate(orbits) if orbit == own], 1 + role)
    cells = np.flatnonzero(counts)
    return cells, counts[cells]
