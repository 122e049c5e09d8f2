import gzip

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.cli import main


@pytest.fixture
def ring(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ring.txt").write_text("t # 0\nv 0 A\nv 1 A\nv 2 B\ne 0 1\ne 1 2\ne 2 0\n")
    return tmp_path / "ring.txt"


def test_a_saved_file_answers_as_its_source_does(ring, capsys):
    for _ in range(2):
        assert main(["save", "ring.nearmatch", "--graph", "ring.txt", "--directed"]) == 0
    capsys.readouterr()
    printed = []
    for source in (["ring.txt", "--directed"], ["ring.nearmatch"]):
        assert main(["match", "(a:A)-->(b:B)", "--format", "csv", "--graph", *source]) == 0
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1]
    assert len(printed[0].splitlines()) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ring.txt"], "is not a file that nearmatch saved"),
        (["."], "is not a file that nearmatch saved"),
        (["absent/out", "--graph", "ring.txt"], "folder does not exist"),
        (["out", "--graph", "ring.txt", "--property", "age"], "--property needs a database"),
    ],
)
def test_saving_refuses_before_it_loads_and_loses_nothing(ring, capsys, arguments, message):
    before = ring.read_text()
    assert main(["save", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert ([path.name for path in ring.parent.iterdir()], ring.read_text()) == (["ring.txt"], before)


@pytest.mark.parametrize(
    ("change", "message"),
    [(gzip.compress, "unpack it"), (lambda data: data.replace(b"\n", b"\r\n"), "damaged")],
)
def test_a_file_that_was_packed_or_copied_as_text_says_so(tmp_path, change, message):
    nm.Graph.from_networkx(nx.path_graph(3)).save(path := tmp_path / "graph.nearmatch")
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(nm.SavedFileError, match=message):
        nm.open_graph(path)
