"""GraphML, GML and JSON."""

# ruff: noqa: E501

import json
import random

import networkx as nx
import pytest

import nearmatch as nm


def random_graph(seed):
    chance = random.Random(seed)
    graph = (nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph)[seed % 4]()

    def attributes(labels):
        every = {
            "label": chance.choice(labels),
            "count": chance.randrange(-(2**31), 2**31),
            "weight": chance.random() * 10 ** chance.randrange(-9, 9),
            "text": chance.choice(["NA", "007", 'a "<b>" & [c] #d', "Zoë 😀", "two\nlines"]),
        }
        return {key: value for key, value in every.items() if chance.random() < 0.7}

    size = chance.randrange(1, 7)
    graph.add_nodes_from((node, attributes(["A", "B c"])) for node in range(size))
    for _ in range(chance.randrange(9)):
        graph.add_edge(chance.randrange(size), chance.randrange(size), **attributes(["x", "y"]))
    return graph


@pytest.mark.parametrize("form", ["graphml", "json", "cytoscape", "gml"])
def test_what_networkx_writes_comes_back(form, save, contents):
    for seed in range(40):
        graph = random_graph(seed)
        if form == "graphml":
            text = "\n".join(nx.generate_graphml(graph, prettyprint=False))
        elif form == "json":
            text = json.dumps(nx.node_link_data(graph, edges=["links", "edges"][seed % 2]))
        elif form == "cytoscape":
            plain = nx.node_link_data(graph, edges="edges", key="id")
            text = json.dumps(
                {"elements": {k: [{"data": item} for item in plain[k]] for k in ("nodes", "edges")}}
            )
            graph = nx.node_link_graph(plain | {"multigraph": True}, edges="edges")
        else:
            text = "\n".join(nx.generate_gml(graph))
        read = nm.read_graph(
            save("graph", text), directed=graph.is_directed() if form == "cytoscape" else None
        )
        if form == "gml":  # networkx writes the node's key over its label, and adds the edges' keys
            assert read.nodes.properties.pop("label").to_list() == list(map(str, graph))
            read.relationships.properties.pop("key", None)
            for _, attributes in graph.nodes(data=True):
                attributes.pop("label", None)
        assert contents(read) == contents(nm.Graph.from_networkx(graph)), seed


def graphml(body, keys="", direction="directed"):
    return f'<graphml>\n<graph edgedefault="{direction}">\n{body}</graph>{keys}</graphml>'


def test_keys_that_are_late_misplaced_or_missing(save):
    body = """<node id="a" labels=":A:B"><data key="born">1900</data></node><node id="b"/>
        <edge source="a" target="b" label="T"><data key="d0">7</data><data key="d1">["x","y"]</data></edge>"""
    keys = """<key id="d0" for="node" attr.name="weight" attr.type="double"/>
        <key id="d1" for="edge" attr.name="roles" attr.type="string" attr.list="string"/>
        <key id="d2" for="node" attr.name="zip" attr.type="string"><default>01</default></key>"""
    graph = nm.read_graph(save("g.xml", "\n" + '<?xml version="1.0"?>' + graphml(body, keys))).to_networkx()
    assert dict(graph.nodes(data=True)) == {
        "a": {"label": {"A", "B"}, "born": 1900, "zip": "01"},
        "b": {"zip": "01"},
    }
    assert repr(graph.edges["a", "b"]) == repr({"weight": 7.0, "roles": ["x", "y"], "label": "T"})


def test_yed_labels_groups_and_a_declared_encoding(save, told):
    shape = '<data key="d"><y:Shape><y:{0}Label>{1}<y:Model>no</y:Model></y:{0}Label></y:Shape></data>'
    inner = f'<graph><node id="g::n">{shape.format("Node", "Zoë&#10;B")}</node></graph>'
    body = f'<node id="g">{inner}</node><edge source="g" target="g::n">{shape.format("Edge", "has")}</edge>'
    text = '<?xml version="1.0" encoding="windows-1252"?>' + graphml(body)
    graph, report = told(nm.read_graph, save("g.graphml", text.encode("cp1252")))
    assert nm.count(graph, "()-[:has]->(:`Zoë B`)") == [1]
    assert not graph.nodes.properties
    assert "inside groups" in str(report)


