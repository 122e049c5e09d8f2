"""The long run of `make test-faults`, which prints the figures of docs/tags.md."""

import pytest

from nearmatch.database.local.temporary import temporary_server
from support.faults import Trial
from support.server import Cypher

FAULTS = {"kill_writers": 100, "cut_connections": 60, "race_writers": 20, "kill_server": 3}  # the server last


@pytest.fixture(scope="module")
def own():
    with temporary_server(heap="512m") as server:
        cypher = Cypher(server)
        with cypher.driver:
            yield server, cypher


@pytest.mark.timeout(3600)
@pytest.mark.parametrize(("fault", "times"), FAULTS.items())
def test_readers_see_whole_runs(own, fault, times):
    server, cypher = own
    cypher.wipe()
    with Trial(server, cypher, triples=150, seed=times) as trial:
        getattr(trial, fault)(times)
    print(f"\nNeo4j {server.version}, {fault}: {dict(trial.figures)}")
