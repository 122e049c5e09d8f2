"""What APOC, neo4j-admin and Neo4j Browser write."""

import json

import pytest

import nearmatch as nm
from nearmatch.loaders.formats import cutting
from nearmatch.model.temporal.values import as_temporal


def listed(graph):
    converted = graph.to_networkx()
    return dict(converted.nodes(data=True)), list(converted.edges(data=True))


SHOPS = (
    {
        4: {"label": {"Shop", "a;b"}, "since": 1990, "goods": ["tea", "jam, red"]},
        7: {"label": "Shop", "since": 2004},
    },
    [(4, 7, {"label": "SELLS", "since": 2.5, "days": [1, 3]})],
)


@pytest.mark.parametrize(
    "header",
    [
        "_id,_labels,goods,since,_start,_end,_type,days,since",
        "_id:id,_labels:label,goods,since:long,_start:id,_end:id,_type:label,days:int,since:int",
    ],
)
def test_apoc_csv(header, save):
    rows = '4,:Shop:a;b,"[""tea"",""jam, red""]",1990,,,,,\n7,:Shop,,2004,,,,,\n,,,,4,7,SELLS,"[1,3]",2.5\n'
    assert listed(nm.read_graph(save("all.csv", f"{header}\n{rows}"))) == SHOPS


def test_apoc_lists_among_text_are_told(save, told):
    graph, report = told(nm.read_graph, save("all.csv", "_id,_labels,x\n1,:A,[1]\n2,:A,one\n"))
    assert graph.nodes.properties["x"].to_list() == ["[1]", "one"]
    assert "because of 'one'" in str(report)


def test_apoc_bulk_files_with_their_own_headers(save):
    save("out/all.header.nodes.A.csv", ":ID,n:long,:LABEL\n")
    save("out/all.header.nodes.B.csv", ":ID,word,:LABEL\n")
    save("out/all.nodes.A.csv", "1,5,A\n")
    save("out/all.nodes.B.csv", "2,x,B\n")
    save("out/all.header.relationships.T.csv", ":START_ID,:END_ID,:TYPE\n")
    save("out/all.relationships.T.csv", "1,2,T\n")
    nodes = {1: {"n": 5, "label": "A"}, 2: {"word": "x", "label": "B"}}
    assert listed(nm.read_graph("out")) == (nodes, [(1, 2, {"label": "T"})])


ENDS = [
    {"id": "4", "labels": ["Shop", "a;b"], "properties": {"since": 1990, "goods": ["tea", "jam, red"]}},
    {"id": "7", "labels": ["Shop"], "properties": {"since": 2004}},
]
NODES = [{"type": "node"} | end for end in ENDS]
LINK = {"id": "4", "type": "relationship", "label": "SELLS", "properties": {"since": 2.5, "days": [1, 3]}}
BARE = LINK | {"start": {"id": "4", "labels": ["Shop", "a;b"]}, "end": {"id": "7", "labels": ["Shop"]}}
LAYOUTS = {
    "JSON_LINES": [*NODES, BARE],
    "ARRAY_JSON": [[*NODES, BARE]],
    "JSON": [{"nodes": NODES, "rels": [BARE]}],
    "JSON_ID_AS_KEYS": [{"nodes": {node["id"]: node for node in NODES}, "rels": {"4": BARE}}],
    "rows of a query": [{"a": NODES[0], "r": BARE, "b": NODES[1]}, {"a": NODES[1], "r": None, "b": None}],
    "only relationships": [LINK | {"start": ENDS[0], "end": ENDS[1]}],
}


@pytest.mark.parametrize("values", LAYOUTS.values(), ids=LAYOUTS)
def test_apoc_json(values, save):
    assert listed(nm.read_graph(save("all.json", "\n".join(map(json.dumps, values))))) == SHOPS
    assert len(nm.read_pattern("all.json").nodes) == 2


def test_apoc_json_rejects_what_is_no_element(save, told):
    values = [NODES[0], NODES[1] | {"id": "4"}, {"type": "node"}, LINK | {"start": ENDS[0]}]
    _, report = told(nm.read_graph, save("all.json", "\n".join(map(json.dumps, values))))
    assert [row.line for row in report.rejected] == [2, 3, 4]


@pytest.mark.parametrize("arrow_from", [0, cutting.ARROW_FROM])
def test_admin_quote_and_array_delimiter(arrow_from, save, monkeypatch):
    monkeypatch.setattr(cutting, "ARROW_FROM", arrow_from)
    save("n.csv", ":ID;name;tags:string[];:LABEL\n'k:1';'it''s; \"so\"';x|y;A|owl:B\n")
    with pytest.raises(nm.InputError, match="--quote"):
        nm.read_graph(save("q.csv", "':ID','name'\n'k:1','x'\n"))
    with pytest.warns(nm.ReadWarning, match="--quote"):
        assert listed(nm.read_graph(save("q.csv", ":ID,name\n'k:1','x'\n")))[0] == {"'k:1'": {"name": "'x'"}}
    with pytest.warns(nm.ReadWarning, match="--array-delimiter"):
        assert listed(nm.read_graph("n.csv", quote="'"))[0]["k:1"]["tags"] == ["x|y"]
    nodes, _ = listed(nm.read_graph("n.csv", quote="'", array_delimiter="|"))
    assert nodes == {"k:1": {"name": 'it\'s; "so"', "tags": ["x", "y"], "label": {"A", "owl:B"}}}
    assert list(nm.read_graph("q.csv", quote='"').nodes.ids) == ["'k:1'"]


