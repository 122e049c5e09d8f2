"""A `CypherRunner` on the transaction of whoever called the procedure.

Every attempt runs in that one transaction, with the caller's rights. The caller commits it or rolls it back,
and a statement that fails dooms it, so nothing is tried again here.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

from nearmatch.database.errors import from_status
from nearmatch.database.runner import CypherRunner, Row, Run, T
from nearmatch.procedures.relay import Channel, Kind


class TransactionRunner(CypherRunner):
    patience = 0.0
    in_server = True

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._turn = threading.Lock()
        self._refusal: list[str] | None = None

    def attempt(self, work: Callable[[Run], T], *, write: bool) -> T:
        def run(query: str, /, **parameters: Any) -> list[Row]:
            columns, *rows = self._ask(Kind.RUN, [query, parameters, write])
            return [dict(zip(columns, row, strict=True)) for row in rows]

        return work(run)

    def unique_keys(self) -> set[tuple[str, ...]]:
        """Neo4j refuses `SHOW CONSTRAINTS` within a procedure that writes, so the jar looks them up."""
        return set(map(tuple, self._ask(Kind.KEYS, None)))

    def lock_nodes(self, ids: list[int]) -> None:
        self._ask(Kind.LOCK, ids)

    def close(self) -> None:
        """The transaction is the caller's to end."""

    def _ask(self, kind: Kind, request: object) -> Any:
        with self._turn:
            if self._refusal is None:
                self._channel.send(kind, request)
                outcome, answer = self._channel.receive()
                if outcome == Kind.ANSWER:
                    return answer
                self._refusal = answer
            raise from_status(*self._refusal)
