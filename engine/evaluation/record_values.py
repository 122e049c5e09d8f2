"""An expression that names one element, for the few elements of an update.

`element_values` does the same for a whole graph, in arrays. Where that would raise, as no row has a value
that an operator takes, this gives null: a later update may well bring such a value.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

from nearmatch.model.expressions.allowance import Allowance
from nearmatch.model.expressions.operators import OPERATORS, UNDEFINED, as_value, watch_items
from nearmatch.model.expressions.predicates import Expression, HasLabel, Literal, Operation, Property
from nearmatch.model.graph.updates import NodeRecord, RelationshipRecord

Records: TypeAlias = Sequence[NodeRecord] | Sequence[RelationshipRecord]

_PLAIN = frozenset([type(None), bool, int, float, str])


def evaluate_records(expression: Expression, records: Records) -> list[Any]:
    """Takes an expression whose constants are folded."""
    if isinstance(expression, Property):
        key = expression.key
        values = [record.properties.get(key) for record in records]
        return values if _PLAIN.issuperset(map(type, values)) else list(map(as_value, watch_items(values)))
    if isinstance(expression, Literal):
        return [expression.value] * len(records)
    if isinstance(expression, Operation):
        operands = [evaluate_records(operand, records) for operand in expression.operands]
        operate = partial(_operate, expression.operator, OPERATORS[expression.operator], Allowance())
        return list(map(operate, watch_items(operands[0]), *operands[1:]))
    if not isinstance(expression, HasLabel):
        return [tuple(sorted(it.labels)) if isinstance(it, NodeRecord) else it.type for it in records]
    if (label := expression.label) is None:
        return [bool(it.labels) if isinstance(it, NodeRecord) else it.type is not None for it in records]
    return [label in it.labels if type(it) is NodeRecord else label == it[2] for it in records]


def _operate(name: str, operator: Callable[..., Any], allowance: Allowance, *operands: Any) -> Any:
    try:
        result = operator(*operands)
    except UNDEFINED:
        return None
    allowance.take_result(name, result)
    return result
