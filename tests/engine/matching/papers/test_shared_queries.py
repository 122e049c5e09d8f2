"""All four methods against each other and the known counts, on the benchmark's queries."""

from contextlib import suppress

import numpy as np
import pytest

import nearmatch as nm
from benchmarks.matching.suite import PEER_SUITE, read_queries
from support.paper_methods import METHODS

pytestmark = pytest.mark.data

HIGHEST_THETA = {"hprd_8": 3, "hprd_16": 2, "hprd_32": 1, "hprd_60": 1, "hprd_100": 0}
HIGHEST_THETA |= {"yeast_6": 2, "yeast_10": 1, "yeast_16": 1, "human_6to10": 0, PEER_SUITE: 0}
MOST_MATCHES = 100_000


@pytest.mark.parametrize(("group", "theta"), HIGHEST_THETA.items())
def test_the_methods_list_the_same_matches(data_dir, group, theta):
    queries = [query for query in read_queries(data_dir) if query.group == group and query.known]
    finished = dict.fromkeys(METHODS, 0)
    for query in (query for query in queries if sum(query.known[: theta + 1]) <= MOST_MATCHES):
        pattern = query.pattern()
        expected = nm.match(query.graph, pattern, theta)
        assert tuple(expected.counts()) == query.known[: theta + 1]
        for method in METHODS:
            with suppress(nm.LimitError):
                found = nm.match(query.graph, pattern, theta, method=method, timeout=1)
                if found.complete:
                    finished[method] += 1
                    assert np.array_equal(rows(found), rows(expected)), (method, query.name)
    assert all(finished.values()), finished


def rows(matches):
    table = np.column_stack([matches.distances, matches.mappings])
    return table[np.lexsort(table.T)]
