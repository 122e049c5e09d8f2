"""Cypher-style text to a pattern's nodes, relationships and conditions."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any

from lark import Token, Tree

from nearmatch.model.errors import LimitError, PatternError
from nearmatch.model.expressions.operators import equal
from nearmatch.model.expressions.predicates import (
    THIS,
    Exists,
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
)
from nearmatch.model.memory import require_room
from nearmatch.model.messages import option
from nearmatch.model.pattern import PatternNode, PatternRelationship
from nearmatch.model.warning import warn
from nearmatch.queries.patterns.expressions import ExpressionReader, split_conjuncts
from nearmatch.queries.patterns.render import relationship_text
from nearmatch.queries.patterns.syntax import READING, Arrow, Inside, error_at, name_of, parse_tree

MAX_CHARACTERS = 1_000_000
MAX_SPANNING_TERMS = 5_000

_NOT_CODE = re.compile(
    r"""'(?:[^'\\]|\\.)*'?|"(?:[^"\\]|\\.)*"?|`[^`]*`?|//[^\n]*|/\*.*?(?:\*/|\Z)""", re.DOTALL
)


def parse(
    text: str,
) -> tuple[tuple[PatternNode, ...], tuple[PatternRelationship, ...], tuple[Expression, ...]]:
    """Return the nodes in the order in which they first appear, the relationships, and the conditions.

    An unnamed node is called `_1`, `_2` and so on. An unnamed relationship is called by its text.
    """
    if len(text) > MAX_CHARACTERS:
        raise LimitError(
            f"A pattern has at most {MAX_CHARACTERS:,} characters. Pass long values as parameters."
        )
    if not text.strip():
        raise PatternError("The pattern is empty. Write at least one node, such as (a:Account).")
    reader = _PatternReader(text)
    for clause in parse_tree(text).children:
        if isinstance(clause, Token):
            _check_return(text, clause)
        else:
            reader.clause(*clause.children)
    return reader.finish()


def _check_return(text: str, clause: Token) -> None:
    """A match always has all its nodes, so RETURN is passed over, unless it hides another query."""
    code = _NOT_CODE.sub(lambda found: " " * len(found[0]), clause)
    if more := re.search(r"(?<![.\w$])(UNION|NEXT)\s+(ALL|DISTINCT|MATCH)\b|;(?=\s*\S)", code, re.IGNORECASE):
        problem = "UNION and further statements are not supported. Search for each pattern on its own."
        raise error_at(text, (clause.start_pos or 0) + more.start(), problem)
    if found := re.search(r"(?<![.\w$])(LIMIT|SKIP)\s+[\d$]", code, re.IGNORECASE):
        message = f"A pattern's RETURN is ignored, and its {found[1].upper()} with it. Use the option "
        warn(message + option("limit") + ".")


