"""The GrafD index (§5.2): per feature, the graphs listed by their distance from it.

What is stored is a byte per graph and feature, so graphs come and go by rows. It holds the distance
dist(f, g) and whether the common part dominates g and whether it dominates f. `UNKNOWN` stands for the
overflow list: the graphs that lack more than `reach` of the feature, as the feature does of them.
"""

from __future__ import annotations

from itertools import chain, pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine import _kernel
from nearmatch.engine.containment.grafd.features import Feature, Miner
from nearmatch.engine.containment.task import native_members
from nearmatch.engine.indexing import build_in_chunks, damaged, resume_build
from nearmatch.model.graph.arrays import I64
from nearmatch.model.graph.collection import Collection, offsets_of
from nearmatch.model.graph.indexes import Index, IndexKind
from nearmatch.model.limits import Limits

KIND = IndexKind("grafd", version=1)
REACH = 3
"""The paper's k."""
UNKNOWN = _kernel.GRAFD_LARGEST_FEATURE + 1
DOMINATES_FEATURE, DOMINATES_OTHER = 1, 2
Cells: TypeAlias = NDArray[np.uint8]


def build_index(
    collection: Collection, limits: Limits, reach: int | None = None, features: list[Feature] | None = None
) -> Index:
    """Return the collection's index. An existing one is reused unless `reach` or `features` differ."""

    def build() -> Index:
        wanted = REACH if reach is None else reach
        with resume_build(collection.cache, KIND.name, (wanted, features)) as work:
            chosen = work.setdefault("miner", Miner(collection)).run(limits) if features is None else features
            cells = _rows(collection, chosen, 0, wanted, work, limits)
        arrays: dict[str, NDArray[Any]] = {
            "label_offsets": offsets_of(len(feature.labels) for feature in chosen),
            "labels": np.fromiter(chain.from_iterable(feature.labels for feature in chosen), np.uint32),
            "relationship_offsets": offsets_of(len(feature.relationships) for feature in chosen),
            "relationships": np.array([r for f in chosen for r in f.relationships], np.uint32).reshape(-1, 3),
            "cells": cells,
        }
        return Index(arrays, {"reach": wanted})

    def update(old: Index, rows: I64) -> Index:
        with resume_build(collection.cache, KIND.name, len(rows)) as work:
            added = _rows(collection, features_of(old), len(rows), old.settings["reach"], work, limits)
        return Index(
            {**old.arrays, "cells": np.concatenate([old.arrays["cells"][rows], added])}, old.settings
        )

    def suits(old: Index) -> bool:
        return reach in (None, old.settings.get("reach")) and (
            features is None or features == features_of(old)
        )

    return KIND.on(collection, build, update, suits)


def features_of(index: Index) -> list[Feature]:
    labels, relationships = index.arrays["labels"].tolist(), index.arrays["relationships"].tolist()
    runs = (pairwise(index.arrays[name].tolist()) for name in ("label_offsets", "relationship_offsets"))
    return [
        Feature(tuple(labels[slice(*own)]), tuple(map(tuple, relationships[slice(*joining)])))
        for own, joining in zip(*runs, strict=True)
    ]


def _rows(
    collection: Collection,
    features: list[Feature],
    first: int,
    reach: int,
    work: dict[str, Any],
    limits: Limits,
) -> Cells:
    native = _kernel.GrafdFeatures(native_members(collection), features)

    def make(start: int, stop: int) -> Cells | None:
        return native.rows(start, stop, reach, limits.remaining, limits.threads)

    new = range(first, len(collection))
    chunks = build_in_chunks(work, new, 16 * limits.threads, make, limits, "Building GrafD's index")
    return np.concatenate([np.empty(0, np.uint8), *chunks]).reshape(len(collection) - first, len(features))


class Lists:
    """The index as a search reads it. Each feature's lists are sorted out when they are first wanted."""

    def __init__(self, collection: Collection, index: Index) -> None:
        try:
            features = features_of(index)
            self.native = _kernel.GrafdFeatures(native_members(collection), features)
            self.cells: Cells = index.arrays["cells"]
            self.reach = int(index.settings["reach"])
        except (KeyError, OverflowError, TypeError, ValueError) as error:
            raise damaged(KIND.name) from error
        if self.cells.shape != (len(collection), len(features)) or self.cells.dtype != np.uint8:
            raise damaged(KIND.name)
        self.feature_sizes = np.array([len(feature.relationships) for feature in features], dtype=np.int64)
        self.graph_sizes = np.diff(collection.relationship_offsets).astype(np.int64)
        self._by_distance: dict[int, tuple[NDArray[np.uint32], list[int]]] = {}
        self._dominated: dict[int, tuple[NDArray[np.uint32], I64]] = {}

    @classmethod
    def of(cls, collection: Collection, index: Index) -> Lists:
        lists: Lists = index.cache.get("lists") or index.cache.setdefault("lists", cls(collection, index))
        return lists

    def between(self, feature: int, least: int, most: int) -> NDArray[np.uint32]:
        """Return the graphs g with `least` ≤ dist(feature, g) ≤ `most`. `UNKNOWN` is the last distance."""
        if feature not in self._by_distance:
            distances = self.cells[:, feature] >> 2
            starts = [0, *np.cumsum(np.bincount(distances, minlength=UNKNOWN + 1)).tolist()]
            self._by_distance[feature] = np.argsort(distances, kind="stable").astype(np.uint32), starts
        graphs, starts = self._by_distance[feature]
        return graphs[starts[min(least, UNKNOWN + 1)] : starts[min(most, UNKNOWN) + 1]]

    def dominated(self, feature: int, below: int) -> NDArray[np.uint32]:
        """Return the graphs g with dist(g, f) < `below` that their common part with f dominates."""
        if feature not in self._dominated:
            cells = self.cells[:, feature]
            graphs = np.flatnonzero(cells & DOMINATES_OTHER)
            distances = self.graph_sizes[graphs] - self.feature_sizes[feature] + (cells[graphs] >> 2)
            order = np.argsort(distances, kind="stable")
            self._dominated[feature] = graphs[order].astype(np.uint32), np.cumsum(np.bincount(distances))
        listed, ends = self._dominated[feature]
        return listed[: ends[min(below, len(ends)) - 1] if below > 0 and len(ends) else 0]
