"""Substructure search by `auto`: a fingerprint per member, and one search for all relaxations.

The index has the shape (blocks, columns, words): each block of members keeps each bit of their
fingerprints side by side, so one AND tests that bit in 64 members. kernel/substructure/src/auto/ says
why the filter is safe.
"""

from __future__ import annotations

from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine import _kernel
from nearmatch.engine.containment.task import native_members
from nearmatch.engine.hits import FoundHits
from nearmatch.engine.indexing import build_in_chunks, damaged, resume_build
from nearmatch.model.graph.arrays import I64
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.indexes import Index, IndexKind
from nearmatch.model.limits import Limits

KIND = IndexKind("fingerprints", version=1)
BLOCK, COLUMNS = _kernel.FINGERPRINT_BLOCK, _kernel.FINGERPRINT_COLUMNS
_Words: TypeAlias = NDArray[np.uint64]


def search(
    collection: Collection, query: _kernel.SubstructureQuery, max_missing: int, limits: Limits
) -> FoundHits:
    index = index_of(collection, limits)
    handle: _kernel.Fingerprints | None = index.cache.get("native")
    if handle is None:
        handle = index.cache["native"] = _kernel.Fingerprints(_words(index, len(collection)).reshape(-1))
    found = handle.search(query, max_missing, limits.remaining, limits.threads)
    return FoundHits(
        found.members, found.distances, found.undecided, {"graphs": len(collection), **found.stats}
    )


def index_of(collection: Collection, limits: Limits) -> Index:
    def update(old: Index, rows: I64) -> Index:
        with resume_build(collection.cache, f"joined {KIND.name}", len(rows)) as work:
            if "added" not in work:
                work["added"] = _fingerprints(collection, len(rows), limits)
                work["joined"] = np.empty(_shape(len(collection)), dtype=np.uint64)
            join = partial(_join, _words(old, None), rows, work["added"], work["joined"], len(collection))
            build_in_chunks(work, range(COLUMNS), 64, join, limits, "Updating the substructure index")
        return Index({"words": work["joined"]})

    return KIND.on(collection, lambda: Index({"words": _fingerprints(collection, 0, limits)}), update)


def _shape(members: int) -> tuple[int, int, int]:
    return -(-members // BLOCK), COLUMNS, BLOCK // 64


def _words(index: Index, members: int | None) -> _Words:
    words = index.arrays.get("words")
    if words is None or words.dtype != np.uint64 or words.shape[1:] != _shape(0)[1:]:
        raise damaged(KIND.name)
    if members is not None and words.shape != _shape(members):
        raise damaged(KIND.name)
    return np.ascontiguousarray(words)


def _fingerprints(collection: Collection, first: int, limits: Limits) -> _Words:
    """Return those of the members from `first` on."""
    members = native_members(collection)

    def make(start: int, stop: int) -> _Words | None:
        return members.fingerprints(start, stop, limits.remaining, limits.threads)

    with resume_build(collection.cache, KIND.name, first) as work:
        new = range(first, len(collection))
        chunks = build_in_chunks(work, new, BLOCK * limits.threads, make, limits, "Indexing substructures")
    return np.concatenate([np.empty(0, dtype=np.uint64), *chunks]).reshape(_shape(len(collection) - first))


def _join(old: _Words, rows: I64, added: _Words, joined: _Words, count: int, start: int, stop: int) -> int:
    """Fill 64 columns of `joined` with those of some rows of `old`, followed by those of `added`."""

    def unpack(words: _Words) -> NDArray[np.uint8]:
        by_column = np.ascontiguousarray(words[:, start:stop].swapaxes(0, 1), dtype="<u8")
        return np.unpackbits(by_column.reshape(64, -1).view(np.uint8), axis=1, bitorder="little")

    table = np.zeros((64, len(joined) * BLOCK), dtype=np.uint8)
    table[:, : len(rows)] = unpack(old)[:, rows]
    table[:, len(rows) : count] = unpack(added)[:, : count - len(rows)]
    packed = np.packbits(table, axis=1, bitorder="little").view("<u8")
    joined[:, start:stop] = packed.reshape(64, len(joined), BLOCK // 64).swapaxes(0, 1)
    return stop
