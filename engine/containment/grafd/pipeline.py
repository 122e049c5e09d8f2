"""GrafD's search (§3.3): size filter, pruning, validation and verification.

The paper stops at "within the threshold". Hits carry exact distances, so a validated graph is searched
too, but only below its proved bound, and not at all if the pruning rules prove the same bound.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from nearmatch.engine import _kernel
from nearmatch.engine.containment.grafd.index import Lists, build_index
from nearmatch.engine.containment.grafd.rules import Rules
from nearmatch.engine.hits import FoundHits
from nearmatch.engine.indexing import require_result
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits


def search(
    collection: Collection,
    query: _kernel.SubstructureQuery,
    max_missing: int,
    limits: Limits,
    *,
    memoise: bool = True,
) -> FoundHits:
    """Without `memoise`, verification builds each sequence anew, as the paper's ad hoc strategy does."""
    lists = Lists.of(collection, build_index(collection, limits))
    probe = require_result(lists.native.probe(query, lists.reach, limits.remaining), limits)
    rules = Rules(lists, probe, query.size, max_missing, limits)
    stats: dict[str, Any] = {"graphs": len(collection), "features": len(lists.feature_sizes)}

    alive = query.size - lists.graph_sizes <= max_missing
    stats["after_size_filter"] = int(alive.sum())
    rules.prune_by_rule_1(alive)
    stats["after_rule_1"] = int(alive.sum())
    rules.prune_by_rule_2(alive)
    stats["after_rule_2"] = int(alive.sum())

    graphs = np.flatnonzero(alive)
    distances = rules.upper_bounds()[graphs]
    validated = distances <= max_missing
    stats["validated"] = int(validated.sum())
    stats["after_validation"] = len(graphs) - stats["validated"]

    least = np.maximum(rules.lower_bounds(graphs), query.size - lists.graph_sizes[graphs])
    open_ = np.flatnonzero(least < distances)
    candidates = np.column_stack([graphs[open_], least[open_], distances[open_] - 1]).astype(np.uint32)
    started = time.process_time()
    found = query.verify(candidates.reshape(-1), memoise, limits.remaining, limits.threads)
    stats["verification_cpu_seconds"] = time.process_time() - started
    distances[open_[found.members]] = found.distances
    distances[open_[found.undecided]] = max_missing + 1
    stats["searched"] = len(open_)
    stats |= found.stats

    hits = np.flatnonzero(distances <= max_missing)
    hits = hits[np.argsort(distances[hits], kind="stable")]
    return FoundHits(
        graphs[hits].astype(np.uint32),
        distances[hits].astype(np.uint32),
        candidates[found.undecided, 0],
        stats,
    )