class _PatternReader:
    """Reads all the paths first, since a condition may name what is drawn after it."""

    def __init__(self, text: str) -> None:
        self.expressions = ExpressionReader(text)
        self.variables, self.error = self.expressions.variables, self.expressions.error
        self.steps = self.expressions.steps
        self.nodes: list[PatternNode] = []
        self.relationships: list[PatternRelationship] = []
        self.insides: list[tuple[Inside, Variable]] = []
        self.wheres: list[Any] = []
        self.tests: dict[Variable | None, dict[Predicate, None]] = defaultdict(dict)
        """By the one element that they name, if any."""
        self.conditions: dict[Expression, None] = {}
        self.required: set[Variable] = set()

    def clause(self, *children: Any) -> None:
        *paths, where = children
        for named in paths:
            path = named.children[-1].children
            left = self.node(Inside.of(path[0]))
            for arrow, node in zip(path[1::2], path[2::2], strict=True):
                right = self.node(Inside.of(node))
                self.relationship(left, right, Arrow.of(arrow))
                left = right
        self.wheres.append(where)

    def node(self, inside: Inside) -> int:
        self.steps.take()
        name = name_of(inside.name) if inside.name else ""
        variable = Variable("node", len(self.nodes), name)
        variable = self.variables.setdefault(name, variable) if name else variable
        if variable.kind != "node":
            raise self.error(
                inside.name, f"{name!r} already names a relationship. Give the node another name."
            )
        if variable.position == len(self.nodes):
            self.nodes.append(PatternNode(name))
        self.insides.append((inside, variable))
        return variable.position

    def relationship(self, left: int, right: int, arrow: Arrow) -> None:
        name = name_of(arrow.inside.name) if arrow.inside.name else ""
        if name in self.variables:
            raise self.error(
                arrow.inside.name, f"{name!r} is already in use. Give each relationship its own name."
            )
        variable = Variable("relationship", len(self.relationships), name)
        if name:
            self.variables[name] = variable
        source, target = (right, left) if arrow.backward else (left, right)
        self.relationships.append(PatternRelationship(name, source, target, arrow.directed))
        self.insides.append((arrow.inside, variable))

    def finish(
        self,
    ) -> tuple[tuple[PatternNode, ...], tuple[PatternRelationship, ...], tuple[Expression, ...]]:
        self.read_maps()
        for where in filter(None, [*(inside.where for inside, _ in self.insides), *self.wheres]):
            for written in _conjuncts(where.children[0]):
                if not self.is_about_whole_elements(written):
                    for part in split_conjuncts(self.expressions.read(written)):
                        self.add(part)

        if sum(condition.size for condition in self.conditions) > MAX_SPANNING_TERMS:
            raise LimitError(
                f"The parts of WHERE that span elements have at most {MAX_SPANNING_TERMS:,} terms in all. "
                "Search with fewer, and filter the matches."
            )

        taken = set(self.variables)
        unused = (name for name in map("_{}".format, count(1)) if name not in taken)
        nodes = []
        if self.tests[None]:  # a part that names no element is a predicate of every node
            size = 100 * len(self.nodes) * len(self.tests[None])
            require_room(size, READING, "Remove the parts of WHERE that name no element")
        for position, node in enumerate(self.nodes):
            self.steps.take(1 + len(self.tests[None]))
            labels, predicates = _plain_labels([*self.tests[Variable("node", position)], *self.tests[None]])
            nodes.append(PatternNode(node.name or next(unused), frozenset(labels), predicates))

        repeats: dict[str, int] = {}
        relationships = []
        for position, drawn in enumerate(self.relationships):
            self.steps.take()
            variable = Variable("relationship", position)
            types, predicates = _plain_labels(list(self.tests[variable]), most=1)
            relationship = replace(
                drawn,
                type=min(types, default=None),
                predicates=predicates,
                required=variable in self.required,
            )
            if not relationship.name:
                name = text = relationship_text(nodes, relationship)
                while name in taken:
                    repeats[text] = repeats.get(text, 1) + 1
                    name = f"{text}#{repeats[text]}"
                taken.add(name)
                relationship = replace(relationship, name=name)
            relationships.append(relationship)
        return tuple(nodes), tuple(relationships), tuple(self.conditions)

    def read_maps(self) -> None:
        literals: dict[Expression, Any] = {}
        for inside, variable in self.insides:
            self.steps.take()
            types = 0
            for place, test in self.expressions.tests(inside, variable):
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

    def is_about_whole_elements(self, written: Any) -> bool:
        """Take `r IS NOT NULL`, which requires a relationship, and `a <> b`, which holds anyway."""
        if not isinstance(written, Tree):
            return False
        children, variable = written.children, self.expressions.variable
        if written.data == "test" and "NOT" in str(children[1]).upper() and (named := variable(children[0])):
            self.required.add(named)
            return True
        unequal: tuple[str, ...] = ("<>", "!=")
        if written.data == "negation" and isinstance(children[1], Tree):
            written, children, unequal = children[1], children[1].children, ("=",)
        if written.data == "comparison" and all(operator in unequal for operator in children[1::2]):
            sides = [variable(side) for side in children[::2]]
            return None not in sides and len(set(sides)) == len(sides)
        return False

    def add(self, part: Expression) -> None:
        self.steps.take(part.size)
        if len(part.variables) > 1 or any(isinstance(inner, Exists) for inner in part.walk()):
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
