"""Nearest members, many queries and pairs, from a method that answers one query at one threshold.

The threshold rises by one until it holds enough members, as each step costs several times the one before.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from nearmatch.engine.editing.auto.search import Found, FoundPairs, require_room_for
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
    ) -> list[Found]:
        unstarted = Found(no_members(), no_members(), np.arange(len(collection), dtype=np.uint32), {})
        return [
            unstarted if limits.expired else self._nearest(collection, query, max_distance, top_k, limits)
            for query in queries
        ]

    def search_pairs(
        self, collection: Collection, max_distance: int | None, top_k: int | None, limits: Limits
    ) -> FoundPairs:
        rows = [np.empty((3, 0), dtype=np.uint32)]
        done = pairs = 0
        for member in range(len(collection)):
            # The member finds itself too, unless as many copies of it come earlier.
            found = self._nearest(
                collection, collection.member(member), max_distance, top_k and top_k + 1, limits
            )
            others = np.flatnonzero(found.members != member)[:top_k]
            require_room_for(pairs := pairs + len(others))
            rows.append(
                np.array(
                    [np.full(len(others), member), found.members[others], found.distances[others]], np.uint32
                )
            )
            if len(found.undecided):
                break
            done += 1
        a, b, distances = np.concatenate(rows, axis=1)
        return FoundPairs(a, b, distances, np.arange(done, len(collection), dtype=np.uint32), {})

    def _nearest(
        self,
        collection: Collection,
        query: Graph,
        max_distance: int | None,
        top_k: int | None,
        limits: Limits,
    ) -> Found:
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
            undecided = np.delete(np.arange(len(collection), dtype=np.uint32), members[order])
        return Found(members[order], distances[order], undecided, stats)
