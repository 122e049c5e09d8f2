"""Reading graphs and collections from files and data frames."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, TypeAlias, TypedDict, Unpack

from nearmatch.loaders.cypher.groupings import ByComponent
from nearmatch.loaders.formats.options import ReadContext, ReadSettings
from nearmatch.loaders.formats.report import ReadReport, ReadWarning
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.collection import Collection

Input: TypeAlias = Any
"""The path of a file or folder, a data frame, a list of those, or a dict of them by label or type."""

_REPORT = "read report"


class ReadOptions(TypedDict, total=False):
    """The options of `read_graph`."""

    format: str | None
    directed: bool | None
    encoding: str | None
    node_label: str | None
    relationship_type: str | None
    label_property: str | None
    type_property: str | None
    id_property: str | None
    source_column: str | None
    target_column: str | None
    id_column: str | None
    smiles_column: str | None
    sheet: str | None
    links_by: str | None
    delimiter: str | None
    quote: str | None
    array_delimiter: str | None
    header_line: int | None
    column_types: Mapping[str, str] | None
    decimal: str | None
    date_format: str | None
    strip_salts: bool
    strict: bool


def read_graph(path: Input, *, nodes: Input = None, **options: Unpack[ReadOptions]) -> Graph:
    r"""Read one graph from files, compressed or not, from data frames, or from another library's graph.

    Rows that cannot be used are left out. A `ReadWarning` tells of them, and of anything that had to be
    decided; `read_report` has the same in full.

    >>> from pathlib import Path
    >>> _ = Path("pay.csv").write_text("from,to,amount\nann,bob,5\nbob,cat,7\n")
    >>> read_graph("pay.csv", node_label="Account", relationship_type="PAYS")
    <Graph: 3 nodes, 2 relationships, directed>

    Args:
        path: A file, a folder, a data frame, or a list of those that hold one graph together. In a dict, the
            key is the label of a file's nodes or the type of its relationships. Or a graph of igraph or
            rustworkx, a sparse matrix of scipy, or an array of edges.
        nodes: The same, for tables of nodes whose headings do not show that they are.
        format: If it cannot be told: "csv", "parquet", "excel", "edgelist", "sif", "matrix", "mtx", "pajek",
            "tudataset", "graphml", "gexf", "gxl", "cxl", "gml", "json", "smiles", "sdf" or "tve".
        directed: By default tables are directed, `t`/`v`/`e` lines are not, and other files say.
        encoding: By default UTF-8, or what a byte-order mark or an XML declaration says.
        node_label: A label for every node.
        relationship_type: The type of every relationship that the format gives none.
        label_property: The column or property with the nodes' labels, or "" for none.
        type_property: The same for the relationships' types.
        id_property: The property that names the nodes. If they lack it, it gets the file's ids.
        source_column: With `target_column`, the columns with a relationship's ends.
        id_column: The column of a table of nodes that those ends refer to.
        smiles_column: The column of a table of molecules that has their SMILES.
        sheet: The one sheet of a workbook to read.
        links_by: Whether the links in JSON give a node's "id" or its "position" in the list.
        delimiter: One character, "tab" or "space".
        quote: The character around a cell that holds the delimiter, by default the double quote.
        array_delimiter: The character between the items of a list, or between labels, by default ";".
        header_line: The number of the line with the headings, or 0 if there is none.
        column_types: Types by column, such as `{"zip": "string", "amount": "float"}`.
        decimal: "." or ",". The other one may then separate thousands.
        date_format: How dates are written if not as ISO 8601 has them, such as "%d/%m/%Y".
        strip_salts: Keep only the largest fragment of each molecule.
        strict: Raise an `InputError` in place of rejecting a row.
    """
    context = ReadContext(ReadSettings.checked(options))
    graphs = read_graphs(path, nodes, context, separate=False)
    if len(graphs) != 1:
        raise InputError(f"{_named(path)} holds {len(graphs):,} graphs, not one. Read it as a collection.")
    _tell(graphs.union, context.report)
    return graphs.union


def read_collection(
    path: Input,
    *,
    nodes: Input = None,
    group_by: str | ByComponent | None = None,
    **options: Unpack[ReadOptions],
) -> Collection:
    """Read many graphs: those in a file, one from each of several files, or the parts of one graph.

    The formats and the other options are those of `read_graph`. A file that `Collection.save` wrote is
    opened as `open_collection` does.

    Args:
        group_by: A column or node property, for a graph per value, or `ByComponent()`.
    """
    context = ReadContext(ReadSettings.checked({**options, "group_by": group_by}))
    graphs = read_graphs(path, nodes, context, separate=True)
    _tell(graphs, context.report)
    return graphs


def read_report(data: Graph | Collection) -> ReadReport:
    """Return the rejected rows and the notes of the call that read a graph or collection."""
    report = data.cache.get(_REPORT) if isinstance(data, Graph | Collection) else None
    if not isinstance(report, ReadReport):
        raise InputError("Only what read_graph or read_collection itself returned has a report.")
    return report


def read_graphs(path: Input, nodes: Input, context: ReadContext, *, separate: bool) -> Collection:
    """Read without a warning. What there is to tell is left in the context's report."""
    from nearmatch.loaders.formats.combining import read_all

    return read_all(path, nodes, context, separate=separate)


def _named(path: Input) -> str:
    return str(path) if isinstance(path, str) or hasattr(path, "__fspath__") else "The input"


def _tell(data: Graph | Collection, report: ReadReport) -> None:
    data.cache[_REPORT] = report
    if report:
        warnings.warn(ReadWarning(report), stacklevel=3)
