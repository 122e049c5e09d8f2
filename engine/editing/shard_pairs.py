"""The close pairs between two shards of one collection, whose members were dealt to the shards in turn."""

from __future__ import annotations

from nearmatch.engine.editing.auto import search as auto
from nearmatch.engine.editing.auto.compare import UNBOUNDED, too_large
from nearmatch.engine.editing.auto.index import native_index
from nearmatch.engine.editing.auto.search import Method
from nearmatch.engine.editing.by_threshold import pairs_one_by_one
from nearmatch.engine.hits import FoundPairs
from nearmatch.engine.native import native_graph
from nearmatch.model.graph.arrays import U32
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits
from nearmatch.model.results.hits import no_members

_COUNTS = ("scanned", "candidates", "searched", "search_nodes")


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
    try:
        a, b, distances, undecided, counts = native_index(shard, shard.directed, limits).pairs_from(
            (native_graph(other.union), other.node_offsets, rows),
            turn,
            min(max_distance, UNBOUNDED),
            top_k and min(top_k, UNBOUNDED),
            limits.remaining,
            limits.threads,
        )
    except TimeoutError:
        return FoundPairs(no_members(), no_members(), no_members(), rows, {})
    except OverflowError as error:
        member = error.args[0]
        raise too_large(
            f"member {shard.ids[member]!r}, {shard.member(member)!r}, has to be compared"
        ) from None
    return FoundPairs(a, b, distances, undecided, dict(zip(_COUNTS, counts, strict=True)))
