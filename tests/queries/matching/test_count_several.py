"""Several patterns in one call of `count`."""

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.engine.matching.auto import counting

GRAPH = nm.Graph.from_networkx(nx.barabasi_albert_graph(400, 12, seed=1))
SHAPES = [nx.path_graph(5), nx.cycle_graph(5), nx.house_graph()]


def test_the_counts_are_those_of_each_pattern_alone_in_the_form_given():
    patterns = [*SHAPES[:2], "(a)-[*1..2]-(b)", "(a)--(b)"]
    alone = [nm.count(GRAPH, pattern, unique=True) for pattern in patterns]
    assert nm.count(GRAPH, patterns, unique=True) == alone
    assert nm.count(GRAPH, dict(zip("wxyz", patterns, strict=True)), unique=True)["y"] == alone[2]
    assert nm.count(GRAPH, []) == []


def test_they_are_planned_together(monkeypatch):
    planned, plan = [], counting._plan
    monkeypatch.setattr(
        counting, "_plan", lambda tasks, *rest: planned.append(len(tasks)) or plan(tasks, *rest)
    )
    assert nm.count(GRAPH, SHAPES, 1) == [nm.count(GRAPH, shape, 1) for shape in SHAPES]
    assert len(SHAPES) in planned


def test_one_timeout_holds_for_all():
    with pytest.raises(nm.SearchTimeout):
        nm.count(GRAPH, ["(a)--(b)", nx.petersen_graph()], 3, timeout=0.05)
