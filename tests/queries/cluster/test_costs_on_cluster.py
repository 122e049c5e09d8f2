"""Searches under costs give on a cluster what they give in one process."""

import random

import networkx as nx
import pytest

import nearmatch as nm
from support.cost_oracle import placed_graph, random_costs


@pytest.mark.filterwarnings("ignore:The networkx graphs")
def test_the_same_hits_pairs_and_matrix(client):
    rng = random.Random(3)
    graphs = nm.Collection([placed_graph(rng, nx.MultiDiGraph, 6) for _ in range(15)])
    costs, _ = random_costs(rng)
    matrix = nm.distance_matrix(graphs, costs=costs).upper
    assert (nm.distance_matrix(graphs, costs=costs, client=client).upper == matrix).all()
    for wanted in ({"max_distance": float(sorted(matrix[4])[7])}, {"top_k": 3}):
        for ask in (
            lambda **options: list(nm.similar(graphs, graphs[4], **options)),
            lambda **options: [list(hits) for hits in nm.similar(graphs, graphs, **options).values()],
            lambda **options: list(nm.similar_pairs(graphs, **options)),
        ):
            assert ask(costs=costs, client=client, **wanted) == ask(costs=costs, **wanted) != []
