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


@pytest.mark.parametrize("block", [2, 16, 2**18])
@pytest.mark.parametrize("dtype", [np.uint32, np.int64, np.uint64, np.int16])
def test_any_size_of_block_gives_the_same_rows(block, dtype, monkeypatch):
    monkeypatch.setattr(adjacency, "_BLOCK", block)
    rng = np.random.default_rng(0)
    for nodes, count, skew in [(0, 0, 1), (1, 20, 1), (5, 0, 1), (7, 200, 1), (64, 150, 5), (3000, 40, 2)]:
        sources, targets = (rng.random((2, count)) ** skew * nodes).astype(dtype)
        built = Adjacency.build(nodes, sources, targets)
        assert tuple(array.tolist() for array in vars(built).values()) == plainly(nodes, sources, targets)


def test_slots_whose_keys_do_not_fit_one_word():
    owners, neighbours = np.random.default_rng(1).choice([0, 5, 2**31 - 2], (2, 100)).astype(np.uint32)
    order = adjacency._slot_order(owners, neighbours, 2**31 - 1, 2**31 - 1)
    assert order.tolist() == np.lexsort((neighbours, owners)).tolist()


def test_building_needs_little_more_than_the_result(monkeypatch):
    monkeypatch.setattr(adjacency, "_BLOCK", 2**12)
    ends = np.random.default_rng(2).integers(100_000, size=(2, 400_000), dtype=np.uint32)
    tracemalloc.start()
    built = Adjacency.build(100_000, *ends)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.35 * sum(array.nbytes for array in vars(built).values())
