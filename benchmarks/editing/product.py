"""Timing nearmatch through its public functions."""

from __future__ import annotations

import time
from collections.abc import Callable

import nearmatch as nm
from benchmarks.editing.suite import DataSet, require

LEAST_SECONDS = 1.0


def search_seconds(
    data: DataSet,
    queries: range,
    threshold: int,
    *,
    threads: int = 1,
    together: bool = False,
    clock: Callable[[], float] = time.process_time,
) -> float:
    """Return the mean time per query, from the call to a list of ids and distances, with the index built."""
    collection, expected = data.collection, data.answers(queries, threshold)
    nm.similar(collection, data.queries[0], 0)
    spent, passes = 0.0, 0
    while spent < LEAST_SECONDS:
        graphs = [data.queries[query] for query in queries]  # new objects, so nothing is cached on them
        started = clock()
        if together:
            results = nm.similar(collection, graphs, threshold, threads=threads)
        else:
            results = [nm.similar(collection, graph, threshold, threads=threads) for graph in graphs]
        found = [[(hit.id, hit.distance) for hit in hits] for hits in results]
        spent, passes = spent + clock() - started, passes + 1
        require(found == expected, "nearmatch", f"{data.name} at τ = {threshold}")
    return spent / passes / len(queries)


def index_cost(data: DataSet) -> tuple[float, int]:
    """Return the CPU seconds of a first search, which builds the index, and the index's bytes."""
    collection = nm.read_collection(data.path)
    query = data.queries[0]
    started = time.process_time()
    nm.similar(collection, query, 0, threads=1)
    seconds = time.process_time() - started
    (kept,) = collection.indexes.values()
    return seconds, sum(array.nbytes for array in kept.index.arrays.values())


def pair_seconds(a: nm.Graph, b: nm.Graph, distance: int, max_distance: int | None = None) -> float:
    started = time.process_time()
    found = nm.edit_distance(a, b, max_distance=max_distance)
    seconds = time.process_time() - started
    require(found == distance, "nearmatch", f"a pair at distance {distance}")
    return seconds
