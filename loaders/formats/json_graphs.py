"""Graphs in JSON: node-link as networkx and d3 write it, Cytoscape.js, drawings from arrows.app, and APOC.

A file holds one graph, a list of graphs, or graphs one after another as in JSON Lines.
"""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from nearmatch.loaders.formats.apoc_json import is_apoc, read_apoc
from nearmatch.loaders.formats.documents import Object, flat
from nearmatch.loaders.formats.headers import one_direction
from nearmatch.loaders.formats.limits import MAX_DEPTH, too_deep
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import option, shown
from nearmatch.loaders.formats.table import FileContents, Records, member_ids
from nearmatch.model.errors import InputError

_UP_TO_BRACKET = re.compile(r'(?:[^"{}\[\]]++|"(?:[^"\\]++|\\.)*+")*+([{}\[\]])', re.DOTALL)
_SPACE = re.compile(r"\s*")
_LINKS = ("links", "edges", "relationships")
_ENDS = (("source", "target"), ("from", "to"), ("fromId", "toId"))


def read_json(text: str, file: str, context: ReadContext) -> FileContents:
    values = list(_values(text, file))
    if values and is_apoc(values[0]):
        return read_apoc(values, file, context)
    graphs = _graphs(values, file)
    nodes, links = Records(file, context, text=False), Records(file, context, text=False)
    directions: set[bool] = set()
    drawn = any(map(is_drawing, graphs))
    for number, graph in enumerate(graphs):
        if drawn:
            directions |= _add_drawing(graph, number, nodes, links)
        else:
            directions.add(str(graph.get("directed", True)).lower() not in ("false", "0"))
            _add_node_link(graph, number, nodes, links)
    about = [graph["graph"] if isinstance(graph.get("graph"), dict) else graph for graph in graphs]
    ids = member_ids([each.get("id", each.get("name")) for each in about])
    tables = [
        nodes.table(ids, relationships=False, guess_names=not drawn),
        links.table(ids, relationships=True, guess_names=not drawn),
    ]
    return FileContents(tables, one_direction(directions, file, context), ids if len(ids) > 1 else None)


def graphs_in(text: str, file: str) -> list[Object]:
    """Return the objects that have `nodes`, or one that stands for an export of APOC."""
    values = list(_values(text, file))
    return [Object(nodes=values)] if values and is_apoc(values[0]) else _graphs(values, file)


def _graphs(values: list[Any], file: str) -> list[Object]:
    graphs = []
    for value in values:
        for graph in map(_unwrapped, value if isinstance(value, list) and not _is_flat(value) else [value]):
            if not isinstance(graph, Object) or not isinstance(graph.get("nodes"), list):
                where = f"{file}, line {graph.line}" if isinstance(graph, Object) else file
                raise InputError(
                    f"{where}: this JSON is not a graph, which is an object with a list of 'nodes' and a "
                    "list of 'links', 'edges' or 'relationships'. Write it with networkx.node_link_data."
                )
            keys = [key for key in _LINKS if key in graph]
            if len(keys) != 1 or not isinstance(graph[keys[0]], list):
                raise InputError(
                    f"{file}, line {graph.line}: a graph needs one list of 'links', 'edges' or "
                    f"'relationships', but this one has the keys {shown(list(graph))}. Rename the list, or "
                    "add an empty one."
                )
            graphs.append(graph)
    if not graphs:
        raise InputError(f"{file} holds no graph.")
    return graphs


def _unwrapped(graph: Any) -> Any:
    """Return what is under `graph` or Cytoscape.js's `elements`, with the direction that stands beside it."""
    said: dict[str, Any] = {}
    for wrapper in ("graph", "elements"):
        if isinstance(graph, dict) and "nodes" not in graph and isinstance(graph.get(wrapper), dict | list):
            said |= {"directed": graph["directed"]} if "directed" in graph else {}
            graph = graph[wrapper]
            if wrapper == "elements" and isinstance(graph, dict) and graph.keys() == {"nodes"}:
                graph["edges"] = []
    if isinstance(graph, list) and _is_flat(graph):
        items, graph = graph, Object(nodes=[], edges=[])
        graph.line = items[0].line
        for item in items:
            graph["edges" if _is_edge(item) else "nodes"].append(item)
    if isinstance(graph, dict):
        graph.update(said | graph)
    return graph


def _is_flat(items: list[Any]) -> bool:
    """Cytoscape.js may have its nodes and edges in one list."""
    first = items[0] if items else None
    return (
        isinstance(first, dict)
        and isinstance(first.get("data"), dict)
        and not {"nodes", "elements"} & first.keys()
    )


def _is_edge(item: Any) -> bool:
    if not isinstance(item, dict):
        return False
    return item["group"] == "edges" if "group" in item else {"source", "target"} <= _data(item).keys()


def is_drawing(graph: Object) -> bool:
    first = next(iter(graph.get("relationships") or graph["nodes"]), None)
    return "relationships" in graph and isinstance(first, dict) and ("fromId" in first or "caption" in first)


def is_directed(graph: Object, arrow: Object) -> bool:
    """In a drawing, each arrow's style says so, or else the style of the whole."""
    styles = [each["style"] for each in (graph, arrow) if isinstance(each.get("style"), dict)]
    said = [style["directionality"] for style in styles if "directionality" in style]
    return not said or said[-1] != "undirected"


