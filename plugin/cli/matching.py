"""`nearmatch match`, `count`, `node-counts` and `missing-links`."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import repeat
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import nearmatch as nm
from nearmatch.cli.cluster import Cluster
from nearmatch.cli.inputs import graph_in, is_file, only_one, written
from nearmatch.cli.options import (
    Connection,
    Exporting,
    Loading,
    MaxMissing,
    OutputFormat,
    Search,
    Tagging,
    assignments,
    json_or_text,
)
from nearmatch.cli.output import Format, note, rows_of, show, working
from nearmatch.cli.results import check_exporting, check_tagging, deliver, finish, tag_result
from nearmatch.model.results.table import chosen
from nearmatch.model.storage.array_file import is_array_file
from nearmatch.model.storage.atomic import require_writable
from nearmatch.queries.matching import search as matching
from nearmatch.queries.matching.missing_links import missing_links as rank_links
from nearmatch.queries.matching.node_counts import node_counts as count_by_node
from nearmatch.queries.patterns import as_pattern
from nearmatch.reporting import report as write_report


@dataclass(frozen=True)
class Question:
    pattern: Annotated[
        str, Argument(help="Text such as '(a:Account)-[:PAYS]->(b)', or a file with a pattern.")
    ]
    graph: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Search this file or folder, and not Neo4j. Repeatable."),
    ] = None
    unique: Annotated[bool, Option("--unique", help="Keep one of the matches that are symmetric.")] = False
    induced: Annotated[bool, Option("--induced", help="Allow no extra relationship in a match.")] = False
    missing_nodes: Annotated[bool, Option("--missing-nodes", help="Let nodes be missing too.")] = False
    anchor: Annotated[
        list[str] | None, Option(metavar="NAME=ID", help="Fix a pattern node to a graph node. Repeatable.")
    ] = None


def match(
    *,
    max_missing: MaxMissing = 0,
    question: Question,
    limit: Annotated[int | None, Option(min=0, metavar="N", help="Stop at this many of the nearest.")] = None,
    search: Search,
    cluster: Cluster,
    tagging: Tagging,
    form: OutputFormat = Format.table,
    exporting: Exporting,
    report: Annotated[
        str | None, Option(metavar="FILE.html", help="Write a page with pictures, to open in a browser.")
    ] = None,
    caption: Annotated[
        str | None, Option(metavar="KEY", help="With --report: the property that names the nodes.")
    ] = None,
    loading: Loading,
    connection: Connection,
) -> None:
    """List the places where a graph almost matches a pattern."""
    check_tagging(tagging)
    check_exporting(exporting, *question.graph or (), *loading.nodes or ())
    if report is not None:
        if not report.lower().endswith((".html", ".htm")):
            raise nm.InputError(f"--report writes a web page, so end its name with .html, not as {report!r}.")
        require_writable(report)
    elif caption is not None:
        raise nm.InputError(
            "--caption names the nodes of a report. Add --report FILE.html, or use --property."
        )
    with ExitStack() as stack:
        asking = _Asking(stack, question, search, cluster, loading, connection, tagging.tag)
        wanted = [*exporting.properties, *filter(None, [caption])]
        matches = asking.ask(matching.match, "match", max_missing, wanted, limit=limit)
        if report is not None:
            with working("Writing the report"):
                write_report(matches, report, caption=caption, properties=exporting.properties)
            note(f"Wrote {report}.")
        elsewhere = report is not None or exporting.output is not None
        printing = tagging.tag is None and not (elsewhere and form is Format.table)
        deliver(matches, exporting, form if printing else None, _records(matches, exporting.properties))
        if tagging.tag is not None:
            tag_result(asking.database, matches, tagging, form)
        elif not printing:
            _show_counts(form, matches.counts())
    finish(matches.stopped_by)


def count(
    *,
    max_missing: MaxMissing = 0,
    question: Question,
    search: Search,
    cluster: Cluster,
    form: OutputFormat = Format.table,
    loading: Loading,
    connection: Connection,
) -> None:
    """Count the matches at each distance, without listing them."""
    with ExitStack() as stack:
        counts = _Asking(stack, question, search, cluster, loading, connection).ask(
            matching.count, "count", max_missing, []
        )
    _show_counts(form, counts)


def node_counts(
    *,
    max_missing: MaxMissing = 0,
    question: Question,
    search: Search,
    cluster: Cluster,
    form: OutputFormat = Format.table,
    exporting: Exporting,
    loading: Loading,
    connection: Connection,
) -> None:
    """Count each node's matches at each distance, without listing them."""
    check_exporting(exporting, *question.graph or (), *loading.nodes or ())
    with ExitStack() as stack:
        asking = _Asking(stack, question, search, cluster, loading, connection)
        counts = asking.ask(count_by_node, "node_counts", max_missing, exporting.properties)
    deliver(counts, exporting, form)


