import random
import sys
from collections import Counter

import numpy as np
import pytest
from scipy import io, sparse

import nearmatch as nm
from nearmatch.loaders.formats.matrices import unmirrored
from nearmatch.model.graph.columns import Column


def weights(graph):
    return list(graph.to_networkx().edges(data="weight"))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("0,2,0\n2,0,1\n0,0,0\n", [0, 1, 2]),
        ("0.0e+00 2.0e+00 0.0e+00\n2.0e+00 0.0e+00 1.0e+00\n0.0e+00 0.0e+00 0.0e+00\n", [0, 1, 2]),
        ("0,1,2\n0,2,0\n2,0,1\n0,0,0\n", [0, 1, 2]),
        (";a;b;c\na;0;2;0\nb;2;0;1\nc;0;0;0\n", "abc"),
        ('"a" "b" "c"\n"a" 0 2 0\n"b" 2 0 1\n"c" 0 0 0\n', "abc"),
    ],
)
def test_a_square_of_numbers_needs_its_format(text, names, save):
    with pytest.raises(nm.InputError, match="could be an adjacency matrix"):
        nm.read_graph(save("m.csv", text))
    a, b, c = names
    assert weights(nm.read_graph("m.csv", format="matrix")) == [(a, b, 2), (b, a, 2), (b, c, 1)]
    assert weights(nm.read_graph("m.csv", format="matrix", directed=False)) == [(a, b, 2), (b, c, 1)]


def test_a_square_list_of_edges_is_still_read(save, told):
    assert told(nm.read_graph, save("e.txt", "1 2 5\n2 3 6\n3 1 7\n"))[0].relationship_count == 3
    assert nm.read_graph(save("e.txt", "0 1 1\n1 0 1\n1 1 1\n"), header_line=0).node_count == 2
    graph, report = told(nm.read_graph, save("e.txt", "".join(f"{n} {n + 1} 7 8 9\n" for n in range(5))))
    assert graph.relationship_count == 5
    assert "could be an adjacency matrix" in str(report)


@pytest.mark.parametrize("seed", range(20))
def test_a_row_takes_in_one_mirror_image(seed):
    chance = random.Random(seed)
    rows = [(chance.randrange(3), chance.randrange(3), chance.randrange(2)) for _ in range(seed)]
    table, given = np.array(rows, dtype=np.int64).reshape(-1, 3), Counter(rows)
    kept = unmirrored(table[:, :2], [Column.of(table[:, 2].tolist())])
    wanted = {(*sorted((a, b)), x): max(count, given[b, a, x]) for (a, b, x), count in given.items()}
    assert Counter((*sorted(rows[row][:2]), rows[row][2]) for row in kept) == wanted


@pytest.mark.parametrize("form", [sparse.coo_array, np.array])
@pytest.mark.parametrize(
    ("matrix", "directed", "wanted"),
    [
        ([[0, 1.5, 0], [1.5, 2, 0], [0, 0, 0]], False, [(1, 2, 1.5), (2, 2, 2.0)]),
        ([[0, 0], [3, 0]], True, [(2, 1, 3)]),
        ([[0, 0, 4], [0, 0, 0]], True, [("row:1", "column:3", 4)]),
    ],
)
def test_matrix_market(form, matrix, directed, wanted):
    io.mmwrite("m.mtx", form(matrix))
    graph = nm.read_graph("m.mtx")
    assert (graph.directed, weights(graph)) == (directed, wanted)
    assert graph.node_count == sum({len(matrix), len(matrix[0])})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("real general\n2 2 1\n1 2 1,5\n", "line 3: '1 2 1,5' is no entry"),
        ("pattern general\n2 2 2\n1 2\n", "cut-off"),
        ("complex general\n2 2 1\n1 2 1 1\n", "complex"),
        (f"pattern general\n{2**40} {2**40} 0\n", "over the limit"),
    ],
)
def test_a_bad_matrix_market_file(text, words, save):
    with pytest.raises(nm.NearMatchError, match=words):
        nm.read_graph(save("m.mtx", f"%%MatrixMarket matrix coordinate {text}"))


def test_without_scipy(save, monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy", None)
    with pytest.raises(nm.MissingExtraError, match=r"\[matrix\]"):
        nm.read_graph(save("m.mtx", "%%MatrixMarket matrix coordinate pattern general\n1 1 0\n"))
