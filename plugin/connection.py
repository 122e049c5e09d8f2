"""`Database`: loading from one Neo4j database, searching it, and tagging what was found."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

from nearmatch.database.runner import CypherRunner, Run
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.collection import load_collection
from nearmatch.loaders.cypher.estimate import MemoryEstimate, estimate
from nearmatch.loaders.cypher.graph import load_graph
from nearmatch.loaders.cypher.groupings import Grouping
from nearmatch.loaders.cypher.needs import narrowed
from nearmatch.loaders.cypher.selection import LOAD_OPTIONS, Names, Selection
from nearmatch.model.errors import InputError, UnknownIdError, suggest
from nearmatch.model.graph import Graph, as_graph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.pattern import Pattern
from nearmatch.model.results.links import MissingLinks
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.node_counts import NodeCounts
from nearmatch.queries import cluster, options
from nearmatch.queries.matching import search as matching
from nearmatch.queries.matching.missing_links import missing_links
from nearmatch.queries.matching.node_counts import node_counts
from nearmatch.queries.matching.task import method_named
from nearmatch.queries.patterns import PatternLike, as_pattern
from nearmatch.writers.importing import ImportSummary, import_graph
from nearmatch.writers.tags.dropping import drop_tag
from nearmatch.writers.tags.findings import Result
from nearmatch.writers.tags.history import TagChanges, TagRun, tag_changes, tag_runs
from nearmatch.writers.tags.reading import Tag, TagContents, list_tags, read_tag
from nearmatch.writers.tags.writing import MAX_MATCHES, Partial, WriteSummary, write_tag

if TYPE_CHECKING:
    import networkx as nx

WAIT_SECONDS = 60.0
_COUNT_OPTIONS = (
    "unique",
    "induced",
    "missing_nodes",
    "parameters",
    "anchors",
    "method",
    "timeout",
    "threads",
    "client",
)


class Database:
    """One Neo4j database. Get it from `connect`, and close it or use it in a `with` block."""

    def __init__(self, runner: CypherRunner) -> None:
        self._runner = runner

    def load_graph(
        self,
        labels: Names | None = None,
        types: Names | None = None,
        *,
        properties: Names = (),
        relationship_properties: Names | None = None,
        label_property: str | None = None,
        type_property: str | None = None,
        id_property: str | None = None,
        directed: bool = True,
        node_where: str | None = None,
        relationship_where: str | None = None,
        parameters: Mapping[str, Any] | None = None,
    ) -> Graph:
        """Load the nodes with any of `labels`, and the relationships among them with any of `types`.

        None selects all, except for what nearmatch itself has stored. A name that the database lacks is an
        error.

        Args:
            properties: The properties to load, of nodes and of relationships.
            relationship_properties: If given, those of relationships, and `properties` are those of nodes.
            label_property: Use this property's value, as text, in place of each node's labels.
            type_property: The same for each relationship's type.
            id_property: Name each node by this property, which must be unique, and not by its element id.
            directed: With False, directions are forgotten.
            node_where: A Cypher condition on `n`. What it excludes does not exist for the search.
            relationship_where: The same on `r`.
            parameters: The values of the two conditions' `$names`.
        """
        selection = Selection.checked(
            labels,
            types,
            properties=properties,
            relationship_properties=relationship_properties,
            label_property=label_property,
            type_property=type_property,
            id_property=id_property,
            directed=directed,
            node_where=node_where,
            relationship_where=relationship_where,
            parameters=parameters,
        )
        return self._runner.read(lambda run: load_graph(Catalog.read(run, self._runner), selection))

    def estimate(
        self, labels: Names | None = None, types: Names | None = None, **load_options: Any
    ) -> MemoryEstimate:
        """Return how much `load_graph` would load with these options, and the memory that it would take.

        It loads nothing, but may scan to count. A load that does not fit raises `LimitError` by itself.
        """
        _require_known(load_options, (*LOAD_OPTIONS, "parameters"))
        selection = Selection.checked(labels, types, **load_options)
        return self._runner.read(lambda run: estimate(Catalog.read(run), selection))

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
        _require_known(load_options, (*LOAD_OPTIONS, "parameters", "group_by"))
        unset = directed is None
        selection = Selection.checked(
            labels, types, directed=True if directed is None else directed, **load_options
        )
        return self._runner.read(
            lambda run: load_collection(
                Catalog.read(run, self._runner), selection, group_by, directed_as_imported=unset
            )
        )

    def match(self, pattern: PatternLike, max_missing: int = 0, **options: Any) -> Matches:
        """Load what the pattern needs, and return its matches.

        The options are those of `nearmatch.match` and of `load_graph`, which share `parameters`. `timeout`
        starts when the load ends. To ask several questions, load once and use `nearmatch.match`.
        """
        graph, pattern, search = self._prepared(pattern, max_missing, options, (*_COUNT_OPTIONS, "limit"))
        with _anchors_explained():
            return matching.match(graph, pattern, max_missing, **search)

    def count(self, pattern: PatternLike, max_missing: int = 0, **options: Any) -> list[int]:
        """Load what the pattern needs, and return the number of matches at each distance. See `match`."""
        graph, pattern, search = self._prepared(pattern, max_missing, options, _COUNT_OPTIONS)
        with _anchors_explained():
            return matching.count(graph, pattern, max_missing, **search)

    def node_counts(self, pattern: PatternLike, max_missing: int = 0, **options: Any) -> NodeCounts:
        """Load what the pattern needs, and return each loaded node's matches by distance. See `match`."""
        graph, pattern, search = self._prepared(pattern, max_missing, options, _COUNT_OPTIONS)
        with _anchors_explained():
            return node_counts(graph, pattern, max_missing, **search)

    def missing_links(self, pattern: PatternLike, max_missing: int = 1, **options: Any) -> MissingLinks:
        """Load what the pattern needs, and rank the absent relationships. See `match` and `missing_links`."""
        graph, pattern, search = self._prepared(pattern, max_missing, options, (*_COUNT_OPTIONS, "top_k"))
        with _anchors_explained():
            return missing_links(graph, pattern, max_missing, **search)

    def write(
        self,
        result: Result,
        tag: str,
        *,
        dry_run: bool = False,
        partial: Partial = "refuse",
        max_matches: int = MAX_MATCHES,
        wait: float = WAIT_SECONDS,
    ) -> WriteSummary:
        """Make a tag hold a result, by writing only what differs. Readers see the old result or the new.

        Args:
            result: `Matches`, `Hits`, `Pairs` or `MissingLinks`, on data that was loaded from Neo4j.
            dry_run: Change nothing, and return what would be done.
            partial: What to do with a result that a limit or timeout cut short: `"refuse"` it, `"add"` it and
                remove nothing, or `"replace"` all that the tag holds.
            max_matches: Refuse a result with more matches than this.
            wait: How many seconds to wait for another writer of this tag, before `TagBusyError`.
        """
        return write_tag(
            self._runner,
            result,
            tag,
            dry_run=options.flag("dry_run", dry_run),
            partial=partial,
            max_matches=options.whole_number("max_matches", max_matches),
            wait=_seconds(wait),
        )

    def tags(self) -> list[Tag]:
        """Return the database's tags, by name."""
        return list_tags(self._runner)

    def read_tag(self, name: str) -> TagContents:
        """Return all that a tag holds, nearest first: one whole run, even while it is being written."""
        return read_tag(self._runner, name)

    def tag_changes(self, name: str, *, since: int | None = None) -> TagChanges:
        """Return the matches that appeared, changed distance or went in a tag's last run.

        With `since`, the last run is compared with that version, which `tag_runs` must still list.
        """
        return tag_changes(
            self._runner, name, None if since is None else options.whole_number("since", since)
        )

    def tag_runs(self, name: str) -> list[TagRun]:
        """Return the runs of a tag that are still on record, oldest first."""
        return tag_runs(self._runner, name)

    def drop_tag(self, name: str, *, force: bool = False, wait: float = WAIT_SECONDS) -> int:
        """Remove a tag with its matches and its history, and return how many match nodes were deleted.

        Raises `TagAnnotatedError` if users have put anything on its matches, unless `force` is True.
        """
        return drop_tag(self._runner, name, force=options.flag("force", force), wait=_seconds(wait))

    def import_graph(
        self,
        graph: Graph | Collection | nx.Graph[Any],
        *,
        id_property: str | None = "id",
        anchor_label: str | None = None,
    ) -> ImportSummary:
        """Create a graph's nodes and relationships, with their properties. Nothing that exists is changed.

        Each graph of a collection also gets an anchor, `(:NearMatchGraph {id})-[:NM_CONTAINS]->(node)`.

        Args:
            id_property: The property that gets each node's id, or None for none.
            anchor_label: A further label for the anchors, by which `ByAnchor` tells collections apart.
        """
        data = graph if isinstance(graph, Collection) else as_graph(graph)
        return import_graph(self._runner, data, id_property=id_property, anchor_label=anchor_label)

    def close(self) -> None:
        self._runner.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _prepared(
        self, source: PatternLike, max_missing: int, given: dict[str, Any], search_options: tuple[str, ...]
    ) -> tuple[Graph, Pattern, dict[str, Any]]:
        """Check the question, since a load can take long, and then load for it."""
        _require_known(given, search_options + LOAD_OPTIONS)
        search = {name: value for name, value in given.items() if name in search_options}
        load = {name: value for name, value in given.items() if name in LOAD_OPTIONS}
        pattern = as_pattern(source)
        options.whole_number("max_missing", max_missing)
        options.limits(search.get("timeout"), search.get("threads"))
        method_named(search.get("method", "auto"))
        if search.get("client") is not None:
            cluster.checked(search["client"])
        induced = options.flag("induced", search.get("induced", False))

        selection = Selection.checked(**load, parameters=search.get("parameters"))
        selection = narrowed(selection, pattern, selection.parameters, induced=induced)
        named = selection
        if search.get(
            "anchors"
        ):  # an anchor that does not fit gives no match, but one that is not there is an error
            selection = replace(selection, kinds=())
        types = (
            [] if selection.type_property else [r.type for r in pattern.relationships if r.type is not None]
        )

        def work(run: Run) -> Graph:
            catalog = Catalog.read(run, self._runner)
            catalog.require_all_in(named)
            catalog.require(types=types)
            return load_graph(catalog, selection)

        return self._runner.read(work), pattern, search


@contextmanager
def _anchors_explained() -> Iterator[None]:
    try:
        yield
    except UnknownIdError as error:
        raise UnknownIdError(
            f"{error} Only nodes with the pattern's labels were loaded, and id_property chooses their ids."
        ) from None


def _require_known(given: Mapping[str, Any], known: tuple[str, ...]) -> None:
    for name in given:
        if name not in known:
            raise InputError(f"There is no option {name!r} here. {suggest(name, known)}")


def _seconds(wait: object) -> float:
    if isinstance(wait, bool) or not isinstance(wait, Real) or not float(wait) >= 0:
        raise InputError(f"wait must be a number of seconds, 0 or more, not {wait!r}.")
    return float(wait)
