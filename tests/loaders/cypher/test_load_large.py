"""What a large load does, on a small store with the limits lowered."""

import json
import random
import threading

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.cli import main
from nearmatch.database.driver import DriverRunner
from nearmatch.database.errors import from_status
from nearmatch.loaders.cypher import chunks
from nearmatch.loaders.cypher.graph import load_graph
from nearmatch.loaders.cypher.retrying import read_in_chunks
from nearmatch.loaders.cypher.selection import Selection
from nearmatch.model import progress
from nearmatch.model.memory import loads_charged_to, loads_within
from support.graphs import random_graph

pytestmark = pytest.mark.neo4j


class Recorded(DriverRunner):
    """Keeps each statement with its thread, and its number of ids. `before` is called ahead of it."""

    def __init__(self, driver, before=lambda query: None):
        super().__init__(driver, None)
        self.statements, self.before = [], before

    def attempt(self, work, *, write):
        def record(run, query, parameters):
            self.before(query)
            rows = run(query, **parameters)
            self.statements.append(
                (query, threading.get_ident(), sum(len(row.get("ids", [])) for row in rows))
            )
            return rows

        return super().attempt(lambda run: work(lambda q, /, **p: record(run, q, p)), write=write)

    def having(self, text):
        return [statement for statement in self.statements if text in statement[0]]


def arrays(graph):
    tables = graph.nodes, graph.relationships
    return (
        [list(table.ids) for table in tables],
        [list(graph.nodes.labels), list(graph.relationships.types)],
        [column.to_list() for table in tables for column in table.properties.values()],
        [array.tolist() for array in vars(graph.adjacency).values()],
    )


@pytest.fixture
def filled(db, cypher):
    db.import_graph(random_graph(random.Random(5), nx.MultiDiGraph, 300, 900, labels="AAB", types="xxy"))
    cypher("MATCH (a)-[r]->() SET r.w = a.id")
    return db


def test_parallel_sessions_give_the_same_graph_and_may_fail(filled, cypher, monkeypatch):
    expected, main_thread = arrays(filled.load_graph(properties="w")), threading.get_ident()
    monkeypatch.setattr(chunks, "CHUNK_VALUES", 2400)
    monkeypatch.setattr(chunks, "SEEK_COST", 10**3)  # the ids that earlier tests freed leave gaps
    helped, watched = threading.Event(), set()

    def load(in_a_helper=lambda: None, wait=True, parallel=True):
        def before(query):
            watched.update((step.task, step.total) for step in progress.under_way())
            if threading.get_ident() != main_thread:
                helped.set()
                in_a_helper()
            elif wait and "nm_spans" in query:
                assert helped.wait(60)

        helped.clear()
        runner = Recorded(cypher.driver, before)
        runner.parallel = parallel
        assert arrays(nm.Database(runner).load_graph(properties="w")) == expected
        assert not runner.having("count(*)")
        assert max(size for *_, size in runner.statements) <= 2400 / 9 / 4
        return len({thread for _, thread, _ in runner.statements})

    def fail():
        raise nm.DatabaseUnavailableError("lost")

    assert load() > 1
    assert watched == {("Loading nodes", 300), ("Loading relationships", 900)}
    assert load(fail) == 1
    assert load(wait=False, parallel=False) == 1
    monkeypatch.setenv("NEARMATCH_LOAD_SESSIONS", "1")
    assert load(wait=False) == 1


def test_a_load_that_exhausts_the_servers_memory_starts_again_with_smaller_chunks(
    filled, cypher, monkeypatch
):
    expected = arrays(filled.load_graph())
    monkeypatch.setattr(chunks, "CHUNK_VALUES", 8000)

    def load(room, patience=30):
        def before(query):
            if any(size > room for *_, size in runner.statements):
                runner.statements.clear()
                raise from_status("Neo.TransientError.General.MemoryPoolOutOfMemoryError", "No room.")

        runner = Recorded(cypher.driver, before)
        runner.patience, runner.parallel = patience, False
        return read_in_chunks(runner, lambda catalog: load_graph(catalog, Selection()))

    assert arrays(load(260)) == expected
    for room, patience in (260, 0), (-1, 30):
        with pytest.raises(nm.DatabaseError, match="ran out of memory"):
            load(room, patience)


