"""Pajek's networks: `*Vertices`, and then sections of arcs, which are directed, or of edges.

igraph's reader stops at a blank line, and drops the directions if an empty `*Edges` follows the arcs.
networkx's merges vertices that share a name. Neither raises, so the few rules are applied here.
"""

from __future__ import annotations

import re
from itertools import takewhile
from typing import Any

from nearmatch.loaders.formats.headers import one_direction
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.report import shown
from nearmatch.loaders.formats.table import FileContents, Records, trim
from nearmatch.loaders.text_files import lines_of
from nearmatch.model.errors import InputError

_WORD = re.compile(r'"[^"]*"|\S+')
_NUMBER = re.compile(r"[-+]?[0-9.][0-9.,eE+-]*")
_LINKS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_VERTEX_BYTES = 128


class _Network:
    def __init__(self, file: str, context: ReadContext) -> None:
        self.file, self.context = file, context
        self.nodes, self.links = Records(file, context, text=True), Records(file, context, text=True)
        self.size = self.first_mode = self.start = self.row = 0
        self.listed: set[int] = set()
        self.section = "*network"
        self.relation = ""
        self.relations: dict[str, str] = {}
        self.directions: set[bool] = set()

    def open_section(self, line: int, words: list[str]) -> None:
        self.close_section()
        self.section, self.row = words[0].lower(), 0
        if self.section == "*vertices" and not self.start and 2 <= len(words) <= 3:
            self.size, self.first_mode = map(_count, [*words[1:], "0"][:2])
            self.start = line
            self.context.allowance.spend(self.file, _VERTEX_BYTES * self.size)
        elif self.section in _LINKS and self.start:
            number, *name = " ".join(words[1:]).lstrip(": ").split(" ", 1)
            self.relation = self.relations[number] = "".join(name).strip('"') or self.relations.get(
                number, number
            )
        elif self.section != "*network" or self.start:
            raise ValueError(words)

    def close_section(self) -> None:
        if self.section == "*matrix" and self.row != (self.first_mode or self.size):
            raise InputError(f"{self.file}: its *Matrix has {self.row:,} rows, and not one for each vertex.")

    def add(self, line: int, words: list[str]) -> None:
        if self.section == "*vertices":
            self._add_vertex(line, words)
        elif self.section == "*matrix":
            self.row += 1
            targets = range(self.first_mode + 1, self.size + 1)
            for target, weight in list(zip(targets, words, strict=True)):
                if float(weight):
                    self._add_link(line, self.row, target, {"weight": weight}, self.relation)
        elif self.section in ("*arcslist", "*edgeslist"):
            source, *others = (_count(word.removeprefix("-")) for word in words)
            for target in others:
                self._add_link(line, source, target, {}, self.relation)
        elif self.section in ("*arcs", "*edges"):
            relation = self.relation
            if words[0].endswith(":"):
                relation = self.relations.get(number := words.pop(0)[:-1], number)
            source, target = map(_count, words[:2])
            weights = dict(zip(["weight"], takewhile(_NUMBER.fullmatch, words[2:]), strict=False))
            rest = words[2 + len(weights) :]
            label = {"label": rest[rest.index("l") + 1].strip('"')} if "l" in rest[:-1] else {}
            self._add_link(line, source, target, weights | label, relation)
        else:
            raise ValueError(words)

    def _add_vertex(self, line: int, words: list[str]) -> None:
        if not 1 <= (number := _count(words[0])) <= self.size:
            raise ValueError(number)
        place = dict(zip("xyz", takewhile(_NUMBER.fullmatch, words[2:]), strict=False))
        self.add_node(line, number, ({"label": words[1].strip('"')} if words[1:] else {}) | place)

    def add_node(self, line: int, number: int, properties: dict[str, Any]) -> None:
        mode = {"mode": "1" if number <= self.first_mode else "2"} if self.first_mode else {}
        self.listed.add(number)
        self.nodes.add(line, 0, properties | mode, own_id=str(number))

    def _add_link(
        self, line: int, source: int, target: int, properties: dict[str, Any], relation: str
    ) -> None:
        self.directions.add(not self.section.startswith("*edges"))
        self.links.add(line, 0, properties, ends=(str(source), str(target)), names=relation and [relation])


def read_pajek(text: str, file: str, context: ReadContext) -> FileContents:
    network = _Network(file, context)
    for number, line in enumerate(map(trim, lines_of(text)), start=1):
        if not line or line.startswith(("%", "#")):
            continue
        try:
            (network.open_section if line[0] == "*" else network.add)(number, _WORD.findall(line))
        except ValueError:
            if line[0] == "*" or not network.start:
                raise InputError(
                    f"{file}, line {number}: cannot read {shown(line)}. A Pajek network has one "
                    "'*Vertices N', and then *Arcs, *Edges, *Arcslist, *Edgeslist or *Matrix. Save it alone."
                ) from None
            context.reject(file, number, f"{shown(line)} does not fit the section {network.section}.")
    network.close_section()
    for number in range(1, network.size + 1):
        if number not in network.listed:
            network.add_node(network.start, number, {})
    tables = [
        network.nodes.table([""], relationships=False, guess_names=False),
        network.links.table([""], relationships=True),
    ]
    return FileContents(tables, one_direction(network.directions, file, context))


def _count(word: str) -> int:
    if not word.isdecimal():
        raise ValueError(word)
    return int(word)
