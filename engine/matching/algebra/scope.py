"""Which tasks the algebra can take. This much is asked of every count, so it is quick and imports little."""

from __future__ import annotations

from typing import Any

from nearmatch.engine.matching.task import MatchTask

MAX_NODES = 10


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