def test_long_values_make_chunks_shorter(db, cypher, monkeypatch):
    cypher("UNWIND range(1, 200) AS i CREATE (:Page {short: 'x', long: $text + i})", text="x" * 6000)
    monkeypatch.setattr(chunks, "CHUNK_VALUES", 20_000)
    monkeypatch.setattr(chunks, "_WORTH_SAMPLING", 100)
    for key, fewest, most in (("short", 200, 200), ("long", 1, 50)):
        runner = Recorded(cypher.driver)
        assert nm.Database(runner).load_graph(properties=key).node_count == 200
        assert fewest <= max(size for *_, size in runner.statements) <= most
    short, long = (db.estimate(properties=key).held_bytes for key in ("short", "long"))
    assert 200 * 6000 < long - short < 200 * 6200


def test_an_estimate_counts_what_a_load_gives(filled):
    for options in (
        {},
        {"labels": "B", "types": "x"},
        {"types": []},
        {"node_where": "n.id % $k = 0 // some", "relationship_where": "r.w > $k", "parameters": {"k": 2}},
    ):
        graph, estimate = filled.load_graph(**options), filled.estimate(**options)
        assert (estimate.nodes, estimate.relationships) == (graph.node_count, graph.relationship_count)
        assert estimate.fits
    with pytest.raises(nm.InputError, match="Did you mean 'labels'"):
        filled.estimate(lables="A")


def test_a_load_that_cannot_fit_is_refused_before_it_begins(filled, cypher, monkeypatch):
    runner = Recorded(cypher.driver)
    db, peak = nm.Database(runner), filled.estimate().peak_bytes
    with loads_within(peak - 1):
        assert not db.estimate().fits
        for load in (db.load_graph, lambda: db.load_collection(group_by=nm.ByComponent())):
            with pytest.raises(nm.LimitError, match=r"300 nodes and 900 relationships .* MB are available"):
                load()
        assert not runner.having("AS ids")
        assert db.load_graph(node_where="n.id < 100").node_count == 100
        few = nm.ByQuery("MATCH (n) WHERE n.id < 20 RETURN n.id % 2 AS id, collect(n) AS nodes")
        assert len(db.load_collection(group_by=few)) == 2
    with loads_within(peak):
        assert db.load_graph().node_count == 300
    with loads_within(5 * peak), pytest.raises(nm.LimitError, match="all that fits in memory"):
        db.load_collection(group_by=nm.ByNeighbourhood(hops=3))
    monkeypatch.setenv("NEARMATCH_LOAD_MB", "1")
    cypher("MATCH (n) SET n.text = $text + n.id", text="x" * 4000)
    with pytest.raises(nm.LimitError, match=r"1\.0 MB are available.*NEARMATCH_LOAD_MB"):
        db.load_graph(properties="text")


def test_loads_that_share_memory_reserve_it_first(filled):
    class Shared:
        advice, free = "Wait for the others.", filled.estimate().peak_bytes * 3 // 2

        def claim(self, size):
            self.free -= size
            return True

    with loads_charged_to(Shared()):
        assert filled.load_graph().node_count == 300
        with pytest.raises(nm.LimitError, match="Wait for the others"):
            filled.load_graph()


def test_a_result_on_a_saved_graph_can_be_tagged(db, cypher, tmp_path, capsys):
    cypher("CREATE (:P {name: 'ann'})-[:T {w: 2}]->(:P {name: 'bob'})-[:T {w: 1}]->(:P {name: 'cat'})")
    path = str(tmp_path / "graph.nearmatch")
    assert main(["save", path, "--id-property", "name", "--property", "w", "--format", "json"]) == 0
    assert '"relationships": 2' in json.dumps(json.loads(capsys.readouterr().out))
    assert db.write(nm.match(nm.open_graph(path), "(a:P)-[:T {w: 2}]->(b)"), "heavy").created == 1
    assert cypher.column("MATCH (:NearMatch)-->(n) RETURN n.name ORDER BY n.name") == ["ann", "bob"]