def missing_links(
    *,
    max_missing: MaxMissing = 1,
    question: Question,
    top_k: Annotated[int | None, Option(min=1, metavar="N", help="Only this many of the best.")] = None,
    search: Search,
    cluster: Cluster,
    tagging: Tagging,
    form: OutputFormat = Format.table,
    exporting: Exporting,
    loading: Loading,
    connection: Connection,
) -> None:
    """Rank absent relationships by the matches that each would complete."""
    check_tagging(tagging)
    check_exporting(exporting, *question.graph or (), *loading.nodes or ())
    with ExitStack() as stack:
        asking = _Asking(stack, question, search, cluster, loading, connection, tagging.tag)
        links = asking.ask(rank_links, "missing_links", max_missing, exporting.properties, top_k=top_k)
        deliver(links, exporting, form if tagging.tag is None else None)
        if tagging.tag is not None:
            tag_result(asking.database, links, tagging, form)


@dataclass
class _Asking:
    """A question for a file or for a database, which is opened only if it is needed."""

    stack: ExitStack
    question: Question
    search: Search
    cluster: Cluster
    loading: Loading
    connection: Connection
    tag: str | None = None

    @cached_property
    def database(self) -> nm.Database:
        return self.stack.enter_context(self.connection.open())

    def ask(
        self,
        function: Callable[..., Any],
        method: str,
        max_missing: int,
        properties: list[str],
        **options: Any,
    ) -> Any:
        """Call `function` for a file, and otherwise the `Database` method that does the same."""
        question, loading = self.question, self.loading
        pattern = as_pattern(only_one(question.pattern, written(question.pattern, loading)))
        names = {str(node.name): node.name for node in pattern.nodes}
        anchors: dict[Any, list[Any]] = {}
        for name, node in assignments("--anchor", question.anchor):
            anchors.setdefault(names.get(name, name), []).append(json_or_text(node))
        options |= asdict(self.search) | {"parameters": loading.parameters, "anchors": anchors}
        options |= {name: getattr(question, name) for name in ("unique", "induced", "missing_nodes")}
        if (client := self.cluster.client(self.stack)) is not None:
            options["client"] = client
        roles = {"missing_links": ["source", "target"], "match": list(names)}.get(method, [])

        if question.graph:
            graph = self._read(question.graph)
            chosen(graph.nodes, properties, roles)
            with working("Searching"):
                return function(graph, pattern, max_missing, **options)
        loading.require_no_files()
        options |= loading.from_database | {"directed": loading.directed is not False}
        if properties:
            keys = [
                name.partition(".")[2] if name.partition(".")[0] in roles else name for name in properties
            ]
            options |= {
                "properties": [key or name for key, name in zip(keys, properties, strict=True)],
                "relationship_properties": (),
            }
        database = self.database
        with working("Loading and searching"):
            return getattr(database, method)(pattern, max_missing, **options)

    def _read(self, words: list[str]) -> nm.Graph:
        """A graph that was saved from a database knows its nodes there, so its results can be tagged."""
        if (
            self.tag is not None
            and is_file(words[0])
            and Path(words[0]).is_file()
            and is_array_file(words[0])
        ):
            saved = graph_in(words, self.loading, Connection())
            if saved.origin is not None:
                return saved
        return graph_in(words, self.loading, self.connection, self.tag)


def _show_counts(form: Format, counts: list[int]) -> None:
    show(form, [{"distance": d, "matches": n} for d, n in enumerate(counts)], ["distance", "matches"])


def _records(matches: nm.Matches, properties: list[str]) -> Iterator[dict[str, Any]]:
    """Yield the rows of `--format json`, which nest a match's nodes and relationships."""
    plain = matches.fields(slice(0))
    rows = rows_of(matches.batches(properties)) if properties else repeat({})
    for found, row in zip(matches, rows, strict=False):
        record = {name: value for name, value in vars(found).items() if name != "reasons" or name in plain}
        yield record | {name: value for name, value in row.items() if name not in plain}
