"""Saving a collection and opening it again."""

import datetime as dt
import os
import random
import sys
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from uuid import UUID
from zoneinfo import ZoneInfo

import networkx as nx
import numpy as np
import pytest
import pytz
from neo4j import spatial, time

import nearmatch as nm
from nearmatch.engine import _kernel
from nearmatch.model.graph.arrays import Interned
from nearmatch.model.graph.elements import Nodes
from nearmatch.model.graph.ids import Ids
from nearmatch.model.graph.origin import Origin, StoredNodes
from nearmatch.model.storage import array_file
from support.edit_oracle import brute_similar, small_graph
from support.graphs import KINDS, sketch

FORMAT_1 = Path(__file__).with_name("format-1.nearmatch")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "graphs.nearmatch"


def reopened(collection, path):
    collection.save(path)
    return nm.open_collection(path)


def loaded_collection():
    """What the file `FORMAT_1` holds: a collection as a database gives it, indexed."""
    graphs = {"ring": sketch("ABC 01x 12x 20y", nx.DiGraph), "path": sketch("AB_ 01x 12", nx.DiGraph)}
    graphs["ring"].nodes[0].update(weight=1.5, since=dt.date(2020, 2, 29), label={"A", "Z"})
    plain = nm.Collection(graphs)
    stored = StoredNodes(np.arange(10, 16), Interned.constant(frozenset(["Atom"]), 6))
    nodes = replace(plain.union.nodes, ids=Ids(stored.ids, "4:db:"), stored=stored)
    union = replace(plain.union, nodes=nodes, origin=Origin("db", None, "element"))
    anchors = Nodes(Ids(range(7, 9), "4:db:"), Interned.constant(frozenset(["Molecule"]), 2))
    collection = nm.Collection.from_union(
        plain.ids, union, plain.node_offsets, plain.relationship_offsets, anchors
    )
    nm.similar(collection, collection["ring"], 0)
    return collection


@pytest.mark.parametrize("saved_by", ["this release", "the first release"])
def test_ids_properties_origin_and_anchors_come_back(saved_by, path):
    expected = loaded_collection()
    found = reopened(expected, path) if saved_by == "this release" else nm.open_collection(FORMAT_1)
    assert list(found) == ["ring", "path"]
    for member in found:
        assert nx.utils.graphs_equal(found[member].to_networkx(), expected[member].to_networkx())
        assert list(found[member].relationships.ids) == list(expected[member].relationships.ids)
    assert found.union.origin == expected.union.origin
    assert (found["path"].nodes.stored.ids.tolist(), found.union.nodes.stored.labels[0]) == (
        [13, 14, 15],
        {"Atom"},
    )
    assert (list(found.anchors.ids), found.anchors.labels[1]) == (["4:db:7", "4:db:8"], {"Molecule"})
    assert list(nm.similar(found, expected["path"], 4)) == [nm.Hit("path", 0), nm.Hit("ring", 4)]


