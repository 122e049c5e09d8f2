"""Edit-distance search in a collection, and in its first tenth."""

import time
from statistics import mean, median

import numpy as np

import nearmatch as nm
from benchmarks.matching.page import figure, table
from benchmarks.scale import small_graphs
from benchmarks.scale.measuring import require, timed

THRESHOLD = 3
QUERIES = 1000
ROUNDS = 5
CHECKED = 5


def run(options):
    kinds = {"Molecule-like": lambda: small_graphs.molecule_like(options.graphs)}
    if options.data is not None:
        aids = options.data / "collections" / "aids.txt.gz"
        kinds["AIDS variants"] = lambda: small_graphs.variants(nm.read_collection(aids), options.graphs)
    header = ["Collection", "Graphs", "Index, s", "Hits", "Mean, µs", "Median, µs"]
    return {"similar": table(header, [row for name, make in kinds.items() for row in _rows(name, make())])}


def _rows(name, whole):
    collections = whole.take(np.arange(len(whole) // 10)), whole
    queries = [whole[int(member)] for member in np.random.default_rng(1).choice(len(whole) // 10, QUERIES)]
    indexing = [timed(lambda it=it: _search(it, queries[0]), time.process_time)[0] for it in collections]
    seconds, hits = np.empty((2, ROUNDS, QUERIES)), np.empty((2, QUERIES))
    for turn in range(ROUNDS):
        for size, collection in enumerate(collections):
            for number, query in enumerate(queries):
                took, found = timed(lambda c=collection, q=query: _search(c, q), time.thread_time)
                seconds[size, turn, number], hits[size, number] = took, len(found)
    _check(collections[0], [queries[number] for number in np.argsort(-hits[0])[:CHECKED]])

    small, large = figures = [
        [index, mean(found), 1e6 * mean(each), 1e6 * median(each)]
        for index, found, each in zip(indexing, hits, np.median(seconds, axis=1), strict=True)
    ]
    rows = [[name, f"{len(it):,}", *map(figure, row)] for it, row in zip(collections, figures, strict=True)]
    return [*rows, ["", "Growth", *(f"{b / a:.1f}×" for a, b in zip(small, large, strict=True))]]


def _search(collection, query):
    return nm.similar(collection, query, THRESHOLD, threads=1)


def _check(collection, queries):
    """Compare with `edit_distance`, which uses no index, on every member of about the query's size."""
    nodes, relationships = (
        np.diff(it.astype(int)) for it in (collection.node_offsets, collection.relationship_offsets)
    )
    for query in queries:
        apart = abs(nodes - query.node_count) + abs(relationships - query.relationship_count)
        near = np.flatnonzero(apart <= THRESHOLD).tolist()
        distances = {
            member: nm.edit_distance(query, collection[member], max_distance=THRESHOLD) for member in near
        }
        expected = {member: distance for member, distance in distances.items() if distance is not None}
        require(
            {hit.id: hit.distance for hit in _search(collection, query)} == expected, f"the hits of {query}"
        )
