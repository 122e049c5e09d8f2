"""Going on after a failure, as a follower must."""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager

from nearmatch.database.errors import DatabaseError
from nearmatch.exit_codes import explain_error
from nearmatch.jobs.document import TomlSpelling
from nearmatch.model.errors import NearMatchError
from nearmatch.writers.tags.errors import TagBusyError

LONGEST_PAUSE = 60.0

_log = logging.getLogger("nearmatch")


class Backoff:
    """Logs the failures of something that is tried again, at pauses that double up to a minute."""

    def __init__(self, name: str) -> None:
        self._name, self._pause, self._due = name, 0.0, 0.0
        self._has_worked = False

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Until it has worked once, a failure that will not pass by itself is raised."""
        try:
            yield
        except Exception as error:
            if not _is_passing(error) and (not self._has_worked or os.environ.get("NEARMATCH_DEBUG")):
                _log.error("%s failed.", self._name)
                raise
            self._pause = min(max(2 * self._pause, 1.0), LONGEST_PAUSE)
            self._due = time.monotonic() + self._pause
            cause = explain_error(error, TomlSpelling())
            _log.error("%s failed, and is tried again in %g s. %s", self._name, self._pause, cause)
        else:
            if self._pause:
                _log.info("%s works again.", self._name)
            self._pause, self._has_worked = 0.0, True


@contextmanager
def logging_failure(consequence: str) -> Iterator[None]:
    try:
        yield
    except NearMatchError as error:
        _log.error("%s %s", consequence, explain_error(error, TomlSpelling()))


def _is_passing(error: Exception) -> bool:
    return isinstance(error, TagBusyError) or (isinstance(error, DatabaseError) and error.retryable)
