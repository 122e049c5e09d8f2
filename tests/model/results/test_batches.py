import numpy as np

from nearmatch.model.results.batches import join_nearest_first


def test_joining_is_a_stable_sort_by_distance():
    random = np.random.default_rng(0)
    for _ in range(200):
        batches = [
            (
                random.integers(99, size=(size, 2), dtype=np.uint32),
                random.integers(3, size=size, dtype=np.uint8),
            )
            for size in random.integers(5, size=random.integers(4))
        ]
        most = None if random.random() < 0.5 else int(random.integers(8))
        rows = [row for batch in batches for row in zip(*(part.tolist() for part in batch), strict=True)]
        mappings, distances = join_nearest_first(batches, 2, most)
        expected = sorted(rows, key=lambda row: row[1])[:most]
        assert list(zip(mappings.tolist(), distances.tolist(), strict=True)) == expected
        assert not batches
