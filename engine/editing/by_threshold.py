"""Nearest members, many queries and pairs, from a method that answers one query at one threshold.

The threshold rises by one until it holds enough members, as each step costs several times the one before.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from nearmatch.engine.editing.auto.search import Method, require_room_for
from nearmatch.engine.hits import FoundHits, FoundPairs, all_members, search_each
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import U32
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits
from nearmatch.model.results.hits import no_members


@dataclass(frozen=True)
class ByThreshold:
    within: Callable[[Collection, Graph, int, Limits], tuple[U32, U32, U32, dict[str, Any]]]
    """Gives the hits in any order, their distances, the undecided members and its counters."""

    def search(
        self,
        collection: Collection,
        queries: Sequence[Graph],
        max_distance: int | None,
        top_k: int | None,
        limits: Limits,
    ) -> list[FoundHits]:
        return search_each(collection, queries, partial(self._nearest, max_distance, top_k), limits)

    def search_pairs(
        self, collection: Collection, max_distance: int | None, top_k: int | None, limits: Limits
    ) -> FoundPairs:
        return pairs_one_by_one(
            self, collection, collection, all_members(collection), max_distance, top_k, limits
        )

    def _nearest(
        self,
        max_distance: int | None,
        top_k: int | None,
        collection: Collection,
        query: Graph,
        limits: Limits,
    ) -> FoundHits:
        members = distances = no_members()
        for threshold in count(0 if top_k else max_distance or 0):
            found, found_distances, undecided, stats = self.within(collection, query, threshold, limits)
            # A round that is cut short may lack hits of the rounds before.
            members, first = np.unique(np.concatenate([members, found]), return_index=True)
            distances = np.concatenate([distances, found_distances])[first]
            if (
                top_k is None
                or len(undecided)
                or threshold == max_distance
                or len(members) >= min(top_k, len(collection))
            ):
                break
        order = np.argsort(distances, kind="stable")[:top_k]
        if top_k and len(undecided):
            undecided = np.delete(all_members(collection), members[order])
        return FoundHits(members[order], distances[order], undecided, stats)


def pairs_one_by_one(
    method: Method,
    collection: Collection,
    other: Collection,
    rows: U32,
    max_distance: int | None,
    top_k: int | None,
    limits: Limits,
) -> FoundPairs:
    """Search `collection` from some rows of `other`, which may be the same collection."""
    columns, done, pairs = [np.empty((3, 0), dtype=np.uint32)], 0, 0
    for row in rows.tolist():
        # A member finds itself too, unless as many copies of it come earlier.
        [found] = method.search(collection, [other.member(row)], max_distance, top_k and top_k + 1, limits)
        hits = np.flatnonzero((found.members != row) | (other is not collection))[:top_k]
        require_room_for(pairs := pairs + len(hits))
        columns.append(
            np.array([np.full(len(hits), row), found.members[hits], found.distances[hits]], np.uint32)
        )
        if len(found.undecided):
            break
        done += 1
    a, b, distances = np.concatenate(columns, axis=1)
    return FoundPairs(a, b, distances, rows[done:], {})