def test_admin_labels_keep_their_colons(save):
    nodes, _ = listed(nm.read_graph(save("n.csv", ":ID{label:ex:Term},:LABEL\n1,ex:A;B\n2,:C:D\n")))
    assert nodes == {1: {"label": {"ex:A", "B", "ex:Term"}}, 2: {"label": {"C", "D", "ex:Term"}}}


def test_admin_composite_ids(save):
    save("n.csv", "bank:ID(A),number:ID(A)\n1,11\n11,1\n")
    save("r.csv", ":START_ID(A),:START_ID(A),:TYPE,:END_ID(A),:END_ID(A)\n11,1,T,1,11\n")
    nodes = {"1|11": {"bank": 1, "number": 11}, "11|1": {"bank": 11, "number": 1}}
    assert listed(nm.read_graph(["n.csv", "r.csv"])) == (nodes, [("11|1", "1|11", {"label": "T"})])
    save("n.csv", ":ID,:ID\nx,1\ny,2\n")
    save("r.csv", ":START_ID:string,:TYPE,:END_ID:string\ny2,T,x1\n")
    assert listed(nm.read_graph(["n.csv", "r.csv"]))[1] == [("y2", "x1", {"label": "T"})]


@pytest.mark.parametrize(
    ("kind", "cell", "wanted"),
    [
        ("date", "2024-W09-5", "2024-03-01"),
        ("date", "20240301", "2024-03-01"),
        ("date", "2024-061", "2024-03-01"),
        ("date", "{year: 2024, month: 3}", "2024-03-01"),
        ("time", "10:30", "10:30:00Z"),
        ("time{timezone:+02:00}", "1030", "10:30:00+02:00"),
        ("time{timezone:+02:00}", "10:30-01:00", "10:30:00-01:00"),
        ("localtime", "103005", "10:30:05"),
        ("localdatetime", "2024061T10", "2024-03-01T10:00:00"),
        ("datetime", "2024-03", "2024-03-01T00:00:00Z"),
        ("datetime{timezone:Asia/Tokyo}", "20240301T1030", "2024-03-01T10:30:00+09:00[Asia/Tokyo]"),
        ("datetime{timezone:'Asia/Tokyo'}", "2024-03-01T10:30Z", "2024-03-01T10:30:00Z"),
        ("datetime{timezone:-03:00}", "2024-03-01T10", "2024-03-01T10:00:00-03:00"),
        ("duration", "{days: 2, hours: 1}", "P2DT1H"),
    ],
)
def test_admin_dates_and_zones(kind, cell, wanted, save):
    graph = nm.read_graph(save("n.tsv", f":ID\tat:{kind}\n1\t{cell}\n"))
    assert str(as_temporal(graph.nodes.properties["at"][0])) == wanted


def test_admin_zone_with_a_date_format_and_a_vector(save):
    text = ":ID\tat:datetime{timezone:+01:00}\tv:vector{coordinateType:float}\n1\t01.03.2024 10\t1;2\n"
    values = nm.read_graph(save("n.tsv", text), date_format="%d.%m.%Y %H").nodes.properties
    assert (str(as_temporal(values["at"][0])), values["v"][0]) == ("2024-03-01T10:00:00+01:00", [1.0, 2.0])


@pytest.mark.parametrize("header", ["Tag.id|Tag.id|n\n5|6|1", "n|Tag.id|Tag.id\n1|5|6", "gene,gene,n\n5,6,1"])
def test_both_ends_have_one_heading(header, save):
    assert listed(nm.read_graph(save("k.csv", header)))[1] == [(5, 6, {"n": 1})]


def test_browser_quote_marks(save, told):
    text = 'source,target,n,why,tags\n"""Al""","""Bo, Jr""",3,null,"[""x"", ""y""]"\n'
    graph, report = told(nm.read_graph, save("export.csv", text))
    assert listed(graph)[1] == [("Al", "Bo, Jr", {"n": 3, "tags": ["x", "y"]})]
    assert "Neo4j Browser" in str(report)
    quotation = save("said.csv", 'source,target,said\nAl,Bo,"""no"""\n')
    assert "which are kept" in str(told(nm.read_graph, quotation)[1])
    assert listed(nm.read_graph(quotation, quote='"'))[1] == [("Al", "Bo", {"said": '"no"'})]


@pytest.mark.parametrize("header", ["a,r,b", "source,r,target"])
def test_browser_elements_have_no_ids(header, save):
    with pytest.raises(nm.InputError, match=r"Neo4j Browser.*elementId"):
        nm.read_graph(save("export.csv", f'{header}\n"(:A {{x: 1,y: 2}})",[:T],(:B)\n'))
