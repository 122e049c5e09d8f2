"""Tags under real faults. `slow_faults.py` has the same at length."""

import time

import pytest

import nearmatch as nm
from nearmatch.database.local.temporary import temporary_server
from nearmatch.writers.tags import lease
from support.faults import Trial
from support.proxy import Cut, Proxy
from support.server import Cypher
from support.tags import debris, expected, pay, published, rings, summary

pytestmark = pytest.mark.neo4j


def test_killed_writers_cut_connections_and_races(server, cypher):
    with Trial(server, cypher, triples=30, seed=1) as trial:
        trial.cut_connections(5)
        trial.kill_writers(3)
        trial.race_writers(2)


@pytest.mark.usefixtures("no_server")
@pytest.mark.long
def test_a_killed_server():
    with temporary_server(heap="512m") as server:
        cypher = Cypher(server)
        with cypher.driver, Trial(server, cypher, triples=60, seed=4) as trial:
            trial.kill_server(1)


def test_a_writer_whose_machine_vanishes_in_a_transaction_does_not_keep_the_tag(
    server, db, cypher, monkeypatch
):
    """The server never hears that the connection is gone, so the open transaction keeps its lock."""
    pay(cypher, "ab bc")
    db.write(rings(db), "rings")
    pay(cypher, "de ef")
    found = rings(db)
    with Proxy(server.uri) as proxy, nm.connect(proxy.uri, auth=server.auth) as lost:
        proxy.cut_at_commit(2, unnoticed=True)
        lost._runner.patience = 0
        with monkeypatch.context() as patch:
            patch.setattr(lease, "BATCH_SECONDS", 2)
            patch.setattr(lease, "LEASE_SECONDS", 0.1)
            patch.setattr(lease.Lease, "give_up", lambda *_: None)
            with pytest.raises(nm.DatabaseError):
                lost.write(found, "rings")
        assert db.write(found, "rings") == summary(created=1, kept=1)
    assert published(cypher) == expected(found)
    assert not debris(cypher)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")  # from the driver
@pytest.mark.parametrize("packet", range(7))
def test_a_connection_that_is_cut_while_it_is_being_made(server, packet):
    def rule(from_client, data):
        if next(packets) == packet:
            raise Cut
        return data

    packets = iter(range(1000))
    with Proxy(server.uri) as proxy:
        proxy.rule = rule
        with pytest.raises(nm.DatabaseUnavailableError):
            nm.connect(proxy.uri, auth=server.auth)


def test_retries_are_bounded(server, db, cypher):
    def cut_everything(*_):
        raise Cut

    pay(cypher, "ab bc")
    with Proxy(server.uri) as proxy, nm.connect(proxy.uri, auth=server.auth) as unlucky:
        unlucky._runner.patience = 0.3
        proxy.rule = cut_everything
        start = time.monotonic()
        with pytest.raises(nm.DatabaseUnavailableError, match="Cannot reach Neo4j"):
            unlucky.write(rings(db), "rings")
        assert time.monotonic() - start >= 0.3
        assert proxy.cuts > 1
    assert db.tags() == []
