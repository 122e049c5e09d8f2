"""The commands that search a collection, or compare graphs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any, TypeAlias, TypeVar

from typer import Argument, Option

from nearmatch.cli.flags import Given
from nearmatch.cli.hit_rows import HitRows
from nearmatch.cli.options import OutputFormat
from nearmatch.cli.output import Format, note, show, working
from nearmatch.cli.results import Output, Scheduler
from nearmatch.cli.sources import CollectionSource
from nearmatch.cli.words import only_one
from nearmatch.model.errors import InputError
from nearmatch.model.graph.collection import Collection
from nearmatch.model.results.common import CommonSubgraph
from nearmatch.model.results.edits import EditPath
from nearmatch.model.results.hits import Hit
from nearmatch.model.storage.atomic import require_writable
from nearmatch.queries.cluster import connect_to_scheduler
from nearmatch.queries.collections.common import CommonSubgraphQuery
from nearmatch.queries.collections.containing import ContainingQuery
from nearmatch.queries.collections.distance import EditBoundsQuery, EditDistanceQuery
from nearmatch.queries.collections.matrix import DistanceMatrixQuery
from nearmatch.queries.collections.similar import SimilarPairsQuery, SimilarQuery
from nearmatch.queries.collections.two_graphs import TwoGraphsQuery
from nearmatch.queries.subjects import Member
from nearmatch.writers.tags.options import Write

T = TypeVar("T")
_DRAWN = 200
_GRAPH = "Text such as '(:C)--(:O)', SMILES, a file, or the id of a member of the collection."
QueryWord: TypeAlias = Annotated[str, Argument(help=f"{_GRAPH} Each graph in a file is a query.")]


@dataclass(frozen=True, kw_only=True)
class CollectionSearch:
    scheduler: Scheduler = None
    write: Write
    output: Output
    report: Annotated[
        str | None,
        Option(metavar="FILE.html", help=f"Write a page that draws the first {_DRAWN} of each query."),
    ] = None
    source: CollectionSource

    def find_hits(
        self,
        kind: type[SimilarQuery | ContainingQuery],
        given: Given,
        word: str,
        **details: Callable[[Hit], Any],
    ) -> None:
        """`details` gives further columns."""
        with self.source:
            self.output.check(self.write, [word, *(self.source.collection or ())])
            query = kind(query=self._subject(word, self.source.before_load(word)), **given)
            client, collection = self._open(query)
            if isinstance(query.query, Member):
                query = replace(query, query=self._subject(word, self.source.after_load(word, collection)))
            with working("Searching"):
                answer = query.run(collection, client)
            found: Any = answer if isinstance(answer, dict) else {None: answer}
            self._deliver(HitRows(found, details), found)

    def find_pairs(self, query: SimilarPairsQuery) -> None:
        with self.source:
            self.output.check(self.write, self.source.collection or ())
            client, collection = self._open(query)
            with working("Searching"):
                pairs = query.run(collection, client)
            self._deliver(pairs, {None: pairs})

    def _subject(self, word: str, found: Any) -> Any:
        if isinstance(found, Collection) and len(found) != 1 and self.write.tag is None:
            return found
        return only_one(word, found)

    def _open(self, query: Any) -> tuple[object, Collection]:
        query.validate()
        if self.report is not None:
            if not self.report.lower().endswith((".html", ".htm")):
                raise InputError(f"--report writes HTML, so end its name with .html, not as {self.report!r}.")
            require_writable(self.report)
        client = self.source.enter_context(connect_to_scheduler(self.scheduler))
        return client, self.source.collection_for(query, tagged=self.write.tag is not None)

    def _deliver(self, rows: Any, found: dict[Any, Any]) -> None:
        output, shown, results = self.output, self.source.load.properties, list(found.values())
        undecided = list(dict.fromkeys(member for result in results for member in result.undecided))
        output.save(rows, shown)
        if self.report is not None:
            from nearmatch.writers.gallery import write_gallery

            with working("Drawing"):
                write_gallery(found, self.report, "Near graphs", _DRAWN)
            note(f"Wrote {self.report}.")
        if self.write.tag is not None:
            output.tag(self.source.database, results[0], self.write)
        elif not output.repeats_file:
            output.print(rows, shown, about={"undecided": undecided})
        if undecided:
            note(f"Graphs left undecided: {len(undecided):,}. --format json lists them.")
        output.finish(rows.stopped_by, *(result.stats for result in results))


def similar(
    *,
    query: QueryWord,
    given: Annotated[Given, SimilarQuery],
    edits: Annotated[bool, Option("--edits", help="Show the edits from the query to each hit.")] = False,
    search: CollectionSearch,
) -> None:
    """List the graphs of a collection that are few edits from a query."""
    details = {"edits": lambda hit: list(map(str, hit.edits))} if edits else {}
    search.find_hits(SimilarQuery, given, query, **details)


def similar_pairs(*, query: SimilarPairsQuery, search: CollectionSearch) -> None:
    """List the pairs of a collection's graphs that are few edits apart."""
    search.find_pairs(query)


