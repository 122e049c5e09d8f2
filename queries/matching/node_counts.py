"""How many matches is each node in?"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from nearmatch.model.graph.arrays import ABSENT, I64
from nearmatch.model.limits import Limits
from nearmatch.model.memory import require_room
from nearmatch.model.messages import option
from nearmatch.model.pattern.need import Need
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.node_counts import NodeCounts
from nearmatch.queries.matching.pattern_query import PatternQuery
from nearmatch.queries.matching.tallying import search_for


@dataclass(frozen=True, kw_only=True, eq=False)
class NodeCountsQuery(PatternQuery[NodeCounts]):
    name = "node_counts"

    def needs(self) -> list[Need]:
        return [need._replace(every_node=True) for need in super().needs()]

    def _answer(self, data: Any, limits: Limits, client: object) -> NodeCounts:
        matches = search_for(self, data, limits, client)
        shape = (matches.graph.node_count, self.max_missing + 1)
        what = f"{shape[0]:,} rows of {shape[1]} counts"
        require_room(8 * shape[0] * shape[1], what, "Lower " + option("max_missing"))
        counts = np.zeros(shape, dtype=np.int64)
        for cells, found in matches.tallies("Counting by node", partial(_tally, shape)):
            counts.ravel()[cells] += found
        return NodeCounts(matches.graph, self.pattern, counts, matches.counts, matches.stats)


def _tally(shape: tuple[int, int], batches: Iterable[Matches]) -> tuple[I64, I64]:
    """Return the cells of the flattened table that are not 0, and their counts."""
    counts = np.zeros(shape[0] * shape[1], dtype=np.int64)
    for batch in batches:
        cells = batch.mappings * np.int64(shape[1]) + batch.distances[:, np.newaxis]
        mapped = batch.mappings != ABSENT
        np.add.at(counts, cells.ravel() if mapped.all() else cells[mapped], 1)
    cells = np.flatnonzero(counts)
    return cells, counts[cells]
