"""Cypher-style text to a pattern's nodes, relationships and conditions."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, pairwise, product, zip_longest
from typing import Any, NamedTuple, TypeAlias

from lark import Token, Tree

from nearmatch.model.errors import LimitError, PatternError
from nearmatch.model.expressions.operators import equal
from nearmatch.model.expressions.predicates import (
    THIS,
    Expression,
    HasLabel,
    Literal,
    Operation,
    Parameter,
    Predicate,
    Property,
    PropertyEquals,
    Variable,
    about,
    split_conjuncts,
)
from nearmatch.model.expressions.rules import split_all
from nearmatch.model.memory import require_room
from nearmatch.model.messages import option
from nearmatch.model.pattern import Pattern, PatternNode, PatternPath, PatternRelationship
from nearmatch.model.warning import warn
from nearmatch.queries.patterns.expressions import NOWHERE, ExpressionReader
from nearmatch.queries.patterns.render import relationship_text
from nearmatch.queries.patterns.repeats import Repeat, find_repeats, list_pieces
from nearmatch.queries.patterns.syntax import READING, Arrow, Inside, Steps, error_at, name_of, parse_tree

MAX_CHARACTERS = 1_000_000
MAX_SPANNING_TERMS = 5_000

_NOT_CODE = re.compile(
    r"""'(?:[^'\\]|\\.)*'?|"(?:[^"\\]|\\.)*"?|`[^`]*`?|//[^\n]*|/\*.*?(?:\*/|\Z)""", re.DOTALL
)


def parse(text: str) -> Pattern:
    """The nodes come in the order in which they first appear.

    An unnamed node is called `_1`, `_2` and so on. An unnamed relationship or path is called by its text.
    The hops of a path `t` are `t[0]`, `t[1]` and so on, and the nodes between them `t(1)`, `t(2)`.
    """
    if len(text) > MAX_CHARACTERS:
        raise LimitError(
            f"A pattern has at most {MAX_CHARACTERS:,} characters. Pass long values as parameters."
        )
    if not text.strip():
        raise PatternError("The pattern is empty. Write at least one node, such as (a:Account).")
    clauses = []
    for clause in parse_tree(text).children:
        if isinstance(clause, Token):
            _check_return(text, clause)
        else:
            clauses.append(clause)
    repeats = find_repeats(text, clauses)
    shared = _Shared(text, repeats, {}, Steps())
    # The longest is read first, and names the unnamed.
    choices = product(*(range(repeat.most, repeat.least - 1, -1) for repeat in repeats.values()))
    fixed = [_PatternReader(shared, dict(zip(repeats, each, strict=True))).read(clauses) for each in choices]
    return fixed[0] if len(fixed) == 1 else _join(fixed[::-1])


def _join(fixed: list[Pattern]) -> Pattern:
    nodes = {node.name: node for node in fixed[-1].nodes}
    for node in (node for pattern in fixed for node in pattern.nodes):
        known = nodes[node.name]
        nodes[node.name] = PatternNode(
            node.name, known.labels & node.labels, known.predicates & node.predicates
        )
    return replace(fixed[-1], nodes=tuple(nodes.values()), choices=tuple(fixed))


def _check_return(text: str, clause: Token) -> None:
    """A match always has all its nodes, so RETURN is passed over, unless it hides another query."""
    code = _NOT_CODE.sub(lambda found: " " * len(found[0]), clause)
    if more := re.search(r"(?<![.\w$])(UNION|NEXT)\s+(ALL|DISTINCT|MATCH)\b|;(?=\s*\S)", code, re.IGNORECASE):
        problem = "UNION and further statements are not supported. Search for each pattern on its own."
        raise error_at(text, (clause.start_pos or 0) + more.start(), problem)
    if found := re.search(r"(?<![.\w$])(LIMIT|SKIP)\s+[\d$]", code, re.IGNORECASE):
        message = f"A pattern's RETURN is ignored, and its {found[1].upper()} with it. Use the option "
        warn(message + option("limit") + ".")


