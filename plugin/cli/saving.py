"""`nearmatch save`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from nearmatch.cli.inputs import require_no_database
from nearmatch.cli.options import Connection, Loading, OutputFormat
from nearmatch.cli.output import Format, show, working
from nearmatch.loaders.files import read_graph
from nearmatch.model.array_file import SavedFileError, as_path, is_array_file


def save(
    *,
    file: Annotated[str, Argument(help="The file to write, for --graph to open.")],
    graph: Annotated[str | None, Option(metavar="FILE", help="Save this file's graph, not Neo4j's.")] = None,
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
    if graph is not None:
        require_no_database("--graph", connection, loading.from_database | {"property": properties or None})
        with working("Reading"):
            loaded = read_graph(graph, directed=bool(loading.directed), encoding=loading.encoding)
    else:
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
