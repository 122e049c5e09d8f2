"""The known answers on AIDS and PROTEIN."""

import csv

import pytest

import nearmatch as nm

pytestmark = pytest.mark.data


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.mark.parametrize(
    ("name", "answers", "thresholds"),
    [("aids", "aids", range(7)), ("protein", "protein", range(7)), ("protein", "protein-20", (12, 16, 20))],
)
def test_every_known_hit_is_found_at_its_distance(data_dir, name, answers, thresholds):
    folder = data_dir / "collections"
    collection = nm.read_collection(folder / f"{name}.txt.gz")
    queries = nm.read_collection(folder / f"queries-ged-{name}.txt")
    expected = {query: [] for query in queries}
    for row in sorted(rows(folder / f"expected-ged-{answers}.tsv"), key=lambda row: int(row["distance"])):
        expected[int(row["query"])].append(nm.Hit(int(row["graph"]), int(row["distance"])))
    for threshold in thresholds:
        found = nm.similar(collection, queries, threshold)
        for query, hits in expected.items():
            assert list(found[query]) == [hit for hit in hits if hit.distance <= threshold]
    assert all(len(hit.edits) == hit.distance for hits in found.values() for hit in hits)
    top = nm.similar(collection, queries, max(thresholds), top_k=2)
    assert {query: list(hits) for query, hits in top.items()} == {q: hits[:2] for q, hits in expected.items()}


def test_the_forty_pairs(data_dir):
    graphs = nm.read_collection(data_dir / "collections" / "pairs.txt")
    for row in rows(data_dir / "collections" / "pairs.tsv"):
        a, b = graphs[int(row["graph_a"])], graphs[int(row["graph_b"])]
        assert nm.edit_distance(a, b) == len(nm.edit_path(b, a)) == int(row["distance"])
