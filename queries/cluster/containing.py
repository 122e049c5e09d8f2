"""Substructure search in the shards of a collection."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from distributed import Client

from nearmatch.engine.hits import FoundHits, require_room_for_hits, search_each
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits
from nearmatch.model.pattern import Pattern
from nearmatch.model.progress import step
from nearmatch.queries.cluster.session import Session
from nearmatch.queries.cluster.shards import Shards, concatenate, sum_stats

SearchOne = Callable[[Collection, Pattern, Limits], FoundHits]


def in_shards(
    client: Client,
    threads: int | None,
    collection: Collection,
    patterns: Sequence[Pattern],
    one: SearchOne,
    limits: Limits,
) -> list[FoundHits]:
    """Return what `one` finds for each pattern."""
    with (
        step("Searching on the cluster", unit="shards") as progress,
        Session(client, limits, threads) as session,
    ):
        shards = Shards(collection, session)
        pieces = shards.each(_in_shard, session.broadcast((one, patterns)))
        answers, hits = {}, 0
        for shard, _, found in session.results(pieces, progress):
            answers[shard] = found
            require_room_for_hits(hits := hits + sum(len(part.members) for part in found))

    def merge(query: int) -> FoundHits:
        parts: dict[int, FoundHits] = {s: found[query] for s, found in answers.items()}
        members = concatenate(shards.positions(shard, part.members) for shard, part in parts.items())
        distances = concatenate(part.distances for part in parts.values())
        undecided = shards.undecided({shard: part.undecided for shard, part in parts.items()})
        order = np.lexsort([members, distances])
        stats = sum_stats(part.stats for part in parts.values()) | session.stats
        stats |= {"graphs": len(collection), "seconds": limits.elapsed}
        return FoundHits(members[order], distances[order], undecided, stats)

    return [merge(query) for query in range(len(patterns))]


def _in_shard(
    shard: Collection, shared: tuple[SearchOne, Sequence[Pattern]], limits: Limits
) -> list[FoundHits]:
    one, patterns = shared
    return search_each(shard, patterns, one, limits)
