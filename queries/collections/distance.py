"""How many edits turn this graph into that one, and which?"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

from nearmatch.engine.editing.auto.compare import too_large
from nearmatch.engine.editing.costs.nearest import budget_of
from nearmatch.engine.editing.pair import Compared, compare, compare_by_id
from nearmatch.model.convert.unlabelled import warn_if_unlabelled
from nearmatch.model.costs import Costs
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits
from nearmatch.model.messages import by_door, literal, option
from nearmatch.model.options import TIMEOUT, Values, declare, refusal, table
from nearmatch.model.results.bounds import EditBounds, EditTimeout
from nearmatch.model.results.edits import EditPath
from nearmatch.queries.collections.cost_options import CostsQuery, declare_max_distance
from nearmatch.queries.collections.two_graphs import TwoGraphsQuery
from nearmatch.queries.query import Result


class Comparison(NamedTuple):
    found: Compared
    distance: float | None
    """None above `max_distance`."""

    @property
    def path(self) -> EditPath | None:
        return None if self.distance is None else self.found.path


def _anchors(name: str, value: object) -> Any:
    if isinstance(value, str) and value != "ids":
        raise refusal(name, literal("ids") + ", or say which nodes become which", value)
    return value if isinstance(value, str) else table(name, value)


@dataclass(frozen=True, kw_only=True, eq=False)
class EditQuery(TwoGraphsQuery[Result], CostsQuery[Result]):
    anchors: Mapping[Any, Any] | Literal["ids"] | None = declare(
        None, Values(dict, _anchors, "A=B"), "Have a node of A become this node of B.", flag="anchor"
    )

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any], **others: Any) -> Self:
        if plain.get("anchors") == "ids":
            plain, others = {k: v for k, v in plain.items() if k != "anchors"}, {"anchors": "ids"} | others
        return super().from_plain(plain, **others)

    def _compare(self, a: Graph, b: Graph, limits: Limits, at_most: float | None = None) -> Compared:
        warn_if_ignored(self.costs, a, b)
        if self.anchors == "ids":
            return compare_by_id(a, b, self.costs)
        anchors = _positions(a, b, self.anchors) if self.anchors else ()
        return compare(a, b, self.costs, limits, anchors=anchors, at_most=at_most)


@dataclass(frozen=True, kw_only=True, eq=False)
class EditDistanceQuery(EditQuery[Comparison]):
    name = "edit_distance"

    max_distance: float | None = declare_max_distance()

    def _answer(self, data: Any, limits: Limits, client: object) -> Comparison:
        return self.between(*self._graphs(data), limits)

    def between(self, a: Graph, b: Graph, limits: Limits) -> Comparison:
        """Answer with these options for any two graphs."""
        found = self._compare(a, b, limits, self.max_distance)
        if found.lower > budget_of(self.max_distance):
            return Comparison(found, None)
        if found.lower == found.upper:
            return Comparison(found, found.upper)
        bounds = _bounds_of(found, self.costs, searched=not found.too_large)
        advice = (
            f"It is between {found.lower:g} and {found.upper:g}"
            + by_door(", as this error's .bounds has it", cli="", job="", cypher="")
            + ". Allow more time, or give "
            + option("max_distance")
            + " or "
            + option("anchors")
            + ", which shorten the search."
        )
        error = EditTimeout(*limits.timed_out("The edit distance", advice).args)
        error.bounds = bounds
        raise error


@dataclass(frozen=True, kw_only=True, eq=False)
class EditBoundsQuery(EditQuery[EditBounds]):
    name = "edit_bounds"

    timeout: float | None = declare(
        1,
        TIMEOUT._replace(check=lambda name, value: value if value is None else TIMEOUT.check(name, value)),
        "Stop searching after this long.",
    )

    def _answer(self, data: Any, limits: Limits, client: object) -> EditBounds:
        with without_timeout(limits).enforced():  # only the search stops, since there must be an answer
            return _bounds_of(self._compare(*self._graphs(data), limits), self.costs)


def without_timeout(limits: Limits) -> Limits:
    return Limits(None, limits.threads, limits.started)


def warn_if_ignored(costs: Costs | None, *compared: Graph | Collection) -> None:
    """Warn of attributes that are not compared, unless the costs look at attributes."""
    if costs is None or not (any(costs.euclidean_properties) or any(map(callable, costs.given().values()))):
        warn_if_unlabelled(*compared)


def _bounds_of(found: Compared, costs: Costs | None, *, searched: bool = True) -> EditBounds:
    if not searched or (found.upper == math.inf and found.too_large):
        raise too_large(f"these are {found.a!r} and {found.b!r}", with_costs=costs is not None)
    return EditBounds(found.lower, found.upper, lambda: found.path)


def _positions(a: Graph, b: Graph, anchors: Mapping[Any, Any]) -> list[tuple[int, int]]:
    taken: dict[int, Hashable] = {}
    for node, image in anchors.items():
        if (other := taken.setdefault(b.position(image), node)) is not node:
            raise InputError(
                f"The nodes {other!r} and {node!r} are both anchored to {image!r}. Give each its own."
            )
    return [(a.position(node), position) for position, node in taken.items()]
