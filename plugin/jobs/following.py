"""Keeping a job's tags current, in rounds: ask the feed, update each watch, write each tag.

Nothing is remembered between two processes but the tags. A follower that starts, or that cannot know what it
has missed, loads afresh and writes the difference, so its changes are those since the tag's last run.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from nearmatch.jobs.backoff import Backoff, logging_failure
from nearmatch.jobs.checking import check_job
from nearmatch.jobs.errors import Terminated
from nearmatch.jobs.feeds import Feed, JournalFeed, RisingFeed
from nearmatch.jobs.followed_step import FollowedStep, why_not_followed
from nearmatch.jobs.job import Job
from nearmatch.jobs.preflight import check_rising
from nearmatch.jobs.running import JobRun, start_job
from nearmatch.jobs.summary import StepSummary, TagChange, as_changes
from nearmatch.loading import select_for
from nearmatch.writers.tags.history import tag_changes

_NAP = 0.05

_log = logging.getLogger("nearmatch")


def choose_followed(job: Job) -> list[int]:
    """Return the numbers of the steps that can be followed, and log why the others cannot. One must."""
    reasons = {step.number: reason for step in job.steps if (reason := why_not_followed(step))}
    if len(reasons) == len(job.steps):
        for number, reason in reasons.items():
            job.document.report(("steps", number - 1), f"No step can be followed. {reason}")
        job.document.require_no_problems()
    for number, reason in reasons.items():
        name, seconds = job.steps[number - 1].name, job.follow.refresh
        _log.warning("%s is not followed, but runs at the start and every %g s. %s", name, seconds, reason)
    return [step.number for step in job.steps if step.number not in reasons]


def follow(job: Job, until: Callable[[], bool]) -> Iterator[TagChange | StepSummary]:
    followed = choose_followed(job)
    with start_job(job, dry_run=False) as run:
        check_rising(run.runner, job)
        rounds = Rounds(run, job, followed, until)
        while not until():
            next_round = time.monotonic() + job.follow.every
            yield from rounds.take()
            while not until() and (left := next_round - time.monotonic()) > 0:
                time.sleep(min(left, _NAP))


class Rounds:
    def __init__(self, run: JobRun, job: Job, followed: list[int], until: Callable[[], bool]) -> None:
        self._run, self._job, self._until = run, job, until
        steps = [job.steps[number - 1] for number in followed]
        self._steps = {step.number: FollowedStep(run.runner, step) for step in steps}
        selections = [select_for(step.source.load, step.query.needs(), reusable=True) for step in steps]
        self._feed: Feed = RisingFeed(job.follow, selections) if job.follow.is_rising else JournalFeed()
        self._polling, self._has_polled = Backoff("Asking for commits"), False
        self._refreshed_at: float | None = None

    def take(self) -> Iterator[TagChange | StepSummary]:
        last = self._refreshed_at
        is_refresh = last is None or time.monotonic() >= last + self._job.follow.refresh
        if is_refresh and last is not None:
            self._renew()
        polled = []
        if self._polling.is_due:
            with self._polling.attempt():
                polled.append(self._feed.poll(self._run.runner))
        for touched in polled:
            if touched is None and self._has_polled:
                _log.info("Some commits were missed, as after a restart or an overflow. Loading afresh.")
            self._has_polled = True
            for step in self._steps.values():
                if not self._until():
                    yield from step.advance(touched)
        if is_refresh:
            yield from self._run_others()
            self._refreshed_at = time.monotonic()

    def _renew(self) -> None:
        """Move the job's moments on. A rising property shows no deletion, so its steps load afresh."""
        with logging_failure("The job stays as it was until the next refresh."):
            self._job = check_job(self._job.document.anew(), self._job.overrides)
        for number, step in self._steps.items():
            step.refresh(self._job.steps[number - 1], reload=self._job.follow.is_rising)

    def _run_others(self) -> Iterator[TagChange | StepSummary]:
        others = replace(self._job, steps=[it for it in self._job.steps if it.number not in self._steps])
        run = self._run.again(others)
        for step in others.steps:
            if self._until():
                return
            yield (summary := run.perform(step))
            if summary.status == "stopped":
                raise Terminated
            changes: list[TagChange] = []
            if step.tag is not None and summary.created is not None:
                with logging_failure(f"The changes of {step.tag!r} could not be read."):
                    news = tag_changes(run.runner, step.tag)
                    changes = as_changes(step.number, step.tag, news.tag.version, news)
            yield from changes
