"""A hub at a tenth of its size and whole: a linear step takes 10 times as long, and a quadratic one 100."""

import time

import numpy as np
from scipy import sparse

import nearmatch as nm
from benchmarks.matching.page import figure, table
from benchmarks.scale import synthetic
from benchmarks.scale.measuring import require, timed

TRIANGLE = "(a)--(b)--(c)--(a)"
QUESTIONS = {
    "Paths of 3 nodes": ("(a)--(b)--(c)", 0),
    "Paths of 4 nodes": ("(a)--(b)--(c)--(d)", 0),
    "Stars of 4 nodes": ("(a)--(b), (a)--(c), (a)--(d)", 0),
    "Triangles": (TRIANGLE, 0),
    "Triangles, θ = 1": (TRIANGLE, 1),
    "Rings of 4 nodes": ("(a)--(b)--(c)--(d)--(a)", 0),
}
ENDLESS = "--".join(["()"] * 13)
"""It is too large for the algebra."""
TIMEOUTS = (0.01, 0.1, 0.3, 1, 3)


def run(options):
    size = options.neighbours
    spread, small, large = synthetic.hub(size), synthetic.hub(size // 10), synthetic.hub(size)
    spread.sources[:size] = synthetic.draw_pairs(np.random.default_rng(1), size, size)[0]
    times = _times(small, _by_formula(small)), _times(large, _by_formula(large)), _times(spread, None)
    rows = []
    for name in times[0]:
        a, b, c = (1e3 * it[name] for it in times)
        rows.append((name, figure(a), figure(b), f"{b / a:.0f}×", figure(c)))
    graph = large.graph()
    nm.count(graph, "(a)")
    late = max(_lateness(graph, seconds) for seconds in TIMEOUTS)
    header = ["CPU ms, by the hub's neighbours", f"{size // 10:,}", f"{size:,}", "Growth", "Without a hub"]
    return {
        "hub": f"{table(header, rows)}\n\nCounting paths of 13 nodes, under timeouts from {TIMEOUTS[0]} to "
        f"{TIMEOUTS[-1]} s, ended at most {1e3 * late:.0f} ms late."
    }


def _times(columns, expected):
    clock, times = time.process_time, {}
    times["Building"], graph = timed(columns.graph, clock)
    nm.count(graph, "(a)")
    for number, (name, question) in enumerate(QUESTIONS.items()):
        times[name], counts = timed(lambda it=question: nm.count(graph, *it, threads=1), clock)
        require(expected is None or counts == expected[number], f"{name} are {counts}")
    times["Listing 1,000 triangles"], _ = timed(
        lambda: nm.match(graph, TRIANGLE, limit=1000, threads=1), clock
    )
    return times


def _lateness(graph, timeout):
    started = time.perf_counter()
    try:
        nm.count(graph, ENDLESS, timeout=timeout)
    except nm.SearchTimeout:
        return time.perf_counter() - started - timeout
    raise SystemExit("The count that was to time out has finished. Choose a harder one.")


def _by_formula(columns):
    """The counts of `QUESTIONS`, from the degrees and the short cycles of the graph without its hub."""
    size = len(columns.labels) - 1
    ends = columns.sources[size:], columns.targets[size:]
    rest = sparse.coo_array((np.ones(size, dtype=np.int64), ends), shape=(size, size))
    rest = ((rest + rest.T) > 0).astype(np.int64).tocsr()
    d, square = rest.sum(axis=1), rest @ rest
    slots, inner_paths = int(d.sum()), int((d * (d - 1)).sum())
    triangles = 3 * slots + int((square * rest).sum())
    paths = size * (size - 1) + int(((d + 1) * d).sum())
    long_paths = 2 * (size - 1) * slots + int(d @ (rest @ d)) - triangles
    stars = size * (size - 1) * (size - 2) + int(((d + 1) * d * (d - 1)).sum())
    rings = 4 * inner_paths + int((square * square).sum()) - 2 * inner_paths - slots
    return [[paths], [long_paths], [stars], [triangles], [triangles, 3 * (paths - triangles)], [rings]]
