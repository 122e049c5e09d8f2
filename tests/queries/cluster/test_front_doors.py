"""A cluster named on the command line, in a job file and to a `Database`."""

import json
import socket

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.cli import main
from nearmatch.queries.cluster import clients

pytestmark = pytest.mark.usefixtures("few_pieces")

RING = "(a)--(b)--(c)--(a)"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch, no_server):
    monkeypatch.chdir(tmp_path)
    nm.Graph.from_networkx(nx.lollipop_graph(4, 2)).save("graph.nearmatch")
    nm.Collection([nx.cycle_graph(3), nx.path_graph(3), nx.path_graph(5)]).save("shapes.nearmatch")
    return lambda *words: (main(list(words)), *capsys.readouterr())


def tasks_run(client):
    return sum(worker.state.executed_count for worker in client.cluster.workers.values())


@pytest.mark.parametrize(
    "line",
    [
        "match --graph graph.nearmatch --max-missing 1 --limit 30",
        "count --graph graph.nearmatch --max-missing 1",
        "node-counts --graph graph.nearmatch",
        "missing-links --graph graph.nearmatch",
        "similar --collection shapes.nearmatch --top-k 2",
        "containing --collection shapes.nearmatch --max-missing 1",
    ],
    ids=lambda line: line.split()[0],
)
def test_commands(run, client, line):
    words, before = [*line.split(), RING, "--format", "csv"], tasks_run(client)
    code, expected, _ = run(*words)
    assert code == 0
    assert len(expected.splitlines()) > 2
    assert run(*words, "--scheduler", client.scheduler.address)[:2] == (0, expected)
    assert tasks_run(client) > before


@pytest.mark.parametrize("address", ["", "127.0.0.1", "tcp://127.0.0.1:port", "http://127.0.0.1:1", ":1"])
def test_a_malformed_address(run, address):
    code, _, error = run("count", RING, "--graph", "graph.nearmatch", "--scheduler", address)
    assert code == 2
    assert "is not a Dask scheduler's address" in error


def test_an_address_without_a_scheduler(run, monkeypatch):
    monkeypatch.setattr(clients, "CONNECT_SECONDS", 0.05)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        code, _, error = run("count", RING, "--graph", "graph.nearmatch", "--scheduler", address)
    assert code == 1
    assert f"Could not connect to a Dask scheduler at {address}" in " ".join(error.split())


@pytest.mark.neo4j
def test_what_a_cluster_found_can_be_tagged(db, client, server, tmp_path, capsys, monkeypatch):
    db.import_graph(nx.lollipop_graph(4, 2))
    counts = db.count(RING, 1, unique=True, client=client)
    found = db.match(RING, 1, unique=True, client=client)
    assert counts == found.counts() == [4, 4]
    assert found.stats["tasks"]
    assert db.write(found, "rings").created == 8
    assert db.write(db.match(RING, 1, unique=True), "rings").kept == 8

    monkeypatch.setenv("NEO4J_URI", server.uri)
    monkeypatch.setenv("NEO4J_PASSWORD", server.auth[1])
    step = f'query = "match"\npattern = "{RING}"\nmax_missing = 1\nunique = true\ntag = "rings"'
    job, before = tmp_path / "job.toml", tasks_run(client)
    job.write_text(f'format = 1\nscheduler = "{client.scheduler.address}"\n[[steps]]\n{step}\n')
    assert main(["run", str(job)]) == 0
    assert json.loads(capsys.readouterr().out)["kept"] == 8
    assert tasks_run(client) > before
