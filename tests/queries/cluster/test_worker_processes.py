"""Workers that are processes: killed in mid-search, or without the right nearmatch."""

import os
import signal

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from nearmatch.engine import _kernel
from nearmatch.model.limits import watched_by
from nearmatch.model.progress import under_way
from nearmatch.queries.cluster import partition
from support.clusters import local_client

GRAPH = nm.Graph.from_networkx(nx.gnp_random_graph(60, 0.25, seed=0))


@pytest.fixture(scope="module")
def client():
    with local_client(processes=True) as client:
        yield client


def kill(client, workers):
    """The cluster starts others in their place."""
    for process in list(client.run(os.getpid).values())[:workers]:
        os.kill(process, signal.SIGKILL)


def killing_midway(client, workers):
    """Kill once some pieces have ended and others have not."""

    def check():
        if not killed and any(0 < step.done < step.total for step in under_way() if step.total):
            killed.append(kill(client, workers))

    killed = []
    client.wait_for_workers(2)
    return watched_by(check), killed


def test_a_worker_without_this_nearmatch_is_named(client):
    def hide(missing):
        import sys

        class Hiding:
            def find_spec(self, name, *_):
                if name == missing:
                    raise ModuleNotFoundError(f"No module named {name!r}", name=name)

        sys.meta_path[:] = [Hiding(), *(f for f in sys.meta_path if type(f).__name__ != "Hiding")]

    def pretend(release):
        """Not by clearing the cache, which a piece of the count before may yet fill with the old value."""
        import nearmatch
        from nearmatch.engine import _kernel
        from nearmatch.queries.cluster import handshake

        nearmatch.__version__, _kernel.SOURCE_DIGEST = release
        describe = handshake.describe_release.__wrapped__
        handshake.describe_release = lambda described=describe(): described  # noqa: B008
        handshake.describe_release.__wrapped__ = describe

    addresses, version, digest = "|".join(client.nthreads()), nm.__version__, _kernel.SOURCE_DIGEST
    for change, value, words in [
        (hide, "nearmatch", "cannot import nearmatch .No module named 'nearmatch'."),
        (hide, "nearmatch.queries.cluster.handshake", "has an older nearmatch"),
        (hide, None, None),
        (pretend, ("9.9", digest), "has nearmatch 9.9 "),
        (pretend, (version, "from other source"), f"has nearmatch {version} "),
        (pretend, (version, digest), None),
    ]:
        client.run(change, value)
        if words:
            with pytest.raises(nm.ClusterError, match=f"worker at ({addresses}) {words}.*Install the same"):
                nm.count(GRAPH, "()--()", client=client)
    assert nm.count(GRAPH, "()--()", client=client) == [2 * GRAPH.relationship_count]


def test_a_count_survives_a_killed_worker(client):
    watching, killed = killing_midway(client, 1)
    with watching:
        counts = nm.count(GRAPH, nx.cycle_graph(6), 1, unique=True, client=client)
    assert killed
    assert counts == nm.count(GRAPH, nx.cycle_graph(6), 1, unique=True)


def test_a_listing_survives_the_loss_of_every_copy_of_the_graph(client, monkeypatch):
    """Pieces have several pages here, and those that were half read go on elsewhere."""
    monkeypatch.setattr(partition, "PIECES_PER_THREAD", 1)
    monkeypatch.setattr(partition, "PAGE_BYTES", 1)
    client.wait_for_workers(2)
    batches = nm.iter_matches(GRAPH, nx.cycle_graph(5), client=client)
    found = [next(batches).mappings]
    kill(client, 2)
    found += [batch.mappings for batch in batches]
    assert len(found) > 8
    keys = np.concatenate(found) @ 64 ** np.arange(5)
    expected = nm.match(GRAPH, nx.cycle_graph(5)).mappings @ 64 ** np.arange(5)
    assert np.array_equal(np.sort(keys), np.sort(expected))


def test_a_sharded_search_survives_a_killed_worker(client):
    collection = nm.Collection([nx.gnp_random_graph(7, 0.4, seed=seed) for seed in range(30)])
    watching, killed = killing_midway(client, 1)
    with watching:
        pairs = nm.similar_pairs(collection, top_k=2, client=client)
    assert killed
    assert pairs.complete
    assert list(pairs) == list(nm.similar_pairs(collection, top_k=2))
