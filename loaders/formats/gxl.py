"""GXL, and the CXL files in which the IAM graph database lists GXL files with their classes."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nearmatch.loaders.formats import value_parsers
from nearmatch.loaders.formats.documents import flat
from nearmatch.loaders.formats.headers import one_direction
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import shown
from nearmatch.loaders.formats.table import FileContents, Records, member_ids, stem, text_cells, trim
from nearmatch.loaders.formats.values import plainly_typed
from nearmatch.loaders.formats.xml_files import Element, XmlFile
from nearmatch.loaders.text_files import file_bytes
from nearmatch.model.errors import InputError
from nearmatch.model.graph.arrays import Interned


def read_gxl(data: bytes, file: str, context: ReadContext) -> FileContents:
    root = XmlFile(data, file, context).tree("gxl")
    graphs = [child for child in root.children if child.tag == "graph"]
    if not graphs:
        raise InputError(f"{file} holds no graph: it has no <graph> element.")
    if len(root.find_all("graph")) > len(graphs):
        context.note(f"{file}: the nodes of inner graphs are read as if they stood in the outermost one.")
    nodes, edges = (Records(file, context, text=False, text_ids=True) for _ in range(2))
    directions = set()
    for number, graph in enumerate(graphs):
        default = not graph.attributes.get("edgemode", "").strip().lower().endswith("undirected")
        for node in graph.find_all("node"):
            _add(nodes, node, number)
        for edge in (listed := graph.find_all("edge")):
            _add(edges, edge, number)
            own = edge.attributes.get("isdirected", "").strip().lower()
            directions.add(own == "true" if own else default)
        if not listed and not default:
            directions.add(False)
        for relation in graph.find_all("rel"):
            context.reject(
                file, relation.line, "a hyperedge is not a relationship. Make it a node with edges."
            )
    ids = member_ids([graph.attributes.get("id") for graph in graphs])
    tables = [nodes.table(ids, relationships=False), edges.table(ids, relationships=True)]
    return FileContents(tables, one_direction(directions, file, context), ids if len(ids) > 1 else None)


def read_cxl(data: bytes, file: str, context: ReadContext) -> FileContents:
    """Only files in the list's own folder are opened."""
    entries = XmlFile(data, file, context).tree("GraphCollection").find_all("print")
    folder = Path(file).parent
    parts: dict[str, FileContents] = {}
    classes = []
    for entry in entries:
        name, place = trim(entry.attributes.get("file", "")), f"{file}, line {entry.line}"
        path = folder / name
        if not name or Path(name).is_absolute() or ".." in Path(name).parts:
            raise InputError(f"{place}: {shown(name)} is no file in the list's own folder. Move it there.")
        if stem(name) in parts:
            context.reject(file, entry.line, f"the graph {shown(stem(name))} was already given.")
            continue
        member = file_bytes(path, context.allowance)
        context.allowance.spend_on_parsing(str(path), member, "gxl")
        part = parts[stem(name)] = read_gxl(member, str(path), context)
        if part.graphs:
            raise InputError(f"{place}: {shown(name)} holds several graphs. Read it by itself.")
        classes.append(entry.attributes.get("class", ""))
    if not parts:
        raise InputError(f"{file} lists no graph. An entry is <print file='a.gxl' class='A'/>.")
    tables = [
        replace(table, graphs=Interned(np.zeros(len(table), dtype=np.uint32), (name,)))
        for name, part in parts.items()
        for table in part.tables
    ]
    directed = one_direction({part.directed for part in parts.values()}, file, context)
    return FileContents(tables, directed, list(parts), about={"class": plainly_typed(text_cells(classes))})


def _add(records: Records, element: Element, graph: int) -> None:
    properties, names, own = {}, [], element.attributes
    for child in element.children:
        if child.tag == "type":  # a link into a schema, which ends with the type's name
            names += [
                link.rpartition("#")[2] for key, link in child.attributes.items() if key.endswith("href")
            ]
        elif child.tag == "attr":
            key = trim(child.attributes.get("name", ""))
            try:
                (properties[key],) = (
                    _value(value) for value in child.children if value.tag not in ("type", "attr")
                )
            except ValueError:
                problem = f"{shown(key)} does not have one value of the type that its tag names."
                records.context.reject(records.file, element.line, problem)
                return
    ends = own.get("from"), own.get("to")
    records.add(element.line, graph, flat(properties), own_id=own.get("id"), ends=ends, names=names or None)


def _value(element: Element) -> Any:
    kind, text = element.tag.lower(), trim("".join(element.texts))
    if kind in ("seq", "set", "bag", "tup"):
        return list(map(_value, element.children))
    return (
        value_parsers.declared(kind, None, None)(text)
        if text and kind in value_parsers.KINDS
        else text or None
    )
