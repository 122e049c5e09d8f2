import random

import networkx as nx
import pytest

import nearmatch as nm
from support.graphs import KINDS, random_graph
from support.substructure_oracle import brute_substructure_distance, check_part, loosened, with_properties

METHODS = ["auto", "grafd"]
ALPHABETS = {
    "label sets": {},
    "plain labels": {"labels": ["A", "A", "B"], "types": ["x", "x", "y"]},
    "one label": {"labels": ["A"], "types": ["x"]},
}


def expected(pattern, graphs, max_missing, known):
    for member, graph in enumerate(graphs):
        if member not in known:
            known[member] = brute_substructure_distance(pattern, graph)
    return sorted((distance, member) for member, distance in known.items() if distance <= max_missing)


@pytest.mark.parametrize("alphabet", ALPHABETS)
@pytest.mark.parametrize("kind", KINDS)
def test_both_methods_equal_brute_force(kind, alphabet):
    rng = random.Random(f"{kind.__name__} {alphabet}")

    def draw(nodes, extra, connected):
        return random_graph(rng, kind, nodes, extra, connected=connected, **ALPHABETS[alphabet])

    graphs = [
        with_properties(rng, draw(rng.randint(0, 5), rng.randint(0, 3), rng.random() < 0.8))
        for _ in range(30)
    ]
    collection = nm.Collection(graphs)
    distances = set()
    for _ in range(14):
        source = (
            rng.choice(graphs)
            if rng.random() < 0.3
            else draw(rng.randint(1, 4), rng.randint(0, 3), rng.random() < 0.9)
        )
        pattern, known = loosened(rng, source, rng.choice([0, 0, 0.2])), {}
        for max_missing in (0, 1, 2, 3, 99):
            for method in METHODS:
                hits = nm.containing(collection, pattern, max_missing, method=method)
                assert hits.complete
                assert [(hit.distance, hit.id) for hit in hits] == expected(
                    pattern, graphs, max_missing, known
                )
        for hit in hits:
            check_part(pattern, graphs[hit.id], hit)
        distances |= set(known.values())
    assert distances >= {0, 1, 2, 3}


@pytest.mark.parametrize("kind", KINDS)
def test_the_methods_agree_on_graphs_too_large_for_brute_force(kind):
    rng = random.Random(kind.__name__)
    alphabet = {"labels": "AAAABBC", "types": "xxxy", "loops": 0.05}
    sizes = [*(rng.randint(4, 16) for _ in range(25)), 64, 65, 128, 129, 256, 257]
    graphs = [
        with_properties(rng, random_graph(rng, kind, n, n // 4, connected=True, **alphabet)) for n in sizes
    ]
    collection = nm.Collection(graphs)
    for _ in range(12):
        source = rng.choice(graphs)
        near = list(nx.bfs_tree(source.to_undirected(), rng.choice(list(source))))[: rng.randint(4, 9)]
        pattern = loosened(rng, source.subgraph(near), rng.choice([0, 0, 0.1]))
        max_missing = rng.choice([0, 1, 2, 3, 5])
        auto, grafd = (nm.containing(collection, pattern, max_missing, method=method) for method in METHODS)
        assert list(auto) == list(grafd)
        for hit in list(auto)[-5:]:
            check_part(pattern, graphs[hit.id], hit)


@pytest.mark.parametrize("kind", KINDS)
def test_both_methods_equal_brute_force_around_a_hub(kind):
    rng = random.Random(kind.__name__)
    for _ in range(6):
        graph = random_graph(rng, kind, 12, 2, labels="AAB", types="x")
        graph.add_edges_from(
            (*rng.sample([0, leaf], 2), {"label": rng.choice("xxy")}) for leaf in range(1, 12)
        )
        collection = nm.Collection([with_properties(rng, graph)])
        for _ in range(4):
            pattern = loosened(
                rng, random_graph(rng, kind, 4, 1, connected=True, labels="AAB", types="xy"), 0.25
            )
            expected = [nm.Hit(0, brute_substructure_distance(pattern, graph))]
            assert [list(nm.containing(collection, pattern, 9, method=m)) for m in METHODS] == [expected] * 2
