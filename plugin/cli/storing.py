"""`nearmatch import`."""

from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option

from nearmatch.cli.options import ConnectionFlags, Encoding, OutputFormat
from nearmatch.cli.output import Format, show, working
from nearmatch.cli.reading import ReadFlags
from nearmatch.loaders.cypher.options import GroupingKeys


def import_file(
    *,
    files: Annotated[
        list[str],
        Argument(metavar="FILE...", help="Files or folders. NAME=FILE gives a file's label or type."),
    ],
    collection: Annotated[
        bool, Option("--collection", help="Import a collection: a graph per file, even if there is one.")
    ] = False,
    group_by: Annotated[str | None, Option(metavar="KEY", help="A graph per value of this column.")] = None,
    by_component: Annotated[bool, Option("--by-component", help="A graph per connected part.")] = False,
    anchor_label: Annotated[
        str | None, Option(metavar="NAME", help="A label for the collection's anchors, for --by-anchor.")
    ] = None,
    id_property: Annotated[str, Option(metavar="KEY", help="The property that gets the nodes' ids.")] = "id",
    label_property: Annotated[str | None, Option(metavar="KEY", help="The column with the labels.")] = None,
    type_property: Annotated[str | None, Option(metavar="KEY", help="The column with the types.")] = None,
    directed: Annotated[
        bool | None, Option("--directed/--undirected", help="[default: what the file says]")
    ] = None,
    encoding: Encoding = None,
    reading: ReadFlags,
    form: OutputFormat = Format.table,
    connection: ConnectionFlags,
) -> None:
    """Create the graphs of files in Neo4j."""
    grouping = GroupingKeys(group_by=group_by, by_component=by_component).grouping
    several = collection or anchor_label is not None or grouping is not None
    graphs = reading.read(
        files,
        separate=several,
        group_by=grouping,
        label_property=label_property,
        type_property=type_property,
        directed=directed,
        encoding=encoding,
    )
    with connection.open() as database, working("Importing"):
        data = graphs if several or len(graphs) > 1 else graphs.union
        row = asdict(database.import_graph(data, id_property=id_property, anchor_label=anchor_label))
    show(form, [row], list(row))
