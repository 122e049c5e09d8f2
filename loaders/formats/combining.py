"""From the input of one call to a collection: which files make a graph together, and how it is split."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from nearmatch.loaders.cypher.groupings import ByComponent
from nearmatch.loaders.cypher.members import collection_of, least_connected, memberships
from nearmatch.loaders.formats.assembly import assemble, ids_of
from nearmatch.loaders.formats.dialects.admin import join_composite_ids
from nearmatch.loaders.formats.headers import find
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import counted, option
from nearmatch.loaders.formats.sources import Read, read_source, sources_of
from nearmatch.loaders.formats.table import FileContents, blank, distinct, stem
from nearmatch.model.errors import InputError, suggest
from nearmatch.model.graph import Graph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.elements import Nodes
from nearmatch.model.graph.ids import Ids, id_order


def read_all(path: object, nodes: object, context: ReadContext, *, separate: bool) -> Collection:
    """Return the graphs. With `separate`, each file that is a whole graph is a member."""
    grouping = context.options.group_by
    if not (grouping is None or isinstance(grouping, str | ByComponent)):
        raise InputError(f"For files, group_by is the name of a column or ByComponent(), not {grouping!r}.")
    sources = ([] if nodes is None else sources_of(nodes, context, as_nodes=True)) + sources_of(path, context)
    if not sources:
        raise InputError("There is nothing to read: the list of files is empty.")
    context.separate = separate
    reads = [read for source in sources for read in read_source(source, context, alone=len(sources) == 1)]
    formats = {read.format for read in reads}
    _check_options(reads, formats, context)

    parts = [read.found for read in reads if isinstance(read.found, FileContents)]
    join_composite_ids(parts)
    several = len(parts) < len(reads) or any(part.graphs for part in parts)
    if len(reads) > 1 and (several or (separate and grouping is None and all(map(_is_whole, reads)))):
        graphs = _side_by_side(reads, context)
    elif isinstance(reads[0].found, Collection):
        graphs = reads[0].found
    else:
        graphs = _grouped(parts, context)
    order = {read.source.file: number for number, read in enumerate(reads)}
    context.report.rejected.sort(key=lambda row: (order.get(row.file, len(order)), row.file, row.line))
    return graphs


def _check_options(reads: list[Read], formats: set[str], context: ReadContext) -> None:
    options, file = context.options, reads[0].source.file
    if context.lenient:
        return
    if unused := options.unused_by(formats):
        raise InputError(
            f"{option(unused[0])} does not apply to {file}, which is read as {reads[0].format}. Leave it out."
        )
    for read in reads:
        if isinstance(read.found, Collection) and (read.source.given_name or read.source.as_nodes):
            raise InputError(
                f"{read.source.file} holds whole graphs with their own labels. Give it by itself."
            )
    if options.directed and formats & {"smiles", "sdf", "smiles column"}:
        raise InputError(
            f"{file} holds molecules, whose bonds have no direction. Leave {option('directed')} out."
        )
    tables = [table for read in reads if isinstance(read.found, FileContents) for table in read.found.tables]
    if options.source_column is not None and not any(table.ends for table in tables):
        raise InputError(
            f"No table has both {options.source_column!r} and {options.target_column!r}. Check the names."
        )
    if len(tables) > 1 and not any(table.ends for table in tables):
        context.note(
            f"All {len(tables)} tables are read as nodes. If one holds relationships, set "
            f"{option('source_column')} and {option('target_column')}."
        )


def _is_whole(read: Read) -> bool:
    if isinstance(read.found, Collection):
        return True
    nodes, *relationships = read.found.tables
    return bool(relationships) and (len(nodes) > 0 or len(relationships[0]) == 0)


def _side_by_side(reads: list[Read], context: ReadContext) -> Collection:
    """A file's only graph has the file's name as its id. Of several, each keeps its own."""
    graphs: dict[Any, Graph] = {}
    anchors = []
    stems = ids_of([stem(read.source.file) for read in reads])
    for read, name in zip(reads, stems, strict=True):
        if not _is_whole(read):
            raise InputError(
                f"{read.source.file} is a part of a graph, but other files hold whole graphs. Read them "
                "apart."
            )
        found = read.found if isinstance(read.found, Collection) else _grouped([read.found], context)
        anchors += [] if found.anchors is None else [found.anchors]
        for position, member in enumerate([name] if len(found) == 1 else found):
            if member in graphs:
                raise InputError(
                    f"{read.source.file} has a graph {member!r}, and so has an earlier file. "
                    "Give the graphs distinct ids, or read the files apart."
                )
            graphs[member] = found.member(position)
    together = Collection(graphs)
    if len(anchors) == len(reads):
        together.anchors = replace(Nodes.concatenate(anchors), ids=together.ids)
    return together


def _grouped(parts: list[FileContents], context: ReadContext) -> Collection:
    grouping = context.options.group_by
    if grouping is None:
        return assemble(parts, context)
    file = parts[0].tables[0].file
    if parts[0].graphs:
        raise InputError(f"{file} already holds several graphs. Leave {option('group_by')} out.")
    if isinstance(grouping, ByComponent):
        graph = assemble(parts, context).union
        least, members = np.unique(least_connected(graph), return_inverse=True)
        return collection_of(
            graph, graph.nodes.ids.take(least), memberships(graph, members, np.arange(len(members)))
        )
    tables = [table for part in parts for table in part.tables]
    if all(find(table.columns, grouping) for table in tables):  # then an id need be unique only in its graph
        for part in parts:
            part.tables = [replace(t, graphs=t.columns[find(t.columns, grouping) or ""]) for t in part.tables]
        return assemble(parts, context)
    return _by_property(assemble(parts, context).union, grouping, file, context)


def _by_property(graph: Graph, grouping: str, file: str, context: ReadContext) -> Collection:
    key = find(graph.nodes.properties, grouping)
    if key is None:
        known = {*graph.nodes.properties, *graph.relationships.properties} - {grouping}
        raise InputError(
            f"{option('group_by')} is {grouping!r}, but the nodes of {file} have no such property. "
            f"{suggest(grouping, known)}"
        )
    rows = np.flatnonzero(~blank(graph.nodes.properties[key]))
    groups = distinct(graph.nodes.properties[key].take(rows))
    order = id_order(groups.values)
    members = np.argsort(order)[groups.codes].astype(np.int64)
    graphs = collection_of(
        graph, Ids.of([groups.values[n] for n in order]), memberships(graph, members, rows)
    )
    lost = graph.node_count - len(rows), graph.relationship_count - graphs.union.relationship_count
    if any(lost):
        context.note(
            f"{file}: grouping by {key!r} leaves out {counted(lost[0], 'node')} without it, and "
            f"{counted(lost[1], 'relationship')} outside any one graph."
        )
    return graphs
