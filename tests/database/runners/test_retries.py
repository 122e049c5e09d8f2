"""Failures that pass: expired authorisation, credentials that were renewed, and too little memory."""

import neo4j
import networkx as nx
import py2neo
import pytest
from neo4j.auth_management import AuthManagers, ExpiringAuth

import nearmatch as nm
from nearmatch.database.errors import CypherError, TransactionMemoryError, from_status
from nearmatch.writers import importing
from support.proxy import Proxy

pytestmark = pytest.mark.neo4j

EXPIRED = b"Neo.ClientError.Security.AuthorizationExpired"


def failure(code):
    """Bolt's FAILURE, with the keys of both its old form and its new."""

    def text(value):
        return b"\xd0" + bytes([len(value)]) + value

    entries = {b"code": code, b"neo4j_code": code, b"message": b"Log in again."}
    entries |= {b"gql_status": b"50N42", b"description": b"error"}
    body = bytes([0xB1, 0x7F, 0xA0 + len(entries)]) + b"".join(text(k) + text(v) for k, v in entries.items())
    return len(body).to_bytes(2) + body + bytes(2)


def runs_once_after(code, proxy, target, cypher, **login):
    """Only a server with LDAP or single sign-on says this, so the proxy puts it in place of an answer."""
    refused = []

    def rule(from_client, data):
        if from_client or refused:
            return data
        refused.append(data)
        return failure(code)

    with nm.connect(target, **login) as db:
        proxy.rule = rule
        db._runner.execute("CREATE (:Once)")
    return refused and cypher.value("MATCH (n:Once) RETURN count(n)") == 1


def test_the_driver_retries_expired_authorisation(server, cypher):
    with Proxy(server.uri) as proxy:
        assert runs_once_after(EXPIRED, proxy, proxy.uri, cypher, auth=server.auth)


def test_py2neo_retries_expired_authorisation(server, cypher):
    with Proxy(server.uri) as proxy:
        assert runs_once_after(EXPIRED, proxy, py2neo.Graph(proxy.uri, auth=server.auth, init_size=0), cypher)


def test_a_token_that_an_auth_manager_renews_is_retried(server, cypher):
    manager = AuthManagers.bearer(lambda: ExpiringAuth(server.auth))
    with Proxy(server.uri) as proxy, neo4j.GraphDatabase.driver(proxy.uri, auth=manager) as driver:
        assert runs_once_after(b"Neo.ClientError.Security.TokenExpired", proxy, driver, cypher)


def test_the_servers_memory_errors_have_a_class():
    for name in ("MemoryPoolOutOfMemoryError", "TransactionMemoryLimit"):
        error = from_status(f"Neo.TransientError.General.{name}", "Too much.")
        assert isinstance(error, TransactionMemoryError)
        assert not error.retryable


def test_a_composite_database_is_refused_by_name():
    """Only Enterprise has such databases. The words are those in the jars of both releases."""
    for what in ("Graph access", "Schema"):
        said = f"{what} operations are not supported on composite databases. (line 1, column 1 (offset: 0))"
        error = from_status("Neo.ClientError.Statement.SyntaxError", said)
        assert "nearmatch does not support composite databases" in str(error)
        assert not isinstance(error, CypherError)  # which a load would blame on the user's condition
    quoted = from_status("Neo.ClientError.Statement.SyntaxError", f'Invalid input\n"RETURN {said!r} x"')
    assert isinstance(quoted, CypherError)


def test_an_import_halves_a_batch_that_the_server_has_no_memory_for(db, cypher, monkeypatch):
    """A statement on more than ten rows is made to ask for more memory than the server has."""
    refused = []
    each = importing._Creator._each

    def greedy(self, before, after, rows, columns, **parameters):
        if len(rows) > 10:
            refused.append(len(rows))
            before = "UNWIND range(1, 9999) AS j WITH i, collect($big) AS held WHERE size(held) > 0 " + before
            parameters["big"] = "x" * 10**6
        return each(self, before, after, rows, columns, **parameters)

    monkeypatch.setattr(importing._Creator, "_each", greedy)
    assert db.import_graph(nx.cycle_graph(20, nx.DiGraph)).nodes == 20
    assert refused[0] == 20
    assert cypher.column("MATCH (a)-->(b) WHERE b.id = (a.id + 1) % 20 RETURN a.id ORDER BY a.id") == [
        *range(20)
    ]
    assert cypher.value("MATCH (n) RETURN count(n)") == 20
