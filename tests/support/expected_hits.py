"""Comparing a search with the expected answers of the data sets."""

import numpy as np

import nearmatch as nm


def assert_expected(search, folder, queries, expected, thresholds):
    """`search(queries, threshold)` must give exactly the rows of the file up to each threshold."""
    rows = np.loadtxt(folder / expected, skiprows=1, dtype=np.int64)
    graphs = nm.read_collection(folder / queries)
    for threshold in thresholds:
        results = search(graphs, threshold)
        assert all(hits.complete for hits in results.values())
        found = sorted([query, hit.id, hit.distance] for query, hits in results.items() for hit in hits)
        assert found == rows[rows[:, 2] <= threshold].tolist()


def assert_substructure_answers(data_dir, method):
    folder = data_dir / "collections"
    collection = nm.read_collection(folder / "aids.txt.gz").take(np.arange(10_000))

    def search(queries, max_missing):
        return nm.containing(collection, queries, max_missing, method=method)

    assert_expected(search, folder, "queries-substructure.txt", "expected-substructure.tsv.gz", range(4))


def assert_pars_answers(data_dir, name, expected, thresholds):
    folder = data_dir / "collections"
    collection = nm.read_collection(folder / f"{name}.txt.gz")
    nm.build_pars_index(collection, max(thresholds))

    def search(queries, max_distance):
        return nm.similar(collection, queries, max_distance, method="pars")

    assert_expected(search, folder, f"queries-ged-{name}.txt", expected, thresholds)
