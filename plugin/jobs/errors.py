"""Why a job did not start, or did not finish."""

from __future__ import annotations

from collections.abc import Sequence

from nearmatch.jobs.summary import StepSummary
from nearmatch.model.errors import InputError, NearMatchError


class JobFileError(InputError):
    """The job file cannot be run as it is, and nothing was. Each problem comes with its line and key."""


class JobError(NearMatchError):
    """Some steps failed or ran out of time. `summaries` says how each step ended."""

    def __init__(self, summaries: Sequence[StepSummary]) -> None:
        super().__init__(list(summaries))
        self.summaries = list(summaries)

    def __str__(self) -> str:
        return "\n".join(f"Step {it.step}: {it.error}" for it in self.summaries if it.status != "done")


class Terminated(KeyboardInterrupt):
    """The process was asked to end. Whatever honours Ctrl-C honours this."""
