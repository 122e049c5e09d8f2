"""What the methods that search a collection give back, and running one of them for many queries."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

import numpy as np

from nearmatch.engine.indexing import until_timeout
from nearmatch.model.errors import SearchTimeout
from nearmatch.model.graph.arrays import U32
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits
from nearmatch.model.memory import require_room
from nearmatch.model.results.hits import no_members

Q = TypeVar("Q")


class FoundHits(NamedTuple):
    """One query's hits as positions in the collection: nearest first, and then in the collection's order."""

    members: U32
    distances: U32
    undecided: U32
    stats: dict[str, Any]

    @classmethod
    def nothing_decided(cls, collection: Collection) -> FoundHits:
        return cls(no_members(), no_members(), all_members(collection), {"graphs": len(collection)})


class FoundPairs(NamedTuple):
    """Each member `a` with each of its hits `b`, in any order."""

    a: U32
    b: U32
    distances: U32
    undecided: U32
    stats: dict[str, Any]


def all_members(collection: Collection) -> U32:
    """Return every position, as one array for all the queries that a timeout leaves untouched."""
    positions: U32 | None = collection.cache.get("all members")
    if positions is None:
        positions = collection.cache["all members"] = np.arange(len(collection), dtype=np.uint32)
        positions.flags.writeable = False
    return positions


def search_each(
    collection: Collection,
    queries: Sequence[Q],
    search: Callable[[Collection, Q, Limits], FoundHits],
    limits: Limits,
) -> list[FoundHits]:
    """Answer queries in turn until the time is up. Their hits together must fit the memory for a result."""
    found, hits = [], 0
    with suppress(SearchTimeout):
        for query in until_timeout(queries, limits):
            found.append(search(collection, query, limits))
            require_room_for_hits(hits := hits + len(found[-1].members))
    if len(found) < len(queries):
        found += [FoundHits.nothing_decided(collection)] * (len(queries) - len(found))
    return found


def require_room_for_hits(hits: int) -> None:
    require_room(8 * hits, "The hits", "Give fewer queries at a time")
