"""`similar` and `similar_pairs` by bounds that tighten: under costs, with roots, or for inexact hits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine.editing.auto.compare import too_large
from nearmatch.engine.editing.costs.nearest import (
    COUNTERS,
    Candidates,
    Wanted,
    find_candidates,
    index_filter,
    rank,
)
from nearmatch.engine.editing.costs.priced import Priced, Prices, Side
from nearmatch.engine.editing.costs.sizes import SizeFilter, Sizes
from nearmatch.engine.editing.pair import compare
from nearmatch.engine.editing.path import edits_of
from nearmatch.engine.hits import FoundHits, FoundPairs, all_members
from nearmatch.model.costs import Costs
from nearmatch.model.errors import SearchTimeout
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import U32
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits
from nearmatch.model.memory import result_bytes
from nearmatch.model.results.edits import EditPath
from nearmatch.queries.cluster import require_dask_client
from nearmatch.queries.collections.distance import without_timeout


class BoundedHits(NamedTuple):
    found: FoundHits
    lower: NDArray[Any] | None = None
    mappings: dict[int, list[int]] | None = None
    """By member, for the hits that are not exact."""


@dataclass(slots=True)
class BoundedSearch:
    collection: Collection
    costs: Costs | None
    roots: U32 | None
    client: object
    threads: int | None

    def hits(
        self, queries: Sequence[Graph], roots: Sequence[int], wanted: Wanted, limits: Limits, *, exact: bool
    ) -> Iterator[BoundedHits]:
        sides = [
            Side.of(query, None if root is None else np.array([root], dtype=np.uint32))
            for query, root in zip_longest(queries, roots)
        ]
        with (limits if exact else without_timeout(limits)).enforced():
            priced, found, stats = self._search(sides, wanted, limits, exact=exact)
        if not exact and priced is not None:
            found = self._filled(found, priced, queries, wanted, limits)
        hits, undecided = rank(found, wanted, exact=exact)
        ends = np.arange(len(queries) + 1)
        hit_ends, undecided_ends = (
            np.searchsorted(found.queries[it], ends).tolist() for it in (hits, undecided)
        )
        mappings: dict[int, dict[int, list[int]]] = {}
        for (query, member), images in () if exact else found.mappings.items():
            mappings.setdefault(query, {})[member] = images
        everyone, room = all_members(self.collection), result_bytes()
        possible = SizeFilter(self.collection, wanted.max_distance if priced else None, priced)
        for query in range(len(queries)):
            rows = hits[hit_ends[query] : hit_ends[query + 1]]
            left = np.sort(found.members[undecided[undecided_ends[query] : undecided_ends[query + 1]]])
            if found.unreached[query]:
                # Only so many queries can have an array of their own.
                room -= everyone.nbytes if len(rows) else 0
                rows = rows if room >= 0 or not exact else rows[:0]
                left = np.delete(everyone, found.members[rows]) if exact and len(rows) else everyone
                left = possible(queries[query], left)
            counters = dict(zip(COUNTERS, found.counts[query].tolist(), strict=True)) | stats
            answer = FoundHits(found.members[rows], self._typed(found.upper[rows]), left, counters)
            lower = None if exact else self._typed(found.lower[rows])
            yield BoundedHits(answer, lower, mappings.get(query))

    def pairs(self, wanted: Wanted, limits: Limits) -> FoundPairs:
        _, found, stats = self._search([Side.of(self.collection, self.roots)], wanted, limits, exact=True)
        hits, undecided = rank(found, wanted, exact=True)
        cut = np.union1d(found.queries[undecided], np.flatnonzero(found.unreached)).astype(np.uint32)
        counters = dict(zip(COUNTERS, found.counts.sum(axis=0).tolist(), strict=True)) | stats
        return FoundPairs(
            found.queries[hits], found.members[hits], self._typed(found.upper[hits]), cut, counters
        )

    def edits(
        self,
        query: Graph,
        root: int | None,
        mappings: dict[int, list[int]] | None,
        member: int,
        distance: float,
    ) -> EditPath:
        """Return the edits of a hit, by its mapping if that was kept, or else by a new search."""
        graph = self.collection.member(member)
        if mappings and member in mappings:
            return edits_of(
                query, graph, mappings[member], Prices.of(self.costs, [query, graph]) if self.costs else None
            )
        anchors = [] if root is None or self.roots is None else [(root, int(self.roots[member]))]
        limits, most = Limits.starting_now(None, 1), distance * (1 + 1e-9) if self.costs else distance
        found = compare(query, graph, self.costs, limits, anchors=anchors, at_least=distance, at_most=most)
        assert found.upper <= most, "the search proved this distance"
        return found.path

    def edits_between(self, a: int, b: int, distance: float) -> EditPath:
        root = None if self.roots is None else int(self.roots[a])
        return self.edits(self.collection.member(a), root, None, b, distance)

    def _typed(self, distances: NDArray[Any]) -> NDArray[Any]:
        return np.ceil(distances).astype(np.uint32) if self.costs is None else distances

    def _search(
        self, rows: list[Side], wanted: Wanted, limits: Limits, *, exact: bool
    ) -> tuple[Priced | None, Candidates, dict[str, int]]:
        count, stats = sum(side.size for side in rows), dict[str, int]()
        try:
            priced = Priced.of(self.costs, [*rows, Side.of(self.collection, self.roots)])
        except SearchTimeout:
            return None, Candidates.none(count, unreached=True), stats
        if self.client is None:
            index = index_filter(self.collection, wanted, priced, limits)
            found = find_candidates(wanted, np.arange(count, dtype=np.uint32), (0, 1), priced, limits, index)
        else:
            client = require_dask_client(self.client)
            from nearmatch.queries.cluster.costs import candidates_on_cluster

            found, stats = candidates_on_cluster(client, self.threads, wanted, count, priced, limits)
        if found.too_large is not None and exact:
            undecided = rank(found, wanted, exact=True)[1]
            if len(undecided) and not limits.expired:
                member = int(found.members[undecided[np.argmax(found.members[undecided] == found.too_large)]])
                which = f"member {self.collection.ids[member]!r}, {self.collection.member(member)!r}"
                raise too_large(
                    f"the query has to be compared with {which}", with_costs=self.costs is not None
                )
        return priced, found, stats

    def _filled(
        self, found: Candidates, priced: Priced, queries: Sequence[Graph], wanted: Wanted, limits: Limits
    ) -> Candidates:
        """Give each query that the timeout left short of `top_k` hits some mapping to members of its size."""
        top_k = min(wanted.top_k or 0, len(self.collection))
        known = np.isfinite(found.upper)
        short = np.flatnonzero(np.bincount(found.queries[known], minlength=len(queries)) < top_k)
        if wanted.max_distance is not None or not len(short):
            return found
        sizes, everyone, comparer = (
            Sizes(self.collection, priced),
            all_members(self.collection),
            priced.native(),
        )
        order = np.argsort(found.queries, kind="stable")
        ends = np.searchsorted(found.queries[order], np.arange(len(queries) + 1))
        kept, added = np.ones(len(known), dtype=np.bool_), []
        for query in short.tolist():
            rows = order[ends[query] : ends[query + 1]]
            lower = sizes.lower(queries[query], everyone)
            lower[found.members[rows]] = np.where(known[rows], np.inf, found.lower[rows])
            lacking = top_k - np.count_nonzero(known[rows])
            members = np.argpartition(lower, lacking - 1)[:lacking]
            kept[rows[np.isin(found.members[rows], members)]] = False
            for member in members.tolist():
                least, upper, images, _ = comparer.bounds(query, member, (), (), 0.0, np.inf, 0.0, 1)
                added.append((query, member, least, upper))
                found.mappings[query, member] = images
        more = np.array(added)
        return found._replace(
            queries=np.append(found.queries[kept], more[:, 0].astype(np.uint32)),
            members=np.append(found.members[kept], more[:, 1].astype(np.uint32)),
            lower=np.append(found.lower[kept], more[:, 2]),
            upper=np.append(found.upper[kept], more[:, 3]),
        )
