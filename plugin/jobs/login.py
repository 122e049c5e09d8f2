"""Connecting as a job file says. No message here quotes a value, in case it is the secret itself."""

from __future__ import annotations

import logging
import os
import time

from nearmatch.connecting import connect
from nearmatch.connection import Database
from nearmatch.database.errors import ConflictError, DatabaseUnavailableError
from nearmatch.jobs.document import Document, read_lines
from nearmatch.jobs.format import ConnectionKeys
from nearmatch.jobs.job import Login
from nearmatch.model.errors import InputError

_log = logging.getLogger("nearmatch")
_PAUSE = 1.0


def read_login(document: Document, keys: ConnectionKeys) -> Login:
    password = None
    if keys.uri is not None:
        with document.blaming("connection", "uri"):
            _check_address(keys.uri)
    if keys.password_file is not None:
        with document.blaming("connection", "password_file"):
            if keys.password_env is not None:
                raise InputError("Give either this or password_env.")
            password = _password_in(document, keys.password_file)
    elif keys.password_env is not None:
        if not (password := os.environ.get(keys.password_env)):
            document.report(
                ("connection", "password_env"), "The variable that this names is not set. Set it."
            )
    elif keys.user is not None and not (password := os.environ.get("NEO4J_PASSWORD")):
        document.report(
            ("connection", "user"),
            "This user has no password. Give password_env or password_file, or set NEO4J_PASSWORD.",
        )
    user = keys.user or os.environ.get("NEO4J_USERNAME") or "neo4j"
    return Login(keys.uri, (user, password) if password else None, keys.database, keys.retry)


def log_in(login: Login) -> Database:
    """Connect, and wait for a server that is still starting."""
    deadline = None
    while True:
        try:
            database = connect(login.uri, auth=login.auth, database=login.database)
        except (DatabaseUnavailableError, ConflictError) as error:
            first, deadline = deadline is None, deadline or time.monotonic() + login.retry
            if time.monotonic() >= deadline or not (login.uri or os.environ.get("NEO4J_URI")):
                raise
            if first:
                _log.info("Trying again for up to %g s after this: %s", login.retry, error)
            time.sleep(min(_PAUSE, login.retry))
        else:
            database._runner.patience = login.retry
            return database


def _check_address(uri: str) -> None:
    from nearmatch.database.driver import DriverRunner

    if "@" in uri:
        raise InputError("The address holds a user or password. Use user, and password_env or password_file.")
    try:
        DriverRunner.open(uri, None, None).close()  # which sends nothing
    except InputError:
        raise InputError(
            "This is not the address of a Neo4j server. Write neo4j://host:7687 or neo4j+s://host."
        ) from None


def _password_in(document: Document, name: str) -> str:
    try:
        password = "".join(read_lines(document.beside(name))).rstrip("\n")
    except InputError as error:
        cause = getattr(error.__context__, "strerror", None) or "It is not UTF-8 text"
        raise InputError(f"The file that this names cannot be read: {cause}. Check it.") from None
    if not password or "\n" in password:
        raise InputError("The file that this names must hold the password alone, on one line.")
    return password