def containing(
    *,
    query: QueryWord,
    given: Annotated[Given, ContainingQuery],
    parts: Annotated[bool, Option("--parts", help="Show what each hit lacks of the query.")] = False,
    search: CollectionSearch,
) -> None:
    """List the graphs of a collection that contain a query, or nearly all of it."""
    details = {"missing": lambda hit: list(hit.part.missing)} if parts else {}
    search.find_hits(ContainingQuery, given, query, **details)


@dataclass(frozen=True, kw_only=True)
class TwoGraphs:
    a: Annotated[str, Argument(help=_GRAPH)]
    b: Annotated[str, Argument(help="The same.")]
    picture: Annotated[str | None, Option(metavar="FILE.svg", help="Draw the answer.")] = None
    source: CollectionSource

    def compare(self, kind: type[TwoGraphsQuery[T]], given: Given) -> T:
        if self.picture is not None:
            if not self.picture.lower().endswith(".svg"):
                raise InputError(f"--picture writes SVG, so end its name with .svg, not as {self.picture!r}.")
            require_writable(self.picture)
        source = self.source
        with source:
            words = {"a": self.a, "b": self.b}
            sides: dict[str, Any] = {name: only_one(it, source.before_load(it)) for name, it in words.items()}
            query = kind(**sides, **given)
            collection = source.optional_collection(query, [self.a, self.b]) if query.needs_data else None
            for name, side in sides.items():
                if isinstance(side, Member):
                    sides[name] = only_one(side.id, source.after_load(side.id, collection))
        with working("Comparing"):
            return replace(query, **sides).run(collection)

    def draw(self, answer: EditPath | CommonSubgraph | None) -> None:
        if answer is not None and self.picture is not None:
            answer.draw().save(self.picture)
            note(f"Wrote {self.picture}.")


@dataclass(frozen=True, kw_only=True)
class Editing:
    graphs: TwoGraphs
    same_ids: Annotated[bool, Option("--same-ids", help="Have each node become the one with its id.")] = False
    edits: Annotated[bool, Option("--edits", help="Show the edits from A to B.")] = False
    form: OutputFormat = Format.table

    def compare(self, kind: type[TwoGraphsQuery[T]], given: Given) -> T:
        if self.same_ids and "anchors" in given:
            raise InputError("--same-ids anchors every node, so leave --anchor out.")
        return self.graphs.compare(kind, given | {"anchors": "ids"} if self.same_ids else given)

    def show(self, row: dict[str, Any], path: EditPath | None) -> None:
        if self.edits:
            row["edits"] = None if path is None else list(map(str, path))
        show(self.form, [row], list(row))
        self.graphs.draw(path)


def distance(*, given: Annotated[Given, EditDistanceQuery], graphs: Editing) -> None:
    """Give the fewest edits that turn one graph into another, or their least cost."""
    found = graphs.compare(EditDistanceQuery, given)
    graphs.show({"distance": found.distance}, found.path)
    if found.distance is None:
        note(f"The distance is more than {given['max_distance']}.")


def bounds(*, given: Annotated[Given, EditBoundsQuery], graphs: Editing) -> None:
    """Give a lower and an upper bound on the edit distance, within a time."""
    found = graphs.compare(EditBoundsQuery, given)
    graphs.show({"lower": found.lower, "upper": found.upper, "exact": found.exact}, found.path)


def common_subgraph(
    *, given: Annotated[Given, CommonSubgraphQuery], output: Output, graphs: TwoGraphs
) -> None:
    """List the nodes and relationships of the largest connected part that two graphs share."""
    output.check(Write(), [graphs.a, graphs.b, *(graphs.source.collection or ())])
    found = graphs.compare(CommonSubgraphQuery, given)
    graphs.draw(found)
    output.deliver(found, {"size": found.size, "upper": found.upper})


def distance_matrix(
    *, query: DistanceMatrixQuery, scheduler: Scheduler = None, output: Output, source: CollectionSource
) -> None:
    """List the edit distance from each graph of a collection to each."""
    with source:
        output.check(Write(), source.collection or ())
        client = source.enter_context(connect_to_scheduler(scheduler))
        collection = source.collection_for(query)
        with working("Comparing"):
            matrix = query.run(collection, client)
    output.deliver(matrix, matrix.stats)
