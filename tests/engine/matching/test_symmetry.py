import math

import networkx as nx
import pytest

import nearmatch as nm


@pytest.mark.parametrize(
    ("pattern", "order"),
    [
        (nx.petersen_graph(), 120),
        (nx.hypercube_graph(4), 384),
        (nx.star_graph(100), math.factorial(100)),
        (nx.balanced_tree(2, 5), 2**31),
        (nx.paley_graph(13).to_undirected(), 78),
        (nx.frucht_graph(), 1),
        (nx.cycle_graph(9, nx.DiGraph), 9),
        ("(a {x: 1})--(b)--(c {x: 1})", 2),
        ("(a {x: 1})--(b)--(c {x: true})", 1),
        ("(a)-[{x: $p}]-(b)-[{x: $q}]-(c)", 1),
    ],
    ids=lambda value: str(value)[:30],
)
def test_the_number_of_symmetries(pattern, order):
    matches = nm.match(nx.path_graph(2), pattern, unique=True, parameters={"p": 1, "q": 1})
    assert matches.symmetry.order == order


def test_the_symmetries_of_regular_graphs_are_those_that_networkx_lists():
    """Refinement splits nothing in them, so all is left to the search."""
    for seed in range(12):
        pattern = nx.random_regular_graph(3, 8 + seed % 3 * 2, seed)
        pattern = pattern if nx.is_connected(pattern) else nx.complement(pattern)
        order = sum(1 for _ in nx.vf2pp_all_isomorphisms(pattern, pattern))
        assert nm.match(nx.path_graph(2), pattern, unique=True).symmetry.order == order
