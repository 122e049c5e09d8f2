import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

import nearmatch as nm
from nearmatch.loaders.text_graphs import parse_text_graphs

TWO = "t # 7\nv 5 C\nv 2 NA\ne 5 2 double\ne 2 2\nt # 3\n"


def read(tmp_path, content, reader=nm.read_collection, **options):
    path = tmp_path / "graphs.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return reader(path, **options)


@pytest.mark.parametrize(
    "content",
    [
        TWO,
        TWO.replace("\n", "\r\n"),
        TWO.replace("\n", "\r"),
        TWO.replace(" ", "\t"),
        TWO.replace("\n", "  \n\n  ").replace("t #", "T #"),
        "# a comment\n" + TWO + "t # -1",
        TWO.encode("utf-8-sig"),
        TWO.encode("utf-16"),
        gzip.compress(TWO.encode(), mtime=0),
    ],
    ids=range(9),
)
def test_the_same_graphs_however_they_are_saved(tmp_path, content):
    graphs = read(tmp_path, content)
    assert list(graphs) == [7, 3]
    first = graphs[7].to_networkx()
    assert list(first.nodes(data="label")) == [(2, "NA"), (5, "C")]
    assert sorted(first.edges(data="label")) == [(2, 2, None), (2, 5, "double")]
    assert graphs[3].node_count == 0


def test_a_graph_with_counts_and_degrees(tmp_path):
    graph = read(tmp_path, "t 2 1\nv 0 4 1\nv 1 9 1\ne 1 0\n", nm.read_graph, directed=True)
    assert [match.nodes for match in nm.match(graph, "(a:`9`)-->(b:`4`)")] == [{"a": 1, "b": 0}]


def test_a_saved_collection_is_read_too(tmp_path):
    read(tmp_path, TWO).save(tmp_path / "saved")
    assert list(nm.read_collection(tmp_path / "saved")) == [7, 3]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "holds no graph"),
        ("My graphs\nt # 0\n", "line 1: 'My graphs' does not start with t, v or e"),
        ("t # 0\nv a C\n", "line 2: cannot read 'v a C'"),
        ("t # 0\nv 0 two words\n", "line 2: cannot read"),
        ("t # 0\nv 0 C\nv 0 N\n", "line 3: node 0 is declared twice"),
        ("t # 0\nv 0 C\nt # 1\nv 1 C\ne 1 0\n", "line 5: node 0 is not declared"),
        ("t # 0\nt # 0\n", "line 2: graph 0 was already given on line 1"),
        ("t 2 1\nv 0 1 1\nv 1 1 1\n", r"line 1: the header announces .* \(2, 1\), but \(2, 0\) follow"),
        (f"v {2**70} C\n", "does not fit 64 bits"),
        ("v 0 é\n".encode("cp1252"), "not UTF-8 text"),
        (gzip.compress(TWO.encode(), mtime=0)[:-6], "cut-off gzip"),
    ],
    ids=range(11),
)
def test_a_bad_file_is_explained(tmp_path, content, words):
    with pytest.raises(nm.InputError, match=words):
        read(tmp_path, content)


def test_the_wrong_file_is_explained(tmp_path):
    with pytest.raises(nm.InputError, match="holds 2 graphs"):
        read(tmp_path, TWO, nm.read_graph)
    with pytest.raises(nm.InputError, match="No such file"):
        nm.read_graph(tmp_path / "absent.txt")


@given(
    st.lists(st.lists(st.sampled_from(["t", "v", "e", "#", "0", "1", "-1", "x"]), max_size=5).map(" ".join))
)
def test_any_lines_give_graphs_or_an_input_error(lines):
    try:
        outcome = len(parse_text_graphs(lines, "lines", directed=False))
    except nm.InputError as error:
        outcome = str(error).startswith("lines")
    assert outcome >= 1
