"""Rules over what remains: they leave out the elements that are missing, and hold for the rest.

A plain part of WHERE is waived when it names a missing element. A rule's *members* do not waive it.
`operators.py` has what each rule gives for single values.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

from nearmatch.model.expressions.operators import REMAINING
from nearmatch.model.expressions.predicates import (
    Exists,
    Expression,
    Literal,
    Operation,
    Reading,
    Variable,
    split_conjuncts,
)

EXTREMES = ("min", "max")
TRUE = Literal.of(True)


@dataclass(frozen=True)
class Rule(Expression):
    """`increasing`, `min`, `max`, `sum`, `all` or `any`, of the items whose members are not missing."""

    function: str
    members: tuple[Variable, ...]
    items: tuple[Expression, ...]
    """One per member."""
    carried: tuple[Expression, ...] = ()
    """If there are any, `min` and `max` give the one that stands where the extreme item does."""
    written: str = field(default="", compare=False, repr=False)

    needs_match = True

    @property
    def children(self) -> tuple[Expression, ...]:
        return self.items + self.carried

    @cached_property
    def variables(self) -> frozenset[Variable]:
        return frozenset(self.members).union(*(item.variables for item in self.items))

    @cached_property
    def waiving(self) -> frozenset[Variable]:
        items = zip(self.members, self.items, strict=True)
        return frozenset[Variable]().union(*(item.waiving - {member} for member, item in items))

    def rewritten(self, change: Callable[[Expression], Expression]) -> Expression:
        items, carried = (tuple(it.rewritten(change) for it in own) for own in (self.items, self.carried))
        return change(replace(self, items=items, carried=carried))

    def as_operation(self) -> Expression:
        """Return it as one of `OPERATORS`, in which a rule says only whether one member is kept."""
        if self.carried:
            pairs = tuple(Operation("list", pair) for pair in zip(self.items, self.carried, strict=True))
            return Operation("item", (Rule(self.function, self.members, pairs).as_operation(), Literal.of(1)))
        items = zip(map(count_kept, self.members), self.items, strict=True)
        return Operation(REMAINING + self.function, tuple(operand for pair in items for operand in pair))

    def __str__(self) -> str:
        return self.written or f"{self.function}({', '.join(map(str, self.carried or self.items))})"


@dataclass(frozen=True)
class Pairwise(Expression):
    """Whether `condition` holds for each member that is not missing and the next such. It has two or more."""

    members: tuple[Variable, ...]
    bound: tuple[Variable, Variable]
    """What stands for the two in the condition."""
    condition: Expression
    written: str = field(default="", compare=False, repr=False)

    needs_match = True

    def between(self, first: Variable, second: Variable) -> Expression:
        return substitute(self.condition, dict(zip(self.bound, (first, second), strict=True)))

    @cached_property
    def children(self) -> tuple[Expression, ...]:
        """The condition as it applies with nothing missing."""
        return tuple(self.between(*pair) for pair in pairwise(self.members))

    @cached_property
    def variables(self) -> frozenset[Variable]:
        return self.condition.variables.difference(self.bound).union(self.members)

    @cached_property
    def waiving(self) -> frozenset[Variable]:
        return self.condition.waiving.difference(self.bound)

    def rewritten(self, change: Callable[[Expression], Expression]) -> Expression:
        return change(replace(self, condition=self.condition.rewritten(change)))

    def __str__(self) -> str:
        return self.written


def count_kept(*members: Variable, written: str = "") -> Rule:
    return Rule("sum", members, (Literal.of(1),) * len(members), written=written)


def unless_missing(member: Variable, test: Expression) -> Expression:
    """Return a test that is true if `member` is missing."""
    return Rule("all", (member,), (test,))


def substitute(expression: Expression, variables: Mapping[Variable, Variable]) -> Expression:
    def moved(part: Expression) -> Expression:
        if isinstance(part, Reading):
            return replace(part, of=variables.get(part.of, part.of))
        if isinstance(part, Exists):
            source, target = (variables.get(end, end) for end in (part.source, part.target))
            return replace(part, source=source, target=target)
        if isinstance(part, Rule | Pairwise):
            return replace(part, members=tuple(variables.get(member, member) for member in part.members))
        return part

    return expression.rewritten(moved)


def split_all(part: Expression) -> Iterator[Expression]:
    """Yield parts of WHERE that say the same as one, with a part for each member of an `all`."""
    if not (isinstance(part, Rule) and part.function == "all"):
        yield part
        return
    for member, item in zip(part.members, part.items, strict=True):
        # What waives the whole has to be named by each piece.
        for test in [item] if part.waiving else split_conjuncts(item):
            if member in test.waiving:
                yield test
            else:
                yield from (unless_missing(member, inner) for inner in split_all(test))
