"""`nearmatch import`."""

from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option

from nearmatch.cli.inputs import graphs_in
from nearmatch.cli.options import Connection, Encoding, OutputFormat
from nearmatch.cli.output import Format, show, working


def import_file(
    *,
    file: Annotated[str, Argument(help="One graph, or a collection.")],
    collection: Annotated[bool, Option("--collection", help="Treat even one graph as a collection.")] = False,
    anchor_label: Annotated[
        str | None, Option(metavar="NAME", help="A label for the collection's anchors, for --by-anchor.")
    ] = None,
    id_property: Annotated[str, Option(metavar="KEY", help="The property that gets the nodes' ids.")] = "id",
    directed: Annotated[bool, Option("--directed", help="The file's directions mean something.")] = False,
    encoding: Encoding = None,
    form: OutputFormat = Format.table,
    connection: Connection,
) -> None:
    """Create the graphs of a file in Neo4j."""
    with working("Reading"):
        graphs = graphs_in(file, directed or None, encoding)
    several = collection or anchor_label is not None or len(graphs) > 1
    with connection.open() as database, working("Importing"):
        data = graphs if several else graphs.union
        row = asdict(database.import_graph(data, id_property=id_property, anchor_label=anchor_label))
    show(form, [row], list(row))
