"""The order of Cypher's `ORDER BY`, in which all values compare, whatever their types."""

from __future__ import annotations

from typing import Any, NamedTuple

from nearmatch.model.expressions.operators import MOMENTS, family
from nearmatch.model.expressions.predicates import Expression, Property, Variable
from nearmatch.model.temporal.calendar import DAY, SECOND

DISTANCE = Property(Variable("match"), "distance")
"""In a sort key, the match's distance."""

_TYPES = (
    "map",
    "list",
    "datetime",
    "localdatetime",
    "date",
    "time",
    "localtime",
    "duration",
    "text",
    "boolean",
    "number",
    "null",
)
_RANKS = {name: rank for rank, name in enumerate(_TYPES)}
_MONTH = 2_629_746 * SECOND


class SortKey(NamedTuple):
    expression: Expression
    descending: bool


def sort_key(value: Any) -> tuple[Any, ...]:
    """Return what Python sorts as Cypher does the value. NaN is the greatest number."""
    name = family(value)
    if name == "map":
        own: Any = len(value), sorted(value), [sort_key(value[key]) for key in sorted(value)]
    elif name == "list":
        own = list(map(sort_key, value))
    elif name == "duration":
        own = value.months * _MONTH + value.days * DAY + value.nanos, value.months, value.days
    elif name == "number":
        own = (1, 0) if value != value else (0, value)
    elif name in ("text", "boolean"):
        own = value
    else:
        own = value.order if name in MOMENTS else (name, repr(value))
    return _RANKS.get(name, -1), own
