"""Substructure search in the shards of a collection."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import takewhile

import numpy as np
from distributed import Client

from nearmatch.engine.containment.task import Found
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits
from nearmatch.model.pattern import Pattern
from nearmatch.model.progress import step
from nearmatch.queries.cluster.session import Session
from nearmatch.queries.cluster.shards import Shards, concatenate, sum_stats

Search = Callable[[Collection, Pattern, Limits], Found]


def in_shards(
    client: Client,
    threads: int | None,
    collection: Collection,
    patterns: Sequence[Pattern],
    one: Search,
    limits: Limits,
) -> list[Found]:
    """Return what `one` finds for each pattern."""
    with (
        step("Searching on the cluster", unit="shards") as progress,
        Session(client, limits, threads) as session,
    ):
        shards = Shards(collection, session)
        pieces = shards.each(_in_shard, session.broadcast((one, patterns)))
        answers = {shard: found for shard, _, found in session.results(pieces, progress)}

    def merged(query: int) -> Found:
        parts: dict[int, Found] = {s: found[query] for s, found in answers.items() if query < len(found)}
        members = concatenate(shards.positions(shard, part.members) for shard, part in parts.items())
        distances = concatenate(part.distances for part in parts.values())
        undecided = shards.undecided({shard: part.undecided for shard, part in parts.items()})
        order = np.lexsort([members, distances])
        stats = sum_stats(part.stats for part in parts.values()) | session.stats
        stats |= {"graphs": len(collection), "seconds": limits.elapsed}
        return Found(members[order], distances[order], undecided, stats)

    return [merged(query) for query in range(len(patterns))]


def _in_shard(shard: Collection, shared: tuple[Search, Sequence[Pattern]], limits: Limits) -> list[Found]:
    """The patterns that come after the timeout are left out, so that the others' hits arrive in time."""
    one, patterns = shared
    return [one(shard, pattern, limits) for pattern in takewhile(lambda _: not limits.expired, patterns)]
