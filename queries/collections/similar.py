"""Which graphs of a collection are within a few edits of a query, or of each other?"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from nearmatch.engine.editing.auto.compare import best_mapping
from nearmatch.engine.editing.auto.search import Method
from nearmatch.engine.editing.path import edits_of
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph, is_subgraph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.pattern import Pattern
from nearmatch.model.results.edits import EditPath
from nearmatch.model.results.hits import Hits
from nearmatch.model.results.pairs import Pairs
from nearmatch.queries import options
from nearmatch.queries.cluster import checked
from nearmatch.queries.collections.distance import as_whole_graph
from nearmatch.queries.collections.edit_methods import METHODS

if TYPE_CHECKING:
    import networkx as nx
    from distributed import Client


@overload
def similar(
    collection: Collection,
    query: str | Pattern | Graph | nx.Graph[Any],
    max_distance: int | None = None,
    *,
    top_k: int | None = None,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
) -> Hits: ...
@overload
def similar(
    collection: Collection,
    query: Mapping[Any, Any],
    max_distance: int | None = None,
    *,
    top_k: int | None = None,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
) -> dict[Any, Hits]: ...
@overload
def similar(
    collection: Collection,
    query: Sequence[Any],
    max_distance: int | None = None,
    *,
    top_k: int | None = None,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
) -> list[Hits]: ...
def similar(
    collection: Collection,
    query: object,
    max_distance: int | None = None,
    *,
    top_k: int | None = None,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
) -> Hits | list[Hits] | dict[Any, Hits]:
    """Return the members within `max_distance` edits of the query, or the `top_k` nearest, or both at once.

    Distances are exact and those of `edit_distance`. Among ties, `top_k` keeps the earlier members. A list
    of queries gives a list of `Hits`, and a dict or a collection gives a dict. After `timeout` seconds for
    the whole call, the hits proved so far are returned, and `Hits.undecided` names the members left open.
    The first search indexes the collection. The time can grow exponentially with the distance.
    With a Dask `client`, the collection is sharded over its workers.

    >>> import networkx as nx
    >>> shapes = Collection({"path": nx.path_graph(4), "ring": nx.cycle_graph(4), "k4": nx.complete_graph(4)})
    >>> list(similar(shapes, nx.cycle_graph(4), max_distance=1))
    [Hit(id='ring', distance=0), Hit(id='path', distance=1)]
    """
    limits = options.limits(timeout, threads)
    collection, max_distance, top_k, bounds = _checked(collection, max_distance, top_k, method)
    many = isinstance(query, list | tuple | Mapping) and not is_subgraph(query)
    given = _named(query) if many else {None: query}
    graphs = [as_whole_graph(value, f"query {key!r}" if many else "query") for key, value in given.items()]

    found = _method(method, client, threads).search(collection, graphs, max_distance, top_k, limits)
    shared = {"method": method, "graphs": len(collection), "seconds": limits.elapsed}
    results = [
        Hits(
            collection,
            "similar",
            f"similar to {_in_words(value, graph)}, {bounds}",
            members,
            distances,
            "timeout" if len(undecided) else None,
            shared | stats,
            undecided,
            partial(_edits_to, collection, graph),
        )
        for value, graph, (members, distances, undecided, stats) in zip(
            given.values(), graphs, found, strict=True
        )
    ]
    if many and isinstance(query, Mapping):
        return dict(zip(given, results, strict=True))
    return results if many else results[0]


def similar_pairs(
    collection: Collection,
    max_distance: int | None = None,
    *,
    top_k: int | None = None,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
) -> Pairs:
    """Return each pair of members within `max_distance` edits, once.

    With `top_k`, a pair is returned if either member is among the other's `top_k` nearest. The cost is
    that of one `similar` per member, or half of it without `top_k`.

    >>> import networkx as nx
    >>> shapes = Collection({"path": nx.path_graph(4), "ring": nx.cycle_graph(4), "k4": nx.complete_graph(4)})
    >>> list(similar_pairs(shapes, max_distance=2))
    [Pair(a='path', b='ring', distance=1), Pair(a='ring', b='k4', distance=2)]
    """
    limits = options.limits(timeout, threads)
    collection, max_distance, top_k, bounds = _checked(collection, max_distance, top_k, method)
    found = _method(method, client, threads).search_pairs(collection, max_distance, top_k, limits)
    a, b = np.minimum(found.a, found.b), np.maximum(found.a, found.b)
    _, rows = np.unique(a.astype(np.uint64) << 32 | b, return_index=True)
    rows = rows[np.argsort(found.distances[rows], kind="stable")]
    return Pairs(
        collection,
        f"similar pairs, {bounds}",
        a[rows],
        b[rows],
        found.distances[rows],
        "timeout" if len(found.undecided) else None,
        {"method": method, "graphs": len(collection), "seconds": limits.elapsed} | found.stats,
        found.undecided,
        partial(_edits_between, collection),
    )


def _method(name: str, client: Client | None, threads: int | None) -> Method:
    if client is None:
        return METHODS[name]
    client = checked(client)
    from nearmatch.queries.cluster.similar import InShards

    return InShards(client, name, threads)


def _in_words(query: object, graph: Graph) -> str:
    return query.text if isinstance(query, Pattern) else query if isinstance(query, str) else repr(graph)


def _named(queries: Any) -> Mapping[Any, object]:
    return dict(queries) if isinstance(queries, Mapping) else dict(enumerate(queries))


def _checked(
    collection: object, max_distance: object, top_k: object, method: object
) -> tuple[Collection, int | None, int | None, str]:
    """Check the arguments that both questions share, and put the two bounds into words."""
    options.choice("method", method, METHODS)
    if max_distance is None and top_k is None:
        raise InputError("Say how near a graph must be: give max_distance, top_k or both.")
    distance = None if max_distance is None else options.whole_number("max_distance", max_distance)
    count = None if top_k is None else options.whole_number("top_k", top_k, least=1)
    if not isinstance(collection, Collection):
        if not isinstance(collection, list | tuple | dict):
            raise InputError(
                f"The first argument must be a Collection, not {type(collection).__name__}. "
                "To compare two graphs, use edit_distance."
            )
        collection = Collection(collection)
    words = [
        f"{name}={value}"
        for name, value in (("max_distance", distance), ("top_k", count))
        if value is not None
    ]
    return collection, distance, count, ", ".join(words)


def _edits_to(collection: Collection, query: Graph, member: int, distance: int) -> EditPath:
    graph = collection.member(member)
    best = best_mapping(query, graph, options.limits(None, 1), at_least=distance, at_most=distance)
    assert best is not None, "the search proved this distance"
    return edits_of(query, graph, best[1])


def _edits_between(collection: Collection, a: int, b: int, distance: int) -> EditPath:
    return _edits_to(collection, collection.member(a), b, distance)
