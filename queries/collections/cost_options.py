"""The options that every query by edit distance has."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, wraps
from numbers import Integral, Real
from typing import Any, TypeVar, cast

from nearmatch.model.costs import Costs, as_costs
from nearmatch.model.errors import UnknownOptionError
from nearmatch.model.messages import option
from nearmatch.model.options import Values, declare, refusal, require_known, whole_number
from nearmatch.model.pattern import Pattern
from nearmatch.model.pattern.need import Need
from nearmatch.queries.patterns import as_pattern
from nearmatch.queries.query import Query, Result

F = TypeVar("F", bound=Callable[..., Any])

_NETWORKX = {
    f"{theirs}_{name}": f"{ours}_{way}"
    for theirs, ours in (("node", "node"), ("edge", "relationship"))
    for name, way in (
        ("match", "change=lambda a, b: 0 if {}(a, b) else 1"),
        ("subst_cost", "change={}"),
        ("ins_cost", "insert={}"),
        ("del_cost", "delete={}"),
    )
}
_NETWORKX_OPTIONS = {"upper_bound": "max_distance=upper_bound", "roots": "anchors={roots[0]: roots[1]}"}


def _distance(name: str, value: object) -> float:
    if isinstance(value, Integral) or not isinstance(value, Real):
        return whole_number(name, value)
    if not 0 <= float(value) < float("inf"):
        raise refusal(name, "a finite number, 0 or more", value)
    return float(value)


def declare_max_distance() -> Any:
    return declare(None, Values(object, _distance, "N"), "The most edits, or with costs the highest cost.")


@dataclass(frozen=True, kw_only=True, eq=False)
class CostsQuery(Query[Result]):
    costs: Costs | None = declare(
        None,
        Values(dict, lambda name, value: None if value is None else as_costs(name, value), "EDIT=COST"),
        "What an edit costs instead of 1: node_ or relationship_, then insert, delete or change.",
        flag="cost",
    )

    def _check(self) -> None:
        super()._check()
        if self.costs is None and isinstance(most := getattr(self, "max_distance", None), float):
            raise refusal("max_distance", "a whole number unless there are " + option("costs"), most)

    def needs(self) -> list[Need]:
        nodes, relationships = self.costs.euclidean_properties if self.costs else ((), ())
        if not nodes and not relationships:
            return []
        return [Need(_any_node(), {}, node_keys=nodes, relationship_keys=relationships)]

    def to_plain(self) -> dict[str, Any]:
        from nearmatch.model.storage.values import encode

        plain = super().to_plain()
        if self.costs is not None:
            plain["costs"] = {name: encode(cost) for name, cost in self.costs.to_plain().items()}
        return plain


@cache
def _any_node() -> Pattern:
    return as_pattern("()", connected=False)


def suggest_costs(function: F) -> F:
    """Like `suggest_options`, and answers networkx's arguments for costs with their form here."""
    code = function.__code__
    known = frozenset(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])

    @wraps(function)
    def with_advice(*arguments: Any, **keywords: Any) -> Any:
        if not known.issuperset(keywords):
            if theirs := [name for name in keywords if name in _NETWORKX]:
                ours = ", ".join(_NETWORKX[name].format(name) for name in theirs)
                raise UnknownOptionError(f"{theirs[0]} is networkx's. Here, give costs=nm.Costs({ours}).")
            for name in _NETWORKX_OPTIONS.keys() & keywords.keys():
                if _NETWORKX_OPTIONS[name].partition("=")[0] in known:
                    raise UnknownOptionError(f"{name} is networkx's. Here, give {_NETWORKX_OPTIONS[name]}.")
            require_known(keywords, known)
        return function(*arguments, **keywords)

    return cast(F, with_advice)
