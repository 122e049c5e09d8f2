"""APOC's JSON. Its four layouts, and the rows of a query, differ only in what holds the elements."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from nearmatch.loaders.formats.documents import Object, flat
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.table import FileContents, Records


def is_apoc(value: Any) -> bool:
    """Whether a JSON value holds elements as APOC writes them. A node-link graph may have a `type` too."""
    first = value[0] if isinstance(value, list) and value else value
    if not isinstance(first, dict) or {"links", "edges", "relationships", "elements", "graph"} & first.keys():
        return False
    return first.keys() == {"nodes", "rels"} or next(_elements(first), None) is not None


def read_apoc(values: list[Any], file: str, context: ReadContext) -> FileContents:
    """A query's rows repeat elements, and a relationship carries its ends, which need not be listed."""
    found: dict[str, dict[str, Object]] = {"node": {}, "relationship": {}}
    for value in values:
        for row in value if isinstance(value, list) else [value]:
            if isinstance(row, Object) and "type" in row and next(_elements(row), None) is None:
                context.reject(file, row.line, "it is no node or relationship, or it has no id.")
        for element in _elements(value):
            if found[element["type"]].setdefault(str(element["id"]), element) != element:
                context.reject(file, element.line, f"another {element['type']} has the same id.")
    nodes, links = (Records(file, context, text=False, text_ids=True) for _ in range(2))
    for key, link in found["relationship"].items():
        source, target = (_end(link.get(end), found["node"]) for end in ("start", "end"))
        links.add(link.line, 0, _properties(link), own_id=key, ends=(source, target), names=link.get("label"))
    for key, node in found["node"].items():
        nodes.add(node.line, 0, _properties(node), own_id=key, names=node.get("labels"))
    return FileContents(
        [
            nodes.table([""], relationships=False, guess_names=False),
            links.table([""], relationships=True, guess_names=False),
        ]
    )


def _elements(value: Any) -> Iterator[Object]:
    if isinstance(value, Object) and value.get("type") in ("node", "relationship"):
        if value.get("id") is not None:
            yield value
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _elements(item)


def _end(end: Any, nodes: dict[str, Object]) -> str | None:
    if not isinstance(end, Object) or end.get("id") is None:
        return None
    nodes.setdefault(str(end["id"]), end)
    return str(end["id"])


def _properties(element: Object) -> dict[str, Any]:
    return flat(element["properties"]) if isinstance(element.get("properties"), dict) else {}