@pytest.mark.parametrize(
    ("codec", "declared", "options"),
    [
        ("utf-8-sig", "UTF-8", {}),
        ("utf-16", "UTF-16", {}),
        ("utf-16-be", "UTF-16", {}),
        ("gbk", "GBK", {"encoding": "gbk"}),
        ("utf-8", "UTF-16", {"encoding": "utf-8"}),
        ("utf-8-sig", "ISO-8859-1", {"encoding": "utf-8"}),
    ],
)
def test_xml_has_its_own_encoding(codec, declared, options, save):
    save("g", (f'<?xml version="1.0" encoding="{declared}"?>' + graphml('<node id="图"/>')).encode(codec))
    assert list(nm.read_graph("g", **options).nodes.ids) == ["图"]
    if options:
        with pytest.raises(nm.InputError, match="--encoding"):
            nm.read_graph("g")


def test_labels_that_all_differ_are_names_unless_the_caller_says(save, told):
    save(
        "g.graphml",
        graphml("".join(f'<node id="{n}"><data key="label">gene{n}</data></node>' for n in range(13))),
    )
    graph, _ = told(nm.read_graph, "g.graphml")
    assert nm.count(graph, "({label: 'gene3'})") == [1]
    assert nm.count(nm.read_graph("g.graphml", label_property="label"), "(:gene3)") == [1]
    assert list(nm.read_graph("g.graphml", label_property="", id_property="label").nodes.ids)[:2] == [
        "gene0",
        "gene1",
    ]


@pytest.mark.parametrize(
    "text",
    [
        graphml(
            '<node id="1"/><node id="2"/><edge source="1" target="2"/>\n<node id="1"/>\n<edge source="1" target="3"/>\n<hyperedge/>\n'
        ),
        'graph [ note "two\nlines"\nnode [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ]\nnode [ id 1 ]\nedge [ source 1 target 3 ]\nedge [\nsource 1 ] ]',
        '{"note": "}{\\"",\n\n"nodes": [{"id": 1, "at": {"x": 1}}, {"id": 2},\n{"id": 1}], "links": [{"source": 1, "target": 2},\n{"source": 1, "target": 3},\n{\n"source": 1}]}',
    ],
    ids=["graphml", "gml", "json"],
)
def test_rejected_elements_have_their_lines(text, save, told):
    graph, report = told(nm.read_graph, save("graph", text))
    assert (graph.node_count, graph.relationship_count) == (2, 1)
    assert [row.line for row in report.rejected] == [4, 5, 6]


def test_one_graph_in_several_files_and_a_graph_per_file(save):
    save("parts/a.graphml", graphml('<node id="a"/>'))
    save("parts/b.graphml", graphml('<node id="b"/>'))
    assert list(nm.read_collection("parts")) == ["a", "b"]
    save("parts/links.graphml", graphml('<edge source="a" target="b"/>'))
    assert list(nm.read_graph("parts").to_networkx().edges) == [("a", "b")]
    assert len(nm.read_collection("parts")) == 1
    with pytest.raises(nm.InputError, match="Give the file with the nodes too"):
        nm.read_graph("parts/links.graphml")


def test_several_graphs_in_a_file(save, contents):
    graphs = {f"g{seed}": random_graph(seed) for seed in (7, 3, 11)} | {"empty": nx.MultiDiGraph()}
    lines = [
        json.dumps(nx.node_link_data(g, edges="edges") | {"graph": {"name": key}})
        for key, g in graphs.items()
    ]
    for text in ("\n".join(lines), f"[{','.join(lines)}]"):
        read = nm.read_collection(save("graphs.json", text))
        assert list(read) == list(graphs)
        assert [contents(g) for g in read.values()] == [contents(g) for g in nm.Collection(graphs).values()]
    two = '<graphml><graph id="G"><node id="a"/></graph><graph id="G"><node id="a"/></graph></graphml>'
    assert list(nm.read_collection(save("two.graphml", two))) == [1, 2]


def test_d3_links_by_place_and_by_name(save):
    for source, target in ((1, 0), ("b", "a")):
        text = json.dumps(
            {"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": source, "target": target}]}
        )
        assert nm.count(nm.read_graph(save("d3.json", text)), "({name: 'b'})-->({name: 'a'})") == [1]


