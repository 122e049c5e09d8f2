"""The collections, their queries and the expected answers."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

import nearmatch as nm

T = TypeVar("T")
SUBSTRUCTURE_GRAPHS = 10_000
SIGMAS = (1, 2, 3)


def cpu_seconds(work: Callable[..., T], *arguments: object, **options: object) -> tuple[T, float]:
    started = time.process_time()
    result = work(*arguments, **options)
    return result, time.process_time() - started


class Questions:
    """Queries on a collection, with every answer up to some distance."""

    def __init__(self, collection: nm.Collection, queries: Path, expected: Path) -> None:
        self.collection, self.path = collection, queries
        self.queries = nm.read_collection(queries)
        self.expected = np.loadtxt(expected, skiprows=1, dtype=np.int64)

    def check(self, system: str, query: int, threshold: int, hits: Iterable[tuple[int, int]]) -> None:
        """Stop the run unless `hits` are exactly the expected graphs, each with its distance."""
        rows = self.expected[(self.expected[:, 0] == query) & (self.expected[:, 2] <= threshold)]
        if sorted(hits) != sorted(map(tuple, rows[:, 1:].tolist())):
            raise SystemExit(f"{system} gives a wrong answer to query {query} at threshold {threshold}.")


class Suite:
    def __init__(self, data: Path) -> None:
        self.folder = data / "collections"

    @cached_property
    def aids(self) -> nm.Collection:
        return nm.read_collection(self.folder / "aids.txt.gz")

    @cached_property
    def substructure(self) -> Questions:
        files = self.folder / "queries-substructure.txt", self.folder / "expected-substructure.tsv.gz"
        return Questions(self.aids.take(np.arange(SUBSTRUCTURE_GRAPHS)), *files)

    @cached_property
    def edit_distance(self) -> Questions:
        return Questions(
            self.aids, self.folder / "queries-ged-aids.txt", self.folder / "expected-ged-aids.tsv"
        )

    @cached_property
    def grafd_index_seconds(self) -> float:
        """Builds GrafD's index when it is first asked for."""
        return cpu_seconds(nm.build_grafd_index, self.substructure.collection, threads=1)[1]


def megabytes(collection: nm.Collection, index: str) -> float:
    return sum(array.nbytes for array in collection.indexes[index].index.arrays.values()) / 1e6
