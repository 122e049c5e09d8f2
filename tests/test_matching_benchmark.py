"""The matching benchmark, on a data folder of one small query."""

import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

from benchmarks.matching import fresh, page, report
from benchmarks.matching.results import Measurement, Results
from benchmarks.matching.sampling import sample_queries
from benchmarks.matching.suite import WrongAnswer, read_plain


def run_on_a_triangle(folder, expected):
    (folder / "matching/peer-suite").mkdir(parents=True)
    for name, text in {
        "triangle.graph": "t 3 3\nv 0 1 2\nv 1 1 2\nv 2 2 2\ne 0 1\ne 1 2\ne 0 2\n",
        "hprd_8_00.graph": "t 3 3\nv 0 1 2\nv 1 1 2\nv 2 2 2\ne 0 1\ne 1 2\ne 0 2\n",
        "expected.tsv": f"graph\tquery\tmissing0\tmissing1\ntriangle.graph\thprd_8_00.graph\t{expected}\t\n",
        "peer-suite/expected.tsv": "graph\tquery\tmissing0\n",
    }.items():
        (folder / "matching" / name).write_text(text)
    options = ["--data", folder, "--rows", "counting", "--results", folder / "results.json"]
    command = [sys.executable, "-m", "benchmarks.matching", *options]
    return subprocess.run(command, cwd=Path(page.__file__).parents[2], capture_output=True, text=True)


def test_a_run_is_saved_and_fills_the_marked_places_of_the_page(tmp_path):
    assert run_on_a_triangle(tmp_path, expected=2).returncode == 0
    results, copy = Results(tmp_path / "results.json"), tmp_path / "matching.md"
    assert [m.counts for m in results.select(theta=1)] == [[2, 0]]
    copy.write_text((page.PAGES / "matching.md").read_text("utf-8"), "utf-8")
    sections = report.sections(results)
    page.publish(sections, copy)
    assert f"<!-- exact -->\n{sections['exact']}\n<!-- /exact -->" in copy.read_text("utf-8")
    assert "| hprd_8 |" in sections["exact"]
    assert sections["exact"].endswith("with `--rows counting --cap 10 --jobs 1`.")
    assert sections.keys() == {"exact", "missing"}


def test_a_wrong_answer_ends_the_run(tmp_path):
    done = run_on_a_triangle(tmp_path, expected=3)
    assert done.returncode == 1
    assert "Wrong answer: nearmatch counts [2] for hprd_8_00, not [3]" in done.stderr


def test_systems_must_agree_where_no_count_is_known(tmp_path):
    results = Results(tmp_path / "results.json")
    results.add([Measurement("counting", "reference", "hprd_8", "hprd_8_00", 1, 1.0, counts=[2, 5])])
    with pytest.raises(WrongAnswer):
        results.add([Measurement("counting", "nearmatch", "hprd_8", "hprd_8_00", 2, 1.0, counts=[2, 6, 0])])


def test_fresh_queries_are_connected_and_depend_only_on_the_seed(tmp_path):
    graph = nx.gnm_random_graph(500, 4000, seed=1)
    lines = [*(f"v {v} {v % 5} 0" for v in graph), *(f"e {a} {b}" for a, b in graph.edges)]
    (tmp_path / "matching").mkdir()
    for name in ("hprd", "yeast", "human"):
        (tmp_path / f"matching/{name}.graph").write_text("\n".join(lines))
    one, again, other = (
        [read_plain(query.path) for query in sample_queries(tmp_path, seed, tmp_path / "queries")]
        for seed in (1, 1, 2)
    )
    assert one == again != other
    assert [len(labels) for labels, _ in one[::10]] == [8, 16, 32, 60, 100, 6, 10, 16, 6]
    assert all(
        nx.is_connected(nx.Graph(edges)) and 2 * len(edges) >= 3 * len(labels) for labels, edges in one
    )


def test_fresh_queries_are_reported_apart_from_those_of_other_seeds(tmp_path):
    results, group = Results(tmp_path / "results.json"), "human_6to10"
    for system, query, seconds in [
        ("reference", "s7_00", 4),
        ("nearmatch", "s7_00", 1),
        ("nearmatch", "s1_00", 3),
    ]:
        results.add([Measurement("counting", system, group, f"{group}_{query}", 2, seconds)])
    sections = fresh.sections(results, 7)
    assert f"| {group} | 2 | 4 | 1 | 4× |" in sections["fresh"]
    assert "| All: 1 | 4× | 4× | 4× |" in sections["fresh-summary"]
