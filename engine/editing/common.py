"""The connected common subgraph with the most relationships."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Hashable, Iterator, Mapping

import numpy as np

from nearmatch.engine import _kernel
from nearmatch.engine.editing.auto.compare import recode
from nearmatch.engine.native import native_graph
from nearmatch.model.errors import LimitError
from nearmatch.model.graph import Graph
from nearmatch.model.limits import Limits
from nearmatch.model.memory import result_bytes
from nearmatch.model.messages import option
from nearmatch.model.results.common import CommonSubgraph
from nearmatch.model.results.ranked import StoppedBy


def largest_common_subgraph(a: Graph, b: Graph, limits: Limits) -> CommonSubgraph:
    directed = a.directed and b.directed
    pairs, upper, too_large = _kernel.common_subgraph(
        recode(a, b), native_graph(b), directed, result_bytes(), limits.remaining, limits.threads
    )
    if too_large and limits.timeout is None:
        raise LimitError(
            f"{a!r} and {b!r} are too large to search for a common subgraph: the smaller may have "
            f"{_kernel.EDIT_MAX_NODES:,} nodes, and each thread takes 36 bytes per pair of nodes. "
            "Compare smaller parts, or give "
            + option("timeout")
            + " to get the largest found without a search."
        )
    theirs: dict[Hashable, deque[int]] = defaultdict(deque)
    for row, key in _within(b, {image: node for node, image in pairs}, directed):
        theirs[key].append(row)
    mine = _within(a, {node: node for node, _ in pairs}, directed)
    kept = [(row, theirs[key].popleft()) for row, key in mine if theirs[key]]
    nodes, relationships = (np.array(rows, dtype=np.uint32).reshape(-1, 2) for rows in (sorted(pairs), kept))
    stopped_by: StoppedBy = None if len(kept) == upper else "limit" if too_large else "timeout"
    return CommonSubgraph((a, b), upper, stopped_by, nodes, relationships)


def _within(graph: Graph, names: Mapping[int, int], directed: bool) -> Iterator[tuple[int, Hashable]]:
    """Yield the row of each relationship between named nodes, with its ends' names and its type."""
    (sources, targets), types = graph.adjacency.endpoints(), graph.relationships.types
    for row, (source, target) in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
        if source in names and target in names:
            ends = names[source], names[target]
            yield row, (ends if directed else frozenset(ends), types[row])
