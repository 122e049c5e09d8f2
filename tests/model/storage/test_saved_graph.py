import datetime as dt
import pickle
import random
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from nearmatch.model.graph.arrays import Interned
from nearmatch.model.graph.columns import Column
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids
from nearmatch.model.graph.origin import Origin, StoredNodes
from nearmatch.model.graph.text_ids import TextIds
from nearmatch.model.storage import array_file
from nearmatch.model.storage import graph as saved_graph
from nearmatch.model.storage.files import open_saved
from nearmatch.model.storage.graph import file_of, open_graph
from support.graphs import KINDS, random_graph

FORMAT_1 = Path(__file__).with_name("graph-format-1.nearmatch")
"""`loaded_graph()` with the stamp "monday", as the first release to have the format saved it."""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "graph.nearmatch"


@pytest.fixture
def large(monkeypatch):
    """Treat every file as one that is too large to check on opening."""
    monkeypatch.setattr(saved_graph, "CHECKED_AT_ONCE", 0)


def loaded_graph():
    """A graph as a load from Neo4j gives it, with every form of column."""
    labels = Interned.of(map(frozenset, [["Account"], ["Account", "Shop"], ["Account"], []]))
    properties = {
        "age": Column.of([31, None, 17, 2]),
        "since": Column.of([dt.date(2020, 1, 2), "x", None, [1]]),
    }
    return nm.Graph.build(
        Nodes(
            Ids.of(["ann", "bob", "zoë", "ω"]),
            labels,
            properties,
            StoredNodes(np.array([7, 3, 2**40, 9]), labels),
        ),
        Relationships(
            Ids.ascending(np.array([4, 5, 9, 11, 12]), "5:db:"),
            Interned.constant("PAYS", 5),
            {"amount": Column.of([1.5, 2.0, None, 4.0, 5.0])},
        ),
        np.array([0, 1, 2, 0, 3]),
        np.array([1, 2, 0, 1, 3]),
        directed=True,
        origin=Origin("db", "name"),
    )


def everything(graph):
    tables = graph.nodes, graph.relationships
    stored = graph.nodes.stored
    return (
        (graph.node_count, graph.relationship_count, graph.directed, graph.origin),
        [list(table.ids) for table in tables],
        [{key: column.to_list() for key, column in table.properties.items()} for table in tables],
        [list(graph.nodes.labels), list(graph.relationships.types)],
        stored and (stored.ids.tolist(), list(stored.labels)),
        [array.tolist() for array in vars(graph.adjacency).values()],
    )


def reopened(graph, path):
    graph.save(path)
    return open_graph(path)


@pytest.mark.parametrize("saved_by", ["this release", "format 1"])
def test_ids_properties_and_origin_come_back(saved_by, path):
    graph = (
        reopened(loaded_graph(), path) if saved_by == "this release" else open_graph(FORMAT_1, stamp="monday")
    )
    assert everything(graph) == everything(loaded_graph())
    (found,) = nm.match(graph, "(a:Account {age: 17})-[r:PAYS]->(b)", anchors={"b": "ann"})
    assert (found.nodes, found.relationships) == ({"a": "zoë", "b": "ann"}, {"r": "5:db:9"})
    assert not graph.adjacency.neighbours.flags.writeable


@pytest.mark.parametrize("kind", KINDS)
def test_a_reopened_graph_gives_the_same_matches(kind, path, large):
    rng = random.Random(3)
    graph = nm.Graph.from_networkx(random_graph(rng, kind, 25, 70))
    opened = reopened(graph, path)
    pattern = random_graph(rng, kind, 3, 1, connected=True, labels=["A", None], types=[None], loops=0)
    assert list(nm.match(opened, pattern, 1)) == list(nm.match(graph, pattern, 1)) != []
    assert everything(reopened(opened, path)) == everything(opened) == everything(graph)  # over its own file


