import bz2
import csv
import datetime as dt
import io
import lzma
import warnings

import networkx as nx
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nearmatch as nm

PAID = "source,target,type,amount\nann,Zoë,PAYS,1.5\nZoë,NA,PAYS,20\nNA,NA,OWES,\nann,Zoë,PAYS,3\n"


@pytest.fixture
def paid(contents):
    graph = nx.MultiDiGraph()
    for source, target, kind, amount in [
        ("ann", "Zoë", "PAYS", 1.5),
        ("Zoë", "NA", "PAYS", 20.0),
        ("NA", "NA", "OWES", None),
        ("ann", "Zoë", "PAYS", 3.0),
    ]:
        graph.add_edge(source, target, label=kind, type=kind, amount=amount)
    return contents(nm.Graph.from_networkx(graph))


SAME = {
    "plain": PAID,
    **{repr(mark): PAID.replace(",", mark) for mark in (";", "\t", "|", " , ")},
    "crlf": PAID.replace("\n", "\r\n"),
    "cr": PAID.replace("\n", "\r"),
    "no last line end": PAID.strip(),
    "empty rows": "\n,,,\n" + PAID.replace("\n", "\n\n,,,\n  \n"),
    "trailing delimiters": PAID.replace("\n", ",,\n"),
    "quoted and padded": '"' + PAID.strip().replace(",", '" , "').replace("\n", '"\n"') + '"',
    "comments": "# exported today\n#" + PAID,
    "excel": "sep=;\n" + PAID.replace(",", ";"),
    "other headings": PAID.replace("source,target", "From Account,TO_ACCOUNT"),
    **{codec: PAID.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-32")},
    "bzip2": bz2.compress(PAID.encode()),
    "xz": lzma.compress(PAID.encode()),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_the_same_graph_however_it_is_saved(content, save, contents, paid):
    assert contents(nm.read_graph(save("paid", content))) == paid


@pytest.mark.parametrize("codec", ["cp1252", "mac-roman"])
def test_another_encoding_must_be_named(codec, save, contents, paid):
    with pytest.raises(nm.InputError, match=r"not UTF-8 text.*encoding \(--encoding\)"):
        nm.read_graph(save("paid.csv", PAID.encode(codec)))
    assert contents(nm.read_graph("paid.csv", encoding=codec)) == paid


@pytest.mark.parametrize(
    ("content", "words", "settled"),
    [
        ('Payments, "2024\n\n' + PAID, "starts on line 3", {"header_line": 3}),
        (PAID.replace(",", ";").replace(".", ","), "'1,5' in 'amount' is read as 1.5", {"decimal": ","}),
    ],
)
def test_a_decision_is_told_until_an_option_settles_it(content, words, settled, save, told, contents, paid):
    graph, report = told(nm.read_graph, save("paid.csv.gz", content))
    assert words in report.notes[0]
    assert contents(graph) == contents(nm.read_graph("paid.csv.gz", **settled)) == paid


def test_frames_and_parquet_give_the_same(save, contents, paid):
    frame = pd.read_csv(io.StringIO(PAID), keep_default_na=False, na_values=[""])
    frame.to_parquet("paid.parquet")
    for source in (frame, frame.astype({"source": "category"}), pa.table(frame), "paid.parquet"):
        assert contents(nm.read_graph(source)) == paid


def test_what_pandas_took_for_null_is_rejected_and_not_a_node(told):
    graph, report = told(nm.read_graph, pd.read_csv(io.StringIO(PAID)))
    assert list(graph.nodes.ids) == ["Zoë", "ann"]
    assert [str(row).split(", ")[1] for row in report.rejected] == [
        "row 2: it has no target.",
        "row 3: it has no source.",
    ]


def test_ids_agree_across_formats(save):
    people = pd.DataFrame({"born": pd.to_datetime(["2001-02-03", None])}, index=pd.Index([10, 9], name="id"))
    graph = nm.read_graph([people, save("knows.csv", "src,dst\n9.0,10\n")]).to_networkx()
    assert dict(graph.nodes(data="born")) == {9: None, 10: dt.datetime(2001, 2, 3)}
    assert list(graph.edges) == [(9, 10)]


def test_versions_are_not_taken_for_integers(save):
    assert list(nm.read_graph(save("needs.csv", "from,to\n1.0,1.1\n")).nodes.ids) == ["1.0", "1.1"]


def values_of(cells, save, **options):
    rows = "".join(f"a\tb\t{cell}\n" for cell in cells.split("|"))
    graph = nm.read_graph(save("values.tsv", "source\ttarget\tx\n" + rows), **options)
    return graph.relationships.properties["x"].to_list()


@pytest.mark.parametrize(
    ("cells", "options", "wanted"),
    [
        ("1||-20", {}, [1, None, -20]),
        ("1|2.5|1e3", {}, [1.0, 2.5, 1000.0]),
        ("NA|NAN|NUL|null", {}, ["NA", "NAN", "NUL", "null"]),
        ("NA|NA", {}, ["NA", "NA"]),
        ("TRUE|false", {}, [True, False]),
        ("2024-02-29", {}, [dt.date(2024, 2, 29)]),
        ("2024-02-29T10:00Z", {}, [dt.datetime(2024, 2, 29, 10, tzinfo=dt.UTC)]),
        ("10:00:05", {}, [dt.time(10, 0, 5)]),
        ("01/02/2024", {"date_format": "%d/%m/%Y"}, [dt.date(2024, 2, 1)]),
        ("1,234|5", {"decimal": "."}, [1234, 5]),
        ("1,234|1.000,5", {"decimal": ","}, [1.234, 1000.5]),
        ("007|12", {"column_types": {"x": "int"}}, [7, 12]),
        ("7|12", {"column_types": {"x": "string"}}, ["7", "12"]),
        ("1;2|3", {"column_types": {"x": "int[]"}}, [[1, 2], [3]]),
    ],
)
def test_types(cells, options, wanted, save):
    assert repr(values_of(cells, save, **options)) == repr(wanted)


@pytest.mark.parametrize(
    ("cells", "words", "wanted"),
    [
        ("1|NA|3", "line 3: 'NA' in 'x' is read as null", [1, None, 3]),
        ("1|2|about 3", "line 4: because of 'about 3'", ["1", "2", "about 3"]),
        ("12|007", "line 3: because of '007'", ["12", "007"]),
        (f"1|{2**64}", "line 3: because of", ["1", str(2**64)]),
        ("01/02/2024", "date_format", ["01/02/2024"]),
        ("1,234.5|2", "is read as 1234.5", [1234.5, 2.0]),
    ],
)
def test_doubtful_types_are_told(cells, words, wanted, save):
    with pytest.warns(nm.ReadWarning, match=words):
        assert values_of(cells, save) == wanted


def test_declared_numbers_as_a_spreadsheet_saves_them(save, told):
    graph, report = told(nm.read_graph, save("n.csv", "~id;lat:double;feet:int\n1;33,6;12.390\n2;-4;7\n"))
    assert [column.to_list() for column in graph.nodes.properties.values()] == [[33.6, -4.0], [12390, 7]]
    assert (len(report.notes), report.rejected) == (2, [])


def test_rejected_rows_have_their_lines(save, told):
    save("g/nodes.csv", 'id,note,start,end\n1,"two\nlines",,\n\n2,b,,\n1,again,,\n,nobody,,\n')
    save(
        "g/edges.csv", 'from,to,n\n1,2,5\n1,3,5\n1,2\n1,2,3,4\n2,"1"x,1\nfrom,to,n\n# why\n2,1,many\n2,1,6\n'
    )
    graph, report = told(nm.read_graph, "g", column_types={"n": "int"})
    assert (graph.node_count, graph.relationships.properties["n"].to_list()) == (2, [5, 6])
    assert [(row.file[2:7], row.line, row.reason) for row in report.rejected] == [
        ("edges", 3, "its target, '3', is not among the nodes."),
        ("edges", 4, "it has 2 cells, and not 3."),
        ("edges", 5, "it has 4 cells, and not 3."),
        ("edges", 6, 'a quote is out of place. Inside quotes, write one as "".'),
        ("edges", 7, "it repeats the header."),
        ("edges", 8, "it looks like a comment."),
        ("edges", 9, "'n' is declared as int, but is 'many'."),
        ("nodes", 6, "the node '1' was already given (line 2)."),
        ("nodes", 7, "it has no id."),
    ]
    assert "Rejected 9 rows" in str(report)
    with pytest.raises(nm.InputError, match=r"edges.csv, line 4: it has 2 cells"):
        nm.read_graph("g", strict=True)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("from,to\nAnn,bob\nbob,ann\n", "'Ann' and 'ann' are two nodes"),
        ("from,to\n7,8\n8,07\n", "'7' and '07' are two nodes"),
        ("from,to\n1,2\n2,3\n3,NaN\n", "'NaN' is a node too"),
        ("from,to\n1.23E+15,a\n", "looks rounded"),
        ("from,to,type\na,b,PAYS\nb,a,pays\n", "are two types"),
        ("from,to\na,b\nTotal,1\n", "line 3: the last row starts with 'Total'"),
        ('from,to,x\na,b,"one\nb,c,two\nc,d,three"\n', "takes in the next 2 lines"),
        ("id,left,right\n1,a,b\n", "is read as nodes, with no relationships"),
        ("from,to\n", "the graph is empty"),
        ("# a graph\n1 2\n2\t3\n", "has no header"),
    ],
)
def test_a_likely_slip_is_told(content, words, save):
    with pytest.warns(nm.ReadWarning, match=words):
        nm.read_graph(save("slip.txt", content))


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("no,left,right\n1,a,b\n", {}, "It has 'no', 'left', 'right'. For relationships, set source_column"),
        ("ann,bob\nbob,cat\n", {}, "header_line"),
        ('from,to\na,"b\nb,c\n', {}, "line 2: a quote opens here"),
        ("from,to,x,x\na,b,1,2\n", {}, "two columns called 'x'"),
        ("id,id,x\n1,1,a\n", {}, "two columns called 'id'"),
        ("from;to;x\na;b;1.234\n", {}, "line 2: '1.234' in 'x' could be 1.234 or 1234"),
        ('from,to,x\na,b,"1,234"\n', {}, "could be 1234 or 1.234"),
        (PAID.encode("cp1252"), {}, r"not UTF-8 text \(see line 2\)"),
        (PAID.encode("utf-16-le"), {"encoding": "latin-1"}, "NUL bytes"),
        (b"PK\x03\x04", {}, "spreadsheet"),
        ("digraph { a -> b }", {}, "DOT format"),
        ("from,to\na,\n", {}, "Nothing in bad.csv could be read"),
        ("from,to,Type\na,b,Directed\nb,c,Undirected\n", {}, "both directed and undirected"),
        (":ID,age:integr\n1,2\n", {}, "unknown type 'integr'"),
        (PAID, {"type_property": "typ"}, "Did you mean 'type'"),
        (PAID, {"label_property": "type"}, "needs a table of nodes"),
        (PAID, {"column_types": {"amount": "flot"}}, "Did you mean 'float'"),
        (PAID, {"source_column": "source"}, "Give both"),
        (PAID, {"source_column": "a", "target_column": "b"}, "Cannot tell which columns"),
        (PAID, {"node_lable": "A"}, "Did you mean 'node_label'"),
        (PAID, {"strip_salts": True}, "does not apply"),
        (PAID, {"header_line": 10**30}, "no header on line"),
    ],
)
def test_what_cannot_be_read_is_explained(content, options, words, save):
    with pytest.raises(nm.InputError, match=words):
        nm.read_graph(save("bad.csv", content), **options)


