"""`Database`: loading from one Neo4j database, searching it, and tagging what was found."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping
from functools import wraps
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

from nearmatch.database.node_ids import IdProperty
from nearmatch.database.runner import CypherRunner
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.estimate import MemoryEstimate, estimate
from nearmatch.loaders.cypher.groupings import Grouping
from nearmatch.loaders.cypher.options import CollectionLoad, Load, Names
from nearmatch.loading import load_for, load_kind, select_through
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph, as_graph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.options import WAIT, Options, flag, require_known, suggest_options, whole_number
from nearmatch.model.pattern.names import UnknownNames
from nearmatch.model.results.bounds import DistanceMatrix, EditBounds
from nearmatch.model.results.cases import Cases
from nearmatch.model.results.common import CommonSubgraph
from nearmatch.model.results.edits import EditPath
from nearmatch.model.results.estimates import Estimates
from nearmatch.model.results.links import MissingLinks
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.node_counts import NodeCounts
from nearmatch.model.results.pairs import Pairs
from nearmatch.model.results.plan import Plan
from nearmatch.queries.cluster import require_dask_client
from nearmatch.queries.collections.common import CommonSubgraphQuery
from nearmatch.queries.collections.containing import ContainingQuery
from nearmatch.queries.collections.distance import EditBoundsQuery, EditDistanceQuery
from nearmatch.queries.collections.matrix import DistanceMatrixQuery
from nearmatch.queries.collections.similar import SimilarPairsQuery, SimilarQuery
from nearmatch.queries.matching.cases import CasesQuery
from nearmatch.queries.matching.estimate import EstimateCountQuery
from nearmatch.queries.matching.explain import ExplainQuery
from nearmatch.queries.matching.missing_links import MissingLinksQuery
from nearmatch.queries.matching.node_counts import NodeCountsQuery
from nearmatch.queries.matching.search import CountQuery, IterMatchesQuery, MatchQuery
from nearmatch.queries.patterns import PatternLike
from nearmatch.queries.query import Query
from nearmatch.queries.registry import query_from_plain
from nearmatch.queries.subjects import with_labels
from nearmatch.writers.importing import ImportSummary, import_graph
from nearmatch.writers.tags.dropping import drop_tag
from nearmatch.writers.tags.findings import Result
from nearmatch.writers.tags.history import TagChanges, TagRun, tag_changes, tag_runs
from nearmatch.writers.tags.options import WAIT_SECONDS, Write
from nearmatch.writers.tags.reading import Tag, TagContents, list_tags, read_tag
from nearmatch.writers.tags.writing import MAX_MATCHES, Partial, WriteSummary

if TYPE_CHECKING:
    import networkx as nx

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])


def _takes(kind: type[Options]) -> Callable[[F], F]:
    """Spell out a method's `**options` in its signature: those of a load, or of a query and its load."""
    kinds = [kind, load_kind(kind)] if issubclass(kind, Query) else [kind]
    defaults = {name: it.default for each in kinds for name, it in each.declared().items()}
    defaults |= {"client": None} if issubclass(kind, Query) and kind.takes_client else {}

    def decorate(method: F) -> F:
        signature = inspect.signature(method)
        own = {name: it for name, it in signature.parameters.items() if it.kind is not it.VAR_KEYWORD}
        for name, default in defaults.items():
            own.setdefault(name, inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default))

        @wraps(method)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            require_known(keywords, own.keys() - {"self"})
            return method(*arguments, **keywords)

        vars(checked)["__signature__"] = signature.replace(parameters=list(own.values()))
        return cast(F, checked)

    return decorate


