"""A user's own tests, with nearmatch's fixtures. They start a server, so `make test-servers` runs this."""

import subprocess
import sys

import pytest

USERS_TESTS = """
import networkx as nx
import pytest

pytest_plugins = ["nearmatch.testing.fixtures"]


@pytest.mark.parametrize("turn", range(2))
def test_each_starts_empty(turn, nearmatch_db, nearmatch_driver):
    nearmatch_db.import_graph(nx.DiGraph([(0, 1, {"label": "TO"})]))
    assert nearmatch_driver.execute_query("CALL nearmatch.graph.list()").records == []
    nearmatch_driver.execute_query("CALL nearmatch.graph.project('all')")
    written = nearmatch_driver.execute_query("CALL nearmatch.match.write('(a)-->(b)', {tag: 'pairs'})")
    assert written.records[0]["created"] == 1


def test_in_a_container(nearmatch_container):
    raise AssertionError
"""


@pytest.mark.neo4j
@pytest.mark.usefixtures("no_server")
def test_users_fixtures_fall_back_on_a_local_server(tmp_path, monkeypatch):
    monkeypatch.delenv("CI", raising=False)
    (tmp_path / "test_theirs.py").write_text(USERS_TESTS)
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-ra"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "2 passed, 1 skipped" in done.stdout, done.stdout
    assert "No container engine answers" in done.stdout
