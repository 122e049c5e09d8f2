"""Which graphs of a collection contain a pattern, or most of it?"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, overload

from nearmatch.engine.containment import auto, grafd
from nearmatch.engine.containment.task import Found, native_query, part
from nearmatch.model.errors import InputError, LimitError, SearchTimeout
from nearmatch.model.graph import is_subgraph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits
from nearmatch.model.pattern import Pattern
from nearmatch.model.results.hits import Hits
from nearmatch.queries import options
from nearmatch.queries.cluster import checked
from nearmatch.queries.patterns import PatternLike, as_pattern

if TYPE_CHECKING:
    from distributed import Client

METHODS = ("auto", "grafd")
MAX_RELATIONSHIPS = 1_000


@overload
def containing(
    collection: Collection,
    query: PatternLike,
    max_missing: int = ...,
    *,
    parameters: Mapping[str, Any] | None = ...,
    method: str = ...,
    timeout: float | None = ...,
    threads: int | None = ...,
    client: Client | None = ...,
) -> Hits: ...
@overload
def containing(
    collection: Collection,
    query: list[Any] | tuple[PatternLike, ...],
    max_missing: int = ...,
    *,
    parameters: Mapping[str, Any] | None = ...,
    method: str = ...,
    timeout: float | None = ...,
    threads: int | None = ...,
    client: Client | None = ...,
) -> list[Hits]: ...
@overload
def containing(
    collection: Collection,
    query: Mapping[Any, PatternLike],
    max_missing: int = ...,
    *,
    parameters: Mapping[str, Any] | None = ...,
    method: str = ...,
    timeout: float | None = ...,
    threads: int | None = ...,
    client: Client | None = ...,
) -> dict[Any, Hits]: ...
def containing(
    collection: Collection,
    query: Any,
    max_missing: int = 0,
    *,
    parameters: Mapping[str, Any] | None = None,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
) -> Hits | list[Hits] | dict[Any, Hits]:
    """Return the graphs that contain all but `max_missing` relationships of the query, in one piece.

    A hit's distance is the number of the query's relationships outside the largest connected part of it
    that occurs in the graph. The query is a pattern, so labels, types, directions and property maps fit
    as in a match. A list of queries gives a list of `Hits`, and a dict or a `Collection` gives a dict.

    The first search by a method builds its index, which stays with the collection. `timeout` covers the
    whole call: when it runs out, the hits are those proved so far, and `.undecided` names the graphs
    left open. The time is exponential in the size of the query at worst. With a Dask `client`, the
    collection is sharded over its workers.

    >>> import networkx as nx
    >>> shapes = Collection({"path": nx.path_graph(4), "ring": nx.cycle_graph(3), "dot": nx.path_graph(1)})
    >>> hits = containing(shapes, "(a)--(b)--(c)--(a)", max_missing=1)
    >>> list(hits)
    [Hit(id='ring', distance=0), Hit(id='path', distance=1)]
    >>> len(hits[1].part.missing)
    1
    """
    limits = options.limits(timeout, threads)
    collection = _collection(collection)
    max_missing = options.whole_number("max_missing", max_missing)
    options.choice("method", method, METHODS)
    if parameters is not None and not isinstance(parameters, Mapping):
        raise InputError(f"parameters must be a dict of values by name, not {type(parameters).__name__}.")
    values = dict(parameters or {})
    many = isinstance(query, list | tuple | Mapping) and not is_subgraph(query)
    given = query.values() if many and isinstance(query, Mapping) else query if many else [query]
    patterns, search = [_pattern(one) for one in given], partial(_search, method, max_missing, values)

    if client is None:
        answers = [search(collection, pattern, limits) for pattern in patterns]
    else:
        client = checked(client)
        from nearmatch.queries.cluster.containing import in_shards

        answers = in_shards(client, threads, collection, patterns, search, limits)
    results = [
        Hits(
            collection,
            "containing",
            f"containing {pattern.text}, max_missing={max_missing}",
            found.members,
            found.distances,
            "timeout" if len(found.undecided) else None,
            {"method": method, **found.stats},
            found.undecided,
            partial(part, collection, pattern, values),
        )
        for pattern, found in zip(patterns, answers, strict=True)
    ]
    if many and isinstance(query, Mapping):
        return dict(zip(query, results, strict=True))
    return results if many else results[0]


def _search(
    method: str,
    max_missing: int,
    values: dict[str, Any],
    collection: Collection,
    pattern: Pattern,
    limits: Limits,
) -> Found:
    started, search = limits.elapsed, auto.search if method == "auto" else grafd.search
    fitted = native_query(collection, pattern, values)
    try:
        found = search(collection, fitted, min(max_missing, len(pattern.relationships)), limits)
    except SearchTimeout:
        found = Found.nothing_decided(collection)
    return found._replace(stats={"seconds": limits.elapsed - started, **found.stats})


def _collection(value: object) -> Collection:
    if isinstance(value, Collection):
        return value
    if isinstance(value, list | tuple | dict):
        return Collection(value)
    raise InputError(
        f"The first argument must be a Collection, not {type(value).__name__}. For one graph, use match."
    )


def _pattern(query: PatternLike) -> Pattern:
    pattern = as_pattern(query, connected=False)
    if len(pattern.relationships) > MAX_RELATIONSHIPS:
        raise LimitError(
            f"A query can have at most {MAX_RELATIONSHIPS:,} relationships, but this one has "
            f"{len(pattern.relationships):,}. Search for a part of it, or use similar() for whole graphs."
        )
    return pattern
