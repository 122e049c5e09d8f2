"""What the algebra can be asked. Every count comes here, so it is quick and imports little."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

from nearmatch.engine.matching.task import MatchTask

MAX_NODES = 10


class ByWeight(NamedTuple):
    """The mappings by the weight of what they miss, up to `farthest`."""

    farthest: int


class ByNode(NamedTuple):
    """Per group of pattern nodes, distance and graph node, the mappings that give it to one of the group."""

    groups: tuple[int, ...]
    """Per pattern node, a number from 0."""


class Link(NamedTuple):
    """A kind of link would serve the one pattern relationship between two different nodes."""

    kind: int
    source: int
    target: int


class ByLink(NamedTuple):
    """Per kind of link and pair of graph nodes, the mappings at each distance that lack it."""

    links: tuple[Link, ...]
    directed: tuple[bool, ...]
    """Per kind."""
    most: int
    """How many of the best to keep."""
    is_whole: bool
    """Whether to give up once there are more."""


Question: TypeAlias = ByWeight | ByNode | ByLink | None
"""None asks for the mappings by how many relationships they miss."""


def explain_refusal(task: MatchTask) -> str | None:
    """Return why the algebra cannot take a task, as far as that shows at a glance."""
    if len(task.anchors) > MAX_NODES:
        return f"The pattern has more than {MAX_NODES} nodes."
    if task.missing_nodes:
        return "Nodes may be missing."
    if task.share is not None:
        return "The task is a piece of a search."
    if task.fit.conditions is not None and not all(map(read_condition, task.fit.conditions.parts)):
        return "A condition spans elements."
    return None


def read_condition(term: tuple[Any, ...]) -> tuple[str, int, int, bool, list[int]] | None:
    """Return the role, ends, directedness and columns of a plain test for a relationship."""
    role, term = ("absent", term[1]) if term[0] == "NOT" else ("present", term)
    if term[0] != "exists" or any(test[0] != "found" for test in term[4][1:]):
        return None
    return role, term[1], term[2], term[3], sorted({test[2] for test in term[4][1:]})
