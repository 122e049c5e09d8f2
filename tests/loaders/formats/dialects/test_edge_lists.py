import networkx as nx
import pytest

import nearmatch as nm


@pytest.mark.parametrize(
    ("comments", "directed"),
    [
        ("% sym positive\n% 2 3 3", False),
        ("% asym unweighted", True),
        ("# Undirected graph: roads.txt\n# Nodes: 3", False),
        ("# Directed graph: roads.txt", True),
    ],
)
def test_a_comment_gives_the_direction(comments, directed, save):
    save("out.roads", f"{comments}\n1 2\n2 3\n")
    assert nm.read_graph("out.roads", header_line=0).directed is directed
    assert nm.read_graph("out.roads", header_line=0, directed=not directed).directed is not directed


def test_a_comment_in_other_words_is_told(save, told):
    graph, report = told(nm.read_graph, save("e.csv", "# all of it undirected\nfrom,to\na,b\n"))
    assert graph.directed
    assert "--undirected" in str(report)


def test_the_columns_of_a_bipartite_file_are_different_nodes(save):
    graph = nm.read_graph(save("out.two", "% bip unweighted\n1 1\n2 1\n"), header_line=0)
    assert list(graph.to_networkx().edges) == [("left:1", "right:1"), ("left:2", "right:1")]
    assert not graph.directed


def test_a_commented_header_is_not_skipped(save):
    save("pairs.txt", "#Pair ID\tBait\tPrey\n70\t1\t2\n71\t2\t3\n")
    with pytest.raises(nm.InputError, match="It has 'Pair ID', 'Bait', 'Prey'"):
        nm.read_graph("pairs.txt")
    assert list(nm.read_graph("pairs.txt", source_column="Bait", target_column="Prey").nodes.ids) == [1, 2, 3]


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_what_networkx_writes_comes_back(delimiter, contents):
    graph = nx.DiGraph(
        [(1, 2), (2, 3, {"w": 1.5, "note": "a, 'b' #c", "label": "T"}), (3, 1, {"at": [1, 2]})]
    )
    nx.write_edgelist(graph, "g.edgelist", delimiter=delimiter)
    assert contents(nm.read_graph("g.edgelist")) == contents(nm.Graph.from_networkx(graph))


def test_a_line_without_a_dict_is_kept_and_a_bad_one_rejected(save, told):
    graph, report = told(nm.read_graph, save("g.txt", "1 2\n2 3 {'w': 1}\n3 4 {'w': f(1)}\n5\n"))
    assert graph.relationships.properties["w"].to_list() == [None, 1]
    assert [row.line for row in report.rejected] == [3, 4]