class Database:
    """One Neo4j database. Get it from `connect`, and close it or use it in a `with` block.

    Each query is also a method, which checks its options, loads what it needs, and runs. It takes the options
    of its function and those of the load, which share `parameters`. `timeout` does not cover the load. To ask
    several questions, load once and use the functions.

    A query by pattern also takes `through_where`, a Cypher condition on `r` that chooses the relationships
    for `through`. With either of those, or with `anchors`, only their surroundings are loaded.

    A query raises what its function raises, and what `load_graph` raises. Any method raises `DatabaseError`
    if Neo4j cannot be reached or refuses a statement.
    """

    def __init__(self, runner: CypherRunner) -> None:
        self._runner = runner

    @property
    def runner(self) -> CypherRunner:
        """What runs this database's Cypher, through the driver or py2neo."""
        return self._runner

    @suggest_options
    def load_graph(
        self,
        labels: Names | None = None,
        types: Names | None = None,
        *,
        properties: Names = (),
        relationship_properties: Names | None = None,
        label_property: str | None = None,
        type_property: str | None = None,
        id_property: IdProperty | None = None,
        directed: bool | None = None,
        node_where: str | None = None,
        relationship_where: str | None = None,
        relationship_query: str | None = None,
        parameters: Mapping[str, Any] | None = None,
        unknown_names: UnknownNames | None = None,
    ) -> Graph:
        """Load the nodes with any of `labels`, and the relationships among them with any of `types`.

        None selects all, except for what nearmatch itself has stored.

        Args:
            properties: The properties to load, of nodes and of relationships.
            relationship_properties: If given, those of relationships, and `properties` are those of nodes.
            label_property: Use this property's value, as text, in place of each node's labels.
            type_property: The same for each relationship's type.
            id_property: Name each node by this property, which must be unique, and not by its element id.
                With a dict of properties by label, ids read `Phone:555`.
            directed: With False, directions are forgotten.
            node_where: A Cypher condition on `n`. What it excludes does not exist for the search.
            relationship_where: The same on `r`.
            relationship_query: Cypher whose rows take the place of the relationships. It returns the nodes
                `source` and `target`, and perhaps `type`, `id` and properties.
            parameters: The values of the `$names` in those three.
            unknown_names: `"warn"` or `"absent"` to accept names that the database lacks.

        Raises:
            InputError: A name is not in the database, some Cypher fails, or `id_property` is absent from a
                node or the same in two.
            LimitError: The graph would not fit in memory. `estimate` tells that beforehand.
        """
        graph: Graph = load_for(self._runner, Load.of(locals()))
        return graph

    @_takes(Load)
    def estimate(
        self, labels: Names | None = None, types: Names | None = None, **load_options: Any
    ) -> MemoryEstimate:
        """Return how much `load_graph` would load with these options, and the memory that it would take.

        It loads nothing, but may scan to count. It runs a `relationship_query` on the server, and counts
        all its rows that have both ends. A load that does not fit raises `LimitError` by itself.
        """
        selection = Load.of(load_options, labels=labels, types=types).selection()
        return self._runner.read(lambda run: estimate(Catalog.read(run), selection))

    @_takes(CollectionLoad)
    def load_collection(
        self,
        labels: Names | None = None,
        types: Names | None = None,
        *,
        group_by: Grouping | None = None,
        directed: bool | None = None,
        **load_options: Any,
    ) -> Collection:
        """Load many graphs. Each has the nodes that `group_by` gives it, and the relationships among them.

        The other options are those of `load_graph`, but `id_property` need only be unique within a graph.

        Args:
            group_by: The name of a property, for a graph per value; `ByAnchor`, `ByComponent`,
                `ByNeighbourhood` or `ByQuery`; or None, for the graphs that `import_graph` stored.
            directed: The default is True, except for graphs that were imported as undirected.
        """
        load = CollectionLoad.of(locals() | load_options)
        collection: Collection = load_for(self._runner, load)
        return collection

    @_takes(MatchQuery)
    def match(self, pattern: PatternLike, max_missing: int = 0, **options: Any) -> Matches:
        """Return every mapping of the pattern that misses at most `max_missing` relationships."""
        return self._ask(MatchQuery, locals())

    @_takes(CountQuery)
    def count(self, pattern: PatternLike, max_missing: int = 0, **options: Any) -> list[int]:
        """Return how many matches miss exactly 0, 1, … `max_missing` relationships."""
        return self._ask(CountQuery, locals()).by_distance

    @_takes(EstimateCountQuery)
    def estimate_count(self, pattern: PatternLike, max_missing: int = 0, **options: Any) -> Estimates:
        """Return about how many matches there are at each distance, by sampling."""
        return self._ask(EstimateCountQuery, locals())

    @_takes(IterMatchesQuery)
    def iter_matches(self, pattern: PatternLike, max_missing: int = 0, **options: Any) -> Iterator[Matches]:
        """Load the graph, and yield the matches in batches, without holding them all."""
        return self._ask(IterMatchesQuery, locals())

    @_takes(CasesQuery)
    def cases(self, pattern: PatternLike, max_missing: int = 0, **options: Any) -> Cases:
        """Return the matches in groups: those that overlap, or that agree on the pattern nodes in `by`."""
        return self._ask(CasesQuery, locals())

    @_takes(NodeCountsQuery)
    def node_counts(self, pattern: PatternLike, max_missing: int = 0, **options: Any) -> NodeCounts:
        """Return how many matches each node is in, by distance. Every node is loaded, also with `anchors`."""
        return self._ask(NodeCountsQuery, locals())

    @_takes(MissingLinksQuery)
    def missing_links(self, pattern: PatternLike, max_missing: int = 1, **options: Any) -> MissingLinks:
        """Rank the absent relationships by the matches that each would complete."""
        return self._ask(MissingLinksQuery, locals())

    @_takes(ExplainQuery)
    def explain(self, pattern: PatternLike, max_missing: int = 0, **options: Any) -> Plan:
        """Return how the pattern would be searched for. That depends on the data, so it is loaded."""
        return self._ask(ExplainQuery, locals())

    @_takes(SimilarQuery)
    def similar(self, query: Any, max_distance: float | None = None, **options: Any) -> Any:
        """Return the `Hits` near a query, or several. `Member(id)` stands for a graph of the collection."""
        return self._ask(SimilarQuery, locals())

    @_takes(SimilarPairsQuery)
    def similar_pairs(self, max_distance: float | None = None, **options: Any) -> Pairs:
        """Return the pairs of the collection's graphs that are near each other."""
        return self._ask(SimilarPairsQuery, locals())

    @_takes(ContainingQuery)
    def containing(self, query: Any, max_missing: int = 0, **options: Any) -> Any:
        """Return the `Hits` that contain a query, or most of it. See `similar`."""
        return self._ask(ContainingQuery, locals())

    @_takes(EditDistanceQuery)
    def edit_distance(self, a: Any, b: Any, **options: Any) -> Any:
        """Return the fewest edits that turn `a` into `b`. Either may be a `Member`."""
        return self._ask(EditDistanceQuery, locals()).distance

    @_takes(EditDistanceQuery)
    def edit_path(self, a: Any, b: Any, **options: Any) -> EditPath | None:
        """Return a cheapest list of edits that turns `a` into `b`. Either may be a `Member`."""
        return self._ask(EditDistanceQuery, locals()).path

    @_takes(EditBoundsQuery)
    def edit_bounds(self, a: Any, b: Any, **options: Any) -> EditBounds:
        """Return a lower and an upper bound on the edit distance, within `timeout` seconds."""
        return self._ask(EditBoundsQuery, locals())

    @_takes(CommonSubgraphQuery)
    def common_subgraph(self, a: Any, b: Any, **options: Any) -> CommonSubgraph:
        """Return the largest connected part that `a` and `b` share. Either may be a `Member`."""
        return self._ask(CommonSubgraphQuery, locals())

    @_takes(DistanceMatrixQuery)
    def distance_matrix(self, **options: Any) -> DistanceMatrix:
        """Return the edit distance from each of the collection's graphs to each."""
        return self._ask(DistanceMatrixQuery, locals())

    def ask_again(self, run: TagRun) -> Any:
        """Repeat the load and the query of a tag's run on today's data, and return the result.

        Args:
            run: One of those that `tag_runs` returns.

        Raises:
            InputError: The run does not record its query and load.
        """
        if not run.asked or run.asked.get("load") is None:
            raise InputError(
                f"Version {run.version} of this tag does not record its query and load. Search by hand, and "
                "write the tag again."
            )
        query = query_from_plain(run.asked["query"])
        return self._load_and_run(load_kind(type(query)).from_plain(run.asked["load"]), query)

    def _ask(self, kind: type[Query[T]], arguments: Mapping[str, Any]) -> T:
        given = with_labels({**arguments, **arguments["options"]}, required=False)
        query, load = (
            kind.of(given, **{name: given[name] for name in kind.subjects}),
            load_kind(kind).of(given),
        )
        if (client := given.get("client")) is not None:
            require_dask_client(client)
        return self._load_and_run(load, query, client)

    def _load_and_run(self, load: Load, query: Query[T], client: object = None) -> T:
        query = select_through(self._runner, load, query)
        return query.run(load_for(self._runner, load, [query]) if query.needs_data else None, client)

    @suggest_options
    def write(
        self,
        result: Result,
        tag: str,
        *,
        dry_run: bool = False,
        partial: Partial = "refuse",
        max_matches: int = MAX_MATCHES,
        max_removed: int | float | None = None,
        tag_properties: Names = (),
        wait: float = WAIT_SECONDS,
    ) -> WriteSummary:
        """Make a tag hold a result, by writing only what differs. Readers see the old result or the new.

        Args:
            result: `Matches`, `Cases`, `Hits`, `Pairs` or `MissingLinks`, on data loaded from Neo4j.
            dry_run: Change nothing, and return what would be done.
            partial: What to do with a result that a limit or timeout cut short: `"refuse"` it, `"add"` it and
                remove nothing, or `"replace"` all that the tag holds.
            max_matches: Refuse a result with more matches than this.
            max_removed: Refuse a write that would remove more matches than this, or with a float below 1, a
                larger share of the tag.
            tag_properties: Relationships' properties to store with each match or case: `["t.amount"]`.
            wait: How many seconds to wait for another writer of this tag, before `TagBusyError`.

        Raises:
            InputError: The result is not from this database, or was cut short and `partial` refuses that.
            TagBusyError: Another writer still has the tag after `wait` seconds.
        """
        return Write.of(locals()).perform(self._runner, result)

    def tags(self) -> list[Tag]:
        """Return the database's tags, by name."""
        return list_tags(self._runner)

    def read_tag(self, name: str) -> TagContents:
        """Return all that a tag holds, nearest first: one whole run, even while it is being written.

        Raises:
            UnknownIdError: There is no such tag, or no write of it has finished.
        """
        return read_tag(self._runner, name)

    @suggest_options
    def tag_changes(self, name: str, *, since: int | None = None) -> TagChanges:
        """Return the matches that appeared, changed distance or went in a tag's last run.

        With `since`, the last run is compared with that version, which `tag_runs` must still list.
        """
        return tag_changes(self._runner, name, None if since is None else whole_number("since", since))

    def tag_runs(self, name: str) -> list[TagRun]:
        """Return the runs of a tag that are still on record, oldest first."""
        return tag_runs(self._runner, name)

    @suggest_options
    def drop_tag(self, name: str, *, force: bool = False, wait: float = WAIT_SECONDS) -> int:
        """Remove a tag with its matches and its history, and return how many match nodes were deleted.

        Raises `TagAnnotatedError` if users have put anything on its matches, unless `force` is True.
        """
        return drop_tag(self._runner, name, force=flag("force", force), wait=WAIT.check("wait", wait))

    @suggest_options
    def import_graph(
        self,
        graph: Graph | Collection | nx.Graph[Any],
        *,
        id_property: str | None = "id",
        anchor_label: str | None = None,
        label_property: str | None = None,
        type_property: str | None = None,
    ) -> ImportSummary:
        """Create a graph's nodes and relationships, with their properties. Nothing that exists is changed.

        Each graph of a collection also gets an anchor, `(:NearMatchGraph {id})-[:NM_CONTAINS]->(node)`.

        Args:
            id_property: The property that gets each node's id, or None for none.
            anchor_label: A further label for the anchors, by which `ByAnchor` tells collections apart.
            label_property: The attribute that has the labels of a networkx graph's nodes, if not `label`.
            type_property: The same for the types of its edges.
        """
        graph = with_labels(locals())["graph"]
        data = graph if isinstance(graph, Collection) else as_graph(graph)
        return import_graph(self._runner, data, id_property=id_property, anchor_label=anchor_label)

    def close(self) -> None:
        """Close the driver, unless it was given to `connect`."""
        self._runner.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
