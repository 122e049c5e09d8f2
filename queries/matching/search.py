"""Where does a graph almost match a pattern?"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

from nearmatch.engine.matching.task import Found, MatchMethod, MatchTask
from nearmatch.model.graph import Graph
from nearmatch.model.results.matches import Matches
from nearmatch.queries import options
from nearmatch.queries.cluster import checked
from nearmatch.queries.matching.push_to_pull import pulled
from nearmatch.queries.matching.task import match_task, method_named
from nearmatch.queries.patterns import PatternLike

if TYPE_CHECKING:
    import networkx as nx
    from distributed import Client

    from nearmatch.queries.cluster.match_pieces import Rows
    from nearmatch.queries.cluster.matching import OnCluster

T = TypeVar("T")
GraphLike: TypeAlias = "Graph | nx.Graph[Any]"


def match(
    graph: GraphLike,
    pattern: PatternLike,
    max_missing: int = 0,
    *,
    unique: bool = False,
    induced: bool = False,
    missing_nodes: bool = False,
    parameters: Mapping[str, Any] | None = None,
    anchors: Mapping[Any, Any] | None = None,
    method: str = "auto",
    limit: int | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
) -> Matches:
    """Return every mapping of the pattern into the graph that misses at most `max_missing` relationships.

    A mapping gives the pattern's nodes distinct graph nodes that fit them. The relationships that it
    keeps must still connect the pattern. Each mapping comes once, nearest first. The worst case is
    exponential in the size of the pattern.

    Args:
        unique: Keep one mapping, the least by node id, of those that differ by a symmetry of the pattern.
        induced: Allow no relationship among the matched nodes that does not serve the pattern.
        missing_nodes: Let nodes go unmapped too, at the cost of their relationships.
        parameters: The values of the pattern's `$names`.
        anchors: By pattern node, the id of the graph node that it must map to, or a list of ids.
        method: `"auto"`, `"treespan"`, `"sapper"` or `"sasum"`. All give the same matches.
        limit: Stop at this many of the nearest matches.
        timeout: Stop after this many seconds. The result then has `complete=False`.
        threads: The most threads to use. The default is one per core, or all of a cluster's.
        client: A `dask.distributed.Client`, to divide the search among its workers.

    >>> import networkx as nx
    >>> graph = nx.DiGraph([("ann", "bob"), ("bob", "cat")])
    >>> [ring] = match(graph, "(a)-[x]->(b)-[y]->(c)-[z]->(a)", max_missing=1, unique=True)
    >>> ring.nodes, ring.missing
    ({'a': 'ann', 'b': 'bob', 'c': 'cat'}, ('z',))
    """
    limits, search = options.limits(timeout, threads), _method(method, client, threads)
    limit = None if limit is None else options.whole_number("limit", limit)
    task = match_task(
        graph,
        pattern,
        max_missing,
        limits,
        unique=unique,
        induced=induced,
        missing_nodes=missing_nodes,
        parameters=parameters,
        anchors=anchors,
    )
    return _matches(task, search.find(task, limit), max_missing, method)


def count(
    graph: GraphLike,
    pattern: PatternLike,
    max_missing: int = 0,
    *,
    unique: bool = False,
    induced: bool = False,
    missing_nodes: bool = False,
    parameters: Mapping[str, Any] | None = None,
    anchors: Mapping[Any, Any] | None = None,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
) -> list[int]:
    """Return how many matches miss exactly 0, 1, … `max_missing` relationships, without storing any.

    The arguments are those of `match`. The counts are exact however large they are, and counting is
    often far faster than listing. Raises `SearchTimeout` if the time runs out.

    >>> import networkx as nx
    >>> count(nx.wheel_graph(5), "(a)--(b)--(c)--(a)", max_missing=1, unique=True)
    [4, 6]
    """
    limits, search = options.limits(timeout, threads), _method(method, client, threads)
    task = match_task(
        graph,
        pattern,
        max_missing,
        limits,
        unique=unique,
        induced=induced,
        missing_nodes=missing_nodes,
        parameters=parameters,
        anchors=anchors,
    )
    counts = search.count(task).counts
    if counts is None:
        raise limits.timed_out("Counting", "Allow more time, lower max_missing, or narrow the pattern.")
    return counts + [0] * (max_missing + 1 - len(counts))


def iter_matches(
    graph: GraphLike,
    pattern: PatternLike,
    max_missing: int = 0,
    *,
    unique: bool = False,
    induced: bool = False,
    missing_nodes: bool = False,
    parameters: Mapping[str, Any] | None = None,
    anchors: Mapping[Any, Any] | None = None,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
) -> Iterator[Matches]:
    """Yield the matches in batches, in any order and in constant memory. Leaving the loop ends the search.

    The arguments are those of `match`. Each batch is a `Matches` with `complete=False`, as it is only a
    part. `timeout` counts from this call, and raises `SearchTimeout` after the last batch found.

    >>> import networkx as nx
    >>> sum(len(batch) for batch in iter_matches(nx.complete_graph(20), "(a)--(b)--(c)--(d)"))
    116280
    """
    limits, search = options.limits(timeout, threads), _method(method, client, threads)
    task = match_task(
        graph,
        pattern,
        max_missing,
        limits,
        unique=unique,
        induced=induced,
        missing_nodes=missing_nodes,
        parameters=parameters,
        anchors=anchors,
    )
    return _batches(task, search, max_missing, method)


def folded(
    graph: GraphLike,
    pattern: PatternLike,
    max_missing: int,
    tally: Callable[[Iterable[Matches]], T],
    *,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
    **question: Any,
) -> Iterator[T]:
    """Yield tallies of batches that between them hold every match once. The options are those of `count`.

    There is one tally, or on a cluster one per piece. There `tally` is pickled, and sees a graph that may
    have no ids or properties.
    """
    limits, search = options.limits(timeout, threads), method_named(method)
    cluster = None if client is None else _on_cluster(client, method, threads)
    task = match_task(graph, pattern, max_missing, limits, **question)
    if cluster is None:
        yield tally(_batches(task, search, max_missing, method))
    elif (yield from cluster.tallies(task, partial(_fold, tally, max_missing, method))):
        raise limits.timed_out("Visiting the matches", "Allow more time, or narrow the pattern.")


def _method(name: str, client: Client | None, threads: int | None) -> MatchMethod:
    search = method_named(name)
    return search if client is None else _on_cluster(client, name, threads)


def _on_cluster(client: object, method: str, threads: int | None) -> OnCluster:
    client = checked(client)
    from nearmatch.queries.cluster.matching import OnCluster

    return OnCluster(client, method, threads)


def _batches(task: MatchTask, search: MatchMethod, max_missing: int, method: str) -> Iterator[Matches]:
    def run(push: Callable[[Matches], bool]) -> bool:
        return search.stream(task, lambda *rows: push(_batch(task, max_missing, method, *rows)))

    if (yield from pulled(run, task.native.cancel)):
        raise task.limits.timed_out("Listing the matches", "The batches so far are only some of them.")


def _fold(
    tally: Callable[[Iterable[Matches]], T],
    max_missing: int,
    method: str,
    task: MatchTask,
    batches: Iterable[Rows],
) -> T:
    return tally(_batch(task, max_missing, method, *rows) for rows in batches)


def _batch(task: MatchTask, max_missing: int, method: str, mappings: Any, distances: Any) -> Matches:
    if np.any(distances[1:] < distances[:-1]):
        order = np.argsort(distances, kind="stable")
        mappings, distances = mappings[order], distances[order]
    return _matches(task, Found(mappings, distances, "limit"), max_missing, method)


def _matches(task: MatchTask, found: Found, max_missing: int, method: str) -> Matches:
    stats = {"method": method, "seconds": task.limits.elapsed, **found.stats}
    return Matches(
        task.graph,
        task.pattern,
        found.mappings,
        found.distances,
        int(max_missing),
        task.assign,
        found.stopped_by,
        task.symmetry,
        stats,
    )
