"""How many edits turn this graph into that one, and which?"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, overload

from nearmatch.engine.editing.auto.compare import best_mapping
from nearmatch.engine.editing.path import edits_of
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph, as_graph
from nearmatch.model.pattern import Pattern
from nearmatch.model.results.edits import EditPath
from nearmatch.queries import options
from nearmatch.queries.patterns import PatternLike, as_pattern

Anchors = Mapping[Any, Any] | None


@overload
def edit_distance(
    a: PatternLike,
    b: PatternLike,
    *,
    max_distance: None = None,
    anchors: Anchors = None,
    timeout: float | None = None,
) -> int: ...
@overload
def edit_distance(
    a: PatternLike,
    b: PatternLike,
    *,
    max_distance: int,
    anchors: Anchors = None,
    timeout: float | None = None,
) -> int | None: ...
def edit_distance(
    a: PatternLike,
    b: PatternLike,
    *,
    max_distance: int | None = None,
    anchors: Anchors = None,
    timeout: float | None = None,
) -> int | None:
    """Return the fewest edits that turn `a` into `b`, or None if that is more than `max_distance`.

    An edit inserts or deletes an isolated node or a relationship, or changes a label set or a type.
    Properties do not count, and direction counts only if both graphs are directed. `anchors` maps nodes
    of `a` to the nodes of `b` that they must become. The time can grow exponentially with the distance;
    after `timeout` seconds, `SearchTimeout` is raised.

    >>> edit_distance("(:C)-[:SINGLE]-(:O)", "(:C)-[:DOUBLE]-(:O)")
    1
    >>> edit_distance("(:Order)-->(:Ship)", "(:Order)<--(:Ship)")
    2
    """
    best = _compare(a, b, max_distance, anchors, timeout)[2]
    return None if best is None else best[0]


@overload
def edit_path(
    a: PatternLike,
    b: PatternLike,
    *,
    max_distance: None = None,
    anchors: Anchors = None,
    timeout: float | None = None,
) -> EditPath: ...
@overload
def edit_path(
    a: PatternLike,
    b: PatternLike,
    *,
    max_distance: int,
    anchors: Anchors = None,
    timeout: float | None = None,
) -> EditPath | None: ...
def edit_path(
    a: PatternLike,
    b: PatternLike,
    *,
    max_distance: int | None = None,
    anchors: Anchors = None,
    timeout: float | None = None,
) -> EditPath | None:
    """Return a shortest list of edits that turns `a` into `b`. Options and cost are those of `edit_distance`.

    >>> for edit in edit_path("(c:C)-[:SINGLE]-(o:O)", "(x:C)-[:SINGLE]-(y:O)-[:SINGLE]-(z:H)"):
    ...     print(edit)
    insert node (new z:H)
    insert relationship (o)-[:SINGLE]-(new z)
    """
    first, second, best = _compare(a, b, max_distance, anchors, timeout)
    return None if best is None else edits_of(first, second, best[1])


def as_whole_graph(value: object, role: str) -> Graph:
    """Return the graph that an argument stands for. In text, a node without a label has none."""
    if isinstance(value, Graph):
        return value
    if isinstance(value, str | Pattern):
        return as_pattern(value, connected=False).to_graph()
    return as_graph(value, role)


def _compare(
    a: object, b: object, max_distance: object, anchors: object, timeout: object
) -> tuple[Graph, Graph, tuple[int, list[int]] | None]:
    limits = options.limits(timeout, 1)
    at_most = None if max_distance is None else options.whole_number("max_distance", max_distance)
    first, second = as_whole_graph(a, "first graph"), as_whole_graph(b, "second graph")
    return (
        first,
        second,
        best_mapping(first, second, limits, anchors=_anchors(first, second, anchors), at_most=at_most),
    )


def _anchors(a: Graph, b: Graph, anchors: object) -> list[tuple[int, int]]:
    if anchors is None:
        return []
    if not isinstance(anchors, Mapping):
        raise InputError(
            f"anchors must be a dict from nodes of the first graph to nodes of the second, not {anchors!r}."
        )
    taken: dict[int, Hashable] = {}
    for node, image in anchors.items():
        if (other := taken.setdefault(b.position(image), node)) is not node:
            raise InputError(
                f"The nodes {other!r} and {node!r} are both anchored to {image!r}. Give each its own."
            )
    return [(a.position(node), position) for position, node in taken.items()]
