"""A `CypherRunner` on Neo4j's own driver. Imported on first use, as the driver is slow to load."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import neo4j
from neo4j import exceptions

from nearmatch.database.errors import (
    CommitUnknownError,
    ConflictError,
    DatabaseError,
    DatabaseUnavailableError,
    from_status,
)
from nearmatch.database.runner import CypherRunner, Row, Run, T
from nearmatch.model.errors import InputError, NearMatchError

_CONNECT_SECONDS = 15.0
_ADDRESS = re.compile(r"(neo4j|bolt)(\+s|\+ssc)?://(\[[^\]]+\]|[^\s:/?\[]+)(:\d+)?/?(\?\S*)?")


class DriverRunner(CypherRunner):
    def __init__(self, driver: neo4j.Driver, database: str | None, *, address: str | None = None) -> None:
        """Use a driver. With an `address`, it is this runner's own, and is closed with it."""
        self._driver = driver
        self._database = database
        self._address = address
        self._closed = False

    @classmethod
    def open(cls, uri: str, auth: Any, database: str | None) -> DriverRunner:
        """Make a driver for an address. Nothing is sent until the first transaction."""
        if re.search(r"^[^/]*(//)?[^/]*@", uri):
            raise InputError(
                "The address holds a user name or password. Take them out, and set NEO4J_USERNAME and "
                "NEO4J_PASSWORD, or pass auth=(user, password)."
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
        if self._closed:
            raise DatabaseError("This connection is closed. Connect again.")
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
            transaction = session.begin_transaction(metadata={"app": "nearmatch"})

            def run(query: str, /, **parameters: Any) -> list[Row]:
                with self._translated():
                    return [
                        dict(zip(row.keys(), row, strict=True)) for row in transaction.run(query, parameters)
                    ]

            try:
                result = work(run)
            except KeyboardInterrupt:
                _hang_up(session)
                raise
            transaction.commit()
            return result

    def close(self) -> None:
        if self._address is not None and not self._closed:
            self._driver.close()
        self._closed = True

    @contextmanager
    def _translated(self) -> Iterator[None]:
        where = f" at {self._address}" if self._address else ""
        try:
            yield
        except NearMatchError:
            raise
        except (exceptions.NotALeader, exceptions.ForbiddenOnReadOnlyDatabase) as error:
            raise ConflictError(
                f"The server{where} takes no writes. Use a neo4j:// address, and a writable database.",
                error.code,
            ) from error
        except exceptions.Neo4jError as error:
            raise from_status(error.code or "", error.message or "") from error
        except exceptions.IncompleteCommit as error:
            raise CommitUnknownError(
                f"The connection to Neo4j{where} was lost during a commit, whose outcome is unknown."
            ) from error
        except (exceptions.ServiceUnavailable, exceptions.SessionExpired, OSError) as error:
            raise DatabaseUnavailableError(
                f"Cannot reach Neo4j{where}: {_first_cause(error)}. Check that it is running, and that the "
                "address has its Bolt port. To run a server of your own: nearmatch local start"
            ) from error
        except exceptions.DriverError as error:
            raise DatabaseError(f"The connection to Neo4j{where} failed: {error}") from error


def _hang_up(session: neo4j.Session) -> None:
    """Drop a session's connection, which rolls back. A polite close would wait for the running statement."""
    connection = getattr(session, "_connection", None)
    if connection is not None:
        connection.kill()


def _first_cause(error: BaseException) -> str:
    """Return the innermost reason, such as "Connection refused", which the driver wraps several times."""
    while inner := error.exceptions[-1] if isinstance(error, BaseExceptionGroup) else error.__cause__:
        error = inner
    reason = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return reason.splitlines()[0].rstrip(". ")
