"""Performing a job's steps. A step that goes wrong leaves its tag as it was, and the others still run."""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager

from nearmatch.connection import Database
from nearmatch.database.errors import DatabaseError, DatabaseUnavailableError
from nearmatch.exit_codes import CUT_SHORT, TERMINATED, exit_code, explained
from nearmatch.jobs.asking import ask
from nearmatch.jobs.errors import Terminated
from nearmatch.jobs.format import Write
from nearmatch.jobs.job import Job, Step
from nearmatch.jobs.login import log_in
from nearmatch.jobs.preflight import check_against
from nearmatch.jobs.previews import preview
from nearmatch.jobs.sources import Sources
from nearmatch.jobs.summary import StepSummary
from nearmatch.model.errors import InputError, SearchTimeout
from nearmatch.queries.cluster.clients import connected
from nearmatch.queries.options import flag
from nearmatch.writers.tags.errors import TagBusyError
from nearmatch.writers.tags.findings import Result
from nearmatch.writers.tags.schema import ensure_constraints
from nearmatch.writers.tags.writing import WriteSummary, tidy_tag

_log = logging.getLogger("nearmatch")


@contextmanager
def started(job: Job, *, dry_run: bool) -> Iterator[JobRun]:
    """Connect, and check all that can be known before the first load."""
    flag("dry_run", dry_run)
    with ExitStack() as stack:
        clients: dict[str | None, object] = {}
        for step in job.steps:
            own = "scheduler" in job.document.data["steps"][step.number - 1]
            with job.document.blaming(*(("steps", step.number - 1) if own else ()), "scheduler"):
                if step.scheduler not in clients:
                    clients[step.scheduler] = stack.enter_context(connected(step.scheduler))
        job.document.require_no_problems()
        database = stack.enter_context(log_in(job.login))
        check_against(database._runner, job)
        if not dry_run and any(step.write for step in job.steps):
            ensure_constraints(database._runner)
        yield JobRun(database, clients, job, dry_run)


class JobRun:
    def __init__(
        self, database: Database, clients: Mapping[str | None, object], job: Job, dry_run: bool
    ) -> None:
        self._database, self._clients, self._dry_run = database, clients, dry_run
        self._sources = Sources(database, job.steps, save=not dry_run)
        self._terminated = False

    def perform(self, step: Step) -> StepSummary:
        """Run a step, and return how it ended. After `Terminated`, no further step is begun."""
        summary = StepSummary(step.number, step.query, step.tag, dry_run=self._dry_run)
        if self._terminated:
            summary.exit_code = TERMINATED
            return summary
        name = f"Step {step.number} ({step.tag or step.query})"
        try:
            with _timed(summary, "seconds"):
                _log.info("%s begins.", name)
                self._attempt(step, summary)
        except Terminated:
            self._terminated = True
            summary.status, summary.error, summary.exit_code = "stopped", "It was told to stop.", TERMINATED
        except SearchTimeout as error:
            summary.status, summary.error, summary.exit_code = "timeout", str(error), CUT_SHORT
            summary.stopped_by = "timeout"
        except Exception as error:
            if os.environ.get("NEARMATCH_DEBUG"):
                raise
            summary.status, summary.error = "failed", explained(error)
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
            data = self._sources.take(step.source)
        with _timed(summary, "search_seconds"):
            result = ask(step, data, self._clients[step.scheduler])
        if step.write is None:
            summary.counts, summary.complete = result, True
            return
        summary.complete, summary.stopped_by = result.complete, result.stopped_by
        if not result.complete and step.write.partial == "refuse":
            raise (SearchTimeout if result.stopped_by == "timeout" else InputError)(
                f"The search was stopped by its {result.stopped_by} after {len(result):,} results, so the "
                f'tag is as it was. Raise the {result.stopped_by}, or set partial = "add" or "replace".'
            )
        with _timed(summary, "write_seconds"):
            if self._dry_run:
                written, summary.examples = preview(self._database._runner, result, step.write)
            else:
                written = self._write(result, step.write)
        vars(summary).update(vars(written))
        if written.skipped:
            _log.warning(
                "%d matches were left out, as a node has gone or changed since the load.", written.skipped
            )
        if result.stopped_by == "timeout":
            raise SearchTimeout("The search ran out of time, and only what it had found was used.")

    def _write(self, result: Result, write: Write) -> WriteSummary:
        try:
            return self._database.write(
                result, write.tag, partial=write.partial, max_matches=write.max_matches, wait=write.wait
            )
        except (TagBusyError, DatabaseUnavailableError):
            raise
        except (Terminated, DatabaseError):
            try:
                tidy_tag(self._database._runner, write.tag)
            except DatabaseError:
                _log.warning("What was not published stays until the next write of this tag.")
            raise


@contextmanager
def _timed(summary: StepSummary, name: str) -> Iterator[None]:
    start = time.perf_counter()
    try:
        yield
    finally:
        setattr(summary, name, round(time.perf_counter() - start, 3))
