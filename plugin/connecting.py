"""Finding the Neo4j to talk to."""

from __future__ import annotations

import os
import sys
from typing import TYPE_CHECKING, Any

from nearmatch.connection import Database
from nearmatch.database.errors import DatabaseUnavailableError
from nearmatch.database.quoting import check_name
from nearmatch.model.errors import InputError

if TYPE_CHECKING:
    import neo4j
    import py2neo

    from nearmatch.database.runner import CypherRunner


def connect(
    target: str | neo4j.Driver | py2neo.Graph | None = None, *, auth: Any = None, database: str | None = None
) -> Database:
    """Connect to Neo4j, and check that it answers.

    Args:
        target: An address such as `"neo4j://host:7687"`, a `neo4j.Driver`, which stays yours to close,
            or a `py2neo.Graph`. The default is `NEO4J_URI`, or else the server that `nearmatch local start`
            runs.
        auth: `(user, password)`, or one of the driver's tokens. The default is `NEO4J_USERNAME` (or
            `neo4j`) with `NEO4J_PASSWORD`, and for the local server its own password.
        database: The default is a py2neo graph's own name, or `NEO4J_DATABASE`, or else the user's home
            database.
    """
    runner = _runner(target, auth, database)
    try:
        runner.attempt(lambda run: run("RETURN 1"), write=False)  # once: a wrong address must not take 30 s
    except BaseException:
        runner.close()
        raise
    return Database(runner)


def _runner(target: object, auth: Any, database: str | None) -> CypherRunner:
    import neo4j

    from nearmatch.database.driver import DriverRunner
    from nearmatch.database.local import persistent

    named = os.environ.get("NEO4J_DATABASE") or None if database is None else check_name(database, "database")
    if isinstance(target, neo4j.Driver):
        _refuse_auth(auth, "A driver")
        return DriverRunner(target, named)
    if "py2neo" in sys.modules and isinstance(target, sys.modules["py2neo"].Graph):
        from nearmatch.database.py2neo.runner import Py2neoRunner

        _refuse_auth(auth, "A py2neo.Graph")
        return Py2neoRunner(target, (database is None and target.name) or named)
    if target is not None and not isinstance(target, str):
        raise InputError(
            f"connect takes an address, a neo4j.Driver or a py2neo.Graph, not {type(target).__name__}."
        )
    pair = isinstance(auth, tuple | list) and len(auth) == 2 and all(isinstance(part, str) for part in auth)
    if not (auth is None or pair or isinstance(auth, neo4j.Auth | neo4j.auth_management.AuthManager)):
        raise InputError(
            f"auth must be (user, password), both as text, not a {type(auth).__name__} like this."
        )

    uri = os.environ.get("NEO4J_URI") or None if target is None else target
    local = persistent.running(at=uri) if uri is None or auth is None else None
    if uri is None:
        if local is None:
            raise DatabaseUnavailableError(
                "There is no Neo4j to connect to. Set NEO4J_URI, NEO4J_USERNAME and NEO4J_PASSWORD, or give "
                "an address, or run a server of your own: nearmatch local start"
            )
        uri = local.uri
    if auth is None and local is not None:
        auth = local.auth
    if auth is None and (password := os.environ.get("NEO4J_PASSWORD")):
        auth = (os.environ.get("NEO4J_USERNAME") or "neo4j", password)
    return DriverRunner.open(uri, tuple(auth) if pair else auth, named)


def _refuse_auth(auth: Any, client: str) -> None:
    if auth is not None:
        raise InputError(f"{client} brings its own user and password. Leave auth out, or give an address.")
