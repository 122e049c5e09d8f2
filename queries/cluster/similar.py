"""An edit-distance method that runs another in the shards of a collection.

Under `top_k`, the shards do not each look for their own nearest: one that lacks near members would search
far, at a cost exponential in the distance. All search within one radius, which grows until there are enough.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import count, product
from typing import Any, NamedTuple

import numpy as np
from distributed import Client

from nearmatch.engine.editing.auto.search import require_room_for
from nearmatch.engine.editing.shard_pairs import pairs_from
from nearmatch.engine.hits import FoundHits, FoundPairs, all_members
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import U32
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits
from nearmatch.model.memory import result_bytes
from nearmatch.model.progress import Step, step
from nearmatch.queries.cluster.dispatch import Piece
from nearmatch.queries.cluster.session import Session
from nearmatch.queries.cluster.shards import Shards, concatenate, sum_stats
from nearmatch.queries.collections.edit_methods import METHODS


class _Hits(NamedTuple):
    """A row per hit of any query."""

    queries: U32
    members: U32
    distances: U32

    @classmethod
    def nearest(cls, parts: Sequence[_Hits], top_k: int | None) -> _Hits:
        """Join them, each hit once, by query, distance and member. Keep each query's first `top_k`."""
        queries, members, distances = (concatenate(part[column] for part in parts) for column in range(3))
        rows = np.lexsort([members, distances, queries])
        is_new = np.ones(len(rows), dtype=np.bool_)
        is_new[1:] = (np.diff(queries[rows]) != 0) | (np.diff(members[rows]) != 0)
        rows = rows[is_new]
        if top_k is not None:
            rows = rows[np.arange(len(rows)) - np.searchsorted(queries[rows], queries[rows]) < top_k]
        return cls(queries[rows], members[rows], distances[rows])


_Round = Callable[[U32, int], tuple[list[_Hits], U32]]
"""Searches from some queries within a radius. Gives the hits, and the queries that the timeout cut short."""


@dataclass(frozen=True)
class InShards:
    client: Client
    method: str
    threads: int | None

    def search(
        self,
        collection: Collection,
        queries: Sequence[Graph],
        max_distance: int | None,
        top_k: int | None,
        limits: Limits,
    ) -> list[FoundHits]:
        undecided: dict[int, dict[int, U32]] = {}
        counters: list[list[dict[str, Any]]] = [[] for _ in queries]

        def within(active: U32, radius: int) -> tuple[list[_Hits], U32]:
            pieces = shards.each(partial(_search, self.method, active, radius, top_k), shared)
            answers = {shard: found for shard, _, found in session.results(pieces, progress)}
            hits, cut = [], []
            for index, query in enumerate(active.tolist()):
                parts: dict[int, FoundHits] = {shard: found[index] for shard, found in answers.items()}
                members = concatenate(shards.positions(shard, part.members) for shard, part in parts.items())
                distances = concatenate(part.distances for part in parts.values())
                hits.append(_Hits(np.full(len(members), query, np.uint32), members, distances))
                counters[query] += [part.stats for part in parts.values()]
                undecided[query] = {shard: part.undecided for shard, part in parts.items()}
                cut.append(len(parts) < shards.count or any(map(len, undecided[query].values())))
            return hits, active[np.array(cut, dtype=np.bool_)]

        with self._sharded(collection, limits) as (session, shards, progress):
            shared = session.broadcast(queries)
            hits, _ = _search_widening(
                within, len(queries), max_distance, top_k and min(top_k, len(collection))
            )

        results, everyone, room = [], all_members(collection), result_bytes()
        for query in range(len(queries)):
            rows = slice(*np.searchsorted(hits.queries, np.array([query, query + 1], dtype=np.uint32)))
            members, left = hits.members[rows], shards.undecided(undecided[query])
            if top_k is not None and len(left):
                # A query that keeps its hits needs its own array of the others, so only so many can.
                room -= everyone.nbytes if len(members) else 0
                members = members if room >= 0 else members[:0]
                left = np.delete(everyone, members) if len(members) else everyone
            stats = sum_stats(counters[query]) | session.stats | {"graphs": len(collection)}
            results.append(FoundHits(members, hits.distances[rows][: len(members)], left, stats))
        return results

    def search_pairs(
        self, collection: Collection, max_distance: int | None, top_k: int | None, limits: Limits
    ) -> FoundPairs:
        """Each shard is searched from the members of every shard, which its worker fetches for that piece."""
        counters: list[dict[str, Any]] = []

        def within(active: U32, radius: int) -> tuple[list[_Hits], U32]:
            rows = [active[active % shards.count == shard] // shards.count for shard in range(shards.count)]
            pieces = {}
            for turn, shard in product(range(shards.count), repeat=2):
                other, source = (shard + turn) % shards.count, shards.inputs[shard]
                if len(rows[other]):
                    work = partial(_pairs, self.method, rows[other], shard - other, radius, top_k)
                    temporary = (shards.inputs[other],) if turn else ()
                    pieces[shard, other] = Piece((shard, other), work, (source,), source.place, temporary)
            hits, cut, total = [], [], 0
            for (shard, other), _, found in session.results(list(pieces.values()), progress):
                del pieces[shard, other]
                hits.append(
                    _Hits(shards.positions(other, found.a), shards.positions(shard, found.b), found.distances)
                )
                cut.append(shards.positions(other, found.undecided))
                counters.append(found.stats)
                require_room_for(total := total + (len(found.a) if top_k is None else 0))
            cut += [shards.positions(other, rows[other]) for other in {other for _, other in pieces}]
            return hits, np.unique(concatenate(cut))

        with self._sharded(collection, limits) as (session, shards, progress):
            wanted = top_k and min(top_k, len(collection) - 1)
            hits, cut = _search_widening(within, len(collection), max_distance, wanted)
        return FoundPairs(*hits, cut, sum_stats(counters) | session.stats)

    @contextmanager
    def _sharded(self, collection: Collection, limits: Limits) -> Iterator[tuple[Session, Shards, Step]]:
        with (
            step("Searching on the cluster", unit="pieces") as progress,
            Session(self.client, limits, self.threads) as session,
        ):
            yield session, Shards(collection, session), progress


def _search_widening(
    within: _Round, queries: int, max_distance: int | None, top_k: int | None
) -> tuple[_Hits, U32]:
    """Return the hits of every query, and the queries that were cut short. There are `top_k` to be found."""
    active, hits = np.arange(queries, dtype=np.uint32), _Hits.nearest([], None)
    cut: list[U32] = []
    for radius in count(max_distance or 0 if top_k is None else 0):
        found, its_cut = within(active, radius)
        hits, cut = _Hits.nearest([hits, *found], top_k), [*cut, its_cut]
        require_room_for(len(hits.members))
        if top_k is None or radius == max_distance:
            break
        active = np.setdiff1d(active[np.bincount(hits.queries, minlength=queries)[active] < top_k], its_cut)
        if not len(active):
            break
    return hits, np.sort(concatenate(cut))


def _search(
    method: str,
    active: U32,
    radius: int,
    top_k: int | None,
    shard: Collection,
    queries: Sequence[Graph],
    limits: Limits,
) -> list[FoundHits]:
    return METHODS[method].search(shard, [queries[query] for query in active.tolist()], radius, top_k, limits)


def _pairs(
    method: str, rows: U32, turn: int, radius: int, top_k: int | None, shard: Collection, *rest: Any
) -> FoundPairs:
    *temporary, limits = rest
    return pairs_from(
        METHODS[method], shard, temporary[0] if temporary else shard, rows, turn, radius, top_k, limits
    )
