"""The Python functions that search a graph for a pattern."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, overload

from nearmatch.model.graph import Graph
from nearmatch.model.options import suggest_options
from nearmatch.model.pattern.names import UnknownNames
from nearmatch.model.results.links import MissingLinks
from nearmatch.model.results.matches import Identity, Matches, Unique
from nearmatch.model.results.node_counts import NodeCounts
from nearmatch.model.results.plan import Plan
from nearmatch.queries.matching.explain import ExplainQuery
from nearmatch.queries.matching.missing_links import MissingLinksQuery
from nearmatch.queries.matching.node_counts import NodeCountsQuery
from nearmatch.queries.matching.search import CountQuery, IterMatchesQuery, MatchQuery
from nearmatch.queries.patterns import PatternLike
from nearmatch.queries.query import run_call
from nearmatch.queries.subjects import by_key, is_many, shape_like, with_labels

if TYPE_CHECKING:
    import networkx as nx
    from distributed import Client

GraphLike: TypeAlias = "Graph | nx.Graph[Any]"


@suggest_options
def match(
    graph: GraphLike,
    pattern: PatternLike,
    max_missing: int = 0,
    *,
    limit: int | None = None,
    order_by: str | None = None,
    min_missing: int = 0,
    weights: Mapping[Any, int] | None = None,
    unique: Unique = False,
    identity: Identity = "nodes",
    induced: bool = False,
    missing_nodes: bool = False,
    parameters: Mapping[str, Any] | None = None,
    anchors: Mapping[Any, Any] | None = None,
    through: Iterable[Any] | None = None,
    unknown_names: UnknownNames | None = None,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
    label_property: str | None = None,
    type_property: str | None = None,
) -> Matches:
    """Return every mapping of the pattern into the graph that misses at most `max_missing` relationships.

    A mapping gives the pattern's nodes distinct graph nodes that fit them. The relationships that it
    keeps must still connect the pattern. Each mapping comes once, nearest first. The worst case is
    exponential in the size of the pattern.

    After `timeout` seconds, the matches found so far are returned, with `complete=False`.

    Args:
        graph: A `Graph`, or a networkx graph.
        pattern: Cypher-style text, a `Pattern`, or a graph.
        min_missing: Leave out the matches that miss fewer than this.
        weights: By relationship or path, what missing it, or a hop of it, costs instead of 1.
        unique: Keep one mapping, the least by node id, of those that differ by a symmetry of the pattern.
            With `"node_set"`, keep one per set of graph nodes: the nearest, and then the least.
        identity: With `"relationships"`, there is a match per mapping and choice of relationships.
        induced: Allow no relationship among the matched nodes that does not serve the pattern.
        missing_nodes: Let nodes go unmapped too, at the cost of their relationships.
        parameters: The values of the pattern's `$names`.
        anchors: By pattern node, the id of the graph node that it must map to, or a list of ids.
        through: Relationships' ids, as `Match.relationships` has them. Only the matches that can keep one of
            these at their distance are found, and they are reported with it. The search starts from them.
        unknown_names: What to do about a label, type or property that the graph lacks: `"error"`, `"warn"`,
            or `"absent"` to say nothing. The default is an error for a graph from Neo4j, and else a warning.
        method: `"auto"`, `"treespan"`, `"sapper"` or `"sasum"`. All give the same matches.
        order_by: Cypher's `ORDER BY`, over the pattern's expressions and `distance`, with nulls last.
        limit: Stop at this many of the nearest matches, or of the best by `order_by`.
        threads: The most threads to use. The default is one per core, or all of a cluster's.
        client: A `dask.distributed.Client`, to divide the search among its workers.
        label_property: The attribute that has the labels of a networkx graph's nodes, if not `label`.
        type_property: The same for the types of its edges.

    Raises:
        PatternError: The pattern is malformed, disconnected or not supported.
        InputError: An option is wrong, or the method cannot honour it.
        UnknownIdError: An id in `anchors` or `through` is not in the graph.
        LimitError: The matches do not fit in memory. `count` and `iter_matches` hold none.

    >>> import networkx as nx
    >>> graph = nx.DiGraph([("ann", "bob"), ("bob", "cat")])
    >>> [ring] = match(graph, "(a)-[x]->(b)-[y]->(c)-[z]->(a)", max_missing=1, unique=True)
    >>> ring.nodes, ring.missing
    ({'a': 'ann', 'b': 'bob', 'c': 'cat'}, ('z',))
    """
    return run_call(MatchQuery, locals())


@overload
def count(graph: GraphLike, pattern: PatternLike, max_missing: int = ..., **options: Any) -> list[int]: ...
@overload
def count(
    graph: GraphLike, pattern: list[Any] | tuple[Any, ...], max_missing: int = ..., **options: Any
) -> list[list[int]]: ...
@overload
def count(
    graph: GraphLike, pattern: dict[Any, Any], max_missing: int = ..., **options: Any
) -> dict[Any, list[int]]: ...
@suggest_options  # type: ignore[misc]
def count(
    graph: GraphLike,
    pattern: Any,
    max_missing: int = 0,
    *,
    min_missing: int = 0,
    weights: Mapping[Any, int] | None = None,
    unique: Unique = False,
    identity: Identity = "nodes",
    induced: bool = False,
    missing_nodes: bool = False,
    parameters: Mapping[str, Any] | None = None,
    anchors: Mapping[Any, Any] | None = None,
    through: Iterable[Any] | None = None,
    unknown_names: UnknownNames | None = None,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
    label_property: str | None = None,
    type_property: str | None = None,
) -> Any:
    """Return how many matches miss exactly 0, 1, … `max_missing` relationships, without storing any.

    The arguments are those of `match`. The counts are exact however large they are, and counting is
    often far faster than listing. Raises `SearchTimeout` if the time runs out.

    >>> import networkx as nx
    >>> count(nx.wheel_graph(5), "(a)--(b)--(c)--(a)", max_missing=1, unique=True)
    [4, 6]

    Given a list or dict of patterns, it returns a list or dict of counts. One timeout covers them all.

    >>> count(nx.wheel_graph(5), {"path": "(a)--(b)--(c)", "ring": nx.cycle_graph(4)}, unique=True)
    {'path': [18], 'ring': [5]}
    """
    if not is_many(pattern):
        return run_call(CountQuery, locals()).by_distance
    given = with_labels(locals())
    for name in ("anchors", "through"):  # an iterator of ids can be read only once
        if given[name] is not None:
            given[name] = CountQuery.declared()[name].values.check(name, given[name])
    queries = [CountQuery.of(given, pattern=each) for each in by_key(given["pattern"]).values()]
    return shape_like(
        pattern, (it.by_distance for it in CountQuery.run_together(queries, given["graph"], client))
    )


@suggest_options
def iter_matches(
    graph: GraphLike,
    pattern: PatternLike,
    max_missing: int = 0,
    *,
    min_missing: int = 0,
    weights: Mapping[Any, int] | None = None,
    unique: Unique = False,
    identity: Identity = "nodes",
    induced: bool = False,
    missing_nodes: bool = False,
    parameters: Mapping[str, Any] | None = None,
    anchors: Mapping[Any, Any] | None = None,
    through: Iterable[Any] | None = None,
    unknown_names: UnknownNames | None = None,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
    label_property: str | None = None,
    type_property: str | None = None,
) -> Iterator[Matches]:
    """Yield the matches in batches, in any order and in constant memory. Leaving the loop ends the search.

    The arguments are those of `match`. Each batch is a `Matches` with `complete=False`, as it is only a
    part. `timeout` counts from this call, and raises `SearchTimeout` after the last batch found.

    >>> import networkx as nx
    >>> sum(len(batch) for batch in iter_matches(nx.complete_graph(20), "(a)--(b)--(c)--(d)"))
    116280
    """
    return run_call(IterMatchesQuery, locals())


@suggest_options
def node_counts(
    graph: GraphLike,
    pattern: PatternLike,
    max_missing: int = 0,
    *,
    by_role: bool = False,
    min_missing: int = 0,
    weights: Mapping[Any, int] | None = None,
    unique: Unique = False,
    identity: Identity = "nodes",
    induced: bool = False,
    missing_nodes: bool = False,
    parameters: Mapping[str, Any] | None = None,
    anchors: Mapping[Any, Any] | None = None,
    through: Iterable[Any] | None = None,
    unknown_names: UnknownNames | None = None,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
    label_property: str | None = None,
    type_property: str | None = None,
) -> NodeCounts:
    """Return, for every node, how many matches it is in at each distance, without storing any.

    The options are those of `count`. With `by_role`, there is also a count per pattern node, and under
    `unique` symmetric ones share theirs. It takes a few times as long as a count by algebra, and where that
    cannot be used, as long as `iter_matches`. Raises `SearchTimeout` if the time runs out.

    >>> import networkx as nx
    >>> counts = node_counts(nx.wheel_graph(5), "(a)--(b)--(c)--(a)", max_missing=1, unique=True)
    >>> counts[0], counts[1]
    ([4, 2], [2, 4])
    """
    return run_call(NodeCountsQuery, locals())


@suggest_options
def missing_links(
    graph: GraphLike,
    pattern: PatternLike,
    max_missing: int = 1,
    *,
    top_k: int | None = None,
    min_missing: int = 0,
    weights: Mapping[Any, int] | None = None,
    unique: Unique = False,
    identity: Identity = "nodes",
    induced: bool = False,
    missing_nodes: bool = False,
    parameters: Mapping[str, Any] | None = None,
    anchors: Mapping[Any, Any] | None = None,
    through: Iterable[Any] | None = None,
    unknown_names: UnknownNames | None = None,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
    label_property: str | None = None,
    type_property: str | None = None,
) -> MissingLinks:
    """Return the relationships that the graph lacks, ranked by the matches that each would complete.

    A link completes the matches that lack only it. Above `max_missing=1`, the matches that it would bring
    nearer break ties. A relationship that exists but fails a predicate is not a missing link.

    The options are those of `count`. No match is stored. With `top_k`, only that
    many links are returned, and memory is bounded however many there are. Raises `SearchTimeout` if the
    time runs out.

    >>> import networkx as nx
    >>> graph = nx.DiGraph([("ann", "bob"), ("bob", "dan"), ("ann", "cat"), ("cat", "dan")])
    >>> [link] = missing_links(graph, "(a)-->(b)-->(c)-->(a)", unique=True)
    >>> link.source, link.target, link.completes
    ('dan', 'ann', 2)
    """
    return run_call(MissingLinksQuery, locals())


@suggest_options
def explain(
    graph: GraphLike,
    pattern: PatternLike,
    max_missing: int = 0,
    *,
    min_missing: int = 0,
    weights: Mapping[Any, int] | None = None,
    unique: Unique = False,
    identity: Identity = "nodes",
    induced: bool = False,
    missing_nodes: bool = False,
    parameters: Mapping[str, Any] | None = None,
    anchors: Mapping[Any, Any] | None = None,
    through: Iterable[Any] | None = None,
    unknown_names: UnknownNames | None = None,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
    label_property: str | None = None,
    type_property: str | None = None,
) -> Plan:
    """Return which search `auto` would choose, in what order, and which conditions prune, without searching.

    The arguments are those of `count`.

    >>> import networkx as nx
    >>> explain(nx.wheel_graph(5), "(a)--(b)--(c)--(a)").search
    'nodes'
    """
    return run_call(ExplainQuery, locals())
