"""Reading the functions that take a path, or several elements, and hold for those that are not missing."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from lark import Tree

from nearmatch.model.expressions.predicates import Expression, Operation, Variable
from nearmatch.model.expressions.rules import TRUE, Pairwise, Rule
from nearmatch.queries.patterns.syntax import name_of
from nearmatch.queries.patterns.unsupported import LIST_ADVICE

if TYPE_CHECKING:
    from nearmatch.queries.patterns.expressions import ExpressionReader

OVER_VALUES = ("increasing", "min", "max", "sum")
OVER_ELEMENTS = ("all", "any", "none", "pairwise")


class SeveralError(Exception):
    """A name that stands for several elements was read where one is needed."""

    def __init__(self, name: str) -> None:
        self.name = name


def read_over_values(reader: ExpressionReader, place: Any, function: str, arguments: list[Any]) -> Rule:
    members, items = list[Variable](), list[Expression]()
    for written in arguments:
        for item in _read_each(reader, written):
            if item.is_joint or not item.variables:
                raise reader.error(
                    written,
                    f"Each argument of {function}() reads one relationship, node or path, as in "
                    f"{function}(t1.amount, p.amount). Put all else outside the brackets.",
                )
            members += item.variables
            items.append(item)
    if not items:
        raise reader.error(place, f"{function}() takes one or more arguments, as in {function}(t.amount).")
    return Rule(function, tuple(members), tuple(items), written=reader.source(place))


def _read_each(reader: ExpressionReader, written: Any) -> Iterator[Expression]:
    """An argument that names a path stands for its hops, in order."""
    try:
        yield reader.binding({}, catches=True).read(written)
    except SeveralError as several:
        for member in reader.lists[several.name]:
            yield reader.binding({several.name: member}).read(written)


def read_over_elements(
    reader: ExpressionReader, place: Any, function: str, arguments: list[Any], where: Any
) -> Expression:
    is_pairwise = function == "pairwise"
    usage = "pairwise(x, y IN t WHERE x.on < y.on)" if is_pairwise else f"{function}(r IN t WHERE r.on > 0)"
    match arguments:
        case [*first, Tree(data="test", children=[last, str(word), listed])] if word.upper() == "IN":
            bound = [*first, last]
        case _:
            bound = []
    names = [name_of(it.children[0]) for it in bound if isinstance(it, Tree) and it.data == "variable"]
    if where is None or not len(set(names)) == len(bound) == 1 + is_pairwise:
        raise reader.error(place, f"Write it as {usage}.")
    members, written = _read_members(reader, listed, function), reader.source(place)

    if not is_pairwise:
        tests = [reader.binding({names[0]: member}).read(where.children[0]) for member in members]
        if function == "none":
            tests = [Operation("NOT", (test,)) for test in tests]
        return Rule("any" if function == "any" else "all", members, tuple(tests), written=written)
    if len({member.kind for member in members}) > 1:
        raise reader.error(listed, "pairwise() takes relationships or nodes, but not both. Write two.")
    # Places below 0 are no element's, and differ from those of any pairwise around this one.
    x, y = (Variable(members[0].kind, -2 * reader.depth - own, name) for own, name in enumerate(names, 1))
    condition = reader.binding({x.name: x, y.name: y}).read(where.children[0])
    return Pairwise(members, (x, y), condition, written) if len(members) > 1 else TRUE


def _read_members(reader: ExpressionReader, listed: Any, function: str) -> tuple[Variable, ...]:
    members: list[Variable] = []
    for written in listed.children if isinstance(listed, Tree) and listed.data == "list" else [listed]:
        if (several := reader.several(written)) is not None:
            members += several
        elif written is not listed and (one := reader.variable(written)) is not None:
            members += [one] * (one.kind in ("node", "relationship"))
        else:
            members = []
            break
    if not members:
        raise reader.error(
            listed,
            f"{function}() takes a path, or a list of the pattern's elements such as [t1, p, t3]. For a list "
            "of values: " + LIST_ADVICE,
        )
    return tuple(members)
