"""All three indexes follow a collection through changes and files, and stop and resume in time."""

import io
import random
import signal
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from nearmatch.engine import indexing
from nearmatch.engine.editing import pars
from nearmatch.model.graph.indexes import Index
from nearmatch.model.limits import Limits
from support.graphs import random_graph, sketch

SEARCHES = {
    "fingerprints": lambda collection, query, **options: nm.containing(collection, query, 2, **options),
    "grafd": lambda collection, query, **options: nm.containing(
        collection, query, 2, method="grafd", **options
    ),
    "pars": lambda collection, query, **options: nm.similar(collection, query, 2, method="pars", **options),
}


def draw(rng, ids, labels="AAB"):
    return {
        i: random_graph(rng, nx.MultiDiGraph, rng.randint(0, 5), 1, connected=True, labels=labels, types="xy")
        for i in ids
    }


@pytest.mark.parametrize("name", SEARCHES)
def test_an_index_follows_changes_and_survives_saving(name, tmp_path, monkeypatch):
    rng, search = random.Random(name), SEARCHES[name]
    graphs, added = draw(rng, range(600)), draw(rng, range(600, 640), labels="ABC")
    collection = nm.Collection(graphs)
    search(collection, graphs[0])
    gone = set(rng.sample(range(600), 120))
    left = {i: graph for i, graph in (graphs | added).items() if i not in gone}
    queries = [graphs[1], graphs[2], *list(added.values())[:4]]
    expected = [list(hits) for hits in search(nm.Collection(left), queries)]

    built, build_in_chunks = [], indexing.build_in_chunks

    def spy(work, members, size, make, limits, description):
        built.extend([] if description.startswith(("Reading", "Updating")) else members)
        return build_in_chunks(work, members, size, make, limits, description)

    for module in ("containment.auto", "containment.grafd.index", "editing.pars.index"):
        monkeypatch.setattr(f"nearmatch.engine.{module}.build_in_chunks", spy)
    changed = collection.without(gone).with_graphs(added)
    assert [list(hits) for hits in search(changed, queries)] == expected
    changed.save(tmp_path / "saved")
    assert [list(hits) for hits in search(nm.open_collection(tmp_path / "saved"), queries)] == expected
    assert built == list(range(480, 520))
    assert list(search(changed.without(changed), queries[0])) == []
    assert list(search(changed.without(changed).with_graphs({0: queries[0]}), queries[0])) == [nm.Hit(0, 0)]


@pytest.mark.parametrize(
    ("name", "array", "damage"),
    [
        ("fingerprints", "words", lambda words: words[:0]),
        ("fingerprints", "words", lambda words: words.astype(np.uint8)),
        ("grafd", "cells", lambda cells: cells[1:]),
        ("grafd", "labels", lambda labels: labels + 99),
        ("grafd", "relationships", lambda relationships: relationships + 99),
        ("pars", "node_parts", lambda parts: parts[1:]),
        ("pars", "relationship_parts", lambda parts: parts + 9),
    ],
)
def test_an_index_that_does_not_fit_is_refused_with_the_fix(name, array, damage):
    graphs = draw(random.Random(0), range(40))
    collection = nm.Collection(graphs)
    expected = list(SEARCHES[name](collection, graphs[0]))
    kept = collection.indexes[name]
    arrays = {**kept.index.arrays, array: damage(kept.index.arrays[array])}
    collection.indexes[name] = replace(kept, index=Index(arrays, kept.index.settings))
    with pytest.raises(nm.InputError, match=f"del collection.indexes.'{name}'"):
        SEARCHES[name](collection, graphs[0])
    del collection.indexes[name]
    assert list(SEARCHES[name](collection, graphs[0])) == expected


@pytest.mark.parametrize("name", SEARCHES)
def test_a_timeout_while_indexing_leaves_every_graph_undecided(name):
    graphs = draw(random.Random(0), range(300))
    hits = SEARCHES[name](nm.Collection(graphs), graphs[0], timeout=1e-9)
    sizes = {i: (len(graph), graph.size()) for i, graph in graphs.items()}
    apart = {i: sum(abs(a - b) for a, b in zip(size, sizes[0], strict=True)) for i, size in sizes.items()}
    possible = [i for i in graphs if name != "pars" or apart[i] <= 2]  # size alone rules out a similar one
    assert (list(hits), hits.stopped_by, hits.undecided) == ([], "timeout", possible)


@pytest.mark.parametrize(
    "build", [nm.build_grafd_index, lambda c, **options: nm.build_pars_index(c, 2, **options)]
)
def test_a_build_that_runs_out_of_time_goes_on_where_it_stopped(build, monkeypatch):
    graphs = draw(random.Random(0), range(400))
    whole, resumed = nm.Collection(graphs), nm.Collection(graphs)
    build(whole, threads=1)
    looks = iter(range(10**6))
    # A clock on which every seventh look finds the time spent.
    monkeypatch.setattr(Limits, "remaining", property(lambda _: 0.0 if next(looks) % 7 == 6 else 60.0))
    timeouts = 0
    while not resumed.indexes and timeouts < 500:
        try:
            build(resumed, timeout=60, threads=1)
        except nm.SearchTimeout:
            timeouts += 1
    assert 0 < timeouts < 500
    for name, kept in whole.indexes.items():
        for key, array in kept.index.arrays.items():
            assert np.array_equal(resumed.indexes[name].index.arrays[key], array)


def hard(method):
    """An easy hit, and a graph that takes the search far longer than any test may."""
    if method == "pars":
        query, other = nx.cycle_graph(120), nx.gnm_random_graph(120, 120, seed=1)
        collection = nm.Collection({"easy": query, "hard": other})
        pars.build_index(collection, 100, Limits.starting_now(None, 1), workload=nm.Collection())
        nm.similar(collection, nx.Graph(), 0, method=method)
        return lambda **options: nm.similar(collection, query, 100, method=method, **options)
    query = nx.cycle_graph(31)
    collection = nm.Collection({"easy": query, "hard": nx.hypercube_graph(6)})
    nm.containing(collection, "(a)", method=method)
    return lambda **options: nm.containing(collection, query, method=method, **options)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("method", ["auto", "grafd", "pars"])
def test_a_timeout_gives_the_proved_hits_and_names_the_undecided(method, threads):
    hits = hard(method)(timeout=0.6, threads=threads)
    assert (list(hits), hits.undecided, hits.stopped_by) == ([nm.Hit("easy", 0)], ["hard"], "timeout")


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an alarm signal")
@pytest.mark.parametrize("method", ["auto", "grafd", "pars"])
def test_ctrl_c_ends_a_search(method):
    search = hard(method)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.1)
    try:
        with pytest.raises(KeyboardInterrupt):
            search(threads=2)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


@pytest.mark.parametrize("terminal", [True, False])
def test_the_progress_bar_shows_only_on_a_terminal(terminal, monkeypatch):
    screen = type("Screen", (io.StringIO,), {"isatty": lambda _: terminal})()
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(indexing, "QUIET_SECONDS", 0)
    nm.build_grafd_index(nm.Collection([sketch("AB 01")] * 3))
    assert ("Building GrafD's index" in screen.getvalue()) == bool(screen.getvalue()) == terminal


def test_an_index_needs_a_collection_to_stay_on():
    with pytest.raises(nm.InputError, match="kept on a Collection"):
        nm.build_pars_index([sketch("A")], 1)
