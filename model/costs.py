"""What each edit costs."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Self, TypeAlias

from nearmatch.model.errors import InputError, UnknownOptionError, suggest
from nearmatch.model.graph.elements import as_labels
from nearmatch.model.messages import by_door, literal, option

MAX_COST = 1e100
"""Sums of costs, and of squares of coordinates, stay finite below this."""


@dataclass(frozen=True, init=False, repr=False)
class Euclidean:
    """The cost of a change as the distance between two elements' numeric properties, whatever their labels.

    Args:
        *properties: Their names. Every element must have each, as a number or as a list of numbers.
        scale: What a distance of 1 costs.

    Raises:
        InputError: No property is named, or `scale` is negative or not finite.

    >>> Euclidean("x", "y", scale=0.75)
    Euclidean('x', 'y', scale=0.75)
    """

    properties: tuple[str, ...]
    scale: float

    def __init__(self, *properties: str, scale: float = 1) -> None:
        if not properties or not all(isinstance(name, str) for name in properties):
            raise InputError(f"Euclidean takes the names of properties, as in 'x', 'y', not {properties!r}.")
        vars(self).update(properties=properties, scale=as_cost("Euclidean's scale", scale))

    def __repr__(self) -> str:
        return f"Euclidean({', '.join(map(repr, self.properties))}, scale={self.scale:g})"


Cost: TypeAlias = float | Mapping[Any, Any] | Callable[..., float]


@dataclass(frozen=True, kw_only=True, repr=False)
class Costs:
    """The cost of inserting, deleting and changing a node or a relationship.

    Each is 1 by default, except that a deletion costs what the insertion does. Each can be:

    - a number. A change between equal labels is then free;
    - a dict by label, or for a change by the pair of labels before and after. The rest costs as by default;
    - for a change, `Euclidean`;
    - a function of an element's attributes, or for a change of two elements'. It gets a dict for each, in
      which `label` is text or None, or a frozenset for a node with several labels.

    Costs need be neither symmetric nor a metric.

    Args:
        node_insert: The cost of inserting a node.
        node_delete: The cost of deleting a node, without its relationships.
        node_change: The cost of turning one node into another.
        relationship_insert: The cost of inserting a relationship.
        relationship_delete: The cost of deleting a relationship.
        relationship_change: The cost of turning one relationship into another.

    Raises:
        InputError: A cost is negative or not finite, or has none of these forms.

    >>> Costs(node_insert={"H": 0.1}, node_change={("C", "N"): 0.5})
    Costs(node_insert={'H': 0.1}, node_change={'C': {'N': 0.5}})
    """

    node_insert: Cost = 1
    node_delete: Cost | None = None
    node_change: Cost | Euclidean = 1
    relationship_insert: Cost = 1
    relationship_delete: Cost | None = None
    relationship_change: Cost | Euclidean = 1

    def __new__(cls, *_: object, **given: object) -> Self:
        known = [each.name for each in fields(cls)]
        for name in sorted(given.keys() - known):
            raise UnknownOptionError(f"Costs has no {name!r}. {_suggest_edit(name, known)}")
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for name, cost in self.given().items():
            vars(self)[name] = _normal(name, cost)

    def given(self) -> dict[str, Any]:
        """Return the costs that are not at their defaults."""
        values = ((each, getattr(self, each.name)) for each in fields(self))
        return {
            it.name: cost for it, cost in values if type(cost) is not type(it.default) or cost != it.default
        }

    def to_plain(self) -> dict[str, Any]:
        """Return the costs as a job or a procedure takes them. Of a function there is only the name."""
        return {name: _plain(cost) for name, cost in self.given().items()}

    @property
    def euclidean_properties(self) -> tuple[tuple[str, ...], ...]:
        """Those of nodes, and those of relationships."""
        changes = (self.node_change, self.relationship_change)
        return tuple(change.properties if isinstance(change, Euclidean) else () for change in changes)

    def __repr__(self) -> str:
        shown = {name: f"<{_name_of(it)}>" if callable(it) else repr(it) for name, it in self.given().items()}
        return f"Costs({', '.join(f'{name}={text}' for name, text in shown.items())})"


def as_costs(name: str, value: object) -> Costs:
    """Take `Costs`, or a map of its arguments, whose names may be in camelCase."""
    if isinstance(value, Costs):
        return value
    if not isinstance(value, Mapping):
        kind = by_door("nm.Costs(…) or a dict", job="a table", cypher="a map", cli="NAME=VALUE")
        raise InputError(option(name) + " must be " + kind + ", not " + literal(value) + ".")
    known = [each.name for each in fields(Costs)]
    given = {re.sub("[A-Z-]", lambda it: "_" + it[0].lower().strip("-"), str(key)): key for key in value}
    for key in sorted(given.keys() - known):
        raise InputError(option(name) + f" has no {given[key]!r}. {_suggest_edit(key, known)}")
    return Costs(**{key: value[written] for key, written in given.items()})


def as_cost(what: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= MAX_COST:
        advice = " To forbid an edit, give it a high cost." * (isinstance(value, Real) and value == math.inf)
        raise InputError(f"{what} must be a finite number, 0 or more, not " + literal(value) + "." + advice)
    return float(value) + 0.0


def label_text(label: object) -> str:
    """Return a label set or a type as a dict of costs has it: "" for none, and "A:B" for several."""
    return ":".join(sorted(as_labels(label)))


def _suggest_edit(name: str, known: list[str]) -> str:
    return suggest(name.replace("edge", "relationship").replace("vertex", "node"), known)


def _normal(name: str, cost: Any) -> Any:
    is_change = name.endswith("change")
    if isinstance(cost, Mapping) and isinstance(cost.get("function"), str):
        raise InputError(
            f"{name} was the Python function {cost['function']}, which cannot be stored. Search from Python."
        )
    if isinstance(cost, Mapping) and isinstance(cost.get("euclidean"), list | tuple):
        for key in cost.keys() - {"euclidean", "scale"}:
            raise InputError(f"A Euclidean {name} has euclidean and scale, and no {key!r}.")
        cost = Euclidean(*cost["euclidean"], scale=cost.get("scale", 1))
    if isinstance(cost, Euclidean) and not is_change:
        raise InputError(f"Euclidean compares two elements, so it is for a change, and not for {name}.")
    if isinstance(cost, Euclidean) or callable(cost):
        return cost
    if not isinstance(cost, Mapping):
        return as_cost(name, cost)
    if not is_change:
        return {_key(label): as_cost(f"{name} of {label!r}", each) for label, each in cost.items()}
    table: dict[str, dict[str, float]] = {}
    for key, value in cost.items():
        if not isinstance(value, Mapping) and not (isinstance(key, tuple) and len(key) == 2):
            example = by_door(
                "{('C', 'N'): 0.5}", cypher="{C: {N: 0.5}}", job="{C = {N = 0.5}}", cli='{"C": {"N": 0.5}}'
            )
            raise InputError(
                f"{name} goes by the labels before and after, as in " + example + f", not by {key!r}."
            )
        before, afters = (key, value) if isinstance(value, Mapping) else (key[0], {key[1]: value})
        for after, each in afters.items():
            table.setdefault(_key(before), {})[_key(after)] = as_cost(
                f"{name} of {before!r} to {after!r}", each
            )
    return table


def _key(label: object) -> str:
    return label if isinstance(label, str) else label_text(label)


def _plain(cost: Any) -> Any:
    if isinstance(cost, Euclidean):
        return {"euclidean": list(cost.properties), "scale": cost.scale}
    return {"function": _name_of(cost)} if callable(cost) else cost


def _name_of(function: object) -> str:
    return str(getattr(function, "__name__", type(function).__name__))
