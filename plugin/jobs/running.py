"""Performing a job's steps. A step that goes wrong leaves its tag as it was, and the others still run."""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from functools import partial

from nearmatch.database.errors import DatabaseError, DatabaseUnavailableError
from nearmatch.database.runner import CypherRunner
from nearmatch.exit_codes import CUT_SHORT, TERMINATED, exit_code, explain_error
from nearmatch.jobs.document import TomlSpelling
from nearmatch.jobs.errors import Terminated
from nearmatch.jobs.job import Job, Step
from nearmatch.jobs.login import log_in
from nearmatch.jobs.preflight import check_against
from nearmatch.jobs.previews import preview
from nearmatch.jobs.sources import Sources
from nearmatch.jobs.summary import StepSummary
from nearmatch.loading import select_through
from nearmatch.model.errors import InputError, SearchTimeout
from nearmatch.model.messages import as_message, spell
from nearmatch.model.options import flag
from nearmatch.model.results.counts import Counts
from nearmatch.model.results.estimates import Estimates
from nearmatch.model.warning import ComparisonWarning, PatternWarning, warnings_to
from nearmatch.queries.cluster.clients import connect_to_scheduler
from nearmatch.writers.exporting import export
from nearmatch.writers.tags.errors import TagBusyError
from nearmatch.writers.tags.findings import Result
from nearmatch.writers.tags.options import Write
from nearmatch.writers.tags.schema import ensure_constraints
from nearmatch.writers.tags.writing import tidy_tag

_log = logging.getLogger("nearmatch")


@contextmanager
def start_job(job: Job, *, dry_run: bool) -> Iterator[JobRun]:
    """Connect, and check all that can be known before the first load."""
    flag("dry_run", dry_run)
    with ExitStack() as stack:
        clients: dict[str | None, object] = {}
        for step in job.steps:
            own = "scheduler" in job.document.data["steps"][step.number - 1]
            with job.document.blaming(*(("steps", step.number - 1) if own else ()), "scheduler"):
                if step.scheduler not in clients:
                    clients[step.scheduler] = stack.enter_context(connect_to_scheduler(step.scheduler))
        job.document.require_no_problems()
        runner = stack.enter_context(log_in(job.login)).runner
        with warnings_to(lambda _: None):  # each step gives its own
            check_against(runner, job)
        if not dry_run and any(step.tag for step in job.steps):
            ensure_constraints(runner)
        yield JobRun(runner, clients, job, dry_run)


class JobRun:
    def __init__(
        self, runner: CypherRunner, clients: Mapping[str | None, object], job: Job, dry_run: bool
    ) -> None:
        self.runner, self._clients, self._dry_run = runner, clients, dry_run
        self._sources = Sources(runner, job.steps, save=not dry_run)
        self._terminated = False

    def again(self, job: Job) -> JobRun:
        """Return a run of a job with the same connection and schedulers, which loads afresh."""
        return JobRun(self.runner, self._clients, job, self._dry_run)

    def perform(self, step: Step) -> StepSummary:
        """Run a step, and return how it ended. After `Terminated`, no further step is begun."""
        summary = StepSummary(step.number, step.query.name, step.tag, dry_run=self._dry_run)
        if self._terminated:
            summary.exit_code = TERMINATED
            return summary
        name = step.name
        try:
            with _timed(summary, "seconds"), warnings_to(partial(take_warning, summary.warnings)):
                _log.info("%s begins.", name)
                self._attempt(step, summary)
        except Terminated:
            self._terminated = True
            summary.status, summary.error, summary.exit_code = "stopped", "It was told to stop.", TERMINATED
        except SearchTimeout as error:
            summary.status, summary.error, summary.exit_code = (
                "timeout",
                explain_error(error, TomlSpelling()),
                CUT_SHORT,
            )
            summary.stopped_by = "timeout"
        except Exception as error:
            if os.environ.get("NEARMATCH_DEBUG"):
                raise
            summary.status, summary.error = "failed", explain_error(error, TomlSpelling())
            summary.exit_code = exit_code(error)
        else:
            summary.status = "done"
        if summary.error is None:
            _log.info("%s is done after %.1f s.", name, summary.seconds)
        else:
            _log.error("%s did not finish. %s", name, summary.error)
        return summary

    def _attempt(self, step: Step, summary: StepSummary) -> None:
        with _timed(summary, "load_seconds"):
            query = select_through(self.runner, step.source.load, step.query)
            data = self._sources.take(step, query)
        with _timed(summary, "search_seconds"):
            result = query.run(data, self._clients[step.scheduler])
        summary.complete, summary.stopped_by = result.stopped_by is None, result.stopped_by
        summary.stats = dict(result.stats)
        if isinstance(result, Counts):
            summary.counts = result.by_distance
        if isinstance(result, Estimates):  # their intervals hold after a timeout too
            summary.counts = [estimate.value for estimate in result]
            summary.stats["estimates"] = list(map(asdict, result))
        else:
            step.write.require_in_time(result)
        with _timed(summary, "write_seconds"):
            if step.tag is not None:
                self._tag(result, step.write, summary)
            if step.output is not None:
                summary.rows = len(result)
                if not self._dry_run:
                    export(result, step.output, properties=step.output_properties)
        if result.stopped_by == "timeout":
            raise SearchTimeout("The search ran out of time, and only what it had found was used.")

    def _tag(self, result: Result, write: Write, summary: StepSummary) -> None:
        if self._dry_run:
            written, summary.examples = preview(self.runner, result, write)
        else:
            with tidying(self.runner, str(write.tag)):
                written = write.perform(self.runner, result)
        vars(summary).update(vars(written))
        if written.skipped:
            _log.warning(
                "%d matches were left out, as a node has gone or changed since the load.", written.skipped
            )


@contextmanager
def tidying(runner: CypherRunner, tag: str) -> Iterator[None]:
    """Take back at once what a write leaves if it is stopped or fails, where the server allows."""
    try:
        yield
    except (TagBusyError, DatabaseUnavailableError):
        raise
    except (Terminated, DatabaseError):
        try:
            tidy_tag(runner, tag)
        except DatabaseError:
            _log.warning("What was not published stays until the next write of this tag.")
        raise


def take_warning(given: list[str], warning: PatternWarning) -> None:
    """With nobody watching, a comparison that nothing can pass would empty the tag unnoticed."""
    if isinstance(warning, ComparisonWarning):
        raise InputError(as_message(warning))
    if (text := spell(warning, TomlSpelling())) not in given:
        given.append(text)
        _log.warning("%s", text)


@contextmanager
def _timed(summary: StepSummary, name: str) -> Iterator[None]:
    start = time.perf_counter()
    try:
        yield
    finally:
        setattr(summary, name, round(time.perf_counter() - start, 3))
