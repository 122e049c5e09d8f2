"""Building, saving and reopening the synthetic graph, at a tenth of its size and whole."""

from dataclasses import replace
from statistics import median

import numpy as np

import nearmatch as nm
from benchmarks.matching.page import figure, table
from benchmarks.scale import synthetic
from benchmarks.scale.measuring import Memory, in_fresh_process, megabytes, timed
from nearmatch.model.graph.arrays import Interned

REPEATS = 3
TYPES = ("W", "X", "Y", "Z")


def run(options):
    columns, saved = options.folder / "columns.npz", options.folder / "built.nearmatch"
    small, large = sizes = [], []
    for nodes, runs in zip((options.nodes // 10, options.nodes), sizes, strict=True):
        np.savez(columns, **vars(synthetic.treespan(nodes)))
        runs += [in_fresh_process(_build, columns, saved if turn == 0 else None) for turn in range(REPEATS)]
    opened = [in_fresh_process(_reopen, saved) for _ in range(REPEATS)]
    small, large, opened = (
        {key: median(it[key] for it in runs) for key in runs[0]} for runs in (*sizes, opened)
    )

    rows = [
        ("Building, s", "build", figure),
        ("The first search's index, s", "index", figure),
        ("Held, MB", "held", megabytes),
        ("Peak, MB", "peak", megabytes),
    ]
    building = table(
        ["Nodes", f"{options.nodes // 10:,}", f"{options.nodes:,}", "Growth"],
        [(name, show(small[k]), show(large[k]), f"{large[k] / small[k]:.1f}×") for name, k, show in rows],
    )
    steps = {"`nm.open_graph`": "open", "Then the first count": "first", "`verify=True`": "verify"}
    reopening = table(
        [f"A file of {megabytes(saved.stat().st_size)} MB", "ms", "Of the time to build"],
        [
            (name, figure(1e3 * opened[k]), f"{figure(100 * opened[k] / large['build'])}%")
            for name, k in steps.items()
        ],
    )
    for path in (columns, saved):
        path.unlink()
    private = f"After that count, the process holds {megabytes(opened['private'])} MB of its own."
    return {"building": building, "reopening": f"{reopening}\n\n{private}"}


def _first_pattern():
    """Also loads all that a search imports."""
    pattern = nm.Pattern(synthetic.patterns()[0])
    nm.count(synthetic.patterns()[0], pattern)
    return pattern


def _build(path, saved):
    pattern, memory = _first_pattern(), Memory()
    columns = synthetic.Columns(**np.load(path))
    # A column of one type would take no memory.
    types = Interned(
        np.random.default_rng(0).integers(len(TYPES), size=len(columns.sources), dtype=np.uint32), TYPES
    )
    build, graph = timed(columns.graph)
    graph = replace(graph, relationships=replace(graph.relationships, types=types))
    del columns
    index, _ = timed(lambda: nm.count(graph, pattern, threads=1))
    figures = {"build": build, "index": index, "held": memory.now(), "peak": memory.peak()}
    if saved:
        graph.save(saved)
    return figures


def _reopen(path):
    pattern, memory = _first_pattern(), Memory()
    opening, graph = timed(lambda: nm.open_graph(path))
    first, _ = timed(lambda: nm.count(graph, pattern, threads=1))
    figures = {"open": opening, "first": first, "private": memory.private()}
    return figures | {"verify": timed(lambda: nm.open_graph(path, verify=True))[0]}
