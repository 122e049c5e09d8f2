import datetime

import networkx as nx
import pytest

import nearmatch as nm

TRIP = (
    "(a:Port {name: 'Home'})-[out:SAILS]->(b:Port)-[hop:SAILS]->(c:Port)-[back:SAILS]->(a) "
    "WHERE hop.miles < 100"
)


@pytest.fixture
def ports():
    """Round trips from port 0: 0-1-2 is whole, 0-1-3 lacks the way back, and the hop of 0-1-4 is too long."""
    graph = nx.DiGraph()
    graph.add_node(0, label="Port", name="Home", berths=12, opened=datetime.date(1901, 5, 1))
    graph.add_node(1, label="Port", name="=1+1", berths=3)
    graph.add_node(2, label="Port", name='Zürich, "am See"\nOst')
    graph.add_node(3, label="Port", name="</script><img src=x onerror=alert(1)>", berths=-4)
    graph.add_node(4, label="Port", name="007", berths=2**60 + 1)
    for source, target, miles in [(0, 1, 10), (1, 2, 20), (2, 0, 30), (1, 3, 40), (1, 4, 650), (4, 0, 60)]:
        graph.add_edge(source, target, label="SAILS", miles=miles)
    return nm.Graph.from_networkx(graph)


@pytest.fixture
def trip():
    return TRIP


@pytest.fixture
def trips(ports):
    return nm.match(ports, TRIP, 1)