@pytest.mark.parametrize("kind", KINDS)
def test_a_reopened_collection_searches_with_its_saved_index_and_can_change(kind, path, monkeypatch):
    rng = random.Random(1)
    graphs = [small_graph(rng, kind, 4) for _ in range(50)]
    collection = nm.Collection(graphs[:40])
    nm.similar(collection, graphs[0], 0)
    collection = reopened(collection, path)
    assert not collection.union.adjacency.neighbours.flags.writeable

    read, signatures = [], _kernel.edit_signatures

    def counted(*arguments):
        layout, found = signatures(*arguments)
        read.append(len(found) // _kernel.EDIT_SIGNATURE_BYTES)
        return layout, found

    monkeypatch.setattr(_kernel, "edit_signatures", counted)
    assert [(h.id, h.distance) for h in nm.similar(collection, graphs[0], 4)] == brute_similar(
        graphs[:40], graphs[0], 4
    )
    assert read == []
    changed = reopened(collection.without([3]).with_graphs(graphs[40:]), path)  # over the mapped file
    expected = [hit for hit in brute_similar(graphs, graphs[3], 4) if hit[0] != 3]
    assert [(hit.id, hit.distance) for hit in nm.similar(changed, graphs[3], 4)] == expected
    assert read == [10]
    assert nm.Hit(3, 0) in list(nm.similar(collection, graphs[3], 0))


def test_an_index_of_another_version_is_built_anew(path):
    collection = loaded_collection()
    ((name, kept),) = collection.indexes.items()
    collection.indexes[name] = replace(kept, index=replace(kept.index, arrays={}), version=0)
    assert len(nm.similar(reopened(collection, path), collection["ring"], 0)) == 1


def test_a_vector_comes_back_or_asks_for_a_driver_that_has_vectors(path, monkeypatch):
    value = pytest.importorskip("neo4j.vector").Vector([1.5, 2.0], "f32")
    collection = nm.Collection({"a": nx.Graph([(0, 1, {"value": value})])})
    assert repr(reopened(collection, path)["a"].to_networkx().edges[0, 1]["value"]) == repr(value)
    monkeypatch.delattr("neo4j.vector")
    monkeypatch.setitem(sys.modules, "neo4j.vector", None)
    with pytest.raises(nm.MissingExtraError, match="version 6 of Neo4j's driver"):
        reopened(collection, path)["a"].to_networkx()


def test_every_kind_of_value_comes_back(path):
    moment = time.DateTime(2020, 7, 2, 3, 4, 5, 123456789)
    values = [
        *(True, 2**80, -0.5, float("inf"), "é\ud800\n", b"\0\xff", 1 + 2j, Decimal("1.10"), UUID(int=7)),
        *([1, ["tuple"]], (1, (2,)), {1, "a"}, frozenset([(1, 2)]), {"a": [None], 3: {}}),
        *(dt.date(1, 2, 3), dt.time(1, 2, tzinfo=dt.UTC), dt.timedelta(-1, 2, 3), dt.datetime(2020, 1, 2)),
        dt.datetime(2020, 10, 25, 2, 30, fold=1, tzinfo=ZoneInfo("Europe/Paris")),
        *(moment, pytz.timezone("Europe/Paris").localize(moment), moment.date(), moment.time()),
        time.Duration(months=1, seconds=-3, nanoseconds=5),
        *(spatial.WGS84Point((1.0, 2.0)), spatial.CartesianPoint((1.0, 2.0, 3.0))),
        *(np.arange(6, dtype=np.int8).reshape(2, 3), [np.float32(2), np.datetime64("2020-01-02")]),
    ]
    graph = nx.Graph()
    graph.add_nodes_from(((node, "key"), {"value": value}) for node, value in enumerate(values))
    found = reopened(nm.Collection({("a", 1): graph}), path)["a", 1].to_networkx()
    for node, value in enumerate(values):
        back = found.nodes[node, "key"]["value"]
        assert type(back) is type(value)
        assert back == value if isinstance(value, set) else repr(back) == repr(value)


def test_an_empty_collection_comes_back(path):
    assert len(reopened(nm.Collection(), path)) == 0
    assert reopened(nm.Collection([nx.Graph()]), path)[0].node_count == 0


def test_any_damage_is_reported_or_lies_in_padding(path):
    whole = FORMAT_1.read_bytes()
    arrays = array_file.read_arrays(FORMAT_1, "collection")[1]
    for place in [*range(32), *range(32, len(whole), 13)]:
        path.write_bytes(whole[:place])
        with pytest.raises(nm.SavedFileError, match="damaged"):
            nm.open_collection(path)
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x10]) + whole[place + 1 :])
        try:
            nm.open_collection(path)
        except nm.SavedFileError:
            continue
        found = array_file.read_arrays(path, "collection")[1]
        assert all(np.array_equal(found[name], array) for name, array in arrays.items())


def test_files_that_cannot_be_opened_say_why(path, monkeypatch):
    def refused(message):
        with pytest.raises(nm.SavedFileError, match=message):
            nm.open_collection(path)

    refused("No such file")
    path.write_text("t # 0\nv 0 A\n")
    refused("use read_collection")
    assert not array_file.is_array_file(path)
    array_file.write_arrays(path, "graph", {}, {})
    refused("holds a graph, not a collection")
    array_file.write_arrays(path, "collection", {}, {})
    refused("do not fit together")
    with monkeypatch.context() as patch:
        patch.setattr(array_file, "FORMAT", 3)
        nm.Collection().save(path)
    refused("has format 3.*Upgrade nearmatch")
    assert array_file.is_array_file(path)


def test_a_stale_file_is_noticed_by_its_source_or_its_stamp(path, tmp_path):
    source = tmp_path / "graphs.txt"
    source.write_text("t # 0\nv 0 A\n")
    nm.read_collection(source).save(path, source=source, stamp="monday")
    assert len(nm.open_collection(path, source=source, stamp="monday")) == 1
    with pytest.raises(nm.StaleFileError, match="stamp 'monday', not 'tuesday'"):
        nm.open_collection(path, stamp="tuesday")
    source.write_text("t # 0\nv 0 B\n")
    with pytest.raises(nm.StaleFileError, match="has changed since"):
        nm.open_collection(path, source=source)
    with pytest.raises(nm.StaleFileError, match="without a source"):
        nm.open_collection(FORMAT_1, source=source)
    with pytest.raises(nm.SavedFileError, match="would replace the source"):
        nm.Collection().save(source, source=source)


def test_a_failed_save_leaves_the_old_file_and_nothing_else(path, monkeypatch):
    nm.Collection([nx.path_graph(2)]).save(path)
    before = path.read_bytes()
    odd = nx.Graph([(0, 1, {"callback": print})])
    with pytest.raises(nm.InputError, match=r"relationships.properties\['callback'\].*builtin_function"):
        nm.Collection([odd]).save(path)
    for target in (path.parent, path.parent / "absent" / "file"):
        with pytest.raises(nm.SavedFileError, match="Cannot save"):
            nm.Collection().save(target)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(nm.SavedFileError, match="No space left"):
        nm.Collection().save(path)
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], before)


def test_saving_again_keeps_a_link_and_the_permissions(path, tmp_path):
    path.touch(mode=0o600)
    (link := tmp_path / "link").symlink_to(path)
    nm.Collection([nx.path_graph(2)]).save(link)
    assert (link.is_symlink(), path.stat().st_mode & 0o777, len(nm.open_collection(path))) == (True, 0o600, 1)
