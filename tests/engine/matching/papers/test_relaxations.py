"""One row per relaxed pattern and embedding."""

from itertools import combinations

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.model.results import relaxations
from nearmatch.model.results.relaxations import Embedding, Relaxations
from support.graphs import KINDS, sketch
from support.match_oracle import Case, random_case

TRIANGLE = "(a:A)-[x]-(b:B)-[y]-(c:C)-[z]-(a)"


def relaxed(graph, pattern, theta, **settings):
    return Relaxations.of(nm.match(graph, pattern, theta, method="treespan", **settings))


@pytest.mark.parametrize("kind", KINDS)
def test_rows_are_the_exact_matches_of_each_connected_relaxation(kind):
    for seed in range(60):
        case, theta, expected = random_case(seed, kind), seed % 3, []
        positions = range(len(case.relationships))
        for without in (subset for size in range(theta + 1) for subset in combinations(positions, size)):
            kept = [case.relationships[r] for r in positions if r not in without]
            names = tuple(f"r{r}" for r in without)
            expected += [(names, mapping) for mapping in Case(case.graph, case.labels, kept).matches(0)]
        rows = relaxed(case.graph, case.text, theta)
        assert sorted((row.without, tuple(row.nodes.values())) for row in rows) == sorted(expected), case
        assert len(rows) == len(rows.to_pandas()) == len(expected)


def test_either_of_two_parallel_relationships_can_be_the_one_left_out():
    assert relaxed(sketch("AB 01"), "(a:A)-[x]-(b:B), (a)-[y]-(b)", 1).counts() == {("x",): 1, ("y",): 1}


def test_the_frame_tells_what_is_left_out_from_what_is_missing():
    frame = relaxed(sketch("ABCC 01 12 02 13"), TRIANGLE, 1).to_pandas()
    assert frame[["c", "missing", "without"]].to_numpy().tolist() == [
        [2, (), ()],
        [2, (), ("x",)],
        [2, (), ("y",)],
        [2, (), ("z",)],
        [3, ("z",), ("z",)],
    ]
    assert frame.attrs["complete"]


def test_a_match_with_missing_nodes_keeps_the_nodes_that_it_has():
    rows = relaxed(sketch("AB 01"), TRIANGLE, 3, missing_nodes=True)
    assert list(rows) == [Embedding(("y", "z"), {"a": 0, "b": 1})]


def test_the_rows_of_an_incomplete_result_say_so():
    rows = relaxed(nx.complete_graph(4), nx.cycle_graph(3), 1, limit=2)
    assert (len(rows), rows.complete, rows.stopped_by) == (8, False, "limit")
    assert "INCOMPLETE" in repr(rows)


def test_too_many_rows_are_refused(monkeypatch):
    monkeypatch.setattr(relaxations, "MAX_ROWS", 50)
    with pytest.raises(nm.LimitError, match="Take a slice"):
        relaxed(nx.complete_graph(4), nx.cycle_graph(3), 1)
