"""`nearmatch similar`, `nearmatch containing` and `nearmatch distance`."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, TypeAlias

from typer import Argument, Option

import nearmatch as nm
from nearmatch.cli.cluster import Cluster
from nearmatch.cli.hit_rows import HitRows
from nearmatch.cli.inputs import collection_in, file_grouping, graph_named, is_file, only_one, written
from nearmatch.cli.options import (
    Connection,
    Exporting,
    Loading,
    MaxDistance,
    MaxMissing,
    OutputFormat,
    Search,
    Tagging,
    Timeout,
)
from nearmatch.cli.output import Format, note, show, working
from nearmatch.cli.results import check_exporting, check_tagging, deliver, finish, tag_result
from nearmatch.loaders.cypher.groupings import Grouping
from nearmatch.model.convert.molecules import is_smiles
from nearmatch.model.storage.atomic import require_writable
from nearmatch.queries.patterns import as_pattern

_GRAPH = "Text such as '(:C)--(:O)', SMILES, a file, or the id of a member of the collection."
Query: TypeAlias = Annotated[str, Argument(help=f"{_GRAPH} Each graph in a file is a query.")]


@dataclass(frozen=True)
class Members:
    collection: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Search this file or folder, and not Neo4j. Repeatable."),
    ] = None
    group_by: Annotated[str | None, Option(metavar="KEY", help="A graph per value of this property.")] = None
    by_anchor: Annotated[
        str | None, Option(metavar="LABEL", help="A graph per node with this label, of its neighbours.")
    ] = None
    anchor_type: Annotated[
        str | None, Option(metavar="NAME", help="With --by-anchor: the type to follow.")
    ] = None
    anchor_id: Annotated[str | None, Option(metavar="KEY", help="With --by-anchor: the graphs' ids.")] = None
    by_component: Annotated[bool, Option("--by-component", help="A graph per connected part.")] = False
    by_neighbourhood: Annotated[
        str | None, Option(metavar="LABEL", help="A graph around each node with this label.")
    ] = None
    hops: Annotated[int | None, Option(min=0, metavar="N", help="With --by-neighbourhood. [default: 1]")] = (
        None
    )
    by_query: Annotated[str | None, Option(metavar="CYPHER", help="A query that returns id and nodes.")] = (
        None
    )

    def grouping(self) -> Grouping | None:
        ways: list[Grouping] = [] if self.group_by is None else [self.group_by]
        if self.by_anchor is not None:
            ways.append(nm.ByAnchor(self.by_anchor, self.anchor_type, id_property=self.anchor_id))
        elif self.anchor_type is not None or self.anchor_id is not None:
            raise nm.InputError("--anchor-type and --anchor-id need --by-anchor LABEL.")
        if self.by_neighbourhood is not None:
            ways.append(nm.ByNeighbourhood(self.by_neighbourhood, 1 if self.hops is None else self.hops))
        elif self.hops is not None:
            raise nm.InputError("--hops needs --by-neighbourhood LABEL.")
        ways += [nm.ByComponent()] if self.by_component else []
        ways += [] if self.by_query is None else [nm.ByQuery(self.by_query)]
        if len(ways) > 1:
            raise nm.InputError("Give only one of --group-by and the --by-… options.")
        return ways[0] if ways else None


@dataclass
class _Source:
    """The collection that a command is about, which is read only if it is needed."""

    stack: ExitStack
    members: Members
    loading: Loading
    connection: Connection
    tag: str | None = None
    properties: list[str] = field(default_factory=list)

    @cached_property
    def database(self) -> nm.Database:
        return self.stack.enter_context(self.connection.open())

    @cached_property
    def collection(self) -> nm.Collection:
        loading, others = self.loading, asdict(self.members)
        if paths := others.pop("collection"):
            split = file_grouping(others.pop("group_by"), others.pop("by_component"))
            return collection_in(paths, loading, self.connection, split, tag=self.tag, **others)
        replace(loading, strip_salts=False, strict=False).require_no_files()  # these two apply to a query
        grouping = self.members.grouping()
        with working("Loading"):
            return self.database.load_collection(
                group_by=grouping,
                directed=loading.directed,
                properties=self.properties,
                parameters=loading.parameters,
                **loading.from_database,
            )

    def graph(self, word: str) -> str | nm.Graph | nm.Collection:
        return graph_named(word, self.loading, lambda: self.collection)

    def graph_or_molecule(self, word: str) -> str | nm.Graph | nm.Collection:
        """Where no flag names a collection and there is none by default, SMILES cannot be a member's id."""
        if is_smiles(word) and not is_file(word) and not self._has_collection:
            return written(word, self.loading)
        return self.graph(word)

    @cached_property
    def _has_collection(self) -> bool:
        if any(asdict(self.members).values()) or any(asdict(self.connection).values()):
            return True
        try:
            return self.collection is not None
        except (nm.DatabaseUnavailableError, nm.InputError):
            return False


