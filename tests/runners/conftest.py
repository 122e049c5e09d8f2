import py2neo
import pytest

from support.server import cypher, db, no_server, server  # noqa: F401


@pytest.fixture
def py2neo_graph(server):  # noqa: F811
    graph = py2neo.Graph(server.uri, auth=server.auth)
    yield graph
    graph.service.connector.close()
