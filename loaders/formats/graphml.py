"""GraphML as networkx, APOC, TinkerPop, yEd, Gephi and Cytoscape write it, mistakes included.

Keys are looked up only at the end, as they may follow the graph, be declared for the wrong kind of element,
or not be declared at all.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from nearmatch.loaders.formats.headers import one_direction
from nearmatch.loaders.formats.limits import MAX_DEPTH, too_deep
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import shown
from nearmatch.loaders.formats.table import FileContents, Records, Table, member_ids
from nearmatch.loaders.formats.value_parsers import KINDS
from nearmatch.loaders.formats.xml_files import XmlFile
from nearmatch.model.errors import InputError

_DRAWN = ("NodeLabel", "EdgeLabel", "Label.Text")


@dataclass
class _Key:
    name: str | None
    kind: str | None
    default: str | None = None


@dataclass
class _Element:
    tag: str
    line: int
    graph: int
    attributes: dict[str, str]
    data: dict[str, str] = field(default_factory=dict)
    drawn: str = ""
    """The text that yEd shows on it."""
    problem: str | None = None


class _Document:
    def __init__(self, data: bytes, file: str, context: ReadContext) -> None:
        self.file, self.context = file, context
        self.keys: dict[str, dict[str, _Key]] = {}
        self.graphs: list[str | None] = []
        self.directions: set[bool] = set()
        self.elements: list[_Element] = []
        self.nested = False
        self._open: list[tuple[str, dict[str, str]]] = []
        self._owners: list[_Element] = []
        self._defaults: list[bool] = []
        self._key = _Key(None, None)
        self._text: list[str] = []
        self._data_depth = 0
        self._markup = False
        self._xml = XmlFile(data, file, context)
        self._xml.parse(self._start, self._end, self._text.append)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        line, parent = self._xml.line, self._open[-1][0] if self._open else None
        self._open.append((tag, attributes))
        if len(self._open) > MAX_DEPTH:
            raise too_deep(self.file, line)
        if self._data_depth:
            if parent in _DRAWN:
                self._take_drawn()
            self._markup = True
        elif parent is None and tag != "graphml":
            self._xml.fail(f"this is XML that starts with <{tag}>, and not GraphML. Export it as GraphML.")
        elif tag in ("data", "default"):
            self._data_depth, self._markup = len(self._open), False
        elif tag == "key":
            self._declare(attributes)
        elif tag == "graph":
            if self._defaults:
                self.nested = True
            else:
                self.graphs.append(attributes.get("id"))
            self._defaults.append(attributes.get("edgedefault", "").strip().lower() != "undirected")
        elif tag in ("node", "edge", "hyperedge"):
            if parent != "graph":
                self._xml.fail(f"this <{tag}> is not directly inside a <graph>. Move it there.")
            self._owners.append(_Element(tag, line, len(self.graphs) - 1, attributes))
            self.elements.append(self._owners[-1])
            if tag == "edge":
                own = attributes.get("directed", "").strip().lower()
                self.directions.add(own in ("true", "1") if own else self._defaults[-1])
        elif parent in ("graph", "graphml") and tag != "desc":
            self.context.reject(self.file, line, f"<{tag}> is not a node or an edge.")
        self._text.clear()

    def _end(self, _name: str) -> None:
        tag, attributes = self._open.pop()
        if len(self._open) >= self._data_depth > 0:
            if tag in _DRAWN:
                self._take_drawn()
        elif self._data_depth:
            self._data_depth = 0
            parent, text = self._open[-1][0], "".join(self._text)
            if tag == "default" and parent == "key" and not self._markup:
                self._key.default = text
            elif parent in ("node", "edge") and not self._markup:
                owner, key = self._owners[-1], attributes.get("key", "")
                if owner.data.setdefault(key, text) != text:
                    owner.problem = f"it has two values for the key {shown(key)}."
        elif tag == "graph":
            default = self._defaults.pop()
            if not self._defaults and not self.directions and not default:
                self.directions.add(False)
        elif tag in ("node", "edge", "hyperedge"):
            self._owners.pop()
        self._text.clear()

    def _take_drawn(self) -> None:
        if self._owners and not self._owners[-1].drawn:
            self._owners[-1].drawn = " ".join("".join(self._text).split())

    def _declare(self, attributes: dict[str, str]) -> None:
        kind = (attributes.get("attr.list") or attributes.get("attr.type", "")).strip().lower()
        listed = "[]" if "attr.list" in attributes else ""
        self._key = _Key(attributes.get("attr.name"), kind + listed if kind in KINDS else None)
        self.keys.setdefault(attributes.get("id", ""), {})[attributes.get("for", "all")] = self._key

    def key(self, name: str, tag: str) -> _Key:
        declared = self.keys.get(name, {})
        return declared.get(tag) or declared.get("all") or next(iter(declared.values()), _Key(None, None))


def read_graphml(data: bytes, file: str, context: ReadContext) -> FileContents:
    document = _Document(data, file, context)
    if not document.graphs:
        raise InputError(f"{file} holds no graph: it has no <graph> element.")
    if document.nested:
        context.note(f"{file}: the nodes inside groups are read as if they stood beside their group's node.")
    for element in document.elements:
        if element.tag == "hyperedge":
            context.reject(
                file, element.line, "a hyperedge is not a relationship. Make it a node with edges."
            )
    graphs = member_ids(document.graphs)
    tables = [_table(document, tag, graphs) for tag in ("node", "edge")]
    return FileContents(
        tables, one_direction(document.directions, file, context), graphs if len(graphs) > 1 else None
    )


def _table(document: _Document, tag: str, graphs: list[str]) -> Table:
    records = Records(document.file, document.context, text=True)
    elements = [element for element in document.elements if element.tag == tag]
    defaults = {
        name: key.default
        for name, declared in document.keys.items()
        if (key := declared.get(tag) or declared.get("all")) and key.default is not None
    }
    document.context.allowance.require_cells(document.file, len(elements), len(defaults))
    used = dict.fromkeys([*defaults, *(name for element in elements for name in element.data)])
    keys = {name: document.key(name, tag) for name in used}
    titles = {name: (key.name or name).strip() or "data" for name, key in keys.items()}
    kinds: dict[str, set[str | None]] = {}
    for name, key in keys.items():
        kinds.setdefault(titles[name], set()).add(key.kind)

    for element in elements:
        attributes = element.attributes
        properties = {titles[name]: value for name, value in (defaults | element.data).items()}
        if len({titles[name] for name in element.data}) < len(element.data):
            element.problem = "it has values for two keys with the same name."
        if element.problem:
            document.context.reject(document.file, element.line, element.problem)
            continue
        if (title := "labels" if tag == "node" else "label") in attributes:  # APOC's
            properties.setdefault(title, attributes[title])
        records.add(
            element.line,
            element.graph,
            properties,
            own_id=attributes.get("id"),
            ends=(attributes.get("source"), attributes.get("target")),
            names=element.drawn and [element.drawn],
        )
    table = records.table(graphs, relationships=tag == "edge")
    # networkx declares a key for each type that an attribute has. Such a column's type is inferred.
    return replace(
        table,
        kinds={title: kind for title, found in kinds.items() if len(found) == 1 and (kind := found.pop())},
    )
