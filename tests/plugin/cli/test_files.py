import csv
import io
import json
import signal
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import pytest

import nearmatch as nm
from nearmatch.cli import output

pytestmark = pytest.mark.usefixtures("files")

TRIANGLE = "'(a:A)-[x]-(b:A)-[y]-(c)-[z]-(a)' --graph square.txt"
PROGRAM = Path(sys.executable).with_name("nearmatch")


@pytest.fixture
def dense():
    """A complete graph, in which a long path has more matches than can ever be listed."""
    edges = "".join(f"e {a} {b}\n" for a, b in combinations(range(60), 2) if (a * b) % 7 != 3)
    Path("dense.txt").write_text("t # 0\n" + "".join(f"v {n} A\n" for n in range(60)) + edges)
    return "'" + "--".join(f"(n{n})" for n in range(14)) + "--(n0)' --graph dense.txt"


def test_match_in_each_format(run):
    line = f"match {TRIANGLE} --max-missing 1 --anchor a=1 --anchor b=0"
    assert run(line).out.splitlines() == ["a  b  c  distance  missing", "1  0  2  0", "1  0  3  1         z"]
    assert list(csv.reader(io.StringIO(run(f"{line} --format csv").out))) == [
        ["a", "b", "c", "distance", "missing"],
        ["1", "0", "2", "0", ""],
        ["1", "0", "3", "1", "z"],
    ]
    answer = json.loads(run(f"{line} --format json").out)
    assert (answer["complete"], answer["stopped_by"]) == (True, None)
    assert answer["rows"][1] == {
        "nodes": {"a": 1, "b": 0, "c": 3},
        "relationships": {"x": 0, "y": 3},
        "missing": ["z"],
        "distance": 1,
    }


def test_count_takes_text_a_file_of_text_and_a_file_of_a_graph(run):
    Path("edge.cypher").write_text("\n// an edge\n(a:A)--(b:B)\n", encoding="utf-16")
    Path("edge.graph").write_text("t 2 1\nv 0 A 1\nv 1 B 1\ne 0 1\n")
    for pattern in ("(:A)--(:B)", "edge.cypher", "edge.graph"):
        assert run("count --graph square.txt --format json", pattern).rows == [{"distance": 0, "matches": 2}]
    assert run("count '(:A)-->(:B)' --graph square.txt --directed --format json").rows[0]["matches"] == 1
    expected = nm.count(nm.read_graph("square.txt"), TRIANGLE.split("'")[1], 1, unique=True, induced=True)
    rows = run(f"count {TRIANGLE} --max-missing 1 --unique --induced --format json").rows
    assert [row["matches"] for row in rows] == expected


def test_similar_takes_a_member_a_file_and_text(run):
    for query in ("0", "path.txt", "(:C)-[:s]-(:C)-[:s]-(:O)"):
        rows = run("similar --collection shapes.txt --max-distance 1 --format json", query).rows
        assert rows == [{"id": 0, "distance": 0}, {"id": 1, "distance": 1}]
    assert "insert relationship" in run("similar 0 --collection shapes.txt --top-k 2 --edits").out
    rows = run("similar shapes.txt --collection shapes.txt --top-k 1 --format json").rows
    assert rows == [{"query": n, "id": n, "distance": 0} for n in range(3)]


def test_a_saved_collection_is_opened(run):
    nm.read_collection("shapes.txt").save("shapes.saved")
    assert run("distance 0 1 --collection shapes.saved --format json").rows == [{"distance": 1}]
    assert "saved as undirected" in run("distance 0 1 --collection shapes.saved --directed").err


def test_containing(run):
    line = "containing '(a:C)-[x]-(b:C)-[y]-(c:O)-[z]-(a)' --collection shapes.txt --max-missing 1 --parts"
    rows = run(f"{line} --format json").rows
    assert [(row["id"], row["distance"], len(row["missing"])) for row in rows] == [(1, 0, 0), (0, 1, 1)]


def test_distance(run):
    assert run("distance '(:C)' '(:N)'").out.split() == ["distance", "1"]
    assert run("distance path.txt 2 --collection shapes.txt --format json").rows == [{"distance": 3}]
    assert run("distance '(a:C)' '(:N)' --edits --format json").rows[0]["edits"] == [
        "change node (a:C) to :N"
    ]
    far = run("distance path.txt square.txt --max-distance 1 --format json")
    assert (far.rows, far.err) == ([{"distance": None}], "The distance is more than 1.\n")


def test_a_limit_is_no_failure_but_is_said(run):
    outcome = run(f"match {TRIANGLE} --limit 1 --format json")
    assert len(outcome.rows) == 1
    assert json.loads(outcome.out)["stopped_by"] == "limit"
    assert "Incomplete" in outcome.err


