import networkx as nx
import pytest

import nearmatch as nm


@pytest.mark.usefixtures("few_pieces")
@pytest.mark.parametrize(("by", "hops"), [("overlap", "*1..2"), (["a", "c"], "")])
def test_workers_group_their_pieces_into_the_same_cases(client, by, hops):
    graph = nm.Graph.from_networkx(
        nx.disjoint_union_all(nx.gnm_random_graph(9, 10, seed) for seed in range(9))
    )
    asked = graph, f"(a)-[s{hops}]-(b)--(c)--(a)", 1
    options = {"by": by, "at_least": {"b": 2}, "order_by": "size(s) DESC", "limit": 7}
    alone, spread = nm.cases(*asked, **options), nm.cases(*asked, **options, client=client)
    assert len(alone) == 7
    assert [(it, it.relationships) for it in spread] == [(it, it.relationships) for it in alone]
