"""The Pars index (§3.2 and §6): τ + 1 partitions per graph, and the postings of each distinct one.

What is stored is the partition of every node and relationship, so graphs come and go by rows. The
inverted index follows from that when it is first searched, with or without direction as the query needs.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine import _kernel
from nearmatch.engine.editing.pars.graphs import native_members, native_others
from nearmatch.engine.indexing import build_in_chunks, damaged, require_result, resume_build
from nearmatch.model.graph.arrays import ABSENT, I64, U32, Bools
from nearmatch.model.graph.collection import Collection, offsets_of
from nearmatch.model.graph.indexes import Index, IndexKind, take_runs
from nearmatch.model.limits import Limits

KIND = IndexKind("pars", version=1)
MAX_THRESHOLD = _kernel.PARS_NO_PART - 1
SAMPLE_RATIO = 0.4
"""The paper's ρ."""
MAX_SAMPLE = 64
_TABLES = {"node_parts": "node_offsets", "relationship_parts": "relationship_offsets"}


def build_index(
    collection: Collection, threshold: int, limits: Limits, workload: Collection | None = None
) -> Index:
    """Return an index that serves every threshold up to this one.

    Partitions are refined against `workload`, or else against a sample of the collection; an empty
    workload leaves them random. With a workload, the index is always built anew.
    """
    threshold = min(threshold, MAX_THRESHOLD)

    def partition(first: int, threshold: int) -> dict[str, NDArray[Any]]:
        def make(start: int, stop: int) -> dict[str, NDArray[np.uint8]] | None:
            return partitioner.partition(start, stop, limits.remaining, limits.threads)

        queries = _sample(collection) if workload is None else workload
        directed = collection.directed and (queries.directed or not queries)
        members, others = native_members(collection, directed), native_others(collection, queries, directed)
        partitioner = _kernel.ParsPartitioner(members, threshold + 1, others)
        settings = first, threshold, None if workload is None else len(workload)
        with resume_build(collection.cache, KIND.name, settings) as work:
            new = range(first, len(collection))
            chunks = build_in_chunks(work, new, 32 * limits.threads, make, limits, "Building the Pars index")
        return {
            name: np.concatenate([np.empty(0, np.uint8), *(chunk[name] for chunk in chunks)])
            for name in _TABLES
        }

    offsets = {name: getattr(collection, name) for name in _TABLES.values()}

    def update(old: Index, rows: I64) -> Index:
        arrays = partition(len(rows), old.settings["threshold"])
        for name, runs in _TABLES.items():
            arrays[name] = np.concatenate(
                [old.arrays[name][take_runs(old.arrays[runs], rows)[1]], arrays[name]]
            )
        return Index(arrays | offsets, old.settings)

    return KIND.on(
        collection,
        lambda: Index(partition(0, threshold) | offsets, {"threshold": threshold}),
        update,
        lambda old: workload is None and old.settings.get("threshold", -1) >= threshold,
    )


def index_for(collection: Collection, threshold: int, limits: Limits) -> Index:
    """Return an index for a search. One that is outgrown at least doubles, so rising thresholds build few."""
    kept = collection.indexes.get(KIND.name)
    built_for = kept.index.settings.get("threshold", -1) if kept else -1
    return build_index(
        collection, threshold if threshold <= built_for else max(threshold, 2 * built_for), limits
    )


def _sample(collection: Collection) -> Collection:
    size = min(math.ceil(SAMPLE_RATIO * len(collection)), MAX_SAMPLE)
    return collection.take(np.sort(np.random.default_rng(0).choice(len(collection), size, replace=False)))


class Inverted:
    """The distinct partitions. Each occurrence is posted, so a graph counts twice for two alike."""

    def __init__(self, collection: Collection, index: Index, directed: bool, limits: Limits) -> None:
        def encode(start: int, stop: int) -> tuple[U32, NDArray[np.uint16]]:
            encoded = require_result(
                partitioned.encode(start, stop, limits.remaining, limits.threads), limits
            )
            numbers = [ABSENT if c is None else distinct.setdefault(c, len(distinct)) for c in encoded.codes]
            return np.array(numbers, dtype=np.uint32), encoded.ranks

        try:
            self.parts: int = index.settings["threshold"] + 1
            node_parts, relationship_parts = (np.ascontiguousarray(index.arrays[name]) for name in _TABLES)
            members = native_members(collection, directed)
            partitioned = _kernel.ParsPartitioned(members, self.parts, node_parts, relationship_parts)
            with resume_build(index.cache, f"inverted, directed={directed}", None) as work:
                distinct: dict[bytes, int] = work.setdefault("distinct", {})
                size = 1 + 4096 // self.parts
                chunks = build_in_chunks(
                    work, range(len(collection)), size, encode, limits, "Reading the Pars index"
                )
        except (KeyError, OverflowError, TypeError, ValueError) as error:
            raise damaged(KIND.name) from error
        partitions = np.concatenate([np.empty(0, np.uint32), *(chunk[0] for chunk in chunks)])
        ranks = np.concatenate([np.empty(0, np.uint16), *(chunk[1] for chunk in chunks)])
        codes = np.frombuffer(b"".join(distinct), dtype=np.uint32).copy()
        code_offsets = offsets_of(len(code) // 4 for code in distinct)
        self.native = _kernel.ParsInverted(partitioned, codes, code_offsets, partitions, ranks)

        self.unpartitioned: Bools = partitions[:: self.parts] == ABSENT
        self.posting_offsets = offsets_of(
            np.bincount(partitions[partitions != ABSENT], minlength=len(distinct)).tolist()
        )
        self.postings = (np.argsort(partitions)[: self.posting_offsets[-1]] // self.parts).astype(np.uint32)
        arrays = codes, code_offsets, partitions, ranks, self.posting_offsets, self.postings
        self.nbytes = sum(array.nbytes for array in arrays)

    @classmethod
    def of(cls, collection: Collection, index: Index, directed: bool, limits: Limits) -> Inverted:
        key = f"inverted, directed={directed}"
        inverted: Inverted = index.cache.get(key) or index.cache.setdefault(
            key, cls(collection, index, directed, limits)
        )
        return inverted

    def failing(self, matches: Bools) -> I64:
        """Return, per graph, how many of its partitions are not among the distinct ones that match."""
        _, postings = take_runs(self.posting_offsets, np.flatnonzero(matches))
        matching = np.bincount(self.postings[postings], minlength=len(self.unpartitioned))
        return np.where(self.unpartitioned, 0, self.parts - matching)