def test_a_timeout_exits_with_3(run, dense):
    counted = run(f"count {dense} --timeout 0.05")
    assert (counted.code, counted.out) == (3, "")
    listed = run(f"match {dense} --induced --timeout 0.000001 --format json")
    assert (listed.code, json.loads(listed.out)["complete"]) == (3, False)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("count '(a)-[:X->(b)' --graph square.txt", "^"),
        ("count '(a), (b)' --graph square.txt", "in 2 parts"),
        ("count a-b --graph square.txt", "neither a file nor a pattern"),
        (f"count {TRIANGLE} --max-missing -1", "--max-missing"),
        (f"count {TRIANGLE} --timeout 0", "timeout must be"),
        (f"count {TRIANGLE} --method treespam", "Did you mean 'treespan'"),
        (f"count {TRIANGLE} --anchor a", "NAME=VALUE"),
        (f"count {TRIANGLE} --anchor a=9", "no node 9"),
        (f"count {TRIANGLE} --format xml", "--format"),
        (f"count {TRIANGLE} --node-where true", "--node-where needs a database"),
        (f"match {TRIANGLE} --tag t", "--tag needs a database"),
        (f"match {TRIANGLE} --dry-run", "Add --tag"),
        ("count '(a)' --graph nowhere.txt", "Cannot read nowhere.txt"),
        ("count '(a)' --graph shapes.txt", "holds 3 graphs"),
        ("count shapes.txt --graph square.txt", "holds 3 graphs"),
        ("similar 0 --collection shapes.txt", "--max-distance"),
        ("similar 0 --collection shapes.txt --max-distance -1", "--max-distance"),
        ("similar 7 --collection shapes.txt --top-k 1", "no graph 7"),
        ("similar 0 --collection shapes.txt --top-k 1 --by-query x", "--by-query needs a database"),
        ("similar 0 --top-k 1 --group-by x --by-component", "only one of"),
        ("similar 0 --top-k 1 --hops 2", "--by-neighbourhood"),
        ("tags --drop", "nearmatch tags NAME --drop"),
        ("local start --neo4j-version 4.4", "Choose 5.26"),
        ("mtach", "match"),
    ],
)
def test_bad_input_exits_with_2(run, line, message):
    outcome = run(line)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_no_database_exits_with_1(run):
    for line in ("tags", "count '(a)'", "import path.txt", "local status"):
        outcome = run(line)
        assert outcome.code == 1
        assert "nearmatch local start" in outcome.err


def test_help_and_version(run):
    assert run("--version").out == f"nearmatch {nm.__version__}\n"
    for command in ("demo", "match", "count", "similar", "containing", "distance", "tags", "import", "local"):
        assert command in run("--help").out
        assert run(f"{command} --help").code == 0


def test_text_stays_text_in_a_spreadsheet_and_a_terminal(capsys):
    cells = ["=1+1", "+1", "-x", "@SUM(A1)", "\t=1", " =1", "a;=1", 'q"\n=1', "\x1b[2J", -5, float("nan")]
    rows = [{"=head": cell} for cell in cells]
    output.show(output.Format.csv, rows, ["=head"])
    assert [cell for (cell,) in csv.reader(io.StringIO(capsys.readouterr().out))] == [
        "'=head",
        *(f"'{cell}" for cell in cells[:6]),
        *map(str, cells[6:]),
    ]
    output.show(output.Format.table, rows, ["=head"])
    lines = capsys.readouterr().out.splitlines()
    assert (len(lines), lines[9]) == (len(cells) + 1, "\\x1b[2J")
    output.show(output.Format.json, rows, ["=head"])
    assert [row["=head"] for row in json.loads(capsys.readouterr().out)["rows"]] == [*cells[:-1], "nan"]


def test_a_reader_that_leaves_early_gets_no_traceback(dense):
    command = [PROGRAM, "match", "(a)--(b)--(c)", "--graph", "dense.txt", "--format", "csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b'"a","b"')
        process.stdout.close()
        assert process.stderr.read() == b""


def test_ctrl_c_exits_with_130(run, monkeypatch):
    monkeypatch.setattr(
        "nearmatch.queries.matching.search.CountQuery.run",
        lambda *_, **__: signal.raise_signal(signal.SIGINT),
    )
    assert run(f"count {TRIANGLE}").code == 130


def test_importing_the_package_loads_no_heavy_library():
    heavy = ["neo4j", "networkx", "pandas", "rich", "typer", "filelock", "psutil", "jgo"]
    script = f"import sys, nearmatch; print([name for name in {heavy} if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
