import random
from collections import Counter

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.engine.editing import pars
from nearmatch.model.limits import Limits
from support.edit_oracle import brute_similar, edited, small_graph
from support.graphs import KINDS, random_graph


def search(collection, query, threshold, **switches):
    found = pars.search(
        collection, nm.Graph.from_networkx(query), threshold, Limits.starting_now(None, 1), **switches
    )
    members, distances, undecided, stats = found
    assert len(undecided) == 0
    return sorted(zip(members.tolist(), distances.tolist(), strict=True), key=lambda hit: hit[::-1]), stats


@pytest.mark.parametrize("kind", KINDS)
def test_each_index_serves_every_smaller_threshold_as_brute_force_does(kind):
    rng = random.Random(kind.__name__)
    for _ in range(5):
        base = random_graph(rng, kind, 5, rng.randint(0, 3), connected=rng.random() < 0.7)
        variants = (edited(rng, base, rng.randint(0, 4)) for _ in range(16))
        graphs = [graph for graph in variants if len(graph) <= 5] + [small_graph(rng, kind) for _ in range(6)]
        queries = [base, edited(rng, base, 1), small_graph(rng, kind), nx.MultiGraph(rng.choice(graphs))]
        expected = [brute_similar(graphs, query, 99) for query in queries]
        collection = nm.Collection(graphs)
        for built_for in (0, 1, 2, 3, 4, 30):
            pars.build_index(collection, built_for, Limits.starting_now(None, 1))
            for threshold in {*range(min(built_for, 5)), built_for}:
                for query, hits in zip(queries, expected, strict=True):
                    assert search(collection, query, threshold)[0] == [
                        hit for hit in hits if hit[1] <= threshold
                    ]
            assert collection.indexes["pars"].index.settings["threshold"] == built_for


@pytest.mark.parametrize("kind", KINDS)
def test_recycling_extension_and_refinement_lose_nothing_on_larger_graphs(kind):
    rng = random.Random(kind.__name__)
    used = Counter()
    for threshold in (1, 2, 3, 4) * 3:
        base = random_graph(rng, kind, rng.randint(7, 14), 4, connected=True, labels="AABBC", types="xxy")
        graphs = [edited(rng, base, rng.randint(0, 6)) for _ in range(80)]
        refined, unrefined = nm.Collection(graphs), nm.Collection(graphs)
        pars.build_index(
            unrefined, threshold + rng.randrange(2), Limits.starting_now(None, 1), workload=nm.Collection()
        )
        for query in (base, rng.choice(graphs)):
            expected = [(hit.id, hit.distance) for hit in nm.similar(refined, query, threshold)]
            assert search(unrefined, query, threshold, recycle=False, extend=False)[0] == expected
            for collection in (refined, unrefined):
                hits, stats = search(collection, query, threshold)
                assert hits == expected
                used["recycled"] += stats["after_label_filter"] - stats["after_dynamic_filter"]
                used["extended"] += stats["extended"]
    assert used["recycled"] > 20
    assert used["extended"] > 20
