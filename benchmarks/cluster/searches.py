"""The searches. Each is prepared anew for every run, so that its time includes sending and indexing."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import nearmatch as nm
from benchmarks.matching.suite import Query, read_queries

Search = Callable[..., Any]
"""Takes `client` and `threads`, and returns an answer that can be compared."""


def searches(data: Path) -> dict[str, tuple[str, Callable[[], Search]]]:
    """Return each search's description and what prepares it, by name. `long` takes over 20 s."""
    queries = {query.name: query for query in read_queries(data)}

    def counting(name: str, theta: int) -> tuple[str, Callable[[], Search]]:
        return f"`count`, `{name}`, θ = {theta}", partial(_count, queries[name], theta)

    return {
        "long": counting("yeast_16_05", 4),
        "cliques": counting("human_6to10_04", 4),
        "large": counting("hprd_100_03", 4),
        "listing": ("`iter_matches`, `yeast_10_00`, θ = 3", partial(_listing, queries["yeast_10_00"], 3)),
        "tally": ("`node_counts`, `yeast_10_00`, θ = 3", partial(_tally, queries["yeast_10_00"], 3)),
        "similar": ("`similar`, AIDS, τ = 8", partial(_similar, data / "collections", 8)),
        "pairs": ("`similar_pairs`, AIDS, τ = 3", partial(_pairs, data / "collections", 3)),
    }


def _count(query: Query, theta: int) -> Search:
    graph, pattern = nm.read_graph(query.graph_path), query.pattern()

    def search(**options: Any) -> list[int]:
        counts = nm.count(graph, pattern, theta, **options)
        query.check("nearmatch", counts)
        return counts

    return search


def _listing(query: Query, theta: int) -> Search:
    question = nm.read_graph(query.graph_path), query.pattern(), theta
    return lambda **options: sum(map(len, nm.iter_matches(*question, **options)))


def _tally(query: Query, theta: int) -> Search:
    question = nm.read_graph(query.graph_path), query.pattern(), theta
    return lambda **options: nm.node_counts(*question, **options).counts.tolist()


def _similar(folder: Path, threshold: int) -> Search:
    collection, queries = _unindexed(folder), nm.read_collection(folder / "queries-ged-aids.txt")
    return lambda **options: [
        (hits.members.tolist(), hits.distances.tolist())
        for hits in nm.similar(collection, queries, threshold, **options).values()
    ]


def _pairs(folder: Path, threshold: int) -> Search:
    collection = _unindexed(folder)

    def search(**options: Any) -> list[list[int]]:
        pairs = nm.similar_pairs(collection, threshold, **options)
        return [pairs.a.tolist(), pairs.b.tolist(), pairs.distances.tolist()]

    return search


def _unindexed(folder: Path) -> nm.Collection:
    return _aids(folder).take(np.arange(len(_aids(folder))))


@cache
def _aids(folder: Path) -> nm.Collection:
    return nm.read_collection(folder / "aids.txt.gz")