@pytest.mark.parametrize("nodes", [[], [5], ["b", 1, (2, 3)], ["", "a\0", "\ud800", "😀"], [2**70, 1]])
def test_any_ids_come_back(nodes, path):
    graph = nm.Graph.from_networkx(nx.path_graph(nodes))
    opened = reopened(graph, path)
    assert everything(opened) == everything(graph)
    assert [opened.position(node) for node in nodes] == [graph.position(node) for node in nodes]


def test_text_ids_behave_as_objects_do():
    plain = Ids.of(["", "ab", "b", "é"])
    packed = TextIds.if_possible(plain)
    assert isinstance(packed, TextIds)
    for rows in (
        slice(1, 3),
        slice(None, None, -1),
        np.array([[3, 0]]),
        np.array([[1, 1, 2]] * 2),
        np.array([], int),
    ):
        assert packed.at(rows).tolist() == plain.at(rows).tolist()
    assert [packed.find(x) for x in ("", "a", "é", "ü", 1)] == [0, None, 3, None, None]
    assert (packed[-1], list(Ids.concatenate([packed, plain]))) == ("é", 2 * list(plain))
    assert "values" not in vars(packed)
    assert not isinstance(TextIds.if_possible(Ids.of(["b", "a"])), TextIds)


def test_no_damage_goes_unnoticed(path, large):
    whole, expected = FORMAT_1.read_bytes(), everything(loaded_graph())
    noticed_late = 0
    for place in [*range(32), *range(32, len(whole), 7)]:
        path.write_bytes(whole[:place])
        with pytest.raises(nm.SavedFileError, match="damaged"):
            open_graph(path)
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :])
        graph = None
        try:
            graph = open_graph(path)
            assert everything(graph) == expected  # it lay in padding
        except nm.SavedFileError:
            noticed_late += graph is not None
            with pytest.raises(nm.SavedFileError):
                open_graph(path, verify=True)
    assert noticed_late > 10


def test_a_search_reads_only_the_properties_that_it_tests(path, monkeypatch):
    path.write_bytes(FORMAT_1.read_bytes().replace(b"2020-01-02", b"2020-01-03"))
    with pytest.raises(nm.SavedFileError, match="since"):
        open_graph(path)
    monkeypatch.setattr(saved_graph, "CHECKED_AT_ONCE", 0)
    graph = open_graph(path)
    assert nm.count(graph, "(a {age: 31})-->(b)") == [1]
    with pytest.raises(nm.SavedFileError, match="since"):
        nm.count(graph, "(a {since: 'x'})-->(b)")


def test_a_newer_or_stale_file_or_one_of_another_kind_is_refused(path, tmp_path, monkeypatch):
    with pytest.raises(nm.StaleFileError, match="'monday', not 'tuesday'"):
        open_graph(FORMAT_1, stamp="tuesday")
    (source := tmp_path / "source").write_text("old")
    loaded_graph().save(path, source=source)
    assert open_graph(path, source=source).node_count == 4
    source.write_text("new")
    with pytest.raises(nm.StaleFileError, match="has changed since"):
        open_graph(path, source=source)

    nm.Collection([nx.path_graph(2)]).save(path)
    with pytest.raises(nm.SavedFileError, match="holds a collection, not a graph"):
        open_graph(path)
    assert (len(open_saved(path)), open_saved(FORMAT_1).node_count) == (1, 4)

    with monkeypatch.context() as patch:
        patch.setattr(array_file, "FORMAT", 3)
        loaded_graph().save(path)
    with pytest.raises(nm.SavedFileError, match=r"has format 3.*Upgrade"):
        open_graph(path)


def test_another_process_can_be_sent_the_graph_or_its_file(path):
    graph = reopened(loaded_graph(), path)
    copy, file = pickle.loads(pickle.dumps((graph, file_of(graph))))
    assert everything(copy) == everything(file.open()) == everything(graph)
    undirected = replace(graph, directed=False)
    assert (file_of(copy), file_of(undirected), undirected.node_count) == (None, None, 4)

    undirected.save(path)
    with pytest.raises(nm.StaleFileError, match="another graph"):
        file.open()
    assert everything(graph) == everything(loaded_graph())
