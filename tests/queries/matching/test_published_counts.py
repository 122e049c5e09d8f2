"""The counts of the protein-interaction benchmarks, as far as they are quick."""

import csv
from functools import cache

import pytest

import nearmatch as nm

pytestmark = pytest.mark.data

read_graph = cache(nm.read_graph)


def rows_of(table):
    with table.open(encoding="utf-8") as lines:
        return list(csv.DictReader(lines, delimiter="\t"))


def test_the_peer_suite(data_dir):
    folder = data_dir / "matching"
    rows = rows_of(folder / "peer-suite" / "expected.tsv")
    assert len(rows) == 200
    for row in rows:
        graph, pattern = read_graph(folder / row["graph"]), read_graph(folder / "peer-suite" / row["query"])
        assert nm.count(graph, pattern) == nm.match(graph, pattern).counts() == [int(row["missing0"])], row


@pytest.mark.parametrize(("name", "highest"), [("hprd", 3), ("yeast", 3), ("human", 2)])
def test_every_known_count(data_dir, name, highest):
    folder, checked = data_dir / "matching", 0
    for row in rows_of(folder / "expected.tsv"):
        known = [int(row[f"missing{k}"]) for k in range(highest + 1) if row[f"missing{k}"]]
        for allowed in range(len(known) if row["graph"].startswith(name) else 0):
            graph, pattern = read_graph(folder / row["graph"]), read_graph(folder / row["query"])
            assert nm.count(graph, pattern, allowed) == known[: allowed + 1], row
            if sum(known[: allowed + 1]) < 100_000:
                assert nm.match(graph, pattern, allowed).counts() == known[: allowed + 1], row
            checked += 1
    assert checked >= 10
