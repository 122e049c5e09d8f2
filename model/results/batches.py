"""Joining batches of matches into one result."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.graph.arrays import U32

Rows: TypeAlias = tuple[U32, NDArray[np.uint8]]
"""Mappings, and the distance of each."""


def join_nearest_first(batches: list[Rows], width: int, most: int | None = None) -> Rows:
    """Return the `most` nearest rows by distance. Rows at one distance keep their order.

    It is a counting sort that empties `batches` as it copies them, so the rows are never held twice.
    """
    if len(batches) == 1 and most is None and np.all(batches[0][1][:-1] <= batches[0][1][1:]):
        return batches.pop()
    counts = sum((np.bincount(distances, minlength=256) for _, distances in batches), np.zeros(256, np.int64))
    ends = np.cumsum(counts)
    mappings = np.empty((int(ends[-1]), width), dtype=np.uint32)
    while batches:
        rows, distances = batches.pop()
        present = np.flatnonzero(np.bincount(distances))
        for distance in present:
            some = rows if len(present) == 1 else rows[distances == distance]
            mappings[ends[distance] - len(some) : ends[distance]] = some
            ends[distance] -= len(some)
    if most is not None and len(mappings) > most:
        mappings.resize((most, width), refcheck=False)
    return mappings, np.repeat(np.arange(256, dtype=np.uint8), counts)[:most]
