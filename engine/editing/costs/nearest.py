"""The members that are near some queries, from bounds on their distances."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from nearmatch.engine import _kernel
from nearmatch.engine.editing.auto.index import native_index
from nearmatch.engine.editing.auto.search import require_room_for
from nearmatch.engine.editing.costs.priced import Priced
from nearmatch.engine.editing.costs.tariffs import Floats
from nearmatch.model.graph.arrays import I64, U32, Bools
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits
from nearmatch.model.memory import result_bytes

COUNTERS = ("scanned", "candidates", "searched", "search_nodes")
_CANDIDATE_BYTES = 160
_MOST_INDEXED_EDITS = 12
"""At so many edits, the index rules out little more than the members' sizes do."""
_NONE: U32 = np.empty(0, dtype=np.uint32)

IndexFilter: TypeAlias = tuple[_kernel.EditIndex, int]
"""A collection's index, and the most edits that a hit can have."""


class Wanted(NamedTuple):
    max_distance: float | None
    top_k: int | None
    within: bool = False
    """Whether the queries are the members themselves."""

    @property
    def budget(self) -> float:
        return budget_of(self.max_distance)


class Candidates(NamedTuple):
    """A row per query and member that is not ruled out, in any order."""

    queries: U32
    members: U32
    lower: Floats
    upper: Floats
    mappings: dict[tuple[int, int], list[int]]
    """By query and member, where the bounds are apart: the mapping that costs `upper`."""
    too_large: int | None
    """A member that could not be searched."""
    unreached: Bools
    """Per query, whether there are members that the timeout left unseen."""
    counts: I64
    """Per query, the `COUNTERS`."""

    @classmethod
    def none(cls, queries: int, *, unreached: bool) -> Candidates:
        counts = np.zeros((queries, len(COUNTERS)), dtype=np.int64)
        return cls(_NONE, _NONE, np.empty(0), np.empty(0), {}, None, np.full(queries, unreached), counts)

    @classmethod
    def join(cls, parts: Sequence[Candidates]) -> Candidates:
        require_room_for(sum(len(part.members) for part in parts))
        queries, members, lower, upper = (
            np.concatenate(it) for it in zip(*(p[:4] for p in parts), strict=True)
        )
        return cls(
            queries,
            members,
            lower,
            upper,
            {pair: images for part in parts for pair, images in part.mappings.items()},
            next((part.too_large for part in parts if part.too_large is not None), None),
            np.any([part.unreached for part in parts], axis=0),
            np.sum([part.counts for part in parts], axis=0),
        )


def budget_of(max_distance: float | None) -> float:
    return math.inf if max_distance is None else _kernel.edit_rounded(min(max_distance, 1e300))


def index_filter(
    collection: Collection, wanted: Wanted, priced: Priced, limits: Limits
) -> IndexFilter | None:
    """Return the index for unit costs, if the costs go by label and the budget allows only a few edits."""
    union, tariffs = collection.union, (priced.nodes, priced.relationships)
    nodes, relationships = priced.kinds[-1]
    if nodes is not union.nodes.labels.codes or relationships is not union.relationships.types.codes:
        return None
    cheapest = min(min(it.least_delete, it.least_insert, it.least_change) for it in tariffs)
    if wanted.budget >= cheapest * _MOST_INDEXED_EDITS:
        return None
    try:
        return native_index(collection, collection.directed, limits), int(
            wanted.budget / cheapest * (1 + 1e-9)
        )
    except TimeoutError:
        return None


def find_candidates(
    wanted: Wanted,
    rows: U32,
    share: tuple[int, int],
    priced: Priced,
    limits: Limits,
    index: IndexFilter | None = None,
) -> Candidates:
    """Search from some rows. `share` is the first member to look at, and the step to the next."""
    most, top_k = result_bytes() // _CANDIDATE_BYTES, wanted.top_k and min(wanted.top_k, 2**32)
    found = priced.native().nearest(
        rows, wanted.within, share, index, wanted.budget, top_k, most, limits.remaining, limits.threads
    )
    if (hits := np.count_nonzero(found.lower >= found.upper)) > most:
        require_room_for(int(hits), _CANDIDATE_BYTES)
    *_, unreached, counts = Candidates.none(sum(side.size for side in priced.sides[:-1]), unreached=False)
    unreached[found.unreached], counts[rows] = True, found.counts.reshape(-1, len(COUNTERS))
    mappings = {(query, member): images for query, member, images in found.mappings}
    return Candidates(
        found.queries, found.members, found.lower, found.upper, mappings, found.too_large, unreached, counts
    )


def rank(found: Candidates, wanted: Wanted, *, exact: bool) -> tuple[I64, I64]:
    """Return the rows that are hits, by query, distance and member, and those that are undecided, by query.

    An exact hit under `top_k` must be nearer than every undecided member can be.
    """
    order = np.lexsort((found.members, found.upper, found.queries))
    queries, members = found.queries[order], found.members[order]
    lower, upper = found.lower[order], found.upper[order]
    hit, possible = np.isfinite(upper) & (upper <= wanted.budget), lower <= wanted.budget
    if wanted.top_k is not None:
        top_k = min(wanted.top_k, len(order) + 1)
        last = np.searchsorted(queries, queries) + top_k - 1
        hit &= np.arange(len(order)) <= last
        last = np.minimum(last, len(order) - 1)
        full = (
            hit[last] & (last - np.searchsorted(queries, queries) == top_k - 1) & (queries[last] == queries)
        )
        possible &= ~full | (lower < upper[last]) | ((lower == upper[last]) & (members <= members[last]))
    apart = possible & (lower < upper)
    if not exact:
        return order[hit], order[apart]
    hit &= ~apart
    if wanted.top_k is not None:
        frontier = np.where(found.unreached, 0.0, math.inf)
        np.minimum.at(frontier, queries[apart], lower[apart])
        hit &= upper < frontier[queries]
    return order[hit], order[possible & ~hit]