def test_options_name_columns_labels_and_ids(save):
    save("people.csv", "code,number,kind\nA,1,Shop\nB,2,\n")
    save("paid.csv", "who,whom,type\n2,1,card\n")
    options = {"source_column": "who", "target_column": "whom", "id_column": "number", "id_property": "code"}
    graph = nm.read_graph({"Account": "people.csv", "PAYS": "paid.csv"}, label_property="kind", **options)
    (found,) = nm.match(graph, "(a:Account {number: 2})-[:PAYS {type: 'card'}]->(b:Account:Shop)")
    assert found.nodes == {"a": "B", "b": "A"}
    named = nm.read_graph(save("bare.txt", "x y\n"), header_line=0, id_property="name", directed=False)
    assert nm.count(named, "(a {name: 'y'})-->(b)") == [1]


def test_gephi(save):
    save("g/nodes.csv", "Id,Label\n0,0\n1,1\n")
    save("g/edges.csv", "Source,Target,Type,Label\n0,1,Undirected,knows\n")
    with pytest.warns(nm.ReadWarning, match="every node has its own 'Label'"):
        graph = nm.read_graph("g")
    assert (graph.directed, graph.relationships.types[0], graph.nodes.labels[0]) == (
        False,
        "knows",
        frozenset(),
    )