def _add_drawing(graph: Object, number: int, nodes: Records, links: Records) -> set[bool]:
    directions = set()
    for node in _objects(graph, "nodes", nodes):
        caption = {"caption": node["caption"]} if node.get("caption") else {}
        properties = flat(caption) | _drawn_properties(node)
        nodes.add(node.line, number, properties, own_id=node.get("id"), names=node.get("labels"))
    for arrow in _objects(graph, "relationships", links):
        ends = arrow.get("fromId"), arrow.get("toId")
        links.add(arrow.line, number, _drawn_properties(arrow), ends=ends, names=arrow.get("type"))
        directions.add(is_directed(graph, arrow))
    return directions


def _drawn_properties(item: Object) -> dict[str, Any]:
    properties = flat(item["properties"]) if isinstance(item.get("properties"), dict) else {}
    return {key: value for key, value in properties.items() if key}


def _add_node_link(graph: Object, number: int, nodes: Records, links: Records) -> None:
    listed = [(node.line, _data(node)) for node in _objects(graph, "nodes", nodes, bare=True)]
    key = next(key for key in _LINKS if key in graph)
    edges = [(link.line, _data(link)) for link in _objects(graph, key, links)]
    pair = next((pair for pair in _ENDS if any(pair[0] in link for _, link in edges)), _ENDS[0])
    # Without ids, d3's links give a node's name, or its place in the list.
    by = "id" if any("id" in node for _, node in listed) else None
    if by is None and any(isinstance(link.get(pair[0]), str) for _, link in edges):
        by = "name"
    if by is None and len(listed) < len(graph["nodes"]):
        raise InputError(f"{nodes.file}, line {graph.line}: the nodes have no ids, and some are not objects.")
    for place, (line, node) in enumerate(listed):
        nodes.add(line, number, flat(node, ["id"]), own_id=place if by is None else node.get(by))
    skip = [*pair, *(["key"] if graph.get("multigraph") else [])]
    ends = [
        _data(end).get("id") if isinstance(end, dict) else end
        for _, link in edges
        for end in map(link.get, pair)
    ]
    ids = [node.get(by) for _, node in listed] if by else []
    if by and _are_positions(ends, ids, graph, links):
        if len(listed) < len(graph["nodes"]):
            raise InputError(
                f"{nodes.file}, line {graph.line}: links give positions, but some nodes are not objects."
            )
        ends = [ids[end] if type(end) is int and 0 <= end < len(ids) else None for end in ends]
    for (line, link), source, target in zip(edges, ends[::2], ends[1::2], strict=True):
        links.add(line, number, flat(link, skip), ends=(source, target))


def _are_positions(ends: list[Any], ids: list[Any], graph: Object, links: Records) -> bool:
    """networkx 1 and d3 3 give a node's place in the list even if it has an id."""
    if (said := links.context.options.links_by) is not None:
        return said == "position"
    if not all(type(end) is int and 0 <= end < len(ids) for end in ends):
        return False
    given = set(map(str, ends))
    unknown = given - set(map(str, ids))
    if unknown == given or isinstance(graph.get("graph"), list):  # only networkx 1 writes a list there
        return True
    if unknown:
        links.context.note(
            f"{links.file}, line {graph.line}: no node has the id {min(unknown)}, so the links may give "
            f"positions in the list of nodes. Set {option('links_by')} to 'position' or 'id'."
        )
    return False


def _data(item: dict[str, Any]) -> dict[str, Any]:
    """Cytoscape.js keeps everything but the looks under `data`."""
    wrapped = isinstance(item.get("data"), dict) and not {"id", "source", "from"} & item.keys()
    return item["data"] if wrapped else item


def _objects(graph: Object, key: str, records: Records, *, bare: bool = False) -> Iterator[Object]:
    """With `bare`, a number or text stands for a node with that id."""
    for place, item in enumerate(graph.get(key, []), start=1):
        if bare and isinstance(item, str | int):
            item = Object(id=item)
            item.line = graph.line
        if isinstance(item, Object):
            yield item
        else:
            records.context.reject(
                records.file, graph.line, f"item {place} of {key!r}, {shown(item)}, is not an object."
            )


def _values(text: str, file: str) -> Iterator[Any]:
    lines = iter(_object_lines(text, file))

    def build(pairs: list[tuple[str, Any]]) -> Object:
        built = Object(pairs)
        built.line = next(lines, 0)
        if len(built) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(
                f"{file}, line {built.line}: an object has the key {shown(key)} twice. Remove one."
            )
        return built

    decoder = json.JSONDecoder(object_pairs_hook=build, strict=False)
    position = 0
    while (position := _SPACE.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        try:
            value, position = decoder.raw_decode(text, position)
        except InputError:
            raise
        except ValueError as error:
            where = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
            cause = getattr(error, "msg", "a number is too long")
            raise InputError(
                f"{file}{where}: the JSON is damaged or cut off ({cause}). Correct it."
            ) from None
        yield value


def _object_lines(text: str, file: str) -> list[int]:
    """Return the line on which each object starts, in the order in which they end, and check the depth."""
    lines, stack = [], []
    position, line = 0, 1
    while found := _UP_TO_BRACKET.match(text, position):
        line += text.count("\n", position, found.end())
        position = found.end()
        if found[1] in "{[":
            stack.append(line)
            if len(stack) > MAX_DEPTH:
                raise too_deep(file, line)
        elif stack:
            start = stack.pop()
            if found[1] == "}":
                lines.append(start)
    return lines
