"""Job files: searches and their tags, written down to be run with nobody watching.

`document` parses the TOML, `format` says which keys there are, and `checking` makes a `Job` of them without
a database. `preflight` checks it against the database, and `running` performs the steps, on the graphs that
`sources` loads and shares. `following` keeps the tags current instead, as `feeds` tell it of commits.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from nearmatch.jobs.checking import read_job
from nearmatch.jobs.errors import JobError, JobFileError
from nearmatch.jobs.following import follow
from nearmatch.jobs.running import start_job
from nearmatch.jobs.summary import StepSummary, TagChange

__all__ = ["JobError", "JobFileError", "StepSummary", "TagChange", "follow_job", "run_job"]


def run_job(
    path: str | os.PathLike[str], *, dry_run: bool = False, parameters: Mapping[str, Any] | None = None
) -> list[StepSummary]:
    """Check a job file, run its steps in order, and return their summaries.

    A step that fails or runs out of time does not hold up the others. `JobError` is raised after the last,
    and has all the summaries. Progress goes to the logger `nearmatch`.

    Args:
        dry_run: Change nothing, and return what would be done.
        parameters: Other values for some of the file's parameters.
    """
    job = read_job(path, parameters)
    with start_job(job, dry_run=dry_run) as run:
        summaries = [run.perform(step) for step in job.steps]
    if any(summary.status != "done" for summary in summaries):
        raise JobError(summaries)
    return summaries


def follow_job(
    path: str | os.PathLike[str],
    *,
    parameters: Mapping[str, Any] | None = None,
    until: Callable[[], bool] = lambda: False,
) -> Iterator[TagChange | StepSummary]:
    """Check a job file, and keep its tags current for as long as the result is read.

    It gives each change of a tag once that is published, and the summary of each run of a step that cannot be
    followed. Failures after the start go to the logger `nearmatch`, and are tried again.

    Args:
        parameters: Other values for some of the file's parameters.
        until: Is asked between two writes, and while nothing happens. Once it is true, the result ends.
    """
    return follow(read_job(path, parameters), until)
