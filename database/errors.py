"""What can go wrong between nearmatch and Neo4j, in words that name the cause and the fix."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

from nearmatch.model.errors import NearMatchError
from nearmatch.model.messages import by_door

OR_PASS_AUTH = by_door(", or pass auth=(user, password).", cli=".", job=", or correct the login of the job.")


class DatabaseError(NearMatchError):
    """Neo4j could not be reached, or did not do what was asked. `code` is its status code, if it gave one."""

    retryable = False
    """Whether the same transaction may succeed when it is run again."""

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        self.code = code


class DatabaseUnavailableError(DatabaseError, ConnectionError):
    """No Neo4j answers at the address, or the connection was lost."""

    retryable = True


class AccessDeniedError(DatabaseError):
    """The user name or password is wrong, or the user lacks a right."""


class CypherError(DatabaseError):
    """Neo4j rejected a statement, or a value in it."""


class ConflictError(DatabaseError):
    """Other transactions were in the way. Nothing was changed, and trying again may succeed."""

    retryable = True


class AuthorizationExpiredError(AccessDeniedError):
    """The server wants a connection to log in again, which a new one does."""

    retryable = True


class TransactionMemoryError(DatabaseError):
    """Neo4j had too little memory for a transaction, and rolled it back. A smaller one may succeed."""


class CommitUnknownError(DatabaseUnavailableError):
    """The connection was lost during a commit, which may or may not have happened."""


class TransactionExpiredError(DatabaseError):
    """A transaction outlived the time that nearmatch gave it, and the server rolled it back."""


class LocalServerError(DatabaseError):
    """The local server could not be fetched, started or stopped."""


_MEMORY = ("OutOfMemory", "MemoryLimit")
_DELETED_MEANWHILE = "Neo.ClientError.Statement.EntityNotFound"
_COMPOSITE = "not supported on composite databases"
_NO_WRITES = (".NotALeader", ".ForbiddenOnReadOnlyDatabase")
_TIMED_OUT = ("Transaction.LockClientStopped", "TransactionTimedOut")
_STOPPED_ON_PURPOSE = ("Transaction.Terminated", *_TIMED_OUT)


def from_status(code: str, message: str) -> DatabaseError:
    """Return the error for one of Neo4j's status codes, whichever client reported it."""
    message = message.strip()
    if code.endswith(".Unauthorized"):
        return AccessDeniedError(
            "Neo4j rejected the user name or password. Set NEO4J_USERNAME and NEO4J_PASSWORD" + OR_PASS_AUTH,
            code,
        )
    if code.endswith(".AuthenticationRateLimit"):
        return AccessDeniedError(
            "Neo4j saw too many wrong passwords for this user. Check the password, and wait a few seconds.",
            code,
        )
    if code.endswith(".AuthorizationExpired"):
        return AuthorizationExpiredError(f"Neo4j's authorisation expired: {message} Connect again.", code)
    if ".Security." in code:
        return AccessDeniedError(f"Neo4j refused: {message} Ask the database's administrator.", code)
    if code.endswith(_NO_WRITES):
        return ConflictError(
            "The server takes no writes. Use a neo4j:// address, and a writable database.", code
        )
    if code.endswith(".DatabaseNotFound"):
        return DatabaseError(f"{message} Check NEO4J_DATABASE or the database option.", code)
    if _COMPOSITE in message.partition("\n")[0]:  # its code is that of any bad statement or failed procedure
        return DatabaseError(
            "nearmatch does not support composite databases. Name one of the databases in it, with "
            "NEO4J_DATABASE or the database option. SHOW DATABASES YIELD name, constituents lists them.",
            code,
        )
    if any(word in code for word in _MEMORY):
        return TransactionMemoryError(
            f"Neo4j ran out of memory: {message} Give the server a larger heap.", code
        )
    if any(word in code for word in _STOPPED_ON_PURPOSE):
        return DatabaseError(f"Neo4j ended the transaction: {message}", code)
    if code.startswith("Neo.TransientError.") or code == _DELETED_MEANWHILE:
        return ConflictError(
            f"Neo4j could not finish the transaction: {message.rstrip('.')}. Try again.", code
        )
    if code.startswith(("Neo.ClientError.Statement.", "Neo.ClientError.Schema.")):
        return CypherError(f"Neo4j rejected a statement: {message}", code)
    return DatabaseError(f"Neo4j failed: {message} ({code})", code)


def closed() -> DatabaseError:
    return DatabaseError("This connection is closed. Connect again.")


def unreachable(address: str | None, error: BaseException) -> DatabaseUnavailableError:
    return DatabaseUnavailableError(
        f"Cannot reach {_neo4j_at(address)}: {_first_cause(error)}. Check that it is running, and that the "
        "address has its Bolt port. To run a server of your own: nearmatch local start"
    )


def commit_unknown(address: str | None) -> CommitUnknownError:
    return CommitUnknownError(
        f"The connection to {_neo4j_at(address)} was lost during a commit, whose outcome is unknown."
    )


@contextmanager
def expiry_explained(seconds: float) -> Iterator[None]:
    """Around a transaction with a time limit: tell that limit from other reasons for ending it."""
    started = time.monotonic()
    try:
        yield
    except DatabaseError as error:
        if not any(word in (error.code or "") for word in _TIMED_OUT) or time.monotonic() - started < seconds:
            raise
        raise TransactionExpiredError(
            f"Neo4j ended a transaction of nearmatch after {seconds:g} s. Another transaction may hold a "
            "lock that it needs: look for a long one with SHOW TRANSACTIONS.",
            error.code,
        ) from error


def _neo4j_at(address: str | None) -> str:
    return f"Neo4j at {address}" if address else "Neo4j"


def _first_cause(error: BaseException) -> str:
    """Return the innermost reason, such as "Connection refused", which a client wraps several times."""
    while inner := error.exceptions[-1] if isinstance(error, BaseExceptionGroup) else error.__cause__:
        error = inner
    reason = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return reason.splitlines()[0].rstrip(". ")
