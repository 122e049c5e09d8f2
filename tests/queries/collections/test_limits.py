"""Many queries on a collection, under a timeout or a limit on memory."""

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from nearmatch.engine.containment import auto, grafd
from nearmatch.engine.containment.task import native_query
from nearmatch.engine.hits import FoundHits, search_each
from nearmatch.model.limits import Limits, watched_by
from nearmatch.model.memory import results_within

EDGE = nx.path_graph(2)


def copies(count):
    return nm.Collection([EDGE]).take(np.zeros(count, dtype=np.int64))


def test_queries_after_the_timeout_are_not_started_and_share_one_array():
    collection, started = copies(5), []

    def search(collection, query, limits):
        started.append(query)
        if query == 1:
            raise nm.SearchTimeout
        return FoundHits(*np.zeros((3, 0), dtype=np.uint32), {})

    found = search_each(collection, range(4), search, Limits.starting_now(None, 1))
    assert started == [0, 1]
    assert [len(one.undecided) for one in found] == [0, 5, 5, 5]
    late = search_each(collection, range(4), search, Limits.starting_now(0, 1))
    assert started == [0, 1]
    assert len({id(one.undecided) for one in found[1:] + late}) == 1


def test_the_hits_of_many_queries_to_pars_mind_the_memory_together():
    collection = copies(100)
    with results_within(2_000):
        assert len(nm.similar(collection, EDGE, 0, method="pars")) == 100
        with pytest.raises(nm.LimitError, match="fewer queries"):
            nm.similar(collection, [EDGE] * 3, 0, method="pars")


def test_pars_stops_between_members_whose_searches_are_too_short_to_look_at_the_clock():
    collection = copies(20)
    assert nm.similar_pairs(collection, 0, method="pars").complete
    pairs = nm.similar_pairs(collection, 0, method="pars", timeout=1e-9)
    assert (len(pairs), len(pairs.undecided)) == (0, 20)


def test_grafds_rules_mind_the_timeout():
    collection = nm.Collection([nx.path_graph(n) for n in range(2, 8)] * 3)
    assert nm.containing(collection, nx.path_graph(5), method="grafd").stats["features"]
    query = native_query(collection, nm.Pattern(nx.path_graph(5)), None)
    with pytest.raises(nm.SearchTimeout):
        grafd.search(collection, query, 0, Limits.starting_now(0, 1))


def test_an_interrupted_update_of_the_fingerprints_goes_on_where_it_stopped():
    collection = nm.Collection([nx.path_graph(n) for n in range(2, 8)])
    nm.containing(collection, EDGE)
    changed, checks = collection.without([0]), []

    def interrupt():
        checks.append(None)
        if len(checks) % 3 == 0:
            raise KeyboardInterrupt

    for _ in range(auto.COLUMNS // 64):
        try:
            with watched_by(interrupt):
                index = auto.index_of(changed, Limits.starting_now(None, 1))
            break
        except KeyboardInterrupt:
            pass
    assert len(checks) > 3
    fresh = auto.index_of(
        nm.Collection([nx.path_graph(n) for n in range(3, 8)]), Limits.starting_now(None, 1)
    )
    assert np.array_equal(index.arrays["words"], fresh.arrays["words"])
