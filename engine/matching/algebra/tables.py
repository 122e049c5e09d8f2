"""Expressions for tables, each of which has one number, or one per node or per ordered pair of neighbours.

Equal expressions get one number, which is how relaxations, quotients and patterns share their work.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from nearmatch.engine.matching.algebra.shapes import NONE, ONE, ZERO, Marks, Shape, normalise


class Selection(NamedTuple):
    """1 for the nodes or pairs of some classes, which are the bits of `classes`."""

    arity: int
    classes: int


class Derived(NamedTuple):
    """The result of the kernel's instruction of that name. A product has any number of operands."""

    name: str
    operands: tuple[int, ...]


class Core(NamedTuple):
    """The sum of a shape that falls apart at no node and no edge."""

    shape: Shape
    marks: Marks


Definition: TypeAlias = Selection | Derived | Core
ROWS = 3
"""The arity of a table over all pairs of nodes. It is worked out a row at a time, and never held."""


class Tables:
    def __init__(self, node_sizes: Sequence[int], pair_sizes: Sequence[int], mirrors: Sequence[int]) -> None:
        """Takes how many nodes and pairs each class has, and each class of pairs as its other end sees it."""
        self.sizes, self._mirrors = {1: node_sizes, 2: pair_sizes}, mirrors
        self.definitions: list[Definition] = [Derived("constant", ())] * (ZERO + 1)
        self.arities = [1] * (ZERO + 1)
        """How many nodes index each. The constants serve for any number."""
        self._numbers: dict[tuple[Definition, int], int] = {}
        self._products: dict[tuple[int, int], int] = {}
        self._flipped = {NONE: NONE, ONE: ONE, ZERO: ZERO}
        self._shares = {ONE: 1.0, ZERO: 0.0}

    def _number(self, definition: Definition, arity: int) -> int:
        if (number := self._numbers.get((definition, arity))) is None:
            number = self._numbers[definition, arity] = len(self.definitions)
            self.definitions.append(definition)
            self.arities.append(arity)
        return number

    def all_classes(self, arity: int) -> int:
        return (1 << len(self.sizes[arity])) - 1

    def select(self, arity: int, classes: int) -> int:
        if not classes:
            return ZERO
        return ONE if classes == self.all_classes(arity) else self._number(Selection(arity, classes), arity)

    def multiply(self, left: int, right: int) -> int:
        if left <= ONE or right <= ONE:
            return max(left, right)
        if (product := self._products.get((left, right))) is None:
            product = self._products[left, right] = self.multiply_all([left, right])
        return product

    def multiply_all(self, tables: Sequence[int]) -> int:
        if ZERO in tables or not (factors := [own for table in tables for own in self.factors(table)]):
            return ZERO if ZERO in tables else ONE
        arity, others = self.arities[factors[0]], []
        classes = self.all_classes(arity)
        for factor in factors:
            if isinstance(definition := self.definitions[factor], Selection):
                classes &= definition.classes
            else:
                others.append(factor)
        if (selection := self.select(arity, classes)) == ZERO or not others:
            return selection
        operands = (*sorted(others), *[selection] * (selection != ONE))
        return operands[0] if len(operands) == 1 else self._number(Derived("multiply", operands), arity)

    def factors(self, table: int) -> tuple[int, ...]:
        """A selection comes last."""
        definition = self.definitions[table]
        if isinstance(definition, Derived) and definition.name == "multiply":
            return definition.operands
        return () if table <= ONE else (table,)

    def selection_in(self, table: int) -> int:
        """Return the factor that is a selection, or `ONE`."""
        last = table if table <= ZERO else self.factors(table)[-1]
        return last if last == ZERO or isinstance(self.definitions[last], Selection) else ONE

    def share(self, table: int) -> float:
        """The most of its entries that are not 0."""
        if (share := self._shares.get(table := self.selection_in(table))) is None:
            definition = self.definitions[table]
            assert isinstance(definition, Selection)
            sizes = self.sizes[definition.arity]
            chosen = sum(size for bit, size in enumerate(sizes) if definition.classes >> bit & 1)
            share = self._shares[table] = chosen / sum(sizes)
        return share

    def flip(self, table: int) -> int:
        """Return the transpose of a table of pairs."""
        if (flipped := self._flipped.get(table)) is None:
            definition = self.definitions[table]
            if isinstance(definition, Selection):
                bits = (1 << own for bit, own in enumerate(self._mirrors) if definition.classes >> bit & 1)
                flipped = self.select(2, sum(bits))
            elif isinstance(definition, Derived):
                flipped = self.multiply_all(list(map(self.flip, definition.operands)))
            else:
                flipped = self._number(Derived("transpose", (table,)), 2)
            self._flipped |= {table: flipped, flipped: table}
        return flipped

    def gather(self, pairs: int, nodes: int) -> int:
        """Per node, the sum over its neighbours of the pair's entry times the neighbour's."""
        return ZERO if ZERO in (pairs, nodes) else self._number(Derived("gather", (pairs, nodes)), 1)

    def total(self, nodes: int) -> int:
        return ZERO if nodes == ZERO else self._number(Derived("total", (nodes,)), 0)

    def core(self, shape: Shape, marks: Marks) -> int:
        """Two marks must be neighbours."""
        own = normalise(shape, marks)
        if len(marks) < 2:
            return self._number(Core(*own), len(marks))
        other = normalise(shape, marks[::-1])
        table = self._number(Core(*min(own, other)), 2)
        if own == other:
            self._flipped[table] = table
        flipped = self.flip(table)
        return table if own <= other else flipped

    def rows(self, shape: Shape, marks: Marks) -> int:
        """The two marks need not be neighbours."""
        return self._number(Core(*normalise(shape, marks)), ROWS)

    def merge(self, shape: Shape, blocks: Sequence[int]) -> Shape | None:
        """Return the quotient in which each node has joined its block, or None if its sum is 0.

        The blocks are numbered from 0, and hold no edge.
        """
        size = max(blocks) + 1
        nodes, pairs = [ONE] * size, [[NONE] * size for _ in range(size)]
        for block, weight, row in zip(blocks, shape.nodes, shape.pairs, strict=True):
            nodes[block], merged = self.multiply(nodes[block], weight), pairs[block]
            for other, table in zip(blocks, row, strict=True):
                if table:
                    merged[other] = self.multiply(merged[other], table) if merged[other] else table
        if ZERO in nodes or any(ZERO in row for row in pairs):
            return None
        return Shape(tuple(nodes), tuple(map(tuple, pairs)))
