"""The Python functions that compare graphs and search collections.

In each, `label_property` and `type_property` name the attributes that have the labels of a networkx graph's
nodes and the types of its edges, if those are not `label`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, overload

from nearmatch.model.costs import Costs
from nearmatch.model.graph import Graph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits
from nearmatch.model.options import suggest_options
from nearmatch.model.pattern.names import UnknownNames
from nearmatch.model.results.bounds import EditBounds
from nearmatch.model.results.common import CommonSubgraph
from nearmatch.model.results.edits import EditPath
from nearmatch.model.results.hits import Hits
from nearmatch.model.results.pairs import Pairs
from nearmatch.queries.collections.common import CommonSubgraphQuery
from nearmatch.queries.collections.containing import ContainingQuery
from nearmatch.queries.collections.cost_options import suggest_costs
from nearmatch.queries.collections.distance import Comparison, EditBoundsQuery, EditDistanceQuery
from nearmatch.queries.collections.similar import SimilarPairsQuery, SimilarQuery
from nearmatch.queries.patterns import PatternLike
from nearmatch.queries.query import run_call
from nearmatch.queries.subjects import Member

if TYPE_CHECKING:
    from distributed import Client

Subject: TypeAlias = "PatternLike | Member"
Anchors: TypeAlias = Mapping[Any, Any] | Literal["ids"] | None

_WHOLE_OR_NONE = frozenset([int, type(None)])


# Checking the options takes as long as an easy search, so the plainest calls keep their queries.
@lru_cache
def _similar_query(max_distance: int | None, top_k: int | None, threads: int | None) -> SimilarQuery:
    return SimilarQuery(query=None, max_distance=max_distance, top_k=top_k, threads=threads)


@lru_cache
def _distance_query(max_distance: int | None, threads: int | None) -> EditDistanceQuery:
    return EditDistanceQuery(a=Member(None), b=Member(None), max_distance=max_distance, threads=threads)


def _comparison(
    a: Subject,
    b: Subject,
    max_distance: float | None,
    costs: Costs | None,
    anchors: Anchors,
    timeout: float | None,
    threads: int | None,
    label_property: str | None,
    type_property: str | None,
) -> Comparison:
    if (
        type(a) is type(b) is Graph
        and (costs is None and anchors is None and timeout is None)
        and label_property is type_property is None
        and {type(max_distance), type(threads)} <= _WHOLE_OR_NONE
    ):
        return _distance_query(max_distance, threads).between(a, b, Limits.starting_now(None, threads))
    return run_call(EditDistanceQuery, locals())


@overload
def similar(
    collection: Collection, query: Subject, max_distance: float | None = ..., **options: Any
) -> Hits: ...
@overload
def similar(
    collection: Collection, query: Mapping[Any, Subject], max_distance: float | None = ..., **options: Any
) -> dict[Any, Hits]: ...
@overload
def similar(
    collection: Collection, query: Sequence[Subject], max_distance: float | None = ..., **options: Any
) -> list[Hits]: ...
@suggest_costs  # type: ignore[misc]
def similar(
    collection: Collection,
    query: object,
    max_distance: float | None = None,
    *,
    top_k: int | None = None,
    costs: Costs | None = None,
    rooted: bool = False,
    exact: bool = True,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
    label_property: str | None = None,
    type_property: str | None = None,
) -> Hits | list[Hits] | dict[Any, Hits]:
    """Return the members within `max_distance` edits of the query, or the `top_k` nearest, or both at once.

    Distances are exact and those of `edit_distance`. Among ties, `top_k` keeps the earlier members. After
    `timeout` seconds for the whole call, the hits proved so far are returned, and `Hits.undecided` names the
    members left open. The first search indexes the collection. The time can grow exponentially with the
    distance.

    Args:
        collection: The graphs to search.
        query: A graph, pattern text or a `Member`. A list of queries gives a list of `Hits`, and a dict or a
            collection gives a dict.
        rooted: Map centre to centre, where a graph's centre is the node that has the graph's id.
        exact: With False, a timeout gives the nearest hits by the best edits found, each with `Hit.lower`.
        client: A `dask.distributed.Client`, to divide the collection among its workers.

    Returns:
        The `Hits`, nearest first, or one `Hits` for each of several queries.

    Raises:
        InputError: There is no `max_distance` or `top_k`, or a graph lacks what `costs` or `rooted` needs.
        LimitError: A graph is too large to compare, or the hits do not fit the memory for a result.

    >>> import networkx as nx
    >>> shapes = Collection({"path": nx.path_graph(4), "ring": nx.cycle_graph(4), "k4": nx.complete_graph(4)})
    >>> list(similar(shapes, nx.cycle_graph(4), max_distance=1))
    [Hit(id='ring', distance=0), Hit(id='path', distance=1)]
    """
    if (
        type(collection) is Collection
        and type(query) is Graph
        and (costs is None and timeout is None and client is None)
        and label_property is type_property is None
        and (rooted is False and exact is True and method == "auto")
        and {type(max_distance), type(top_k), type(threads)} <= _WHOLE_OR_NONE
    ):
        return _similar_query(max_distance, top_k, threads).near(collection, query)
    return run_call(SimilarQuery, locals())


@suggest_costs
def similar_pairs(
    collection: Collection,
    max_distance: float | None = None,
    *,
    top_k: int | None = None,
    costs: Costs | None = None,
    rooted: bool = False,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
    label_property: str | None = None,
    type_property: str | None = None,
) -> Pairs:
    """Return each pair of members within `max_distance` edits, once.

    With `top_k`, a pair is returned if either member is among the other's `top_k` nearest. The cost is
    that of one `similar` per member, or half of it without `top_k`. Under `costs` that are not symmetric,
    a pair's distance is that from the earlier member to the later. The arguments are those of `similar`.

    Returns:
        The `Pairs`, nearest first. After a timeout, they are those proved so far, and `complete` is false.

    Raises:
        InputError: There is no `max_distance` or `top_k`, or a graph lacks what `costs` or `rooted` needs.
        LimitError: A graph is too large to compare, or the pairs do not fit the memory for a result.

    >>> import networkx as nx
    >>> shapes = Collection({"path": nx.path_graph(4), "ring": nx.cycle_graph(4), "k4": nx.complete_graph(4)})
    >>> list(similar_pairs(shapes, max_distance=2))
    [Pair(a='path', b='ring', distance=1), Pair(a='ring', b='k4', distance=2)]
    """
    return run_call(SimilarPairsQuery, locals())


@overload
def containing(collection: Collection, query: Subject, max_missing: int = ..., **options: Any) -> Hits: ...
@overload
def containing(
    collection: Collection, query: Mapping[Any, Subject], max_missing: int = ..., **options: Any
) -> dict[Any, Hits]: ...
@overload
def containing(
    collection: Collection, query: Sequence[Subject], max_missing: int = ..., **options: Any
) -> list[Hits]: ...
@suggest_options  # type: ignore[misc]
def containing(
    collection: Collection,
    query: object,
    max_missing: int = 0,
    *,
    parameters: Mapping[str, Any] | None = None,
    unknown_names: UnknownNames | None = None,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
    label_property: str | None = None,
    type_property: str | None = None,
) -> Hits | list[Hits] | dict[Any, Hits]:
    """Return the graphs that contain all but `max_missing` relationships of the query, in one piece.

    A hit's distance is the number of the query's relationships outside the largest connected part of it
    that occurs in the graph. The query is a pattern, so labels, types, directions and property maps fit
    as in a match. A list of queries gives a list of `Hits`, and a dict or a `Collection` gives a dict.

    The first search by a method builds its index, which stays with the collection. `timeout` covers the
    whole call: when it runs out, the hits are those proved so far, and `.undecided` names the graphs
    left open. The time is exponential in the size of the query at worst. The other arguments are those of
    `similar`.

    Returns:
        The `Hits`, nearest first, or one `Hits` for each of several queries.

    Raises:
        PatternError: The query is not a valid pattern.
        LimitError: The query has over 1,000 relationships, or the hits do not fit the memory for a result.

    >>> import networkx as nx
    >>> shapes = Collection({"path": nx.path_graph(4), "ring": nx.cycle_graph(3), "dot": nx.path_graph(1)})
    >>> hits = containing(shapes, "(a)--(b)--(c)--(a)", max_missing=1)
    >>> list(hits)
    [Hit(id='ring', distance=0), Hit(id='path', distance=1)]
    >>> len(hits[1].part.missing)
    1
    """
    return run_call(ContainingQuery, locals())


@overload
def edit_distance(
    a: Subject, b: Subject, *, max_distance: None = None, costs: None = None, **options: Any
) -> int: ...
@overload
def edit_distance(
    a: Subject, b: Subject, *, max_distance: int, costs: None = None, **options: Any
) -> int | None: ...
@overload
def edit_distance(a: Subject, b: Subject, *, max_distance: None = None, **options: Any) -> float: ...
@overload
def edit_distance(a: Subject, b: Subject, *, max_distance: float, **options: Any) -> float | None: ...
@suggest_costs  # type: ignore[misc]
def edit_distance(
    a: Subject,
    b: Subject,
    *,
    max_distance: float | None = None,
    costs: Costs | None = None,
    anchors: Anchors = None,
    timeout: float | None = None,
    threads: int | None = None,
    label_property: str | None = None,
    type_property: str | None = None,
) -> float | None:
    """Return the fewest edits that turn `a` into `b`, or None if that is more than `max_distance`.

    An edit inserts or deletes an isolated node or a relationship, or changes a label set or a type.
    With `costs`, the distance is the least total cost, as a float; without, properties do not count.
    Direction counts only if both graphs are directed. The time can grow exponentially with the distance.

    Args:
        a: A `Graph`, a networkx graph or pattern text.
        b: The same.
        costs: A `Costs`, which says what each edit costs instead of 1.
        anchors: By node of `a`, the node of `b` that it must become. With `"ids"`, each becomes the node with
            its id, or is deleted.
        label_property: The attribute that has the labels of a networkx graph's nodes, if not `label`.
        type_property: The same for the types of its edges.

    Returns:
        The distance: an int, or with `costs` a float. None if it is above `max_distance`.

    Raises:
        SearchTimeout: The time ran out. Its `.bounds` has what was found out by then.
        InputError: An anchor is not a node, or a graph lacks a property that `costs` needs.
        LimitError: The graphs are too large to search.

    >>> edit_distance("(:C)-[:SINGLE]-(:O)", "(:C)-[:DOUBLE]-(:O)")
    1
    >>> edit_distance("(:Order)-->(:Ship)", "(:Order)<--(:Ship)")
    2
    """
    found = _comparison(a, b, max_distance, costs, anchors, timeout, threads, label_property, type_property)
    return found.distance


@overload
def edit_path(a: Subject, b: Subject, *, max_distance: None = None, **options: Any) -> EditPath: ...
@overload
def edit_path(a: Subject, b: Subject, *, max_distance: float, **options: Any) -> EditPath | None: ...
@suggest_costs  # type: ignore[misc]
def edit_path(
    a: Subject,
    b: Subject,
    *,
    max_distance: float | None = None,
    costs: Costs | None = None,
    anchors: Anchors = None,
    timeout: float | None = None,
    threads: int | None = None,
    label_property: str | None = None,
    type_property: str | None = None,
) -> EditPath | None:
    """Return a cheapest list of edits that turns `a` into `b`. The options are those of `edit_distance`.

    Returns:
        An `EditPath`, whose `cost` is the distance. None if that is above `max_distance`.

    Raises:
        SearchTimeout: The time ran out. Its `.bounds.path` has the cheapest edits that were found.
        LimitError: The graphs are too large to search.

    >>> for edit in edit_path("(c:C)-[:SINGLE]-(o:O)", "(x:C)-[:SINGLE]-(y:O)-[:SINGLE]-(z:H)"):
    ...     print(edit)
    insert node (new z:H)
    insert relationship (o)-[:SINGLE]-(new z)
    """
    found = _comparison(a, b, max_distance, costs, anchors, timeout, threads, label_property, type_property)
    return found.path


@suggest_costs
def edit_bounds(
    a: Subject,
    b: Subject,
    *,
    costs: Costs | None = None,
    anchors: Anchors = None,
    timeout: float | None = 1,
    threads: int | None = None,
    label_property: str | None = None,
    type_property: str | None = None,
) -> EditBounds:
    """Return a lower and an upper bound on the edit distance, when they meet or after `timeout` seconds.

    The options are those of `edit_distance`.

    Returns:
        The `EditBounds`. Its `lower` is proved, and its `upper` is the cost of its `path`.

    Raises:
        InputError: An anchor is not a node, or a graph lacks a property that `costs` needs.
        LimitError: With `costs`, two nodes have too many parallel relationships to compare.

    >>> edit_bounds("(:C)-[:SINGLE]-(:O)", "(:C)-[:DOUBLE]-(:N)")
    EditBounds(lower=2, upper=2)
    """
    return run_call(EditBoundsQuery, locals())


@suggest_options
def common_subgraph(
    a: Subject,
    b: Subject,
    *,
    timeout: float | None = None,
    threads: int | None = None,
    label_property: str | None = None,
    type_property: str | None = None,
) -> CommonSubgraph:
    """Return the connected part with the most relationships that two graphs share, with its mapping.

    Nodes correspond if their labels are equal, and relationships if their types are. Direction counts only
    if both graphs are directed. The part need not be induced: either graph may have more relationships
    between its nodes. If the graphs share no relationship, it is one node, or else empty. The time can grow
    exponentially with the size of the graphs. The other arguments are those of `edit_distance`.

    Args:
        timeout: After this many seconds, the largest part found is returned, and its `complete` is false.

    Returns:
        A `CommonSubgraph`. Its `nodes` and `relationships` map ids in `a` to ids in `b`.

    Raises:
        LimitError: The graphs are too large to search, and there is no `timeout`.

    >>> common = common_subgraph("(c:C)--(o:O)--(h:H)", "(n:N)--(x:C)--(y:O)")
    >>> common.size, common.nodes
    (1, {'c': 'x', 'o': 'y'})
    """
    return run_call(CommonSubgraphQuery, locals())
