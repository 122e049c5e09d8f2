"""The one way in which nearmatch runs Cypher.

A client implements `attempt`, which runs some work in one transaction and reports failures as the errors
in `errors`. Retrying is done here, so that it means the same through every client. Values always travel
as parameters, and names go through `quoting.quote`.
"""

from __future__ import annotations

import random
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Protocol, TypeAlias, TypeVar

from nearmatch.database.errors import CommitUnknownError, ConflictError, DatabaseUnavailableError

Row: TypeAlias = Mapping[str, Any]
T = TypeVar("T")

_FIRST_PAUSE = 0.05
_LONGEST_PAUSE = 2.0


class Run(Protocol):
    """Runs a statement in the transaction at hand, and returns all of its rows."""

    def __call__(self, query: str, /, **parameters: Any) -> list[Row]: ...


class CypherRunner(ABC):
    patience: float = 30.0
    """For how many seconds after its first failure a transaction is tried again. 0 where it is not ours."""

    @abstractmethod
    def attempt(self, work: Callable[[Run], T], *, write: bool) -> T:
        """Run `work` in one transaction, which is rolled back if `work` raises."""

    @abstractmethod
    def close(self) -> None:
        """Release the connections that this runner opened."""

    def read(self, work: Callable[[Run], T]) -> T:
        """Run `work` in a transaction that cannot write. After a passing failure, it is run again."""
        return self._persist(work, write=False, repeatable=True)

    def write(self, work: Callable[[Run], T], *, repeatable: bool = True) -> T:
        """Run `work` in a transaction and commit it. After a passing failure, it is run again.

        Work is `repeatable` if doing it twice is the same as doing it once. Other work is not run again
        when the connection was lost during the commit.
        """
        return self._persist(work, write=True, repeatable=repeatable)

    def query(self, query: str, /, **parameters: Any) -> list[Row]:
        """Return the rows of one statement that only reads."""
        return self.read(lambda run: run(query, **parameters))

    def execute(self, query: str, /, **parameters: Any) -> list[Row]:
        """Return the rows of one statement that writes, and is repeatable."""
        return self.write(lambda run: run(query, **parameters))

    def _persist(self, work: Callable[[Run], T], *, write: bool, repeatable: bool) -> T:
        deadline = None
        pause = _FIRST_PAUSE
        while True:
            try:
                return self.attempt(work, write=write)
            except (ConflictError, DatabaseUnavailableError) as error:
                deadline = deadline or time.monotonic() + self.patience
                if time.monotonic() >= deadline or (isinstance(error, CommitUnknownError) and not repeatable):
                    raise
            time.sleep(pause * random.uniform(0.5, 1.5))  # so that two deadlocked writers fall out of step
            pause = min(2 * pause, _LONGEST_PAUSE)
