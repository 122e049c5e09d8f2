import py2neo
import pytest


@pytest.fixture
def py2neo_graph(server):
    graph = py2neo.Graph(server.uri, auth=server.auth)
    yield graph
    graph.service.connector.close()
