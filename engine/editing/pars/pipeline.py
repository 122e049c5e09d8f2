"""Pars's search (Algorithm 2): the partition, size, label and dynamic filters, then verification.

A graph within τ edits has at most τ failing partitions, however many it was cut into (Corollary 1), so
one index serves every threshold up to its own. A graph with too few nodes to cut skips that filter.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from nearmatch.engine import _kernel
from nearmatch.engine.editing.pars.graphs import native_others
from nearmatch.engine.editing.pars.index import Inverted, index_for
from nearmatch.engine.indexing import check_time, require_result
from nearmatch.model.errors import SearchTimeout
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import ABSENT, U32
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits


def search(
    collection: Collection,
    query: Graph,
    max_distance: int,
    limits: Limits,
    *,
    recycle: bool = True,
    extend: bool = True,
) -> tuple[U32, U32, U32, dict[str, Any]]:
    """Return the hits' positions, their distances, the positions left undecided, and the counters.

    `recycle` and `extend` switch off dynamic filtering and extension, for the paper's comparisons.
    """
    nodes, relationships = np.diff(collection.node_offsets), np.diff(collection.relationship_offsets)
    # Deleting one graph and inserting the other always does it.
    farthest = int((nodes + relationships).max(initial=0)) + query.node_count + query.relationship_count
    threshold = min(max_distance, farthest)
    directed = collection.directed and query.directed
    native = native_others(collection, query, directed)
    stats: dict[str, Any] = {"graphs": len(collection)}
    members = np.arange(len(collection), dtype=np.uint32)

    def budget() -> tuple[float | None, int]:
        return limits.remaining, limits.threads

    try:
        check_time(limits)
        index = Inverted.of(collection, index_for(collection, threshold, limits), directed, limits)
        depths = require_result(index.native.probe(native, *budget()), limits)
        matches = depths == _kernel.PARS_MATCHES
        stats |= {"partitions": len(depths), "matching_partitions": int(matches.sum())}
        members = members[index.failing(matches) <= threshold]
        stats["after_partition_filter"] = len(members)

        differences = abs(nodes[members].astype(np.int64) - query.node_count)
        differences += abs(relationships[members].astype(np.int64) - query.relationship_count)
        members = members[differences <= threshold]
        stats["after_size_filter"] = len(members)

        members = members[
            require_result(index.native.label_bounds(native, members, *budget()), limits) <= threshold
        ]
        stats["after_label_filter"] = len(members)

        found = index.native.candidates(native, depths, members, threshold, recycle, *budget())
        candidates = require_result(found, limits).reshape(-1, 3)
    except SearchTimeout:
        return members[:0], members[:0], members, stats

    candidates = candidates[candidates[:, 1] <= threshold]
    stats["after_dynamic_filter"] = len(candidates)
    # Those with the fewest failing pieces are the likeliest hits, which a timeout should not lose.
    candidates = candidates[np.argsort(candidates[:, 1], kind="stable")]
    if not extend:
        candidates[:, 2] = ABSENT
    started = time.process_time()
    verdicts = index.native.verify(native, candidates.reshape(-1), threshold, *budget())
    stats["verification_cpu_seconds"] = time.process_time() - started
    stats |= {"extended": verdicts.extended, "states": verdicts.states}
    distances = verdicts.distances
    members, hits = candidates[:, 0], distances <= threshold
    return members[hits], distances[hits], np.sort(members[distances == _kernel.PARS_UNDECIDED]), stats
