"""Running a load, and running it again with smaller chunks if the server lacks the memory for them."""

from __future__ import annotations

import logging
from collections.abc import Callable

from nearmatch.database.errors import TransactionMemoryError
from nearmatch.database.runner import CypherRunner, T
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.chunks import smaller_chunks

_log = logging.getLogger("nearmatch")
_DIVISORS = (1, 8, 64, 512)


def read_in_chunks(
    runner: CypherRunner, load: Callable[[Catalog], T], check: Callable[[Catalog], None] | None = None
) -> T:
    """Return what `load` gives in a transaction of its own. `check` is the catalog's.

    A failed statement ends its transaction, and ids hold only within one, so the whole load starts again.
    That is impossible where the transaction is the caller's, as in a procedure.
    """

    def attempt(divisor: int) -> T:
        with smaller_chunks(divisor):
            return runner.read(lambda run: load(Catalog(run, runner, check)))

    for divisor in _DIVISORS[:-1]:
        try:
            return attempt(divisor)
        except TransactionMemoryError as error:
            if not runner.patience:
                raise
            _log.info("Loading again in smaller chunks after this: %s", error)
    return attempt(_DIVISORS[-1])
