from dataclasses import replace

import networkx as nx

import nearmatch as nm
from nearmatch.model.graph.origin import Contents, Origin, common_origin

CONTENTS = Contents(
    labels=("Account",),
    types=("SENT",),
    node_properties=("name",),
    relationship_properties=(),
    node_where=None,
    relationship_where="r.amount > $least",
    type_property=None,
    database_labels=frozenset(["Account", "Bank"]),
    database_types=frozenset(["SENT", "REFUND"]),
)
ORIGIN = Origin("db", "name", contents=CONTENTS, load={"labels": ["Account"], "parameters": {"least": 5}})


def test_a_name_is_left_out_only_if_the_database_had_it():
    assert (CONTENTS.left_out_labels, CONTENTS.left_out_types) == ({"Bank"}, {"REFUND"})
    whole = replace(CONTENTS, labels=None, types=None)
    assert not whole.left_out_labels | whole.left_out_types


def test_saved_files_keep_what_the_load_held(tmp_path):
    graph = replace(nm.Graph.from_networkx(nx.path_graph(2)), origin=ORIGIN)
    graph.save(tmp_path / "graph")
    nm.Collection({"one": graph}).save(tmp_path / "collection")
    for opened in nm.open_graph(tmp_path / "graph"), nm.open_collection(tmp_path / "collection")["one"]:
        assert (opened.origin, opened.origin.contents, opened.origin.load) == (ORIGIN, CONTENTS, ORIGIN.load)


def test_graphs_of_different_loads_share_only_their_database():
    other = replace(ORIGIN, contents=replace(CONTENTS, types=None), load={})
    common = common_origin([ORIGIN, other])
    assert (common, common.contents, common.load) == (ORIGIN, None, None)
    assert common_origin([ORIGIN, replace(ORIGIN)]).contents == CONTENTS
    assert common_origin([ORIGIN, Origin("another")]) is common_origin([ORIGIN, None]) is None
    assert common_origin([]) is None
