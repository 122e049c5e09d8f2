import datetime as dt
import gc
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor
from zoneinfo import ZoneInfo

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.engine.evaluation import element_values
from nearmatch.engine.evaluation.cache import prepared
from nearmatch.engine.evaluation.candidates import fit_pattern
from nearmatch.model.memory import results_within
from nearmatch.queries.patterns import as_pattern

ROWS = 5000


@pytest.fixture
def graph():
    source, start = nx.path_graph(ROWS), dt.datetime(2024, 1, 1, tzinfo=dt.UTC)
    for node, data in source.nodes(data=True):
        data.update(n=node, name=f"N{node}", at=start + dt.timedelta(hours=node))
    return nm.Graph.from_networkx(source)


@pytest.fixture
def applied(monkeypatch):
    """The operators that were applied to whole columns."""
    names, apply = [], element_values.apply
    monkeypatch.setattr(element_values, "apply", lambda name, *rest: names.append(name) or apply(name, *rest))
    return names


def test_only_what_a_new_parameter_affects_is_worked_out_again(graph, applied):
    text = "(a)--(b) WHERE toUpper(a.name) <> $name AND a.at < b.at <= a.at + duration({hours: $hours})"
    assert nm.count(graph, text, parameters={"name": "N0", "hours": 1}) == [ROWS - 2]
    applied.clear()
    assert nm.count(graph, text, parameters={"name": "N0", "hours": 1}) == [ROWS - 2]
    assert nm.count(graph, text, parameters={"name": "N0", "hours": 0}) == [0]
    assert applied == []
    assert nm.count(graph, text, parameters={"name": "x", "hours": 1}) == [ROWS - 1]
    assert applied == ["<>"]


def test_values_that_python_finds_equal_are_told_apart(graph):
    def count(value):
        return nm.count(graph, "(a) WHERE toString(a.n / 5000 + 1) + $v[0] = $v[1]", parameters={"v": value})

    written = {"1": 1, "1.0": 1.0, "true": True, "0.0": 0.0, "-0.0": -0.0}
    for wanted in written:
        assert [text for text, value in written.items() if count([value, f"1{wanted}"]) == [ROWS]] == [wanted]
    listed = [0]
    for size in (1, 2):
        assert nm.count(graph, "(a) WHERE a.n IN $l", parameters={"l": listed}) == [size]
        listed.append(size)


def test_the_clock_is_read_anew(graph, monkeypatch):
    for hours in (3, 5):
        now = (1704067200 + 3600 * hours) * 10**9
        monkeypatch.setattr("nearmatch.model.expressions.constants.time.time_ns", lambda now=now: now)
        assert nm.count(graph, "(a) WHERE a.at < datetime()") == [hours]


def test_it_stays_within_the_limit_and_knows_its_size(graph):
    nm.count(graph, "(a) WHERE a.n > 0")
    patterns = [nm.Pattern(f"(a)--(b) WHERE a.n * a.n + {n} < b.n AND a.n > {n}") for n in range(30)]
    tracemalloc.start()
    with results_within(2**20):
        for pattern in patterns:
            fit_pattern(graph, pattern)
    gc.collect()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert 0.5 * held < prepared(graph).nbytes <= 2**20
    assert held < 1.5 * 2**20
    prepared(graph).shrink(0)
    assert prepared(graph).nbytes == 0


def test_changing_parameters_do_not_pile_up(graph):
    sizes = []
    for start in (0, 100):
        for least in range(start, start + 100):
            fit_pattern(graph, as_pattern("(a) WHERE a.n > $least"), {"least": least})
        sizes.append(prepared(graph).nbytes)
    assert sizes[1] < 1.1 * sizes[0]


def test_threads_share_it_while_it_drops_entries(graph):
    def count(most):
        with results_within(200_000):
            return nm.count(graph, "(a) WHERE a.n + 1 <= $most", parameters={"most": most % 50})[0]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(count, range(300))) == [most % 50 for most in range(300)]


def test_it_does_not_keep_its_graph_alive():
    source = nx.path_graph(3)
    nx.set_node_attributes(source, "x", "name")
    graph = nm.Graph.from_networkx(source)
    fit_pattern(graph, nm.Pattern("(a)--(b) WHERE a.name STARTS WITH b.name"))
    kept = weakref.ref(prepared(graph))
    del graph
    gc.collect()
    assert kept() is None


def test_a_new_window_in_a_named_zone_adds_no_column(applied):
    source, start = nx.path_graph(20), dt.datetime(2024, 3, 20, tzinfo=ZoneInfo("Europe/Berlin"))
    nx.set_node_attributes(source, {node: start + dt.timedelta(days=node) for node in source}, "at")
    graph, text = nm.Graph.from_networkx(source), "(a)--(b) WHERE b.at >= a.at + $window"
    assert nm.count(graph, text, parameters={"window": dt.timedelta(days=1)}) == [19]
    applied.clear()
    assert nm.count(graph, text, parameters={"window": dt.timedelta(days=1, seconds=1)}) == [0]
    assert "ticks" not in applied


def test_a_rare_property_is_not_made_full_for_good():
    source = nx.path_graph(ROWS)
    source.nodes[7]["rare"] = 1
    graph = nm.Graph.from_networkx(source)
    size = graph.nodes.properties["rare"].nbytes
    assert nm.count(graph, "(a {rare: 1})") == [1]
    assert graph.nodes.properties["rare"].nbytes == size < ROWS


def test_a_path_is_asked_for_again_under_other_options():
    payments = nx.gnm_random_graph(300, 3000, seed=0, directed=True)
    nx.set_edge_attributes(payments, {edge: time for time, edge in enumerate(payments.edges)}, "t")
    graph = nm.Graph.from_networkx(payments)
    pattern = "(a)-[t*2..4]->(a) WHERE max(t.t) <= min(t.t) + 300"
    first = nm.count(graph, pattern)
    assert nm.count(graph, pattern, unknown_names="absent") == first != [0]
