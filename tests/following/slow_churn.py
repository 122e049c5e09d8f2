"""Followed tags under four writers and every fault, on both server lines: `make test-following`.

`NEARMATCH_ROUNDS` multiplies its length.
"""

import os

import pytest

from nearmatch.database.local.releases import RELEASES
from nearmatch.testing import neo4j_server
from support.churn import Churn
from support.server import Cypher

pytestmark = pytest.mark.neo4j

ROUNDS = 2 * int(os.environ.get("NEARMATCH_ROUNDS", "1"))


@pytest.mark.usefixtures("no_server")
@pytest.mark.timeout(900 * ROUNDS)
@pytest.mark.parametrize("version", [release.version for release in RELEASES])
def test_followed_tags_under_faults(version, tmp_path, monkeypatch):
    monkeypatch.setenv("NEARMATCH_JOURNAL_SIZE", "4096")
    with neo4j_server(plugin=True, container=False, version=version, heap="768m") as server:
        cypher = Cypher(server)
        with cypher.driver, Churn(server, cypher, tmp_path, seed=19) as churn:
            for _ in range(ROUNDS):
                for fault in [None, churn.overflow_journal, churn.kill_engine, churn.kill_follower] * 3:
                    churn.run(churn.rng.randint(20, 150), fault)
                churn.run(50, churn.restart_server)
    figures = churn.figures + churn.failures
    print(f"\nNeo4j {version}:", *(f"{count:>8,} {name}" for name, count in figures.items()), sep="\n")
    assert churn.figures["ids reused"]
    assert churn.log().count("Loading afresh") >= churn.figures["overflow_journal"]
