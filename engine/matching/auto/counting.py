"""Choosing between counting by search and counting by algebra.

What the algebra will cost is known fairly well once it is planned, but a plan takes a millisecond or more.
What a search will cost is known badly, and is often microseconds. So the algebra is taken at once only where
the estimates clearly favour it. Otherwise the search starts, and is watched: a small part of the time that it
has taken goes into planning, and it is called off when it has taken about as long as the algebra would.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import copy_context
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from nearmatch.engine.matching.algebra.effort import MAX_STEPS, STEP_SECONDS, Declined, Effort, TooLong
from nearmatch.engine.matching.algebra.scope import ByWeight, Question, explain_refusal
from nearmatch.engine.matching.auto import search
from nearmatch.engine.matching.auto.count_costs import (
    ASSUMED_CLOSURE,
    estimate_preparation,
    estimate_search,
    estimate_shares,
    labels_prune,
)
from nearmatch.engine.matching.task import Counted, MatchTask
from nearmatch.model.errors import SearchTimeout
from nearmatch.model.limits import check_watch, watched_by

if TYPE_CHECKING:
    from nearmatch.engine.matching.algebra.sums import Sums

T = TypeVar("T")

_SMALL_GRAPH = 500
"""Relationships."""
_FIRST_LOOK = 0.015
"""Seconds. The kernel calls a watch every 20 ms."""
_PLANNING_SHARE = 1 / 8
"""Of what a search has taken, or is expected to."""


class Choice(NamedTuple):
    reason: str
    sums: Sums | None = None
    """The algebra's plan, if it was worth making."""
    is_algebra: bool = False
    failed_steps: float = 0
    """So many have proved too few for a plan."""


def count(task: MatchTask) -> Counted:
    try:
        return run_cheaper(task, lambda: search.count(task), _count_by_sums)
    except SearchTimeout:
        return Counted(None, {"search": "algebra"})


def count_weighted(task: MatchTask, farthest: int, by_listing: Callable[[], Counted]) -> Counted:
    """Count the mappings by the weight of what they miss. `by_listing` must not cancel `task` itself."""
    try:
        return run_cheaper(task, by_listing, _count_by_sums, ByWeight(farthest))
    except SearchTimeout:
        return Counted(None, {"search": "algebra"})


def _count_by_sums(sums: Sums) -> Counted:
    return Counted(sums.count()[0], sums.stats)


def count_all(tasks: Sequence[MatchTask]) -> list[Counted]:
    """Count tasks on one graph under one clock. Those that the algebra takes share their sums."""
    found: dict[int, Counted] = {}
    with suppress(Declined, SearchTimeout):
        choices = enumerate(map(choose, tasks) if len(tasks) > 1 else ())
        alone = {place: choice.sums for place, choice in choices if choice.sums and choice.is_algebra}
        if len(alone) > 1:
            sums = _plan([tasks[place] for place in alone], MAX_STEPS, None)
            if sums.seconds < sum(own.seconds for own in alone.values()):
                found = {
                    place: Counted(own, sums.stats) for place, own in zip(alone, sums.count(), strict=True)
                }
    return [found.get(place) or count(task) for place, task in enumerate(tasks)]


def prefers_algebra(task: MatchTask) -> bool:
    """Whether a count is better made by one worker's algebra than by a search in pieces."""
    with suppress(SearchTimeout):
        return task.graph.relationship_count >= _SMALL_GRAPH and choose(task).is_algebra
    return False


def choose(task: MatchTask, question: Question = None, most_seconds: float = math.inf) -> Choice:
    """Compare the estimates. For any other question than the plain count, a search visits every match.

    `most_seconds` bounds what a large estimate of the search may add to the planning.
    """
    if refusal := explain_refusal(task):
        return Choice(refusal)
    shares, visits = estimate_shares(task), question is not None
    searching = estimate_search(task, shares, ASSUMED_CLOSURE, visits=visits)
    ordering, planning = estimate_preparation(task)
    if searching < ordering + planning:
        return Choice("The search should end before the algebra could be planned.")
    steps = max(min(searching * _PLANNING_SHARE, most_seconds), 8 * planning) / STEP_SECONDS
    try:
        sums = _plan([task], steps, question)
    except Declined as declined:
        return Choice(str(declined), failed_steps=steps)
    searching = estimate_search(task, shares, sums.statistics.closure, visits=visits)
    reason = f"The algebra should take about {sums.seconds:.1g} s, and the search {searching:.1g} s."
    return Choice(reason, sums, sums.seconds < max(searching, ordering))


def run_cheaper(
    task: MatchTask,
    by_search: Callable[[], T],
    by_sums: Callable[[Sums], T],
    question: Question = None,
    *,
    is_remote: bool = False,
) -> T:
    """Answer in one of two ways. Raises `SearchTimeout`.

    Args:
        by_search: If it may cancel its task, that must be a copy.
        is_remote: Whether the search is on a cluster. Its time then says little, and it is not watched.
    """
    if explain_refusal(task):
        return by_search()
    choice = None
    if task.graph.relationship_count >= _SMALL_GRAPH and (is_remote or not labels_prune(task)):
        choice = choose(task, question)
        if choice.sums and choice.is_algebra:
            return by_sums(choice.sums)
    if is_remote:
        return by_search()
    try:
        with watched_by(_Watch(task, question, choice).check):
            return by_search()
    except _OvertakenError as overtaken:
        sums = overtaken.sums
    return by_sums(sums)


def _plan(tasks: Sequence[MatchTask], steps: float, question: Question) -> Sums:
    from nearmatch.engine.matching.algebra.sums import plan_sums

    with tasks[0].limits.enforced():
        return plan_sums(tasks, Effort(steps), question)


class _OvertakenError(Exception):
    def __init__(self, sums: Sums) -> None:
        self.sums = sums


class _Watch:
    def __init__(self, task: MatchTask, question: Question, choice: Choice | None) -> None:
        self.task, self.question, self.choice = task, question, choice
        self.outside, self.started, self.due = copy_context(), time.perf_counter(), _FIRST_LOOK

    def check(self) -> None:
        # A context is entered by one thread at a time, and a listing has two.
        self.outside.copy().run(check_watch)
        if (elapsed := time.perf_counter() - self.started) >= self.due:
            self.due = math.inf
            with suppress(Declined, SearchTimeout):
                self.due = self.outside.copy().run(self._reconsider, elapsed)

    def _reconsider(self, elapsed: float) -> float:
        """Call the search off, or return when to look again."""
        ordering, planning = estimate_preparation(self.task)
        if elapsed < (least := ordering + 4 * planning):
            return least
        # Where labels prune, the estimate can be far too high.
        self.choice = self.choice or choose(self.task, self.question, elapsed)
        if (sums := self.choice.sums) is None:
            steps = max(elapsed * _PLANNING_SHARE, planning) / STEP_SECONDS
            with suppress(TooLong):
                sums = _plan([self.task], steps, self.question) if steps > self.choice.failed_steps else None
            if sums is None:
                return 4 * elapsed if steps < MAX_STEPS else math.inf
            self.choice = self.choice._replace(sums=sums)
        if self.choice.is_algebra or elapsed >= sums.seconds / sums.threads:
            raise _OvertakenError(sums)
        return sums.seconds / sums.threads
