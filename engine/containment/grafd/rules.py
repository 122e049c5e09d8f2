"""GrafD's two pruning rules and its validation rule (§3.2 and §5.3), as bounds on dist(q, g).

Each is a triangle inequality that holds when a common part dominates the graph in the middle:

    Rule 1      dist(q, g) ≥ dist(q, f) − dist(g, f)    if the part of f and g dominates g
    Rule 2      dist(q, g) ≥ dist(f, g) − dist(f, q)    if the part of f and q dominates q
    Validation  dist(q, g) ≤ dist(q, f) + dist(f, g)    if either part dominates f

An unknown distance is more than the index's reach, and that bound serves only where a greater value
would prune more. Each rule reads the query's labels in its own way, which
kernel/substructure/src/grafd/probe.rs explains.
"""

from __future__ import annotations

import numpy as np

from nearmatch.engine.containment.grafd.index import DOMINATES_FEATURE, DOMINATES_OTHER, UNKNOWN, Cells, Lists
from nearmatch.engine.indexing import until_timeout
from nearmatch.model.graph.arrays import I64, Bools
from nearmatch.model.limits import Limits


class Rules:
    def __init__(self, lists: Lists, probe: Cells, size: int, max_missing: int, limits: Limits) -> None:
        """`probe` has the query's cells in the three readings, and `size` is its number of relationships."""
        self.lists, self.max_missing, self.limits = lists, max_missing, limits
        may, only, surely = probe.reshape(3, -1).astype(np.int64)
        larger_by = size - lists.feature_sizes
        self.to_feature = np.where(
            may >> 2 == UNKNOWN, lists.reach + 1 + np.maximum(larger_by, 0), (may >> 2) + larger_by
        )
        """A lower bound on dist(q, f)."""
        self.dominating = np.flatnonzero(only & DOMINATES_OTHER)
        self.from_feature = only[self.dominating] >> 2
        """For the features whose part dominates q, an upper bound on dist(f, q)."""
        surely_to = (surely >> 2) + larger_by
        self.near = np.flatnonzero((surely >> 2 != UNKNOWN) & (surely_to <= max_missing))
        self.to_near = surely_to[self.near]
        """For the features that can validate, an upper bound on dist(q, f)."""
        self.dominated_by_query = surely[self.near] & DOMINATES_FEATURE

    def prune_by_rule_1(self, alive: Bools) -> None:
        below = self.to_feature - self.max_missing
        for feature in until_timeout(np.flatnonzero(below > 0).tolist(), self.limits):
            alive[self.lists.dominated(feature, int(below[feature]))] = False

    def prune_by_rule_2(self, alive: Bools) -> None:
        features = zip(self.dominating.tolist(), self.from_feature.tolist(), strict=True)
        for feature, distance in until_timeout(features, self.limits):
            least = distance + self.max_missing + 1
            with_overflow = least <= self.lists.reach + 1
            alive[self.lists.between(feature, least, UNKNOWN if with_overflow else UNKNOWN - 1)] = False

    def upper_bounds(self) -> I64:
        """Return, per graph, the distance that validation proves, or else `max_missing + 1`."""
        bounds = np.full(len(self.lists.cells), self.max_missing + 1)
        columns = self.near.tolist(), self.to_near.tolist(), self.dominated_by_query.tolist()
        for feature, distance, dominated in until_timeout(zip(*columns, strict=True), self.limits):
            graphs = self.lists.between(feature, 0, min(self.max_missing - distance, UNKNOWN - 1))
            cells = self.lists.cells[graphs, feature]
            if not dominated:
                flagged = np.flatnonzero(cells & DOMINATES_FEATURE)
                graphs, cells = graphs[flagged], cells[flagged]
            bounds[graphs] = np.minimum(bounds[graphs], distance + (cells >> 2).astype(np.int64))
        return bounds

    def lower_bounds(self, graphs: I64) -> I64:
        """Return what Rule 2 proves of some graphs that it did not prune."""
        bounds = np.zeros(len(graphs), dtype=np.int8)
        features = zip(self.dominating.tolist(), self.from_feature.tolist(), strict=True)
        for feature, distance in until_timeout(features, self.limits):
            distances = self.lists.cells[graphs, feature] >> 2
            distances[distances == UNKNOWN] = min(self.lists.reach + 1, UNKNOWN)
            np.maximum(bounds, distances.view(np.int8) - distance, out=bounds)
        return bounds.astype(np.int64)
