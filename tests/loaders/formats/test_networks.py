"""SIF, Pajek, GEXF, GXL and TUDataset."""

# ruff: noqa: E501

import networkx as nx
import pytest

import nearmatch as nm


def edges(graph):
    return list(graph.to_networkx().edges(data=True))


def test_sif(save, told):
    graph, report = told(nm.read_graph, save("n.sif", "a pp b c\nlone\na pp b\na  pd b\nb c\n"))
    assert list(graph.nodes.ids) == ["a", "b", "c", "lone"]
    assert [(a, b, data["label"]) for a, b, data in edges(graph)] == [
        ("a", "b", "pp"),
        ("a", "b", "pd"),
        ("a", "c", "pp"),
    ]
    assert [row.line for row in report.rejected] == [5]
    assert edges(nm.read_graph(save("t.sif", "p 53\tbinds to\tx\n"))) == [
        ("p 53", "x", {"label": "binds to"})
    ]
    assert nm.read_graph(save("h.sif", "source\tinteraction\ttarget\na\tpp\tb\n")).node_count == 2
    assert not nm.read_graph("t.sif", directed=False).directed


@pytest.mark.parametrize(
    ("links", "directed", "wanted"),
    [
        ("*Arcs\n3 1 2.5 c Red\n\n1 2\n*Edges\n", True, [(1, 2, {}), (3, 1, {"weight": 2.5})]),
        ('*Arcs\n*Edges\n1 2 l "x y"', False, [(1, 2, {"label": "x y"})]),
        ("*arcslist\n3 1 2\n", True, [(3, 1, {}), (3, 2, {})]),
        ("*Matrix\n0 0 0\n0 0 4\n0 0 0\n", True, [(2, 3, {"weight": 4})]),
        (
            '*Arcs :1 "is a"\n1 2\n*Arcs\n1: 2 3\n',
            True,
            [(1, 2, {"label": "is a"}), (2, 3, {"label": "is a"})],
        ),
    ],
)
def test_pajek(links, directed, wanted, save):
    graph = nm.read_graph(save("g.net", f'% made up\n*Vertices 3\n1 "a b" 0.5 0.25\n2 "a b"\n{links}'))
    assert dict(graph.to_networkx().nodes(data=True)) == {1: {"x": 0.5, "y": 0.25}, 2: {}, 3: {}}
    assert graph.nodes.properties["label"].to_list() == ["a b", "a b", None]
    assert (graph.directed, edges(graph)) == (directed, wanted)


def test_pajek_from_networkx_and_with_two_modes(save):
    nx.write_pajek(nx.Graph([("x y", "z", {"weight": 2.0})]), "g.net")
    assert edges(nm.read_graph("g.net", id_property="label")) == [("x y", "z", {"weight": 2.0})]
    graph = nm.read_graph(save("two.net", "*Vertices 3 1\n*Matrix\n0 1\n"), label_property="mode")
    assert (edges(graph), graph.nodes.labels[2]) == ([(1, 3, {"weight": 1})], {"2"})


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
@pytest.mark.parametrize("version", ["1.1draft", "1.2draft"])
def test_gexf_from_networkx(kind, version, contents):
    graph = kind([(1, 2, {"weight": 0.5, "label": "T"}), (2, 1, {"weight": 2.0, "seen": True}), (3, 3)])
    graph.add_node(4, zip="007", n=3)
    nx.write_gexf(graph, "g.gexf", version=version)
    read = nm.read_graph("g.gexf")
    assert read.nodes.properties.pop("label").to_list() == ["1", "2", "3", "4"]
    assert contents(read) == contents(nm.Graph.from_networkx(graph))


def test_gexf_defaults_kinds_and_bad_elements(save, told):
    text = """<gexf xmlns="http://gexf.net/1.3"><graph defaultedgetype="directed"><attributes class="node">
        <attribute id="0" title="n" type="integer"><default>7</default></attribute></attributes><nodes>
        <node id="a"/><node id="b"><attvalues><attvalue for="0" value="1"/></attvalues></node>
        <node id="a"/></nodes><edges><edge source="a" target="b" type="mutual" kind="K"/>
        <edge source="a" target="c"/></edges></graph></gexf>"""
    graph, report = told(nm.read_graph, save("g.xml", text))
    assert graph.nodes.properties["n"].to_list() == [7, 1]
    assert edges(graph) == [("a", "b", {"label": "K"}), ("b", "a", {"label": "K"})]
    assert [row.line for row in report.rejected] == [4, 5]


def gxl(x, mode="undirected"):
    return f"""<?xml version="1.0"?><!DOCTYPE gxl SYSTEM "gxl.dtd"><gxl><graph id="same" edgemode="{mode}">
        <node id="_0"><attr name="symbol"><string>C  </string></attr><attr name="x"><Double>{x}</Double></attr></node>
        <node id="_1"><type xlink:href="s.gxl#Atom"/><attr name="at"><seq><int>1</int><int>2</int></seq></attr></node>
        <edge from="_0" to="_1"><attr name="valence"><int>2</int></attr></edge></graph></gxl>"""


