"""A short share of `slow_churn.py`, on the shared server."""

import pytest

from support.churn import Churn

pytestmark = pytest.mark.neo4j


def test_followed_tags_equal_a_fresh_search_whenever_the_writers_pause(server, cypher, tmp_path):
    with Churn(server, cypher, tmp_path, seed=1) as churn:
        churn.run(20)
        churn.run(5, churn.kill_engine)
        churn.run(5, churn.kill_follower)
    assert churn.figures["changes printed"] > churn.figures["notes"] > 0
