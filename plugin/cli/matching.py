"""`nearmatch match` and `nearmatch count`."""

from contextlib import ExitStack
from dataclasses import asdict, dataclass
from typing import Annotated, Any

from typer import Argument, Option

from nearmatch.cli.inputs import only_one, require_no_database, written
from nearmatch.cli.options import (
    Connection,
    Loading,
    MaxMissing,
    OutputFormat,
    Search,
    Tagging,
    assignments,
    json_or_text,
)
from nearmatch.cli.output import Format, show, working
from nearmatch.cli.results import check_tagging, finish, tag_result
from nearmatch.connection import Database
from nearmatch.loaders.files import read_graph
from nearmatch.queries import matching
from nearmatch.queries.patterns import as_pattern


@dataclass(frozen=True)
class Question:
    pattern: Annotated[
        str, Argument(help="Text such as '(a:Account)-[:PAYS]->(b)', or a file with a pattern.")
    ]
    graph: Annotated[str | None, Option(metavar="FILE", help="Search this file, and not Neo4j.")] = None
    max_missing: MaxMissing = 0
    unique: Annotated[bool, Option("--unique", help="Keep one of the matches that are symmetric.")] = False
    induced: Annotated[bool, Option("--induced", help="Allow no extra relationship in a match.")] = False
    missing_nodes: Annotated[bool, Option("--missing-nodes", help="Let nodes be missing too.")] = False
    anchor: Annotated[
        list[str] | None, Option(metavar="NAME=ID", help="Fix a pattern node to a graph node. Repeatable.")
    ] = None


def match(
    *,
    question: Question,
    limit: Annotated[int | None, Option(min=0, metavar="N", help="Stop at this many of the nearest.")] = None,
    search: Search,
    tagging: Tagging,
    form: OutputFormat = Format.table,
    loading: Loading,
    connection: Connection,
) -> None:
    """List the places where a graph almost matches a pattern."""
    check_tagging(tagging)
    with ExitStack() as stack:
        database, matches = _ask(
            "match", stack, question, search, loading, connection, tagging.tag, limit=limit
        )
        if database is not None and tagging.tag is not None:
            tag_result(database, matches, tagging, form)
        else:
            rows = ({**vars(found), "missing": list(found.missing)} for found in matches)
            nodes = [("nodes", node.name) for node in matches.pattern.nodes]
            show(
                form, rows, [*nodes, "distance", "missing"], count=len(matches), stopped_by=matches.stopped_by
            )
    finish(matches.stopped_by)


def count(
    *,
    question: Question,
    search: Search,
    form: OutputFormat = Format.table,
    loading: Loading,
    connection: Connection,
) -> None:
    """Count the matches at each distance, without listing them."""
    with ExitStack() as stack:
        _, counts = _ask("count", stack, question, search, loading, connection, None)
    show(form, [{"distance": d, "matches": n} for d, n in enumerate(counts)], ["distance", "matches"])


def _ask(
    verb: str,
    stack: ExitStack,
    question: Question,
    search: Search,
    loading: Loading,
    connection: Connection,
    tag: str | None,
    **options: Any,
) -> tuple[Database | None, Any]:
    """Call `match` or `count`, of the package for a file and of a `Database` otherwise."""
    pattern = as_pattern(only_one(question.pattern, written(question.pattern, loading)))
    names = {str(node.name): node.name for node in pattern.nodes}
    anchors: dict[Any, list[Any]] = {}
    for name, node in assignments("--anchor", question.anchor):
        anchors.setdefault(names.get(name, name), []).append(json_or_text(node))
    options |= asdict(search) | {"parameters": loading.parameters, "anchors": anchors}
    options |= {name: getattr(question, name) for name in ("unique", "induced", "missing_nodes")}

    if question.graph is not None:
        require_no_database("--graph", connection, loading.from_database | {"tag": tag})
        with working("Reading and searching"):
            graph = read_graph(question.graph, directed=bool(loading.directed), encoding=loading.encoding)
            return None, getattr(matching, verb)(graph, pattern, question.max_missing, **options)
    database = stack.enter_context(connection.open())
    options |= loading.from_database | {"directed": loading.directed is not False}
    with working("Loading and searching"):
        return database, getattr(database, verb)(pattern, question.max_missing, **options)
