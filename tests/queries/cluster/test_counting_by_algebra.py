"""With a client, the algebra counts where it is quicker than a search in pieces."""

import networkx as nx

import nearmatch as nm
from nearmatch.queries.matching.search import CountQuery


def test_the_algebra_gives_the_counts_of_one_process(client):
    graph = nm.Graph.from_networkx(nx.gnp_random_graph(150, 0.3, seed=1))
    ring = "(a)--(b)--(c)--(d)--(e)--(a) WHERE NOT (a)--(c)"
    counts = CountQuery(pattern=ring, max_missing=1).run(graph, client)
    by_node = nm.node_counts(graph, ring, 1, client=client)
    assert counts.stats["search"] == by_node.stats["search"] == "algebra"
    assert counts.by_distance == by_node.match_counts == nm.count(graph, ring, 1)
