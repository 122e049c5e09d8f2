"""GEXF, as Gephi and networkx write it. A node's `label` is its name.

networkx's reader merges nodes that share an id, invents those that an edge names, ignores defaults and knows
only some of the format's namespaces, so the elements are read here.
"""

from __future__ import annotations

from typing import Any

from nearmatch.loaders.formats.headers import one_direction
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import shown
from nearmatch.loaders.formats.table import FileContents, Records, Table
from nearmatch.loaders.formats.value_parsers import KINDS
from nearmatch.loaders.formats.xml_files import Element, XmlFile
from nearmatch.model.errors import InputError

_OWN = ("label", "weight", "start", "end", "timestamp", "pid")


def read_gexf(data: bytes, file: str, context: ReadContext) -> FileContents:
    graphs = XmlFile(data, file, context).tree("gexf").find_all("graph")
    if len(graphs) != 1:
        raise InputError(f"{file} has {len(graphs)} <graph> elements, but GEXF has one. Export it again.")
    (graph,) = graphs
    default = graph.attributes.get("defaultedgetype", "undirected")
    kinds = [_direction(edge.attributes.get("type", default), edge, file) for edge in graph.find_all("edge")]
    directed = one_direction({kind != "undirected" for kind in kinds or [default]}, file, context)
    if graph.find_all("spell"):
        context.note(f"{file}: the spells are not read, so every node and edge is there at all times.")
    both_ways = [directed and kind == "mutual" for kind in kinds]
    tables = [_table(graph, "node", [], file, context), _table(graph, "edge", both_ways, file, context)]
    return FileContents(tables, directed)


def _direction(word: str, edge: Element, file: str) -> str:
    if (kind := word.strip().lower()) not in ("directed", "undirected", "mutual"):
        raise InputError(
            f"{file}, line {edge.line}: an edge is directed, undirected or mutual, not {shown(word)}."
        )
    return kind


def _table(graph: Element, tag: str, both_ways: list[bool], file: str, context: ReadContext) -> Table:
    declared = [
        attribute
        for group in graph.find_all("attributes")
        if group.attributes.get("class") == tag
        for attribute in group.find_all("attribute")
    ]
    titles: dict[str, str] = {}
    defaults: dict[str, str] = {}
    kinds = {"label": "string", "weight": "float"}
    for attribute in declared:
        key = attribute.attributes.get("id", "")
        title = titles[key] = attribute.attributes.get("title", "").strip() or key
        for default in attribute.find_all("default"):
            defaults[title] = "".join(default.texts)
        if (kind := attribute.attributes.get("type", "").lower()) in KINDS:
            kinds[title] = kind
    elements = graph.find_all(tag)
    context.allowance.require_cells(file, len(elements), len(defaults))
    records = Records(file, context, text=True)
    for row, element in enumerate(elements):
        own = element.attributes
        values: dict[str, Any] = {}
        for group in element.children:
            for value in group.children if group.tag == "attvalues" else ():
                key, text = (
                    value.attributes.get("for", value.attributes.get("id", "")),
                    value.attributes.get("value"),
                )
                if values.setdefault(title := titles.get(key, key), text) != text:
                    raise InputError(
                        f"{file}, line {value.line}: {shown(title)} has several values, as in a dynamic "
                        "graph, but a property has one. Export the graph at one time."
                    )
        values.pop("networkx_key", None)
        properties = defaults | {key: own[key] for key in _OWN if key in own} | values
        ends, kind = (own.get("source"), own.get("target")), own.get("kind", "")
        for pair in (ends, ends[::-1]) if both_ways and both_ways[row] else (ends,):
            records.add(element.line, 0, properties, own_id=own.get("id"), ends=pair, names=kind and [kind])
    return records.table([""], relationships=tag == "edge", kinds=kinds, guess_names=tag == "edge")
