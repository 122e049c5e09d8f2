"""The real Neo4j with the plugin that a process shares, and plain Cypher that bypasses nearmatch."""

import json
import os
from contextlib import ExitStack
from pathlib import Path

import neo4j
import pytest

import nearmatch as nm
from nearmatch.testing import Server, neo4j_server

_SERVER = pytest.StashKey()
_VARIABLES = ("NEO4J_URI", "NEO4J_USERNAME", "NEO4J_PASSWORD", "NEO4J_DATABASE", "NEARMATCH_IMAGE")


class Cypher:
    def __init__(self, server):
        self.driver = neo4j.GraphDatabase.driver(
            server.uri, auth=server.auth, notifications_min_severity="OFF"
        )

    def __call__(self, query, /, **parameters):
        with self.driver.session() as session:
            return session.run(query, parameters).data()

    def column(self, query, /, **parameters):
        return [next(iter(row.values())) for row in self(query, **parameters)]

    def value(self, query, /, **parameters):
        (value,) = self.column(query, **parameters)
        return value

    def wipe(self):
        self("MATCH ()-[r]->() CALL (r) { DELETE r } IN TRANSACTIONS OF 50000 ROWS")
        self("MATCH (n) CALL (n) { DELETE n } IN TRANSACTIONS OF 50000 ROWS")

    def dump(self):
        """Everything in the database, ids included."""
        nodes = self("MATCH (n) RETURN elementId(n) AS id, labels(n) AS labels, n {.*} AS data ORDER BY id")
        return nodes, self(
            "MATCH (a)-[r]->(b) RETURN elementId(r) AS id, elementId(a) AS a, elementId(b) AS b, "
            "type(r) AS type, r {.*} AS data ORDER BY id"
        )


def _start(stack):
    """NEARMATCH_TEST_HOME saves the start: it is the NEARMATCH_HOME of a running server, WHICH IS WIPED.

    Tests wipe their server, so under xdist only the first process takes that one.
    """
    home = os.environ.get("NEARMATCH_TEST_HOME")
    if home and os.environ.get("PYTEST_XDIST_WORKER", "gw0") == "gw0":
        last = json.loads(Path(home, "server.json").read_text())
        folder = Path(home, f"neo4j-{last['version']}")
        auth = ("neo4j", (folder / "password").read_text().strip())
        return Server(f"bolt://127.0.0.1:{last['port']}", auth, last["version"], folder, last["pid"])
    return stack.enter_context(neo4j_server(plugin=True, container=False, heap="1g"))


@pytest.fixture
def no_server(monkeypatch, tmp_path):
    """Hide the user's own databases and container engine, so that nothing under test can find them."""
    for name in _VARIABLES:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("DOCKER_HOST", f"unix://{tmp_path}/no-engine")
    monkeypatch.setenv("NEARMATCH_HOME", str(tmp_path / "home"))
    monkeypatch.setenv(
        "JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1"
    )  # a short life does not repay optimising


@pytest.fixture
def server(request, monkeypatch, no_server):
    """The shared server, empty, and named by the NEO4J_* variables."""
    stash = request.config.stash
    if _SERVER not in stash:
        stack = ExitStack()
        request.config.add_cleanup(stack.close)
        started = _start(stack)
        stash[_SERVER] = started, Cypher(started)
        stack.callback(stash[_SERVER][1].driver.close)
    started, plain = stash[_SERVER]
    plain.wipe()
    for name, value in started.environment.items():
        monkeypatch.setenv(name, value)
    return started


@pytest.fixture
def cypher(request, server):
    return request.config.stash[_SERVER][1]


@pytest.fixture
def db(cypher):
    with nm.connect(cypher.driver) as database:
        yield database
