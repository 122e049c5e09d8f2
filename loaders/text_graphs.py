"""The line format of the subgraph-matching and edit-distance literature.

    t # <graph id>            or    t <node count> <relationship count>
    v <node id> <label>             v <node id> <label> <degree>
    e <node id> <node id> <type>    e <node id> <node id>

Ids are integers; labels and types are any word.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import I64, Interned
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids

_FORMS = {
    "t": "'t # <graph id>' or 't <node count> <relationship count>'",
    "v": "'v <node id> <label>', which a degree may follow",
    "e": "'e <node id> <node id>', which a type may follow",
}


@dataclass
class _Header:
    line: int
    id: int
    first_node: int
    first_relationship: int
    declared: tuple[int, int] | None = None


@dataclass
class _Lines:
    """The file's values in flat lists, each with the number of its line for errors."""

    name: str
    headers: list[_Header] = field(default_factory=list)
    nodes: list[int] = field(default_factory=list)  # line, id, line, id, ...
    labels: list[str] = field(default_factory=list)
    relationships: list[int] = field(default_factory=list)  # line, source, target, ...
    types: list[str | None] = field(default_factory=list)

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {problem}")

    def add_header(self, line: int, words: list[str]) -> None:
        header = _Header(line, len(self.headers), len(self.labels), len(self.types))
        if len(words) == 2 and words[0] != "#":
            header.declared = (int(words[0]), int(words[1]))
        elif words and words != ["#"]:
            (number,) = words[1:] if words[0] == "#" else words
            header.id = int(number)
        if header.id != -1:  # gSpan ends a file with "t # -1"
            self.headers.append(header)


def parse_text_graphs(lines: Iterable[str], name: str, *, directed: bool) -> Collection:
    """Read every graph of a file, which `name` stands for in errors."""
    parsed = _scan(lines, name)
    headers = parsed.headers
    node_offsets = np.array([h.first_node for h in headers] + [len(parsed.labels)], dtype=np.int64)
    offsets = np.array([h.first_relationship for h in headers] + [len(parsed.types)], dtype=np.int64)
    _check_headers(parsed, np.diff(node_offsets), np.diff(offsets))
    try:
        nodes = np.array(parsed.nodes, dtype=np.int64).reshape(-1, 2)
        relationships = np.array(parsed.relationships, dtype=np.int64).reshape(-1, 3)
    except OverflowError:
        raise InputError(f"{name}: a node id does not fit 64 bits. Renumber the nodes.") from None

    members = np.arange(len(headers))
    node_members, owners = np.repeat(members, np.diff(node_offsets)), np.repeat(members, np.diff(offsets))
    order, ends = _resolve(parsed, nodes, node_members, relationships, owners)
    words = Interned.of(parsed.labels)
    labels = Interned(words.codes[order], tuple(frozenset([word]) for word in words.values))
    union = Graph.build(
        Nodes(Ids(nodes[order, 1]), labels),
        Relationships(Ids(np.arange(len(owners)) - offsets[owners]), Interned.of(parsed.types)),
        ends[:, 0],
        ends[:, 1],
        directed=directed,
    )
    ids = Ids.of([header.id for header in headers])
    return Collection.from_union(ids, union, node_offsets.astype(np.uint32), offsets.astype(np.uint32))


def _scan(lines: Iterable[str], name: str) -> _Lines:
    parsed = _Lines(name)
    for number, line in enumerate(lines, start=1):
        words = line.split()
        if not words or words[0].startswith(("#", "%")):
            continue
        kind = words[0].lower()
        if kind not in _FORMS:
            raise parsed.error(
                number, f"{_shown(line)} does not start with t, v or e. Remove it, or put # first."
            )
        if kind != "t" and not parsed.headers:
            parsed.add_header(number, [])
        try:
            if kind == "e" and 3 <= len(words) <= 4:
                parsed.relationships += (number, int(words[1]), int(words[2]))
                parsed.types.append(words[3] if len(words) == 4 else None)
            elif kind == "v" and (len(words) == 3 or (len(words) == 4 and words[3].isdecimal())):
                parsed.nodes += (number, int(words[1]))
                parsed.labels.append(words[2])
            elif kind == "t":
                parsed.add_header(number, words[1:])
            else:
                raise ValueError(line)
        except ValueError:
            problem = f"cannot read {_shown(line)}. Write {_FORMS[kind]}, with whole numbers as ids."
            raise parsed.error(number, problem) from None
    if not parsed.headers:
        raise InputError(f"{name} holds no graph. A graph starts with {_FORMS['t']}.")
    return parsed


def _shown(line: str) -> str:
    text = line.strip()
    return repr(text if len(text) <= 60 else f"{text[:60]}...")


def _check_headers(parsed: _Lines, node_counts: I64, relationship_counts: I64) -> None:
    seen: dict[int, int] = {}
    found = zip(node_counts.tolist(), relationship_counts.tolist(), strict=True)
    for header, counts in zip(parsed.headers, found, strict=True):
        if seen.setdefault(header.id, header.line) != header.line:
            problem = f"graph {header.id} was already given on line {seen[header.id]}. Give each its own id."
            raise parsed.error(header.line, problem)
        if header.declared not in (None, counts):
            raise parsed.error(
                header.line,
                f"the header announces (nodes, relationships) = {header.declared}, but {counts} follow. "
                "If the file is whole, correct the header or write 't # 0'.",
            )


def _resolve(
    parsed: _Lines, nodes: I64, node_members: I64, relationships: I64, owners: I64
) -> tuple[I64, I64]:
    """Return the order that sorts each graph's nodes by id, and the relationships' ends in that order."""
    _, ranks = np.unique(np.concatenate([nodes[:, 1], relationships[:, 1:].ravel()]), return_inverse=True)
    keys = node_members * len(ranks) + ranks[: len(nodes)]
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    if len(repeats := np.flatnonzero(keys[1:] == keys[:-1])):
        line, node = nodes[order[repeats[0] + 1]]
        raise parsed.error(line, f"node {node} is declared twice in its graph. Give each node its own id.")

    wanted = owners[:, None] * len(ranks) + ranks[len(nodes) :].reshape(-1, 2)
    ends = np.searchsorted(keys, wanted)
    if len(unknown := np.argwhere(np.append(keys, -1)[ends] != wanted)):
        row, end = unknown[0]
        node = relationships[row, 1 + end]
        raise parsed.error(relationships[row, 0], f"node {node} is not declared. Add 'v {node} <label>'.")
    return order, ends
