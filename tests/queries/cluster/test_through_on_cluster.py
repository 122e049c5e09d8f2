import pytest

import nearmatch as nm
from support.range_cases import random_hub_graph


@pytest.mark.usefixtures("few_pieces")
def test_workers_search_from_the_same_relationships(client):
    graph = nm.Graph.from_networkx(random_hub_graph(1, 60, 500, range(100)))
    asked = graph, "(a)-[x]->(b)-[y]->(c)-[z]->(a) WHERE x.t < y.t <= x.t + 20", 1
    through = list(graph.relationships.ids)[::25]
    alone = nm.match(*asked, through=through)
    assert len(alone)
    assert list(nm.match(*asked, through=through, client=client)) == list(alone)
