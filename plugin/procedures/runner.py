"""The `CypherRunner`s of a procedure. Both have the rights of whoever called it."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

from nearmatch.database.errors import from_status
from nearmatch.database.runner import CypherRunner, Row, Run, T
from nearmatch.procedures.relay import Channel, Kind


class TransactionRunner(CypherRunner):
    """Runs every attempt in the caller's transaction.

    The caller commits it or rolls it back, and a statement that fails dooms it, so nothing is tried again.
    """

    patience = 0.0
    in_server = True

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._turn = threading.Lock()
        self._refusal: list[str] | None = None

    def attempt(self, work: Callable[[Run], T], *, write: bool) -> T:
        def run(query: str, /, **parameters: Any) -> list[Row]:
            return _rows(self._ask(Kind.RUN, [query, parameters, write]))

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


class CommittedRunner(CypherRunner):
    """Reads only what is committed, for a copy that other transactions share.

    Each statement has a transaction of its own, so one that meets a deletion can be tried again. The caller's
    is open meanwhile, which keeps Neo4j from reusing an id between two of them.
    """

    patience = 2.0
    in_server = True

    def __init__(self, channel: Channel) -> None:
        self._channel = channel

    def attempt(self, work: Callable[[Run], T], *, write: bool) -> T:
        def run(query: str, /, **parameters: Any) -> list[Row]:
            self._channel.send(Kind.READ_COMMITTED, [query, parameters, False])
            outcome, answer = self._channel.receive()
            if outcome != Kind.ANSWER:
                raise from_status(*answer)
            return _rows(answer)

        return work(run)

    def close(self) -> None:
        """Its transactions end with their statements."""


def _rows(answer: list[Any]) -> list[Row]:
    columns, *rows = answer
    return [dict(zip(columns, row, strict=True)) for row in rows]