def similar(
    *,
    query: Query,
    max_distance: MaxDistance = None,
    top_k: Annotated[int | None, Option(min=1, metavar="N", help="Only this many of the nearest.")] = None,
    edits: Annotated[bool, Option("--edits", help="Show the edits from the query to each hit.")] = False,
    search: Search,
    cluster: Cluster,
    tagging: Tagging,
    form: OutputFormat = Format.table,
    exporting: Exporting,
    members: Members,
    loading: Loading,
    connection: Connection,
) -> None:
    """List the graphs of a collection that are few edits from a query."""
    if max_distance is None and top_k is None:
        raise nm.InputError("Say how near: give --max-distance, --top-k or both.")
    check_tagging(tagging)
    check_exporting(exporting, query, *(members.collection or []))
    with ExitStack() as stack:
        source = _Source(stack, members, loading, connection, tagging.tag)
        client, queries = cluster.client(stack), _queries(query, source)
        collection = source.collection
        with working("Searching"):
            found = nm.similar(
                collection, queries, max_distance, top_k=top_k, client=client, **asdict(search)
            )
        _report(
            source,
            found,
            {"edits": lambda hit: list(map(str, hit.edits))} if edits else {},
            tagging,
            form,
            exporting,
        )


def containing(
    *,
    query: Query,
    max_missing: MaxMissing = 0,
    parts: Annotated[bool, Option("--parts", help="Show what each hit lacks of the query.")] = False,
    search: Search,
    cluster: Cluster,
    tagging: Tagging,
    form: OutputFormat = Format.table,
    exporting: Exporting,
    members: Members,
    loading: Loading,
    connection: Connection,
) -> None:
    """List the graphs of a collection that contain a query, or nearly all of it."""
    check_tagging(tagging)
    check_exporting(exporting, query, *(members.collection or []))
    with ExitStack() as stack:
        source = _Source(stack, members, loading, connection, tagging.tag)
        client, queries = cluster.client(stack), _queries(query, source)
        for pattern in (as_pattern(text) for text in queries.values() if isinstance(text, str)):
            source.properties += [*pattern.node_keys, *pattern.relationship_keys]
            if is_smiles(pattern.text) and (len(pattern.components) > 1 or not pattern.relationships):
                note("Only the bonds of one fragment are looked for. A lone atom is not required of a hit.")
        collection = source.collection
        with working("Searching"):
            found = nm.containing(
                collection,
                queries,
                max_missing,
                parameters=loading.parameters,
                client=client,
                **asdict(search),
            )
        _report(
            source,
            found,
            {"missing": lambda hit: list(hit.part.missing)} if parts else {},
            tagging,
            form,
            exporting,
        )


def distance(
    *,
    a: Annotated[str, Argument(help=_GRAPH)],
    b: Annotated[str, Argument(help="The same.")],
    max_distance: MaxDistance = None,
    edits: Annotated[bool, Option("--edits", help="Show the edits from A to B.")] = False,
    picture: Annotated[str | None, Option(metavar="FILE.svg", help="Draw the edits from A to B.")] = None,
    timeout: Timeout = None,
    form: OutputFormat = Format.table,
    members: Members,
    loading: Loading,
    connection: Connection,
) -> None:
    """Give the fewest edits that turn one graph into another."""
    if picture is not None:
        if not picture.lower().endswith(".svg"):
            raise nm.InputError(f"--picture writes SVG, so end its name with .svg, not as {picture!r}.")
        require_writable(picture)
    with ExitStack() as stack:
        source = _Source(stack, members, loading, connection)
        first, second = (only_one(word, source.graph_or_molecule(word)) for word in (a, b))
    with working("Comparing"):
        path = nm.edit_path(first, second, max_distance=max_distance, timeout=timeout)
    row: dict[str, Any] = {"distance": None if path is None else len(path)}
    if edits:
        row["edits"] = None if path is None else list(map(str, path))
    show(form, [row], list(row))
    if path is None:
        note(f"The distance is more than {max_distance}.")
    elif picture is not None:
        path.draw().save(picture)
        note(f"Wrote {picture}.")


def _queries(word: str, source: _Source) -> dict[Any, Any]:
    found = source.graph(word)
    if isinstance(found, nm.Collection) and len(found) != 1 and source.tag is None:
        return dict(found.items())
    if isinstance(found, str):
        as_pattern(found, connected=False)  # a typing error need not wait for the load
    return {None: only_one(word, found)}


def _report(
    source: _Source,
    found: dict[Any, nm.Hits],
    details: dict[str, Callable[[nm.Hit], Any]],
    tagging: Tagging,
    form: Format,
    exporting: Exporting,
) -> None:
    rows = HitRows(found, details)
    undecided = list(dict.fromkeys(member for hits in found.values() for member in hits.undecided))
    deliver(rows, exporting, form if tagging.tag is None else None, about={"undecided": undecided})
    if tagging.tag is not None:
        tag_result(source.database, found[None], tagging, form)
    if undecided:
        note(f"Graphs left undecided: {len(undecided):,}. --format json lists them.")
    finish(rows.stopped_by)
