"""`--scheduler`, which the searching commands share."""

from contextlib import ExitStack
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from nearmatch.queries.cluster import connected


@dataclass(frozen=True)
class Cluster:
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Search on the workers of this Dask scheduler.")
    ] = None

    def client(self, stack: ExitStack) -> Any:
        """Return a search's `client`, which closes with the stack. Connect before a long load."""
        return stack.enter_context(connected(self.scheduler))
