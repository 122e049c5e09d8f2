import tracemalloc

import numpy as np
import pytest

from nearmatch.model.graph import adjacency
from nearmatch.model.graph.adjacency import Adjacency


def plainly(node_count, sources, targets):
    slots = []
    for position, (a, b) in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
        slots += [(a, b, 2 * position + 1)] + [(b, a, 2 * position)] * (a != b)
    owners, neighbours, links = np.array(sorted(slots)).reshape(-1, 3).T
    return np.searchsorted(owners, np.arange(node_count + 1)).tolist(), neighbours.tolist(), links.tolist()


@pytest.mark.parametrize(("piece", "key_bits"), [(1, 64), (16, 20), (2**15, 24), (2**15, 64)])
@pytest.mark.parametrize("dtype", [np.uint32, np.int64, np.uint64, np.int16])
def test_any_size_of_piece_and_block_gives_the_same_rows(piece, key_bits, dtype, monkeypatch):
    monkeypatch.setattr(adjacency, "_PIECE", piece)
    monkeypatch.setattr(adjacency, "_KEY_BITS", key_bits)
    rng = np.random.default_rng(0)
    for nodes, count, skew in [(0, 0, 1), (1, 20, 1), (5, 0, 1), (7, 200, 1), (256, 151, 5), (3000, 40, 2)]:
        sources, targets = (rng.random((2, count)) ** skew * nodes).astype(dtype)
        built = Adjacency.build(nodes, sources, targets)
        assert tuple(array.tolist() for array in vars(built).values()) == plainly(nodes, sources, targets)


def test_slots_whose_keys_do_not_fit_one_word():
    nodes = 2**23 + 1
    sources, targets = np.random.default_rng(1).choice([0, 5, 2**22, nodes - 1], (2, 2**16))
    built = Adjacency.build(nodes, sources, targets)
    owners, neighbours = np.concatenate([[sources, targets], [targets, sources]], axis=1)
    links = np.concatenate([2 * np.arange(2**16) + 1, 2 * np.arange(2**16)])
    order = np.lexsort((links, neighbours, owners))
    order = order[(owners != neighbours)[order] | (order < 2**16)]
    assert np.array_equal(built.links, links[order])
    assert np.array_equal(built.neighbours, neighbours[order])
    assert np.array_equal(np.diff(built.offsets), np.bincount(owners[order]))


@pytest.mark.parametrize("key_bits", [48, 64])
def test_building_needs_little_more_than_the_result(key_bits, monkeypatch):
    monkeypatch.setattr(adjacency, "_PIECE", 2**11)
    monkeypatch.setattr(adjacency, "_KEY_BITS", key_bits)
    ends = np.random.default_rng(2).integers(100_000, size=(2, 400_000), dtype=np.uint32)
    tracemalloc.start()
    built = Adjacency.build(100_000, *ends)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.35 * sum(array.nbytes for array in vars(built).values())
