"""An expression that names one element, for every node or every relationship of a graph."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy

import numpy as np

from nearmatch.engine.evaluation.cache import column_key, prepared
from nearmatch.engine.evaluation.vector_times import TICKS
from nearmatch.engine.evaluation.vector_types import Coded, Native, Vector, array_bytes, constant, vector_of
from nearmatch.engine.evaluation.vectors import apply, is_true
from nearmatch.model.errors import NearMatchError
from nearmatch.model.expressions.allowance import Allowance
from nearmatch.model.expressions.constants import explain_undefined
from nearmatch.model.expressions.predicates import (
    Expression,
    HasLabel,
    Labels,
    Literal,
    Operation,
    Property,
    Variable,
    labels_pass,
)
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import Bools
from nearmatch.model.graph.columns import SparseColumn, TemporalColumn
from nearmatch.model.graph.elements import Nodes, Relationships

_SIZED = frozenset(["text", "list", "map"])


class Table:
    """Takes expressions whose constants are folded, for one query. Their values are kept with the graph."""

    def __init__(self, graph: Graph, rows: Nodes | Relationships, allowance: Allowance | None = None) -> None:
        self.graph, self.rows, self.kept = graph, rows, prepared(graph)
        self.what = "node" if isinstance(rows, Nodes) else "relationship"
        self._allowance = allowance or Allowance()
        self._columns: dict[str, Vector] = {}

    def passing(self, tests: Sequence[Expression]) -> Bools:
        """Return whether each row passes all the tests, which name `THIS`."""

        def build() -> Bools:
            mask, held = None, self._allowance.held
            for test in tests:
                vector = self._evaluate(test)
                with explained(test):
                    own = is_true(vector, len(self.rows))
                mask, self._allowance.held = own if mask is None else mask & own, held
            assert mask is not None
            self._allowance.take(mask.nbytes)
            return mask

        key = "passing", self.what, frozenset(map(column_key, tests))
        return self.kept.get(key, build, passing=any(test.varies for test in tests))

    def values(self, expression: Expression) -> Vector:
        if not isinstance(expression, Operation):
            return self._evaluate(expression)
        key = "values", self.what, column_key(expression)
        return self.kept.get(key, lambda: self._evaluate(expression), passing=expression.varies)

    def _operate(self, operation: Operation) -> Vector:
        allowance, name = self._allowance, operation.operator
        held = allowance.held
        operands: list[Vector] = []
        for part in operation.operands:
            # What no parameter affects is kept, so a new value of one costs only the steps above it.
            before = allowance.held
            numbers_moments = name == TICKS or (isinstance(part, Operation) and part.operator == TICKS)
            is_kept = numbers_moments or (operation.varies and not part.varies)
            vector = self.values(part) if is_kept else self._evaluate(part)
            if name in ("AND", "OR") and operands and _is_boolean(operands[-1]) and _is_boolean(vector):
                vector, allowance.held = apply(name, [operands.pop(), vector]), before
            operands.append(vector)
        with explained(operation):
            result = apply(name, operands, allowance)
        if result.families.isdisjoint(_SIZED):  # it holds nothing of its operands
            allowance.held = held
        allowance.take(array_bytes(result))
        return result

    def _evaluate(self, expression: Expression) -> Vector:
        if isinstance(expression, Literal):
            return constant(expression.value)
        if isinstance(expression, Property):
            return self._columns.get(expression.key) or self._read(expression.key)
        if isinstance(expression, Operation):
            return self._operate(expression)
        assert isinstance(expression, HasLabel | Labels)
        rows = self.rows
        codes = rows.labels.codes if isinstance(rows, Nodes) else rows.types.codes
        if isinstance(expression, HasLabel):
            return Coded(codes, [labels_pass(expression, labels) for labels in self.label_sets])
        if isinstance(rows, Nodes):
            return Coded(codes, [tuple(sorted(labels)) for labels in rows.labels.values])
        return Coded(codes, rows.types.values)

    @property
    def label_sets(self) -> tuple[frozenset[str], ...]:
        """By code. A type counts as a relationship's one label."""
        if isinstance(self.rows, Nodes):
            return self.rows.labels.values
        return tuple(frozenset([] if kind is None else [kind]) for kind in self.rows.types.values)

    def _read(self, key: str) -> Vector:
        if (column := self.rows.properties.get(key)) is None:
            return constant(None)
        if isinstance(column, SparseColumn):  # its full form is made from a copy, so that it can be dropped
            vector = self.kept.get(("column", self.what, key), lambda: vector_of(copy(column).dense))
            self._allowance.take(array_bytes(vector))
            return vector

        def build() -> Vector:
            self.kept.borrow(
                (column.times if isinstance(column, TemporalColumn) else column.values, column.present)
            )
            return vector_of(column)

        return self._columns.setdefault(key, self.kept.get(("column", self.what, key), build))


class Tables:
    """A graph's nodes and its relationships, for one query."""

    def __init__(self, graph: Graph) -> None:
        allowance = Allowance()
        self.nodes = Table(graph, graph.nodes, allowance)
        self.relationships = Table(graph, graph.relationships, allowance)

    def of(self, variable: Variable) -> Table:
        """Takes a variable of a condition, which is never `THIS`."""
        return self.nodes if variable.kind == "node" else self.relationships


def _is_boolean(vector: Vector) -> bool:
    return isinstance(vector, Native) and vector.values.dtype == np.bool_


@contextmanager
def explained(expression: Expression) -> Iterator[None]:
    try:
        yield
    except NearMatchError:
        raise
    except ValueError as error:
        raise explain_undefined(expression, error) from None
