"""Cypher-style text to a pattern's nodes and relationships."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

from lark import Token, Tree

from nearmatch.model.errors import LimitError, PatternError
from nearmatch.model.pattern import PatternNode, PatternRelationship
from nearmatch.model.predicates import Literal, Parameter, Predicate, PropertyEquals
from nearmatch.queries.patterns.render import relationship_text
from nearmatch.queries.patterns.syntax import error_at, parse_tree

MAX_CHARACTERS = 1_000_000
MAX_NESTING = 32

_ESCAPES = {"b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "\\": "\\", "'": "'", '"': '"'}


def parse(text: str) -> tuple[tuple[PatternNode, ...], tuple[PatternRelationship, ...]]:
    """Return the nodes in the order in which they first appear, and the relationships as written.

    An unnamed node is called `_1`, `_2` and so on. An unnamed relationship is called by its text.
    """
    if len(text) > MAX_CHARACTERS:
        raise LimitError(
            f"A pattern has at most {MAX_CHARACTERS:,} characters. Pass long values as parameters."
        )
    if not text.strip():
        raise PatternError("The pattern is empty. Write at least one node, such as (a:Account).")
    reader = _Reader(text)
    for path in parse_tree(text).children:
        reader.path(path)
    return reader.finish()


@dataclass
class _Reader:
    text: str
    nodes: list[PatternNode] = field(default_factory=list)
    relationships: list[PatternRelationship] = field(default_factory=list)
    variables: dict[str, int | None] = field(
        default_factory=dict
    )  # a node's position; None for a relationship

    def path(self, path: Any) -> None:
        left = self.node(*path.children[0].children)
        for arrow, node in zip(path.children[1::2], path.children[2::2], strict=True):
            right = self.node(*node.children)
            self.relationship(left, right, *arrow.children)
            left = right

    def node(self, variable: Token | None, labels: Any, properties: Any) -> int:
        name = variable and _name(variable)
        position = self.variables.setdefault(name, len(self.nodes)) if name else len(self.nodes)
        if position is None:
            raise self.error(variable, f"{name!r} already names a relationship. Give the node another name.")
        if position == len(self.nodes):
            self.nodes.append(PatternNode(name))
        known = self.nodes[position]
        self.nodes[position] = PatternNode(
            name,
            known.labels.union(map(_name, labels.children)),
            self.predicates(properties, known.predicates),
        )
        return position

    def relationship(
        self, left: int, right: int, backward: Token | None, details: Any, forward: Token | None
    ) -> None:
        variable, kind, properties = details.children if details else (None, None, None)
        name = variable and _name(variable)
        if name in self.variables:
            raise self.error(variable, f"{name!r} is already in use. Give each relationship its own name.")
        if name:
            self.variables[name] = None
        source, target = (right, left) if backward and not forward else (left, right)
        directed = bool(backward) != bool(forward)
        predicates = self.predicates(properties, frozenset())
        self.relationships.append(
            PatternRelationship(name, source, target, directed, kind and _name(kind), predicates)
        )

    def predicates(self, properties: Any, known: frozenset[Predicate]) -> frozenset[Predicate]:
        found = set(known)
        literals = {p.key: p.value.value for p in known if isinstance(p.value, Literal)}
        for entry in properties.children if properties else ():
            key, written = _name(entry.children[0]), entry.children[1]
            if isinstance(written, Tree) and written.data == "parameter":
                found.add(PropertyEquals(key, Parameter(_name(written.children[0]))))
                continue
            value = self.literal(written, 0)
            if literals.setdefault(key, value) != value:
                raise self.error(
                    written, f"{key!r} cannot equal both {literals[key]!r} and {value!r}. Keep one."
                )
            found.add(PropertyEquals(key, Literal(repr(value), value)))
        return frozenset(found)

    def literal(self, written: Any, depth: int) -> Any:
        if isinstance(written, Tree):
            if depth == MAX_NESTING:
                raise self.error(written, f"Lists nest at most {MAX_NESTING} deep. Flatten this one.")
            return tuple(self.literal(item, depth + 1) for item in written.children)
        if written.type == "STRING":
            return self.string(written)
        if written.type == "NUMBER":
            if not written.lstrip("+-").isdecimal():
                return float(written)
            if len(written) > 20 or not -(2**63) <= int(written) < 2**63:
                raise self.error(written, "This integer does not fit 64 bits. Pass it as a parameter.")
            return int(written)
        if written.lower() == "null":
            raise self.error(written, "Nothing equals null, so this could never match. Remove the property.")
        return written.lower() == "true"

    def string(self, written: Token) -> str:
        def unescape(escape: re.Match[str]) -> str:
            code = escape[1]
            if len(code) == 5:
                return chr(int(code[1:], 16))
            if code not in _ESCAPES:
                position = (written.start_pos or 0) + 1 + escape.start()
                raise error_at(self.text, position, f"\\{code} is not an escape. Write \\\\ for a backslash.")
            return _ESCAPES[code]

        text = re.sub(r"\\(u[0-9a-fA-F]{4}|.)", unescape, written[1:-1], flags=re.DOTALL)
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")  # joins escaped pairs

    def finish(self) -> tuple[tuple[PatternNode, ...], tuple[PatternRelationship, ...]]:
        taken = set(self.variables)
        unused = (name for name in map("_{}".format, count(1)) if name not in taken)
        nodes = tuple(node if node.name else replace(node, name=next(unused)) for node in self.nodes)
        repeats: dict[str, int] = {}
        relationships = []
        for relationship in self.relationships:
            if not relationship.name:
                name = text = relationship_text(nodes, relationship)
                while name in taken:
                    repeats[text] = repeats.get(text, 1) + 1
                    name = f"{text}#{repeats[text]}"
                taken.add(name)
                relationship = replace(relationship, name=name)
            relationships.append(relationship)
        return nodes, tuple(relationships)

    def error(self, place: Any, problem: str) -> PatternError:
        return error_at(self.text, (place.meta if isinstance(place, Tree) else place).start_pos, problem)


def _name(token: Any) -> str:
    text = str(token)
    return text[1:-1].replace("``", "`") if token.type == "QUOTED_NAME" else text
