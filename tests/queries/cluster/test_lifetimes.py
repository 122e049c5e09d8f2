"""What stays on the workers and for how long, and how a search is stopped."""

import gc
import signal
import threading
from collections import Counter

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.queries.cluster import connect_to_scheduler, dispatch, match_pieces, worker
from support.clusters import eventually, local_client

pytestmark = pytest.mark.usefixtures("few_pieces")

DENSE = nx.gnp_random_graph(150, 0.5, seed=0)
ENDLESS = DENSE, nx.grid_2d_graph(4, 4), 1
FAR = [nx.random_regular_graph(5, 40, seed=seed) for seed in range(4)]


def searching(client):
    tasks = sum(worker.state.executing_count for worker in client.cluster.workers.values())
    return tasks + sum(thread.name == "nearmatch-search" for thread in threading.enumerate())


def is_clear(client):
    scheduler = client.cluster.scheduler
    held = [address for address, _ in list(worker._loaded) if address in scheduler.workers]
    return not (searching(client) or scheduler.tasks or held)


def is_clear_once_collected(client):
    """The traceback of a search that was stopped can hold its graph."""
    if not is_clear(client):
        gc.collect()
    return is_clear(client)


def scatters(client):
    return sum(event["action"] == "scatter" for _, event in client.cluster.scheduler.get_events(client.id))


@pytest.fixture
def opened(monkeypatch):
    """The graphs and shards that workers were sent, by worker."""
    counts, unpack = Counter(), worker.unpack

    def spy(frames):
        value = unpack(frames)
        if isinstance(value, nm.Graph | nm.Collection):
            counts[worker.get_worker().address] += 1
        return value

    monkeypatch.setattr(worker, "unpack", spy)
    return counts


def test_a_graph_reaches_each_worker_once_and_goes_with_the_callers(client, opened):
    graph, before = nm.Graph.from_networkx(DENSE), scatters(client)
    for size in (2, 3, 2):
        assert nm.count(graph, nx.path_graph(size), client=client) == nm.count(graph, nx.path_graph(size))
        client.amm.run_once()  # which drops spare copies of Dask's own data
    assert list(opened.values()) == [1, 1]
    assert scatters(client) == before + 1 + 3, "the graph, and each question"
    del graph
    eventually(lambda: is_clear(client))


def test_each_shard_reaches_one_worker_once(client, opened):
    collection = nm.Collection([nx.path_graph(size) for size in range(1, 10)])
    assert len(nm.similar(collection, nx.path_graph(3), top_k=3, client=client)) == 3
    assert len(nm.containing(collection, nx.path_graph(3), client=client)) == 7
    assert opened == client.nthreads()
    del collection
    eventually(lambda: is_clear(client))


@pytest.mark.parametrize("visible", [True, False])
def test_workers_map_a_saved_graph_if_they_can(client, opened, tmp_path, visible):
    nm.Graph.from_networkx(DENSE).save(tmp_path / "graph.nearmatch")
    graph = nm.open_graph(tmp_path / "graph.nearmatch")
    if not visible:
        nm.Graph.from_networkx(nx.path_graph(3)).save(tmp_path / "graph.nearmatch")
    assert nm.count(graph, nx.cycle_graph(3), 1, client=client) == nm.count(DENSE, nx.cycle_graph(3), 1)
    assert bool(opened) != visible


def test_a_timeout_is_reported_and_ends_the_work(client):
    found = nm.match(DENSE, nx.complete_graph(14), 6, timeout=0.1, client=client)
    assert found.stopped_by == "timeout"
    for ask in (nm.count, nm.node_counts, lambda *q, **o: sum(map(len, nm.iter_matches(*q, **o)))):
        with pytest.raises(nm.SearchTimeout, match=r"timeout of 0\.1 s"):
            ask(*ENDLESS, timeout=0.1, client=client)
    assert nm.match(*ENDLESS, limit=1, method="sapper", timeout=1e-9, client=client).stopped_by == "timeout"
    del found
    eventually(lambda: is_clear_once_collected(client))


def test_leaving_an_iterator_ends_the_work(client):
    for batch in nm.iter_matches(*ENDLESS, client=client):
        assert len(batch)
        # A loop that waits holds none of the workers' threads.
        assert nm.count(DENSE, "()", client=client) == [150]
        break
    del batch
    eventually(lambda: is_clear_once_collected(client))


def test_a_limit_ends_the_work(client):
    assert len(nm.match(*ENDLESS, limit=3, client=client)) == 3
    eventually(lambda: is_clear_once_collected(client))


@pytest.mark.parametrize(
    "search",
    [
        lambda client: nm.count(*ENDLESS, client=client),
        lambda client: nm.count(*ENDLESS, method="treespan", client=client),
        lambda client: nm.similar(FAR, FAR[0], 60, client=client),
    ],
)
def test_ctrl_c_ends_the_work(client, search, monkeypatch):
    watched_by, once = worker.watched_by, iter([True])

    def interrupt(check):
        if next(once, False):
            signal.raise_signal(signal.SIGINT)
        return watched_by(check)

    monkeypatch.setattr(worker, "watched_by", interrupt)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            search(client)
    finally:
        signal.signal(signal.SIGINT, handler)
    eventually(lambda: not searching(client))


def test_threads_limits_the_pieces_that_run_at_once(client, monkeypatch):
    piece, seen = match_pieces.SharedTask.piece, []
    monkeypatch.setattr(
        match_pieces.SharedTask, "piece", lambda *a: seen.append(searching(client)) or piece(*a)
    )
    monkeypatch.setattr("nearmatch.engine.matching.auto.counting.explain_refusal", lambda _: "No algebra.")
    nm.count(DENSE, nx.cycle_graph(4), threads=1, client=client)
    assert seen == [1, 1, 1]


def test_a_client_that_closes_in_mid_search_leaves_nothing(client):
    with connect_to_scheduler(client.scheduler.address) as other:
        batches = nm.iter_matches(*ENDLESS, client=other)
        next(batches)
    with pytest.raises(nm.ClusterError, match="client is closed"):
        sum(map(len, batches))
    with pytest.raises(nm.ClusterError, match="client is closed"):
        nm.count(DENSE, "()", client=other)
    eventually(lambda: not searching(client))


def test_workers_that_cannot_keep_the_graph(client, monkeypatch):
    monkeypatch.setattr(worker.Loaded, "__bool__", lambda held: False, raising=False)
    monkeypatch.setattr(dispatch, "ATTEMPTS", 2)
    with pytest.raises(nm.ClusterError, match="does not fit a worker's memory"):
        nm.count(DENSE, "()", client=client)


def test_a_cluster_without_workers(monkeypatch):
    with local_client(workers=0) as client:
        assert nm.match(DENSE, "()", timeout=0.05, client=client).stopped_by == "timeout"
        with monkeypatch.context() as patch:
            patch.setattr(dispatch, "WORKERLESS_SECONDS", 0)
            with pytest.raises(nm.ClusterError, match="no running worker"):
                nm.count(DENSE, "()", client=client)
        client.cluster.adapt(maximum=1, interval="20ms", wait_count=1000)
        assert nm.count(DENSE, "()", client=client) == [150]


@pytest.mark.parametrize("given", ["tcp://127.0.0.1:1", 2, True])
def test_only_a_client_will_do(given):
    with pytest.raises(nm.InputError, match=r"must be a dask\.distributed\.Client"):
        nm.count(DENSE, "()", client=given)
    with pytest.raises(nm.InputError, match=r"must be a dask\.distributed\.Client"):
        nm.similar([], "()", 1, client=given)
