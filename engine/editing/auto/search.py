"""Searching a collection by edit distance with `auto`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from nearmatch.engine.editing.auto.compare import UNBOUNDED, recoded, too_large
from nearmatch.engine.editing.auto.index import native_index
from nearmatch.engine.hits import FoundHits, FoundPairs, all_members
from nearmatch.engine.indexing import until_timeout
from nearmatch.model.errors import LimitError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits
from nearmatch.model.memory import require_room, result_bytes
from nearmatch.model.messages import option
from nearmatch.model.results.hits import no_members

_COUNTS = ("scanned", "candidates", "searched", "search_nodes")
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
            [recoded(query, collection.union) for query in until_timeout(queries, limits)],
            *_bounded(max_distance, top_k),
            result_bytes() // _HIT_BYTES,
            limits.remaining,
            limits.threads,
        )
    except TimeoutError:
        return [FoundHits.nothing_decided(collection)._replace(stats=dict.fromkeys(_COUNTS, 0))] * len(
            queries
        )
    except OverflowError as error:
        raise _too_large(collection, error) from None
    except MemoryError as error:
        require_room_for(error.args[0] if error.args and type(error.args[0]) is int else 0)
        raise

    found = []
    for members, distances, undecided, counts in answers:
        if undecided is None:
            everyone = all_members(collection)
            undecided = np.delete(everyone, members) if len(members) else everyone
        elif len(undecided):
            undecided.sort()
        found.append(FoundHits(members, distances, undecided, dict(zip(_COUNTS, counts, strict=True))))
    return found


def search_pairs(
    collection: Collection, max_distance: int | None, top_k: int | None, limits: Limits
) -> FoundPairs:
    """Search from every member: among the later ones, or under `top_k` among all the others."""
    try:
        index = native_index(collection, collection.directed, limits)
        a, b, distances, undecided, counts = index.pairs(
            *_bounded(max_distance, top_k), result_bytes() // _HIT_BYTES, limits.remaining, limits.threads
        )
    except TimeoutError:
        a = b = distances = no_members()
        undecided, counts = all_members(collection), (0, 0, 0, 0)
    except OverflowError as error:
        raise _too_large(collection, error) from None
    except MemoryError as error:
        require_room_for(error.args[0] if error.args and type(error.args[0]) is int else 0)
        raise
    return FoundPairs(a, b, distances, undecided, dict(zip(_COUNTS, counts, strict=True)))


def require_room_for(hits: int) -> None:
    require_room(
        hits * _HIT_BYTES, "The hits", "Lower " + option("max_distance") + ", or give " + option("top_k")
    )


def _bounded(max_distance: int | None, top_k: int | None) -> tuple[int, int | None]:
    return UNBOUNDED if max_distance is None else min(max_distance, UNBOUNDED), top_k and min(
        top_k, UNBOUNDED
    )


def _too_large(collection: Collection, error: OverflowError) -> LimitError:
    member, graph = collection.ids[error.args[0]], collection.member(error.args[0])
    return too_large(f"the query has to be compared with member {member!r}, {graph!r}")
