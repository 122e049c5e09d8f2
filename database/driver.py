"""A `CypherRunner` on Neo4j's own driver. Imported on first use, as the driver is slow to load."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import neo4j
from neo4j import exceptions

from nearmatch.database.driver_values import run_over_bolt, run_over_http
from nearmatch.database.errors import (
    OR_PASS_AUTH,
    DatabaseError,
    TransactionMemoryError,
    closed,
    commit_unknown,
    expiry_explained,
    from_status,
    unreachable,
)
from nearmatch.database.runner import CypherRunner, Row, Run, T
from nearmatch.model.errors import InputError, NearMatchError

_CONNECT_SECONDS = 15.0
_ADDRESS = re.compile(r"(neo4j|bolt)(\+s|\+ssc)?://(\[[^\]]+\]|[^\s:/?\[]+)(:\d+)?/?(\?\S*)?")


class DriverRunner(CypherRunner):
    parallel = True

    def __init__(self, driver: neo4j.Driver, database: str | None, *, address: str | None = None) -> None:
        """Use a driver. With an `address`, it is this runner's own, and is closed with it."""
        self._driver = driver
        self._database = database
        self._address = address
        self._closed = False
        self._run = run_over_http if type(driver).__name__ == "HttpDriver" else run_over_bolt

    @classmethod
    def open(cls, uri: str, auth: Any, database: str | None) -> DriverRunner:
        """Make a driver for an address. Nothing is sent until the first transaction."""
        if re.search(r"^[^/]*(//)?[^/]*@", uri):
            raise InputError(
                "The address holds a user name or password. Take them out, and set NEO4J_USERNAME and "
                "NEO4J_PASSWORD" + OR_PASS_AUTH
            )
        try:
            if not _ADDRESS.fullmatch(uri):  # the driver would take a missing host for localhost
                raise ValueError(uri)
            driver = neo4j.GraphDatabase.driver(
                uri, auth=auth, connection_timeout=_CONNECT_SECONDS, telemetry_disabled=True
            )
        except (exceptions.ConfigurationError, ValueError):
            raise InputError(
                f"{uri!r} is not the address of a Neo4j server. Write it as neo4j://host:7687, "
                "as neo4j+s://host with encryption, or as bolt://host:7687 for one server without routing."
            ) from None
        return cls(driver, database, address=uri)

    def attempt(self, work: Callable[[Run], T], *, write: bool) -> T:
        return self._transact(work, write, None)

    def attempt_within(self, seconds: float, work: Callable[[Run], T]) -> T:
        with expiry_explained(seconds):
            return self._transact(work, True, seconds)

    def _transact(self, work: Callable[[Run], T], write: bool, seconds: float | None) -> T:
        if self._closed:
            raise closed()
        with (
            self._translated(),
            self._driver.session(
                database=self._database,
                default_access_mode=neo4j.WRITE_ACCESS if write else neo4j.READ_ACCESS,
                bookmark_manager=self._driver.execute_query_bookmark_manager,  # read what was just written
                notifications_min_severity="OFF",  # id() is deprecated, and twice as fast as elementId()
                fetch_size=-1,
            ) as session,
        ):

            def run(query: str, /, **parameters: Any) -> list[Row]:
                with self._translated():
                    return self._run(transaction, query, parameters)

            try:
                transaction = session.begin_transaction(metadata={"app": "nearmatch"}, timeout=seconds)
                result = work(run)
                transaction.commit()
            except KeyboardInterrupt:
                _hang_up(session)
                raise
            return result

    def close(self) -> None:
        if self._address is not None and not self._closed:
            self._driver.close()
        self._closed = True

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except NearMatchError:
            raise
        except exceptions.Neo4jError as error:
            failure = from_status(error.code or "", error.message or "")
            # The driver knows more than the status does, such as that an auth manager has new credentials.
            failure.retryable |= error.is_retryable() and not isinstance(failure, TransactionMemoryError)
            raise failure from error
        except exceptions.IncompleteCommit as error:
            raise commit_unknown(self._address) from error
        except (exceptions.ServiceUnavailable, exceptions.SessionExpired, OSError) as error:
            raise unreachable(self._address, error) from error
        except exceptions.DriverError as error:
            failure = DatabaseError(f"The connection to Neo4j failed: {error}")
            failure.retryable = error.is_retryable()
            raise failure from error


def _hang_up(session: neo4j.Session) -> None:
    """Drop a session's connection, which rolls back. A polite close would wait for the running statement."""
    connection = getattr(session, "_connection", None)
    if connection is not None:
        connection.kill()
