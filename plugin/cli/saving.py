"""`nearmatch save`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from nearmatch.cli.inputs import graph_in
from nearmatch.cli.options import Connection, Loading, OutputFormat
from nearmatch.cli.output import Format, show, working
from nearmatch.model.storage.array_file import SavedFileError, as_path, is_array_file


def save(
    *,
    file: Annotated[str, Argument(help="The file to write, for --graph to open.")],
    graph: Annotated[
        list[str] | None, Option(metavar="FILE", help="Save this file's graph, and not Neo4j's. Repeatable.")
    ] = None,
    properties: Annotated[
        list[str] | None,
        Option("--property", metavar="KEY", help="Load this property, for patterns to test. Repeatable."),
    ] = None,
    form: OutputFormat = Format.table,
    loading: Loading,
    connection: Connection,
) -> None:
    """Load a graph once, and save it as a file that opens at once."""
    target = as_path(file)
    _require_free(target)
    if graph:
        with working("Reading"):
            loaded = graph_in(graph, loading, connection, property=properties or None)
    else:
        loading.require_no_files()
        with connection.open() as database, working("Loading"):
            loaded = database.load_graph(
                properties=properties or (),
                directed=loading.directed is not False,
                parameters=loading.parameters,
                **loading.from_database,
            )
    with working("Saving"):
        loaded.save(target)
    row = {
        "nodes": loaded.node_count,
        "relationships": loaded.relationship_count,
        "bytes": target.stat().st_size,
    }
    show(form, [row], list(row))


def _require_free(target: Path) -> None:
    """Fail before a long load, and never replace a file of the user's own that was named by mistake."""
    if not target.absolute().parent.is_dir():
        raise SavedFileError(f"Cannot save to {target}: its folder does not exist. Make it first.")
    if target.exists() and not is_array_file(target) and (target.is_dir() or target.stat().st_size):
        raise SavedFileError(
            f"{target} exists, and is not a file that nearmatch saved. Name another, or remove it. "
            "To save the graph in it, pass it as --graph."
        )
