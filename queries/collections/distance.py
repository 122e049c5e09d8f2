"""How many edits turn this graph into that one, and which?"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from nearmatch.engine.editing.auto.compare import best_mapping
from nearmatch.engine.editing.path import edits_of
from nearmatch.model.convert.unlabelled import warn_if_unlabelled
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.limits import Limits
from nearmatch.model.options import TABLE, declare, whole
from nearmatch.model.results.edits import EditPath
from nearmatch.queries.query import Query
from nearmatch.queries.subjects import Member, as_whole_graph, resolve


def declare_max_distance() -> Any:
    return declare(None, whole(), "The most edits.")


class Comparison(NamedTuple):
    a: Graph
    b: Graph
    distance: int | None
    """None above `max_distance`."""
    mapping: list[int]

    @property
    def path(self) -> EditPath | None:
        return None if self.distance is None else edits_of(self.a, self.b, self.mapping)


@dataclass(frozen=True, kw_only=True, eq=False)
class EditDistanceQuery(Query[Comparison]):
    """It needs its collection only if one of the two graphs is a `Member`."""

    name = "edit_distance"
    subjects = ("a", "b")
    on_collection = True

    a: Any
    b: Any
    max_distance: int | None = declare_max_distance()
    anchors: Mapping[Any, Any] | None = declare(
        None, TABLE._replace(metavar="A=B"), "Have a node of A become this node of B.", flag="anchor"
    )

    def _check(self) -> None:
        for name, role in (("a", "first graph"), ("b", "second graph")):
            if not isinstance(side := getattr(self, name), Member):
                vars(self)[name] = as_whole_graph(side, role)

    @property
    def needs_data(self) -> bool:
        return isinstance(self.a, Member) or isinstance(self.b, Member)

    def _answer(self, data: Any, limits: Limits, client: object) -> Comparison:
        a, b = resolve(self.a, data), resolve(self.b, data)
        warn_if_unlabelled(a, b)
        anchors = _positions(a, b, self.anchors or {})
        return Comparison(
            a, b, *best_mapping(a, b, limits, anchors=anchors, at_most=self.max_distance) or (None, [])
        )


def _positions(a: Graph, b: Graph, anchors: Mapping[Any, Any]) -> list[tuple[int, int]]:
    taken: dict[int, Hashable] = {}
    for node, image in anchors.items():
        if (other := taken.setdefault(b.position(image), node)) is not node:
            raise InputError(
                f"The nodes {other!r} and {node!r} are both anchored to {image!r}. Give each its own."
            )
    return [(a.position(node), position) for position, node in taken.items()]
