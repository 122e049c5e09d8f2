"""Substructure search in the shards of a collection."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from distributed import Client

from nearmatch.engine.containment import Found
from nearmatch.engine.effort import Effort
from nearmatch.model.collection import Collection
from nearmatch.model.pattern import Pattern
from nearmatch.model.progress import step
from nearmatch.queries.cluster.courier import Piece
from nearmatch.queries.cluster.session import Session
from nearmatch.queries.cluster.shards import Shards, joined, summed

Search = Callable[[Collection, Pattern, Effort], Found]


def in_shards(
    client: Client,
    threads: int | None,
    collection: Collection,
    patterns: Sequence[Pattern],
    one: Search,
    effort: Effort,
) -> list[Found]:
    """Return what `one` finds for each pattern."""
    with (
        step("Searching on the cluster", unit="shards") as progress,
        Session(client, effort, threads) as session,
    ):
        shards, question = Shards(collection, session), session.need((one, patterns))
        pieces = [
            Piece(shard, _in_shard, (need, question), need.place) for shard, need in enumerate(shards.needs)
        ]
        answers = {shard: found for shard, _, found in session.results(pieces, progress)}
    unanswered = joined(shards.members(shard) for shard in range(shards.count) if shard not in answers)

    def merged(query: int) -> Found:
        parts: dict[int, Found] = {shard: found[query] for shard, found in answers.items()}
        members = joined(shards.positions(shard, part.members) for shard, part in parts.items())
        distances = joined(part.distances for part in parts.values())
        undecided = joined(shards.positions(shard, part.undecided) for shard, part in parts.items())
        order = np.lexsort([members, distances])
        stats = summed(part.stats for part in parts.values()) | session.stats
        stats |= {"graphs": len(collection), "seconds": effort.elapsed}
        return Found(members[order], distances[order], np.sort(joined([undecided, unanswered])), stats)

    return [merged(query) for query in range(len(patterns))]


def _in_shard(shard: Collection, question: tuple[Search, Sequence[Pattern]], effort: Effort) -> list[Found]:
    one, patterns = question
    return [one(shard, pattern, effort) for pattern in patterns]
