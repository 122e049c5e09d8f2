"""`nearmatch.testing` where there is no container engine."""

import subprocess
import sys
from pathlib import Path

import pytest

import nearmatch as nm
from nearmatch.testing import ContainerUnavailableError, NearMatchContainer, neo4j_server
from nearmatch.testing.images import image_name

pytestmark = pytest.mark.usefixtures("no_server")

ROOT = Path(__file__).parents[2]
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


def test_a_container_that_is_insisted_on_is_refused_with_the_reason():
    for start in (NearMatchContainer, lambda: neo4j_server(plugin=True, container=True)):
        with pytest.raises(ContainerUnavailableError, match="No container engine answers"):
            start()
    with pytest.raises(nm.InputError, match="plugin=True"):
        neo4j_server(container=True)


def test_the_image_s_name_is_the_one_that_make_gives(monkeypatch):
    for version in ("5.26", "2026.08"):
        command = ["make", "--dry-run", "image", "ENGINE=podman", f"NEO4J={version}"]
        assert f"--tag {image_name(version)} " in subprocess.check_output(command, cwd=ROOT, text=True)
    monkeypatch.setenv("NEARMATCH_IMAGE", "ours:1")
    assert image_name() == "ours:1"
    assert image_name("5").endswith("neo4j5.26")


@pytest.mark.neo4j
def test_users_fixtures_fall_back_on_a_local_server(tmp_path, monkeypatch):
    monkeypatch.delenv("CI", raising=False)
    (tmp_path / "test_theirs.py").write_text(USERS_TESTS)
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-ra"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "2 passed, 1 skipped" in done.stdout, done.stdout
    assert "No container engine answers" in done.stdout
