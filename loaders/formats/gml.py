"""GML: nested lists of keys and values.

networkx's reader refuses parallel edges that are not announced and names that repeat, and it knows no line
numbers, so the few rules of the syntax are applied here. In GML, a node's `label` is its name.
"""

from __future__ import annotations

import html
import re
from typing import Any

from nearmatch.loaders.formats.documents import Object, flat
from nearmatch.loaders.formats.headers import one_direction
from nearmatch.loaders.formats.limits import MAX_DEPTH, too_deep
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import shown
from nearmatch.loaders.formats.table import FileContents, Records, member_ids
from nearmatch.model.errors import InputError

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[^\s\[\]"]+|[\[\]"\n]')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_REAL = re.compile(r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|INF|NAN)", re.IGNORECASE)
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#x[0-9a-fA-F]{1,6}|[A-Za-z]{2,8});")
_RESERVED = ("graph", "node", "edge", "id", "source", "target", "directed", "label")
_LIST_START = "_networkx_list_start"


def read_gml(text: str, file: str, context: ReadContext) -> FileContents:
    graphs = [graph for graph in _all(_parsed(text, file), "graph") if isinstance(graph, Object)]
    if not graphs:
        raise InputError(f"{file} holds no graph. In GML, one starts with 'graph ['.")
    nodes, edges = Records(file, context, text=False), Records(file, context, text=False)
    for number, graph in enumerate(graphs):
        for key in ("node", "edge"):
            for item in _all(graph, key):
                if not isinstance(item, Object):
                    context.reject(
                        file, graph.line, f"the graph has '{key} {shown(item)}', without a list in brackets."
                    )
                elif any(isinstance(item.get(name), list | dict) for name in ("id", "source", "target")):
                    context.reject(file, item.line, "it has more than one id, source or target.")
                elif key == "node":
                    nodes.add(item.line, number, flat(item, ["id"]), own_id=item.get("id"))
                else:
                    ends = item.get("source"), item.get("target")
                    edges.add(item.line, number, flat(item, ["source", "target"]), ends=ends)
    ids = member_ids([graph.get("id", graph.get("name", graph.get("label"))) for graph in graphs])
    tables = [nodes.table(ids, relationships=False, guess_names=False), edges.table(ids, relationships=True)]
    directions = {str(graph.get("directed", 0)).lower() in ("1", "true") for graph in graphs}
    return FileContents(tables, one_direction(directions, file, context), ids if len(ids) > 1 else None)


def _all(parent: Object, key: str) -> list[Any]:
    found = parent.get(key, [])
    return found if isinstance(found, list) else [found]


def _parsed(text: str, file: str) -> Object:
    """Return the outermost list. The values of a key that repeats are gathered in a Python list."""
    stack, line = [Object()], 1
    key: str | None = None
    key_line = 1
    for found in _TOKEN.finditer(text):
        token = found[0]
        if token == "\n":
            line += 1
        elif token[0] == "#":
            continue
        elif key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and _KEY.fullmatch(token):
            key, key_line = token.lower() if token.lower() in _RESERVED else token, line
        elif key is None or token in ("]", '"'):
            wanted = "a key" if key is None else f"a value for {shown(key)}"
            raise InputError(
                f"{file}, line {line}: expected {wanted}, not {shown(token)}. Check the brackets and quotes."
            )
        else:
            value = Object() if token == "[" else _value(token)
            _add(stack[-1], key, value)
            if isinstance(value, Object):
                value.line = key_line
                stack.append(value)
                if len(stack) > MAX_DEPTH:
                    raise too_deep(file, line)
            key, line = None, line + token.count("\n")
    if key is not None or len(stack) > 1:
        where = key_line if key is not None else stack[-1].line
        raise InputError(f"{file} is cut off: what starts on line {where} does not end. Copy it again.")
    return stack[0]


def _value(token: str) -> Any:
    if token[0] == '"':
        return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1])
    return int(token) if _INTEGER.fullmatch(token) else float(token) if _REAL.fullmatch(token) else token


def _add(parent: Object, key: str, value: Any) -> None:
    if key not in parent:
        parent[key] = [] if value == _LIST_START else value
    elif isinstance(parent[key], list):
        parent[key].append(value)
    else:
        parent[key] = [parent[key], value]