def test_neo4j_admin(save, told):
    save("g/person_header.csv", "id:ID(Person)|:LABEL|born:date|tags:string[]|zip:string|:IGNORE|:LABEL\n")
    save("g/person.csv", "1|Person;Actor|1964-09-02|a;b|01|x|Old\n")
    save("g/city.csv", "id:ID(City){label:City}|seen:datetime\n1|2020-01-01T00:00\n")
    save("g/person_livesIn_city_0_0.csv", ":START_ID(Person)|:END_ID(City)\n1|1\n")
    graph, report = told(nm.read_graph, "g")
    assert dict(graph.to_networkx().nodes(data=True)) == {
        "City:1": {"id": 1, "label": "City", "seen": dt.datetime(2020, 1, 1, tzinfo=dt.UTC)},
        "Person:1": {
            "id": 1,
            "label": {"Person", "Actor", "Old"},
            "born": dt.date(1964, 9, 2),
            "tags": ["a", "b"],
            "zip": "01",
        },
    }
    assert list(graph.to_networkx().edges(data="label")) == [("Person:1", "City:1", "livesIn")]
    assert "its name does: 'livesIn'" in str(report)


def test_gremlin_and_apoc(save):
    save("g/v.csv", "~id,~label,code:String(single),n:Int\n1,airport,NA,2\n2,airport,7,\n")
    save("g/e.csv", "~id,~from,~to,~label\n11,1,2,route\n10,1,2,route\n")
    (found,) = nm.match(nm.read_graph("g"), "(:airport {code: 'NA', n: 2})-[r:route]->({code: '7'})")
    assert found.relationships == {"r": 10}
    save("all.csv", "_id,_labels,name,_start,_end,_type,since\n0,:A:B,x,,,,\n1,:A,y,,,,\n,,,0,1,KNOWS,1999\n")
    assert nm.count(nm.read_graph("all.csv"), "(:A:B {name: 'x'})-[:KNOWS {since: 1999}]->(:A)") == [1]


