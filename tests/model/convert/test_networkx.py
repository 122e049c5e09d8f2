import datetime as dt
import pickle
import random
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import nearmatch as nm
from nearmatch.model.convert.unlabelled import warn_if_unlabelled
from nearmatch.model.graph import as_graph
from nearmatch.model.graph.columns import Column, SparseColumn, columns_of, concatenate_columns


def molecule(elements, bond="single"):
    graph = nx.path_graph(len(elements))
    nx.set_node_attributes(graph, dict(enumerate(elements)), "element")
    nx.set_edge_attributes(graph, bond, "bond")
    return graph


@pytest.mark.parametrize("empty", [float("nan"), np.float32("nan"), pd.NA, pd.NaT], ids=repr)
def test_an_empty_cell_is_no_label_or_type(empty):
    graph = nx.Graph([(0, 1, {"label": empty}), (1, 2, {"label": "nan"})])
    nx.set_node_attributes(graph, {0: empty, 1: ["A", empty], 2: "nan"}, "label")
    back = nm.Graph.from_networkx(graph).to_networkx()
    assert dict(back.nodes(data="label")) == {0: None, 1: "A", 2: "nan"}
    assert list(back.edges(data="label")) == [(0, 1, None), (1, 2, "nan")]


def test_labels_and_types_come_from_the_attributes_that_are_named():
    named = {"label_property": "element", "type_property": "bond"}
    first = nm.Graph.from_networkx(molecule("CO"), **named)
    assert nm.edit_distance(first, as_graph(molecule("CN", "double"), **named)) == 2
    collection = nm.Collection([molecule("CO"), nx.empty_graph(1)], **named)
    grown = collection.without([1]).with_graphs([molecule("CN")])
    assert [(hit.id, hit.distance) for hit in nm.similar(grown, first, 1)] == [(0, 0), (1, 1)]


@pytest.mark.parametrize("convert", [nm.Graph.from_networkx, lambda g, **o: nm.Collection([g], **o)])
def test_a_mistyped_attribute_is_an_error(convert):
    with pytest.raises(nm.InputError, match=r"label_property='elment' .* no node\. Did you mean 'element'"):
        convert(molecule("CO"), label_property="elment")
    with pytest.raises(nm.InputError, match="type_property must be the name of an attribute"):
        convert(molecule("CO"), type_property=["bond"])


def test_attributes_without_labels_are_warned_of_once():
    collection, query = nm.Collection([molecule("CO")]).with_graphs([molecule("N")]), as_graph(molecule("CN"))
    with pytest.warns(nm.PatternWarning, match="label_property='element'.*type_property='bond'") as caught:
        warn_if_unlabelled(collection, query)
    assert len(caught) == 1
    with pytest.warns(nm.PatternWarning, match="type_property='weight'.*label_property='label'"):
        warn_if_unlabelled(as_graph(nx.Graph([(0, 1, {"weight": 2})])))

    labelled = molecule("CO")
    labelled.nodes[0]["label"] = "Atom"
    with warnings.catch_warnings(action="error"):
        warn_if_unlabelled(collection, query, as_graph(nx.path_graph(2)), as_graph(labelled))
        warn_if_unlabelled(as_graph(molecule("CO"), label_property="label"))


def test_a_key_of_its_own_on_each_node_takes_linear_room(tmp_path):
    count = 800
    given = nx.path_graph(count)
    for node in given:
        given.nodes[node][f"key{node}"] = node
    graph = nm.Graph.from_networkx(given)
    members = nm.Collection(given.subgraph([node]) for node in range(count))
    assert dict(graph.to_networkx().nodes(data=True)) == dict(given.nodes(data=True))
    assert nm.count(graph, "(a {key7: 7})--(b)") == [2]
    graph.save(tmp_path / "saved")
    assert (tmp_path / "saved").stat().st_size < 1000 * count
    assert nm.count(nm.open_graph(tmp_path / "saved"), "(a {key9: 9})--(b)") == [2]
    for table in (graph.nodes, members.union.nodes):
        assert sum(column.nbytes for column in table.properties.values()) < 100 * count


@pytest.mark.parametrize("values", [[1, 2], ["a", None, 2.5], [dt.date(2024, 1, 1), None], [None]], ids=repr)
def test_a_sparse_column_behaves_as_a_full_one(values):
    rng = random.Random(1)
    records = [{} for _ in range(400)]
    for row in rng.sample(range(400), 5):
        records[row]["key"] = rng.choice(values)
    rows = [record.get("key") for record in records]
    sparse = columns_of(records)["key"]
    assert isinstance(sparse, SparseColumn)
    assert (
        [sparse[row] for row in range(400)]
        == list(sparse)
        == pickle.loads(pickle.dumps(sparse)).to_list()
        == rows
    )
    assert Column(sparse.values, sparse.present).to_list() == rows
    for chosen in (
        slice(30, 390),
        slice(None, None, -2),
        np.array([*sparse.rows, 0, *sparse.rows]),
        slice(5, 2),
    ):
        assert sparse.take(chosen).to_list() == np.array(rows, dtype=object)[chosen].tolist()
    joined = concatenate_columns([(400, {"key": sparse}), (3, {}), (1, {"key": Column.of([7])})])
    assert joined["key"].to_list() == [*rows, None, None, None, 7]
