"""The close pairs between two shards of one collection, whose members were sharded round-robin."""

from __future__ import annotations

from nearmatch.engine.editing.auto import search as auto
from nearmatch.engine.editing.auto.search import Method
from nearmatch.engine.editing.by_threshold import pairs_one_by_one
from nearmatch.engine.hits import FoundPairs
from nearmatch.model.graph.arrays import U32
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits


def pairs_from(
    method: Method,
    shard: Collection,
    other: Collection,
    rows: U32,
    turn: int,
    max_distance: int,
    top_k: int | None,
    limits: Limits,
) -> FoundPairs:
    """Search `shard` from some rows of `other`. The pairs' `a` and the undecided are among those rows.

    `turn` is the number of `shard` less that of `other`. Under `top_k`, a member is compared with all but
    itself. Without it, `auto` compares it only with those that come later in the collection.
    """
    if method is not auto:
        return pairs_one_by_one(method, shard, other, rows, max_distance, top_k, limits)
    return auto.search_pairs(shard, max_distance, top_k, limits, (other, rows, turn))
