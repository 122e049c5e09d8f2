"""The labels, types and property keys that a pattern names, and what it needs of each."""

from __future__ import annotations

import typing
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from nearmatch.model.expressions.operators import watch_items
from nearmatch.model.expressions.predicates import (
    FOUND,
    THIS,
    Exists,
    Expression,
    HasLabel,
    Labels,
    Literal,
    Operation,
    Variable,
    labels_pass,
    tests_labels,
)

UnknownNames: TypeAlias = typing.Literal["error", "warn", "absent"]
UNKNOWN_NAMES: tuple[UnknownNames, ...] = typing.get_args(UnknownNames)


class Mention(NamedTuple):
    """A label or type, in a test of one node or relationship."""

    name: str
    of: Variable
    sought: bool
    """Whether having it can help the element to pass, which is not so in `:!A`."""
    written: bool
    """Whether it is written as a label or type, and not compared as text with `labels()` or `type()`."""


class Element(NamedTuple):
    """A node or relationship of a pattern, or the relationship that a test in WHERE looks for."""

    is_node: bool
    tests: Sequence[Expression]
    """All that it must pass by itself."""
    mentions: Sequence[Mention]
    is_drawn: bool = True

    def admits(self, *names: str) -> bool:
        """Whether its label expressions hold for something with only these labels, or this type."""
        return all(labels_pass(test, frozenset(names)) for test in self.tests if tests_labels(test))


def list_elements(
    nodes: Sequence[Sequence[Expression]],
    relationships: Sequence[Sequence[Expression]],
    conditions: Iterable[Expression],
) -> list[Element]:
    """Gather the names per element, from the folded tests of each and from the conditions that span them."""
    elements: list[Element] = []
    spanning: dict[Variable, list[Mention]] = {}
    for condition in conditions:
        for mention in _find_mentions(condition):
            spanning.setdefault(mention.of, []).append(mention)
        for part in condition.walk():
            if isinstance(part, Exists):
                found = [it for test in part.tests for it in _find_mentions(test) if it.of == FOUND]
                own = [test for test in part.tests if test.variables == {FOUND}]
                elements.append(Element(False, own, found, is_drawn=False))
    for kind, drawn in (("node", nodes), ("relationship", relationships)):
        for position, tests in enumerate(drawn):
            mentions = [it for test in watch_items(tests) for it in _find_mentions(test) if it.of == THIS]
            elements.append(
                Element(kind == "node", tests, mentions + spanning.get(Variable(kind, position), []))
            )
    return elements


def _find_mentions(test: Expression, sought: bool = True) -> Iterator[Mention]:
    match test:
        case HasLabel(of, str(label)):
            yield Mention(label, of, sought, written=True)
        case Operation("NOT", (operand,)):
            yield from _find_mentions(operand, not sought)
        case Operation("=" | "<>" | "IN" as operator, (Labels(of), Literal(value=value))) | Operation(
            "=" | "<>" | "IN" as operator, (Literal(value=value), Labels(of))
        ):
            for name in value if isinstance(value, tuple) else [value]:
                if isinstance(name, str):
                    yield Mention(name, of, sought != (operator == "<>"), written=False)
        case _:
            for child in test.children:
                yield from _find_mentions(child, sought)