def test_a_table_as_a_collection(save, told):
    def sizes(graphs):
        return {key: (graph.node_count, graph.relationship_count) for key, graph in graphs.items()}

    save("edges.csv", "graph,source,target\nb,1,2\na,1,2\nb,2,3\na,4,5\n")
    assert sizes(nm.read_collection("edges.csv")) == {"edges": (5, 4)}
    assert sizes(nm.read_collection("edges.csv", group_by="graph")) == {"a": (4, 2), "b": (3, 2)}
    assert sizes(nm.read_collection("edges.csv", group_by=nm.ByComponent())) == {1: (3, 3), 4: (2, 1)}
    save("teams.csv", "id,team\n1,x\n2,x\n3,y\n4,y\n5,\n")
    graphs, report = told(nm.read_collection, "edges.csv", nodes="teams.csv", group_by="team")
    assert sizes(graphs) == {"x": (2, 2), "y": (2, 0)}
    assert "leaves out 1 node without it, and 2 relationships" in str(report)


WORDS = st.text('ab,;|\t"\n é', max_size=4).map(lambda text: f"x{text}x")


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(WORDS, WORDS, WORDS, st.none() | st.integers(-(2**63), 2**63 - 1)), min_size=1, max_size=6
    ),
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_what_the_csv_module_writes_comes_back(save, contents, rows, delimiter, quoting, ending):
    text, wanted = io.StringIO(), nx.MultiDiGraph()
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=ending)
    writer.writerows([("source", "target", "note", "n"), *rows])
    wanted.add_edges_from((source, target, {"note": note, "n": n}) for source, target, note, n in rows)
    with warnings.catch_warnings(action="ignore"):
        graph = nm.read_graph(save("random.csv", text.getvalue()))
    assert not nm.read_report(graph).rejected
    assert contents(graph) == contents(nm.Graph.from_networkx(wanted))