def test_links_by_position_beside_ids(save):
    def edges(ids, about=None, ends=((0, 1),), **options):
        links = [{"source": source, "target": target} for source, target in ends]
        text = json.dumps({"graph": about, "nodes": [{"id": each} for each in ids], "links": links})
        return list(nm.read_graph(save("old.json", text), **options).to_networkx().edges)

    assert edges("xy") == [("x", "y")]
    assert edges([1, 0]) == [(0, 1)]
    assert edges([1, 0], about=[]) == edges([1, 0], links_by="position") == [(1, 0)]
    with pytest.raises(nm.InputError, match="--links-by"):
        edges([1, 2])
    with pytest.warns(nm.ReadWarning, match="--links-by"):
        assert edges([1, 2, 3], ends=[(0, 1), (1, 2)]) == [(1, 2)]
    assert edges([1, 2], links_by="position") == [(1, 2)]


def test_cytoscape_directions_and_flat_lists(save):
    for graph in (nx.path_graph(3), nx.path_graph(3, nx.DiGraph)):
        read = nm.read_graph(save("g.cyjs", json.dumps(nx.cytoscape_data(graph))))
        assert (read.directed, read.relationship_count) == (graph.is_directed(), 2)
    items = [
        {"data": {"source": "b", "target": "a"}},
        {"data": {"id": "a"}},
        {"group": "nodes", "data": {"id": "b"}},
    ]
    for value in (items, {"elements": items}):
        assert list(nm.read_graph(save("g.json", json.dumps(value))).to_networkx().edges) == [("b", "a")]


@pytest.mark.parametrize("names", ["abc", "abcdefghijklmm"])
def test_labels_that_may_be_names_are_told(names, save, told):
    nodes = "".join(f'<node id="{n}"><data key="label">{name}</data></node>' for n, name in enumerate(names))
    graph, report = told(nm.read_graph, save("g.graphml", graphml(nodes)))
    assert (graph.nodes.labels[0], "may hold their names" in str(report)) == ({"a"}, True)
    assert nm.read_graph("g.graphml", label_property="").nodes.properties["label"][0] == "a"


DRAWING = {
    "style": {"directionality": "directed"},
    "nodes": [
        {"id": "n1", "caption": "owner", "labels": ["Person"], "properties": {"name": "a note"}},
        {"id": "n0", "caption": "", "labels": ["Pet", "A b"], "properties": {}},
    ],
    "relationships": [
        {"id": "n0", "fromId": "n1", "toId": "n0", "type": "HAS", "properties": {}, "style": {}},
        {"id": "n1", "fromId": "n1", "toId": "n0", "type": "", "style": {"directionality": "undirected"}},
    ],
}


def test_a_drawing_is_a_graph_and_a_pattern(save):
    save("drawn.json", json.dumps(DRAWING))
    pattern = nm.read_pattern("drawn.json")
    assert pattern.text == "(n0:`A b`:Pet), (owner:Person), (owner)-[:HAS]->(n0), (owner)--(n0)"
    graph = nm.read_graph("drawn.json", directed=True)
    assert graph.to_networkx().nodes["n1"] == {"caption": "owner", "name": "a note", "label": "Person"}
    assert [found.nodes for found in nm.match(graph, pattern)] == [{"n0": "n0", "owner": "n1"}]
    save("drawn.json", json.dumps(DRAWING | {"nodes": DRAWING["nodes"][:1]}))
    with pytest.raises(nm.InputError, match="not among the nodes"):
        nm.read_pattern("drawn.json")


def test_a_pattern_from_text_and_from_a_graph(save):
    assert nm.read_pattern(save("p.txt", "\nMATCH (a)-->(b) RETURN a")) == nm.Pattern("(a)-->(b)")
    assert nm.read_pattern(save("p.csv", "from,to,type\na,b,T\n")).text == "(a), (b), (a)-[:T]->(b)"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (graphml("<node id='a'>\n"), "line 4: the XML is damaged"),
        ("<?xml version='1.0'?><svg/>", "starts with <svg>"),
        ("<graphml/>", "no <graph>"),
        (
            graphml(
                '<node id="a"/><edge source="a" target="a"/><edge source="a" target="a" directed="false"/>'
            ),
            "both directed",
        ),
        ("graph [\nnode [ id 1 ", "what starts on line 2 does not end"),
        ("graph [\nnode [ id ] ]", "line 2: expected a value for 'id'"),
        ('{"nodes": [],\n"links": [],}', "line 2: the JSON is damaged"),
        ('{"nodes": [], "arcs": []}', "needs one list of 'links'"),
        ('{"nodes": [], "links": [], "links": []}', "the key 'links' twice"),
        ('[{"source": 1, "target": 2}]', "not a graph"),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_is_explained(text, words, save):
    with pytest.raises(nm.InputError, match=words):
        nm.read_graph(save("bad", text))