def test_gxl(save):
    graph = nm.read_graph(save("g.gxl", gxl(1.5)))
    nodes = {"_0": {"symbol": "C", "x": 1.5}, "_1": {"label": "Atom", "at": [1, 2]}}
    assert dict(graph.to_networkx().nodes(data=True)) == nodes
    assert (graph.directed, edges(graph)) == (False, [("_0", "_1", {"valence": 2})])
    assert nm.read_graph(save("g.gxl", gxl(1, "defaultdirected"))).directed


def cxl(*files):
    entries = "".join(f'<print file="{file}" class="{file[0].upper()}"/>' for file in files)
    return f"<GraphCollection><fingerprints>{entries}</fingerprints></GraphCollection>"


def test_cxl_lists_graphs_with_their_classes(save, told):
    for name, x in (("a", 1), ("b", 2), ("c", 3)):
        save(f"iam/{name}.gxl", gxl(x))
    save("iam/e.gxl", '<gxl><graph edgemode="undirected"/></gxl>')
    graphs = nm.read_collection(
        save("iam/train.cxl", cxl("c.gxl", "e.gxl", "a.gxl")), label_property="symbol"
    )
    assert [(key, graph.node_count) for key, graph in graphs.items()] == [("c", 2), ("e", 0), ("a", 2)]
    assert graphs["a"].to_networkx().nodes["_0"] == {"symbol": "C", "x": 1.0, "label": "C"}
    assert graphs.anchors.properties["class"].to_list() == ["C", "E", "A"]
    assert list(told(nm.read_collection, "iam")[0]) == ["a", "b", "c", "e"]
    with pytest.raises(nm.InputError, match="own folder"):
        nm.read_collection(save("iam/other.cxl", cxl("../iam/a.gxl")))


TU = {
    "A": "1, 2\n2, 1\n3, 4\n4, 3\n4, 5\n5, 4\n5, 5\n",
    "graph_indicator": "1\n1\n2\n2\n2\n3\n",
    "node_labels": "0\n1\n0\n0\n2\n1\n",
    "node_attributes": "0.5, 1\n" * 6,
    "edge_labels": "0\n0\n1\n1\n0\n0\n1\n",
    "graph_labels": "1\n-1\n1\n",
}


@pytest.fixture
def tudataset(save):
    for name, text in TU.items():
        save(f"TOY/TOY_{name}.txt", text)


@pytest.mark.usefixtures("tudataset")
def test_tudataset():
    graphs = nm.read_collection("TOY")
    assert [(key, graph.node_count) for key, graph in graphs.items()] == [(1, 2), (2, 3), (3, 1)]
    assert edges(graphs[2]) == [(3, 4, {"label": "1"}), (4, 5, {"label": "0"}), (5, 5, {"label": "1"})]
    assert graphs[3].to_networkx().nodes[6] == {"label": "1", "attribute1": 0.5, "attribute2": 1.0}
    assert graphs.anchors.properties["class"].to_list() == [1, -1, 1]
    assert (graphs.directed, nm.read_collection("TOY", directed=True).union.relationship_count) == (False, 7)


@pytest.mark.usefixtures("tudataset")
@pytest.mark.parametrize(
    ("name", "text", "words"),
    [("node_labels", "0\n", "1 line for 6 nodes"), ("A", "0, 1\n", "from 1 to 6"), ("A", "1 2\n", "commas")],
)
def test_a_tudataset_whose_files_disagree(name, text, words, save):
    save(f"TOY/TOY_{name}.txt", text)
    with pytest.raises(nm.InputError, match=words):
        nm.read_collection("TOY")


def test_a_tudataset_without_edges_is_noted(save, told):
    save("TOY/TOY_graph_indicator.txt", "1\n2\n")
    save("TOY/TOY_A.txt", "")
    graphs, report = told(nm.read_collection, "TOY")
    assert len(graphs) == 2
    assert "TOY_A.txt is empty" in str(report)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("*Vertices 2\n*Arcs\n1 2\n*Edges\n1 2\n", "both directed and undirected"),
        ("*Vertices 2\n*Partition p\n", r"line 2: cannot read '\*Partition p'"),
        ("*Vertices 2\n*Matrix\n0 1\n", "has 1 rows"),
        (
            '<gexf><graph><node><attvalues><attvalue for="a" value="1"/><attvalue for="a" value="2"/>'
            "</attvalues></node></graph></gexf>",
            "dynamic",
        ),
        ("<gxl/>", "no <graph>"),
    ],
    ids=range(5),
)
def test_what_cannot_be_read_is_explained(text, words, save):
    with pytest.raises(nm.InputError, match=words):
        nm.read_graph(save("bad", text))
