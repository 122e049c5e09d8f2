"""Searching a collection by edit distance with `auto`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NoReturn, Protocol

import numpy as np

from nearmatch.engine.editing.auto.compare import UNBOUNDED, recode, too_large
from nearmatch.engine.editing.auto.index import native_index
from nearmatch.engine.hits import FoundHits, FoundPairs, all_members
from nearmatch.engine.indexing import until_timeout
from nearmatch.engine.native import native_graph
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import U32
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits
from nearmatch.model.memory import require_room, result_bytes
from nearmatch.model.messages import option
from nearmatch.model.results.hits import no_members

_NO_WORK = {"scanned": 0, "candidates": 0, "searched": 0, "search_nodes": 0}
_FEWER_HITS = "Lower " + option("max_distance") + ", or give " + option("top_k")
_HIT_BYTES = 64
"""The most that a hit or a pair takes on its way into a result."""


class Method(Protocol):
    """What the queries need of a method. This module is one."""

    def search(
        self,
        collection: Collection,
        queries: Sequence[Graph],
        max_distance: int | None,
        top_k: int | None,
        limits: Limits,
    ) -> list[FoundHits]: ...

    def search_pairs(
        self, collection: Collection, max_distance: int | None, top_k: int | None, limits: Limits
    ) -> FoundPairs: ...


def search(
    collection: Collection,
    queries: Sequence[Graph],
    max_distance: int | None,
    top_k: int | None,
    limits: Limits,
) -> list[FoundHits]:
    """Return the hits of each query. Direction counts only for a directed query in a directed collection."""
    if not collection.directed:
        return _search(collection, queries, False, max_distance, top_k, limits)
    # Without relationships a query is of either kind, and needs no second index.
    kinds = [query.directed or not query.relationship_count for query in queries]
    found = {}
    for kind in set(kinds):
        group = [query for query, its in zip(queries, kinds, strict=True) if its == kind]
        found[kind] = iter(_search(collection, group, kind, max_distance, top_k, limits))
    return [next(found[kind]) for kind in kinds]


def _search(
    collection: Collection,
    queries: Sequence[Graph],
    directed: bool,
    max_distance: int | None,
    top_k: int | None,
    limits: Limits,
) -> list[FoundHits]:
    try:
        answers = native_index(collection, directed, limits).search(
            [recode(query, collection.union) for query in until_timeout(queries, limits)],
            **_options(max_distance, top_k, limits),
        )
    except TimeoutError:
        return [FoundHits(no_members(), no_members(), all_members(collection), _NO_WORK)] * len(queries)
    except (OverflowError, MemoryError) as error:
        _raise_limit_error(collection, error)

    found = []
    for answer in answers:
        members, undecided = answer.members, answer.undecided
        if undecided is None:
            undecided = (
                np.delete(all_members(collection), members) if len(members) else all_members(collection)
            )
        elif len(undecided):
            undecided.sort()
        found.append(FoundHits(members, answer.distances, undecided, answer.stats))
    return found


def search_pairs(
    collection: Collection,
    max_distance: int | None,
    top_k: int | None,
    limits: Limits,
    shard: tuple[Collection, U32, int] | None = None,
) -> FoundPairs:
    """Search from every member: among the later ones, or under `top_k` among all the others.

    With `shard`, search from another collection's rows instead. See `shard_pairs.pairs_from`.
    """
    try:
        index = native_index(collection, collection.directed, limits)
        options = _options(max_distance, top_k, limits)
        if shard is None:
            found = index.pairs(**options)
        else:
            other, rows, turn = shard
            found = index.pairs_from(native_graph(other.union), other.node_offsets, rows, turn, **options)
    except TimeoutError:
        undecided = all_members(collection) if shard is None else shard[1]
        return FoundPairs(no_members(), no_members(), no_members(), undecided, _NO_WORK)
    except (OverflowError, MemoryError) as error:
        _raise_limit_error(collection, error)
    return FoundPairs(found.a, found.b, found.distances, found.undecided, found.stats)


def require_room_for(hits: int, each: int = _HIT_BYTES) -> None:
    require_room(hits * each, "The hits", _FEWER_HITS)


def _options(max_distance: int | None, top_k: int | None, limits: Limits) -> dict[str, Any]:
    return {
        "max_distance": UNBOUNDED if max_distance is None else min(max_distance, UNBOUNDED),
        "top_k": top_k and min(top_k, UNBOUNDED),
        "most_hits": result_bytes() // _HIT_BYTES,
        "timeout": limits.remaining,
        "threads": limits.threads,
    }


def _raise_limit_error(collection: Collection, error: OverflowError | MemoryError) -> NoReturn:
    """The kernel's error holds the member that is too large, or the number of hits that are too many."""
    if isinstance(error, OverflowError):
        member, graph = collection.ids[error.args[0]], collection.member(error.args[0])
        raise too_large(f"the query has to be compared with member {member!r}, {graph!r}") from None
    require_room_for(error.args[0] if error.args and type(error.args[0]) is int else 0)
    raise error
