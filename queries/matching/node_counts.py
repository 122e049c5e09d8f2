"""How many matches is each node in?"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from nearmatch.model.graph.arrays import ABSENT, I64
from nearmatch.model.memory import require_room
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.node_counts import NodeCounts
from nearmatch.queries.matching.search import GraphLike
from nearmatch.queries.matching.tallying import Walk
from nearmatch.queries.patterns import PatternLike


def node_counts(graph: GraphLike, pattern: PatternLike, max_missing: int = 0, **options: Any) -> NodeCounts:
    """Return, for every node, how many matches it is in at each distance, without storing any.

    The options are those of `count`. Every match is visited, so this takes about as long as
    `iter_matches`. Raises `SearchTimeout` if the time runs out.

    >>> import networkx as nx
    >>> counts = node_counts(nx.wheel_graph(5), "(a)--(b)--(c)--(a)", max_missing=1, unique=True)
    >>> counts[0], counts[1]
    ([4, 2], [2, 4])
    """
    walk = Walk(graph, pattern, max_missing, options)
    shape = (walk.graph.node_count, walk.max_missing + 1)
    require_room(8 * shape[0] * shape[1], f"{shape[0]:,} rows of {shape[1]} counts", "Lower max_missing")
    counts = np.zeros(shape, dtype=np.int64)
    for cells, found in walk.parts("Counting by node", partial(_tally, shape)):
        counts.ravel()[cells] += found
    return NodeCounts(walk.graph, walk.pattern, counts, walk.match_counts, walk.stats)


def _tally(shape: tuple[int, int], batches: Iterable[Matches]) -> tuple[I64, I64]:
    """Return the cells of the flattened table that are not 0, and their counts."""
    counts = np.zeros(shape[0] * shape[1], dtype=np.int64)
    for batch in batches:
        cells = batch.mappings * np.int64(shape[1]) + batch.distances[:, np.newaxis]
        mapped = batch.mappings != ABSENT
        np.add.at(counts, cells.ravel() if mapped.all() else cells[mapped], 1)
    cells = np.flatnonzero(counts)
    return cells, counts[cells]
