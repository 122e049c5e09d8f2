"""What the numbers of nodes and relationships say about a query's distance to each member."""

from __future__ import annotations

import numpy as np

from nearmatch.engine.editing.costs.priced import Priced
from nearmatch.engine.editing.costs.tariffs import Floats
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import U32
from nearmatch.model.graph.collection import Collection

_MOST_WORK = 1 << 22
"""The time is up already, so only about so many members are looked at."""


class Sizes:
    """Without `priced`, every edit costs 1."""

    def __init__(self, collection: Collection, priced: Priced | None = None) -> None:
        self._offsets = collection.node_offsets, collection.relationship_offsets
        self._least = [(1.0, 1.0)] * 2
        if priced is not None:
            tariffs = priced.nodes, priced.relationships
            self._least = [(tariff.least_delete, tariff.least_insert) for tariff in tariffs]

    def lower(self, query: Graph, members: U32) -> Floats:
        lower = np.zeros(len(members))
        counts = query.node_count, query.relationship_count
        for own, offsets, (delete, insert) in zip(counts, self._offsets, self._least, strict=True):
            more = offsets[members + 1].astype(np.int64) - offsets[members] - own
            lower += np.where(more > 0, more * insert, -more * delete)
        return lower


class SizeFilter:
    """After a timeout, drops the undecided members whose size alone puts them beyond `max_distance`."""

    def __init__(
        self, collection: Collection, max_distance: float | None, priced: Priced | None = None
    ) -> None:
        self._sizes, self._most, self._work = Sizes(collection, priced), max_distance, _MOST_WORK
        self._everyone, self._by_size = len(collection), dict[tuple[int, int], U32]()

    def __call__(self, query: Graph, members: U32) -> U32:
        size, is_whole = (query.node_count, query.relationship_count), len(members) == self._everyone
        if is_whole and size in self._by_size:
            return self._by_size[size]
        if self._most is None or self._work <= 0 or not len(members):
            return members
        self._work -= len(members) + 1000
        members = members[self._sizes.lower(query, members) <= min(self._most, 1e300) * (1 + 1e-9)]
        if is_whole:
            self._by_size[size] = members
        return members