class _Shared(NamedTuple):
    """What the readers of one text's fixed patterns have in common."""

    text: str
    repeats: dict[int, Repeat]
    names: dict[int, str]
    """Those of the unnamed relationships and paths, by the place of each among all that are written."""
    steps: Steps


class _Drawn(NamedTuple):
    """A relationship or a path, as it is written."""

    name: str
    arrow: Arrow
    nodes: list[int]
    hops: list[int]
    repeat: Repeat | None = None


_Names: TypeAlias = dict[str, Variable]
"""Inside a path of variable length, what its variables stand for in one round."""


class _PatternReader:
    """Reads one fixed pattern: all the paths first, since a condition may name what is drawn after it."""

    def __init__(self, shared: _Shared, rounds: dict[int, int]) -> None:
        self.shared, self.rounds, self.steps = shared, rounds, shared.steps
        self.expressions = reader = ExpressionReader(shared.text, steps=shared.steps)
        self.variables, self.lists, self.error = reader.variables, reader.lists, reader.error
        self.nodes: list[PatternNode] = []
        self.relationships: list[PatternRelationship] = []
        self.drawn: list[_Drawn] = []
        self.insides: list[tuple[Inside, Variable, _Names]] = []
        self.wheres: list[tuple[Any, _Names]] = []
        self.tests: dict[Variable | None, dict[Predicate, None]] = defaultdict(dict)
        """By the one element that they name, if any."""
        self.conditions: dict[Expression, None] = {}
        self.required: set[Variable] = set()

    def read(self, clauses: Sequence[Tree[Any]]) -> Pattern:
        for clause in clauses:
            *paths, where = clause.children
            for named in paths:
                self.route(*named.children)
            self.wheres.append((where, {}))
        return self.finish()

    def route(self, name: Any, *children: Any) -> None:
        pieces, first_hop = list(list_pieces(children[-1])), len(self.relationships)
        along = [self.node(Inside.of(pieces.pop(0)) if pieces[0].data == "node" else Inside())]
        for piece, after in zip_longest(pieces, pieces[1:]):
            if piece.data != "node":
                end = Inside.of(after) if after is not None and after.data == "node" else Inside()
                if repeat := self.shared.repeats.get(id(piece)):
                    along += self.repeat(along[-1], repeat, self.rounds[id(piece)], end)[1:]
                else:
                    along.append(self.node(end))
                    self.single(along[-2].position, along[-1].position, Arrow.of(piece))
        if name is not None:
            self.lists[f"nodes({name_of(name)})"] = tuple(along)
            self.lists[f"relationships({name_of(name)})"] = tuple(
                Variable("relationship", r, str(self.relationships[r].name))
                for r in range(first_hop, len(self.relationships))
            )

    def node(self, inside: Inside) -> Variable:
        self.steps.take()
        name = name_of(inside.name) if inside.name else ""
        variable = Variable("node", len(self.nodes), name)
        variable = self.variables.setdefault(name, variable) if name else variable
        if variable.kind != "node" or name in self.lists:
            what = "a relationship" if variable.kind != "node" else "a path, or the nodes of a group"
            raise self.error(inside.name, f"{name!r} already names {what}. Give the node another name.")
        if variable.position == len(self.nodes):
            self.nodes.append(PatternNode(name))
        self.insides.append((inside, variable, {}))
        return variable

    def new_name(self, inside: Inside, what: str = "relationship") -> str:
        name = name_of(inside.name) if inside.name else ""
        if name in self.variables or name in self.lists:
            raise self.error(inside.name, f"{name!r} is already in use. Give each {what} its own name.")
        return name

    def relationship(self, left: int, right: int, arrow: Arrow, name: str, names: _Names) -> Variable:
        variable = Variable("relationship", len(self.relationships), name)
        source, target = (right, left) if arrow.backward else (left, right)
        self.relationships.append(PatternRelationship(name, source, target, arrow.directed))
        self.insides.append((arrow.inside, variable, names))
        return variable

    def single(self, left: int, right: int, arrow: Arrow) -> None:
        variable = self.relationship(left, right, arrow, name := self.new_name(arrow.inside), {})
        self.drawn.append(_Drawn(name, arrow, [left, right], [variable.position]))
        if name:
            self.variables[name] = variable

    def repeat(self, start: Variable, repeat: Repeat, rounds: int, end: Inside) -> list[Variable]:
        """Draw a path of variable length at one length, and return its nodes."""
        own, width = [*repeat.nodes, *(arrow.inside for arrow in repeat.arrows)], len(repeat.arrows)
        written = []
        for inside in own:
            written.append(self.new_name(inside, "element of a path"))
            self.lists.update({written[-1]: ()} if written[-1] else {})
        along = [start, *(self.node(Inside()) for _ in range(rounds * width - 1)), self.node(end)]
        positions = [node.position for node in along]
        paths = [
            _Drawn(name, arrow, positions, [], repeat)
            for name, arrow in zip(written[width + 1 :], repeat.arrows, strict=True)
        ]
        for turn in range(rounds):
            names: _Names = {}
            elements = along[turn * width : (turn + 1) * width + 1]
            self.insides += [(inside, it, names) for inside, it in zip(repeat.nodes, elements, strict=True)]
            for path, (left, right) in zip(paths, list(pairwise(elements)), strict=True):
                name = f"{path.name}[{turn}]" if path.name else ""
                elements.append(self.relationship(left.position, right.position, path.arrow, name, names))
                path.hops.append(elements[-1].position)
            for name, element in zip(written, elements, strict=True):
                if name:
                    names[name] = replace(element, name=f"{name}[{turn}]")
                    self.lists[name] += (names[name],)
            self.wheres.append((repeat.where, names))
        self.drawn += paths
        return along

    def finish(self) -> Pattern:
        self.read_maps()
        for where, names in [*((inside.where, names) for inside, _, names in self.insides), *self.wheres]:
            reader = self.expressions.binding(names) if where and names else self.expressions
            for written in _conjuncts(where.children[0]) if where else ():
                if not self.is_about_whole_elements(reader, written):
                    for part in split_conjuncts(reader.read(written)):
                        for piece in split_all(part):
                            self.add(piece)

        if sum(condition.size for condition in self.conditions) > MAX_SPANNING_TERMS:
            raise LimitError(
                f"The parts of WHERE that span elements have at most {MAX_SPANNING_TERMS:,} terms in all. "
                "Search with fewer, and filter the matches."
            )

        nodes, relationships = self.finish_nodes(), []
        for position, drawn in enumerate(self.relationships):
            self.steps.take()
            variable = Variable("relationship", position)
            types, predicates = _plain_labels(list(self.tests[variable]), most=1)
            kind, is_required = min(types, default=None), variable in self.required
            relationships.append(replace(drawn, type=kind, predicates=predicates, required=is_required))
        paths = self.name_the_rest(nodes, relationships)
        for what in (nodes, relationships) if paths else ():
            if len({element.name for element in what}) < len(what):
                raise PatternError(
                    "A name such as `t[0]` or `t(1)` is that of a part of the path t. Use another."
                )
        elements = tuple(nodes), tuple(relationships)
        return Pattern(*elements, self.shared.text, tuple(self.conditions), paths, tuple(self.lists.items()))

    def finish_nodes(self) -> list[PatternNode]:
        """Those inside a path are left without a name."""
        inner = {node for drawn in self.drawn for node in drawn.nodes[1:-1]}
        unused = (
            it for it in map("_{}".format, count(1)) if it not in self.variables and it not in self.lists
        )
        nodes = []
        if self.tests[None]:  # a part that names no element is a predicate of every node
            size = 100 * len(self.nodes) * len(self.tests[None])
            require_room(size, READING, "Remove the parts of WHERE that name no element")
        for position, node in enumerate(self.nodes):
            self.steps.take(1 + len(self.tests[None]))
            labels, predicates = _plain_labels([*self.tests[Variable("node", position)], *self.tests[None]])
            name = node.name or ("" if position in inner else next(unused))
            nodes.append(PatternNode(name, frozenset(labels), predicates))
        return nodes

    def name_the_rest(
        self, nodes: list[PatternNode], relationships: list[PatternRelationship]
    ) -> tuple[PatternPath, ...]:
        taken, repeated, paths = {*self.variables, *self.lists}, Counter[str](), []
        for place, (name, arrow, along, hops, repeat) in enumerate(self.drawn):
            self.steps.take(len(hops))
            if not name and place not in self.shared.names:
                source, target = (along[-1], along[0]) if arrow.backward else (along[0], along[-1])
                whole = replace(relationships[hops[0]], source=source, target=target)
                name = text = relationship_text(nodes, whole, whole.caption + (repeat.span if repeat else ""))
                while name in taken:
                    repeated[text] += 1
                    name = f"{text}#{repeated[text] + 1}"
                taken.add(name)
                self.shared.names[place] = name
            name = name or self.shared.names[place]
            for turn, r in enumerate(hops):
                if not relationships[r].name:
                    relationships[r] = replace(relationships[r], name=f"{name}[{turn}]" if repeat else name)
            for step, u in enumerate(along[1:-1], start=1):
                nodes[u] = replace(nodes[u], name=nodes[u].name or f"{name}({step})")
            paths += [PatternPath(name, tuple(along), tuple(hops))] * bool(repeat)
        return tuple(paths)

    def read_maps(self) -> None:
        literals: dict[Expression, Any] = {}
        for inside, variable, names in self.insides:
            self.steps.take()
            types, reader = (
                0,
                self.expressions.binding(names) if names and inside.properties else self.expressions,
            )
            for place, test in reader.tests(inside, variable):
                types += variable.kind != "node" and isinstance(test, HasLabel) and test.label is not None
                if types > 1:
                    raise self.error(place, "A relationship has one type. For either of two, write :A|B.")
                match test:
                    case Operation("=", (Property(key=key) as subject, Literal(value=value))):
                        if equal(known := literals.setdefault(subject, value), value) is False:
                            raise self.error(
                                place, f"{key!r} cannot equal both {known!r} and {value!r}. Keep one."
                            )
                self.add(test)

    def is_about_whole_elements(self, reader: ExpressionReader, written: Any) -> bool:
        """Take `r IS NOT NULL`, which requires a relationship, and `a <> b`, which holds anyway."""
        if not isinstance(written, Tree):
            return False
        children, variable = written.children, reader.variable
        if written.data == "test" and "NOT" in str(children[1]).upper():
            named = reader.several(children[0]) or tuple(filter(None, [variable(children[0])]))
            self.required.update(named)
            if NOWHERE in named:
                self.add(Literal.of(False))
            return bool(named)
        unequal: tuple[str, ...] = ("<>", "!=")
        if written.data == "negation" and isinstance(children[1], Tree):
            written, children, unequal = children[1], children[1].children, ("=",)
        if written.data == "comparison" and all(operator in unequal for operator in children[1::2]):
            sides = [variable(side) for side in children[::2]]
            return None not in sides and len(set(sides)) == len(sides)
        return False

    def add(self, part: Expression) -> None:
        self.steps.take(part.size)
        if part.is_joint:
            self.conditions[part] = None
            return
        predicate = about(part, THIS)
        match predicate:
            case Operation("=", (Property(of, key), Literal() | Parameter() as value)):
                predicate = PropertyEquals(key, value, of.name)
        self.tests[next(iter(part.variables), None)][predicate] = None


def _conjuncts(written: Any) -> Iterator[Any]:
    waiting = [written]
    while waiting:
        part = waiting.pop()
        if isinstance(part, Tree) and part.data == "conjunction":
            waiting += part.children[::-2]
        else:
            yield part


def _plain_labels(tests: list[Predicate], most: int | None = None) -> tuple[list[str], frozenset[Predicate]]:
    """Take the single labels out of an element's tests."""
    labels = [test.label for test in tests if isinstance(test, HasLabel) and test.label is not None][:most]
    return labels, frozenset(tests).difference(HasLabel(THIS, label) for label in labels)
