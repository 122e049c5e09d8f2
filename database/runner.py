"""The one way in which nearmatch runs Cypher.

A client implements `attempt`, which runs some work in one transaction and reports failures as the errors
in `errors`. Retrying is done here, so that it means the same through every client. Values always travel
as parameters, and names go through `quoting.quote`.
"""

from __future__ import annotations

import logging
import random
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Protocol, TypeAlias, TypeVar

from nearmatch.database.errors import CommitUnknownError, DatabaseError

Row: TypeAlias = Mapping[str, Any]
T = TypeVar("T")

_log = logging.getLogger("nearmatch")

_FIRST_PAUSE = 0.05
_LONGEST_PAUSE = 2.0


class Run(Protocol):
    """Runs a statement in the transaction at hand, and returns all of its rows."""

    def __call__(self, query: str, /, **parameters: Any) -> list[Row]: ...


class CypherRunner(ABC):
    patience: float = 30.0
    """For how many seconds after its first failure a transaction is tried again. 0 where it is not ours."""
    parallel: bool = False
    """Whether other threads may `attempt` transactions of their own while one is open."""
    in_server: bool = False
    """Whether this runs within a procedure, whose answers lie on the server's heap."""

    @abstractmethod
    def attempt(self, work: Callable[[Run], T], *, write: bool) -> T:
        """Run `work` in one transaction, which is rolled back if `work` raises."""

    @abstractmethod
    def close(self) -> None:
        """Release the connections that this runner opened."""

    def attempt_within(self, seconds: float, work: Callable[[Run], T]) -> T:
        """Attempt a write that the server ends after some seconds, with `TransactionExpiredError`.

        That frees the locks of a client that is frozen or cut off. Not every client can ask for it.
        """
        return self.attempt(work, write=True)

    def read(self, work: Callable[[Run], T]) -> T:
        """Run `work` in a transaction that cannot write. After a passing failure, it is run again."""
        return self._persist(lambda: self.attempt(work, write=False), repeatable=True)

    def write(self, work: Callable[[Run], T], *, repeatable: bool = True, seconds: float | None = None) -> T:
        """Run `work` in a transaction and commit it. After a passing failure, it is run again.

        Work is `repeatable` if doing it twice is the same as doing it once. Other work is not run again
        when the connection was lost during the commit. `seconds` bounds each attempt.
        """
        if seconds is None:
            return self._persist(lambda: self.attempt(work, write=True), repeatable=repeatable)
        return self._persist(lambda: self.attempt_within(seconds, work), repeatable=repeatable)

    def query(self, query: str, /, **parameters: Any) -> list[Row]:
        """Return the rows of one statement that only reads."""
        return self.read(lambda run: run(query, **parameters))

    def execute(self, query: str, /, **parameters: Any) -> list[Row]:
        """Return the rows of one statement that writes, and is repeatable."""
        return self.write(lambda run: run(query, **parameters))

    def lock_nodes(self, ids: list[int]) -> None:  # noqa: B027
        """Keep others from deleting some nodes, where a transaction that met a deleted one is not retried."""

    def unique_keys(self) -> set[tuple[str, ...]]:
        """Return the label, and then the property keys, of each constraint that makes those unique."""
        rows = self.query("SHOW CONSTRAINTS YIELD type, labelsOrTypes, properties")
        return {
            (*row["labelsOrTypes"], *row["properties"])
            for row in rows
            if "UNIQUE" in row["type"] or "KEY" in row["type"]
        }

    def _persist(self, attempt: Callable[[], T], *, repeatable: bool) -> T:
        deadline = None
        pause = _FIRST_PAUSE
        while True:
            try:
                return attempt()
            except DatabaseError as error:
                if not error.retryable:
                    raise
                first, deadline = deadline is None, deadline or time.monotonic() + self.patience
                if time.monotonic() >= deadline or (isinstance(error, CommitUnknownError) and not repeatable):
                    raise
                if first:
                    _log.info("Trying again for up to %g s after this: %s", self.patience, error)
            time.sleep(pause * random.uniform(0.5, 1.5))  # so that two deadlocked writers fall out of step
            pause = min(2 * pause, _LONGEST_PAUSE)
