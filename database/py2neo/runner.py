"""Transactions on the database that a `py2neo.Graph` names, as its user and with its encryption.

The runner keeps connections of its own, because the graph's pool waits for ever for a server that is down.
As in py2neo, every transaction goes to a server that takes writes, so a read sees what was just written.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import py2neo
from py2neo.client import bolt_user_agent

from nearmatch.database import errors
from nearmatch.database.py2neo.connection import Connection
from nearmatch.database.runner import CypherRunner, Row, Run, T
from nearmatch.model.errors import InputError, NearMatchError

_LOST = (py2neo.ConnectionBroken, py2neo.ConnectionUnavailable, py2neo.ProtocolError, OSError)


class Py2neoRunner(CypherRunner):
    def __init__(self, graph: py2neo.Graph, database: str | None) -> None:
        self._profile = graph.service.profile
        if self._profile.protocol != "bolt":
            raise InputError(
                f"This py2neo.Graph uses HTTP ({self._profile.uri}), which turns dates and points into text. "
                "Make it with a bolt:// or neo4j:// address."
            )
        self._user_agent = graph.service.connector.user_agent or bolt_user_agent()
        self._database = database
        self._idle: list[Connection] = []
        self._closed = False

    def attempt(self, work: Callable[[Run], T], *, write: bool) -> T:
        return self._transact(work, write, None)

    def attempt_within(self, seconds: float, work: Callable[[Run], T]) -> T:
        with errors.expiry_explained(seconds):
            return self._transact(work, True, seconds)

    def close(self) -> None:
        self._closed = True
        self._close_idle()

    def _transact(self, work: Callable[[Run], T], write: bool, seconds: float | None) -> T:
        if self._closed:
            raise errors.closed()
        with self._connection() as connection:

            def run(query: str, /, **parameters: Any) -> list[Row]:
                with self._translated():
                    return connection.rows(query, parameters)

            with self._translated():
                connection.start(self._database, write, seconds)
            outcome = work(run)
            with self._translated(committing=True):
                connection.finish()
            return outcome

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        """Lend a connection to one thread. It is kept only if all went well; dropping it rolls back."""
        connection = self._idle_one()
        if connection is None:
            with self._translated():
                connection = self._open()
        try:
            yield connection
        except BaseException:
            connection.hang_up()
            self._close_idle()  # they may be as dead as this one, or lead to a server that no longer writes
            raise
        self._idle.append(connection)
        if self._closed:
            self._close_idle()

    def _open(self) -> Connection:
        first = Connection.to(self._profile, self._user_agent)
        if not self._profile.routing:
            return first
        try:
            _, _, writers, _ = first.route(self._database)
        finally:
            first.hang_up()
        if not writers:
            raise ConnectionError("No member of the cluster takes writes")
        return Connection.to(writers[0], self._user_agent)

    def _idle_one(self) -> Connection | None:
        try:
            return self._idle.pop()
        except IndexError:
            return None

    def _close_idle(self) -> None:
        while connection := self._idle_one():
            with suppress(*_LOST):
                connection.close()
            connection.hang_up()

    @contextmanager
    def _translated(self, *, committing: bool = False) -> Iterator[None]:
        try:
            yield
        except NearMatchError:
            raise
        except py2neo.Neo4jError as error:
            raise errors.from_status(error.code, error.message or "") from error
        except _LOST as error:
            if committing:
                raise errors.commit_unknown(self._profile.uri) from error
            raise errors.unreachable(self._profile.uri, error) from error
