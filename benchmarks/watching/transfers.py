"""Patterns with conditions, on transfers that come in the order of their times."""

from __future__ import annotations

import gc
import time
from argparse import Namespace
from importlib import import_module

import numpy as np
import pandas as pd
import psutil

import nearmatch as nm
from benchmarks.conditions.suite import RESEEDED, Case, Suite, with_datetimes, with_durations
from benchmarks.matching.page import figure, table
from benchmarks.watching.streams import insertions, require_equal, time_updates
from nearmatch.model.memory import trim_heap

DAY = 86_400
BATCH, BATCHED, SINGLE = 1000, 100_000, 10_000
RINGS = """(a)-[t*3..6]->(a) WHERE increasing(t.time) AND max(t.time) <= min(t.time) + 259200
    AND pairwise(x, y IN t WHERE 0.875 * x.amount <= y.amount <= x.amount)"""


def rings(suite: Suite, options: Namespace) -> dict[str, str]:
    generate, pattern = import_module("make_graphs").transfers, suite.pattern(Case("transfers", "tcycle4"))
    graphs = {"`transfers`": lambda: suite.table("transfers")}
    if not options.small:
        graphs["Ten times the years"] = lambda: generate(size=10**7).eval("time = 10 * time")
        graphs["Ten times the accounts"] = lambda: generate(accounts=2 * 10**6, size=10**7)
    rows = []
    for name, make in graphs.items():
        rows_in_time = make().reset_index(drop=True)
        graph = nm.read_graph(rows_in_time[: -BATCHED - SINGLE])
        start = time.thread_time()
        watch = nm.Watch(graph, pattern, unique=True)
        starting = time.thread_time() - start
        batched = sum(
            time_updates(watch, insertions(rows_in_time[-BATCHED - SINGLE : -SINGLE], BATCH), reads=True)
        )
        single = 1e6 * np.array(time_updates(watch, insertions(rows_in_time[-SINGLE:], 1), reads=True))
        require_equal(name, watch=watch.counts, fresh=nm.count(watch.graph, pattern, unique=True))
        alone = single.mean(), *np.percentile(single, [50, 99])
        rows.append([name, f"{len(rows_in_time):,}", *map(figure, (starting, BATCHED / batched, *alone))])
    header = [
        "Graph",
        "Transfers",
        "Seconds to start",
        "A second, in batches",
        "µs alone: mean",
        "Median",
        "99%",
    ]
    return {"transfers": table(header, rows)}


def fresh(suite: Suite, options: Namespace) -> dict[str, str]:
    def question(name: str) -> str:
        return suite.pattern(Case(RESEEDED, name))

    numbers, window = suite.table(RESEEDED), suite.windows[RESEEDED]
    cases = {
        **{
            f"`{name}`": (numbers, question(name), {})
            for name in ("tcycle6", "tscatter", "tbifan", "tpath3_amount")
        },
        "`tcycle4`, one missing": (numbers, question("tcycle4"), {"max_missing": 1}),
        "`tcycle4_amount`, one missing": (numbers, question("tcycle4_amount"), {"max_missing": 1}),
        "`tcycle4`, by relationships": (numbers, question("tcycle4"), {"identity": "relationships"}),
        "`tcycle4`, induced": (numbers, question("tcycle4"), {"induced": True}),
        "`tcycle4` on datetimes": (with_datetimes(numbers), with_durations(question("tcycle4"), window), {}),
        "Rings of 3 to 6 that pass the amount on": (numbers, RINGS, {}),
    }
    rows, moving = [], 10_000
    for name, (rows_in_time, pattern, given) in cases.items():
        watch = nm.Watch(nm.read_graph(rows_in_time[:-moving]), pattern, unique=True, **given)
        before = sum(watch.counts)
        seconds = sum(time_updates(watch, insertions(rows_in_time[-moving:], 100)))
        graph, start = watch.graph, time.thread_time()
        counts = nm.count(graph, pattern, unique=True, threads=1, **given)
        afresh = time.thread_time() - start
        require_equal(name, watch=watch.counts, fresh=counts)
        rows.append([name, f"{sum(counts) - before:,}", figure(1e6 * seconds / moving), figure(afresh)])
    header = ["Question", "More matches", "µs a transfer", "Seconds to count afresh"]
    return {"fresh-conditions": table(header, rows)}


def window(suite: Suite, options: Namespace) -> dict[str, str]:
    """Slide a window of 30 days over the year, with texts as ids, as a queue's consumer would."""
    year, pattern = suite.table("transfers"), suite.pattern(Case("transfers", "tcycle4"))
    accounts = pd.DataFrame({"id": np.unique(year[["src", "dst"]])})
    watch = nm.Watch(nm.read_graph(year[:0], nodes=accounts), pattern, unique=True)
    times, process, rows, oldest = year["time"].to_numpy(), psutil.Process(), [], 0
    gc.collect()
    trim_heap()
    resident, seconds = process.memory_info().rss, []
    for start in range(0, len(year), BATCH):
        [update] = insertions(year[start : start + BATCH].rename("tx{}".format), BATCH)
        kept = int(np.searchsorted(times, times[min(start + BATCH, len(year)) - 1] - 30 * DAY))
        seconds += time_updates(
            watch, [update | {"drop_relationships": [f"tx{it}" for it in range(oldest, kept)]}]
        )
        oldest = kept
        if len(seconds) == 200:
            trim_heap()
            sizes = watch.nbytes / 2**20, (process.memory_info().rss - resident) / 2**20
            held = f"{start + BATCH:,}", f"{watch.state.relationship_count:,}"
            rows.append(
                [*held, *(f"{size:.0f}" for size in sizes), figure(len(seconds) * BATCH / sum(seconds))]
            )
            seconds = []
    fresh_graph = nm.read_graph(year[oldest:])
    require_equal("The window", watch=watch.counts, fresh=nm.count(fresh_graph, pattern, unique=True))
    header = ["Transfers so far", "In the window", "`nbytes`, MB", "The process has grown by, MB", "A second"]
    return {"window": table(header, rows, text_columns=0)}
