"""An expression that names one element, for every node or every relationship of a graph."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from nearmatch.engine.evaluation.vectors import Coded, Vector, apply, constant, is_true, vector_of
from nearmatch.model.errors import InputError, suggest
from nearmatch.model.expressions.constants import shortened
from nearmatch.model.expressions.predicates import (
    Expression,
    HasLabel,
    Labels,
    Literal,
    Operation,
    Property,
    labels_pass,
)
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import Bools
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.warning import warn


class Table:
    """Takes expressions whose constants are folded."""

    def __init__(self, graph: Graph, rows: Nodes | Relationships) -> None:
        self.graph, self.rows = graph, rows
        self.what = "node" if isinstance(rows, Nodes) else "relationship"

    def passing(self, expression: Expression) -> Bools:
        vector = self.values(expression)
        with explained(expression):
            return is_true(vector, len(self.rows))

    def values(self, expression: Expression) -> Vector:
        if isinstance(expression, Literal):
            return constant(expression.value)
        if isinstance(expression, Property):
            return self._property(expression.key)
        if isinstance(expression, Operation):
            operands = [self.values(operand) for operand in expression.operands]
            with explained(expression):
                return apply(expression.operator, operands)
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

    def _property(self, key: str) -> Vector:
        known = self.rows.properties
        if key in known:
            vectors: dict[str, Vector] = self.graph.cache.setdefault(f"{self.what} vectors", {})
            return vectors.get(key) or vectors.setdefault(key, vector_of(known[key]))
        if len(self.rows) and self.graph.origin is not None:  # it may well exist in the database
            raise InputError(
                f"The pattern tests the property {key!r}, which was not loaded. "
                f"Load the graph with properties=[{key!r}]."
            )
        if len(self.rows):
            hint = f" {suggest(key, known)}" if known else ""
            warn(f"No {self.what} has the property {key!r}, so it is null.{hint}")
        return constant(None)


@contextmanager
def explained(expression: Expression) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(f"The pattern's {shortened(expression)} cannot be worked out: {error}.") from None
