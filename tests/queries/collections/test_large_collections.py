"""The filters of `similar` on collections that are large enough for them to act."""

from dataclasses import replace

import numpy as np
import pytest

import nearmatch as nm
from benchmarks.scale.small_graphs import molecule_like, variants


@pytest.mark.parametrize("directed", [False, True])
def test_the_index_loses_no_hit_among_close_relatives(directed):
    originals = molecule_like(60)
    drawn = variants(originals.take(np.argsort(np.diff(originals.node_offsets))[:3]), 500)
    collection = nm.Collection.from_union(
        drawn.ids, replace(drawn.union, directed=directed), drawn.node_offsets, drawn.relationship_offsets
    )
    members = list(collection.values())
    for query in members[:6]:
        distances = [nm.edit_distance(query, member, max_distance=5) for member in members]
        expected = sorted(
            (distance, member) for member, distance in enumerate(distances) if distance is not None
        )
        for threshold in range(6):
            hits = nm.similar(collection, query, threshold)
            assert [(hit.distance, hit.id) for hit in hits] == [it for it in expected if it[0] <= threshold]
        assert [(hit.distance, hit.id) for hit in nm.similar(collection, query, 5, top_k=9)] == expected[:9]


def test_few_of_many_members_are_read_and_fewer_compared():
    collection = molecule_like(20_000)
    found = nm.similar(collection, [collection[member] for member in range(50)], 3)
    assert sum(hits.stats["scanned"] for hits in found) < 50 * len(collection) / 10
    assert sum(hits.stats["candidates"] for hits in found) < 50 * 6


@pytest.mark.parametrize("method", ["auto", "pars"])
def test_more_pairs_than_fit_are_refused(method, monkeypatch):
    copies = molecule_like(1).take(np.zeros(200, dtype=int))
    monkeypatch.setenv("NEARMATCH_RESULT_MB", "1")
    assert len(nm.similar_pairs(copies.take(np.arange(20)), 0, method=method)) == 190
    with pytest.raises(nm.LimitError, match="Lower max_distance"):
        nm.similar_pairs(copies, 0, method=method)
