"""Shapes without conditions, counted as edges come and go, beside RapidFlow."""

from __future__ import annotations

import re
import subprocess
import tempfile
from argparse import Namespace
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
import pandas as pd

import nearmatch as nm
from benchmarks.conditions.suite import RESEEDED, SEED, Suite
from benchmarks.matching.page import figure, table
from benchmarks.watching.streams import insertions, require_equal, time_updates

BATCH = 100


class Stream(NamedTuple):
    graph: str
    shape: str
    edges: int
    deletes: bool = False


PUBLISHED = [
    *(Stream("amlsim", shape, 5000) for shape in ("diamond", "cycle5", "house")),
    Stream("transfers", "clique4", 2000),
]
OTHERS = [
    Stream("amlsim", "cycle6", 2000),
    Stream("amlsim", "prism", 5000, deletes=True),
    Stream("amlsim", "path5", 500),
    Stream("air", "clique5", 1000),
    Stream("air", "cycle4", 1000, deletes=True),
    Stream("air", "house", 200),
    Stream(RESEEDED, "diamond", 2000),
    Stream(RESEEDED, "cycle4", 1000, deletes=True),
]
FRESH = [
    Stream("amlsim", "cycle4", 5000),
    Stream("amlsim", "clique4", 5000, deletes=True),
    Stream("air", "diamond", 2000),
    Stream("air", "cycle5", 300, deletes=True),
    Stream("air", "prism", 100),
    Stream(RESEEDED, "clique5", 1000),
    Stream(RESEEDED, "house", 100, deletes=True),
    Stream(RESEEDED, "cycle5", 100),
]


def published(suite: Suite, options: Namespace) -> dict[str, str]:
    return {"shapes": _compare(suite, options, PUBLISHED, seed=0)}


def others(suite: Suite, options: Namespace) -> dict[str, str]:
    return {"other-shapes": _compare(suite, options, OTHERS, seed=SEED)}


def fresh(suite: Suite, options: Namespace) -> dict[str, str]:
    return {"fresh-shapes": _compare(suite, options, FRESH, seed=SEED + 1)}


def _compare(suite: Suite, options: Namespace, streams: list[Stream], seed: int) -> str:
    rows, ratios = [], []
    for stream in streams:
        ends = np.sort(suite.table(stream.graph)[["src", "dst"]].to_numpy(), axis=1)
        pairs = pd.DataFrame(ends[ends[:, 0] != ends[:, 1]], columns=["src", "dst"]).drop_duplicates()
        pairs = pairs.sample(frac=1, random_state=seed, ignore_index=True)
        first, moving = pairs if stream.deletes else pairs[: -stream.edges], pairs[-stream.edges :]
        question = suite.questions.QUESTIONS[stream.shape]
        pattern, graph = question.pattern(stream.graph), nm.read_graph(first, directed=False)

        watch = nm.Watch(graph, pattern, unique=True, listing=False, threads=1)
        [before], updates = watch.counts, insertions(moving, BATCH)
        if stream.deletes:
            updates = [{"drop_relationships": list(update["relationships"])} for update in updates]
        ours, changed = sum(time_updates(watch, updates)), abs(watch.counts[0] - before)
        require_equal(stream, watch=watch.counts, fresh=nm.count(watch.graph, pattern, unique=True))

        cells = ["", ""]
        if options.rapidflow:
            theirs, found = _run_rapidflow(
                options, question, int(ends.max()) + 1, first, moving, stream.deletes
            )
            require_equal(stream, watch=changed * question.symmetry()[0], rapidflow=found)
            ratios.append(theirs / ours)
            cells = [figure(1e6 * theirs / stream.edges), figure(theirs / ours)]
        title = f"`{stream.shape}`" + ", deleting" * stream.deletes
        each = figure(changed / stream.edges), figure(1e6 * ours / stream.edges)
        rows.append([f"`{stream.graph}`", title, *each, *cells])
    rows += [["", "Geometric mean", "", "", "", figure(geometric_mean(ratios))]] if ratios else []
    header = [
        "Graph",
        "Shape",
        "Matches an edge",
        "nearmatch, µs an edge",
        "RapidFlow",
        "RapidFlow ÷ nearmatch",
    ]
    return table(header, rows, text_columns=2)


def _run_rapidflow(
    options: Namespace, question, nodes: int, first: pd.DataFrame, moving: pd.DataFrame, deletes: bool
) -> tuple[float, int]:
    """Return the seconds that it gives for the stream, and its count of mappings."""

    def lines(nodes: int, pairs, mark: str = "e") -> str:
        return "".join([*(f"v {v} 0\n" for v in range(nodes)), *(f"{mark} {u} {v} 0\n" for u, v in pairs)])

    texts = {
        "-d": lines(nodes, first.to_numpy().tolist()),
        "-q": lines(len(question.nodes), (map(question.nodes.index, edge) for edge in question.edges)),
        "-u": lines(0, moving.to_numpy().tolist(), "-e" if deletes else "e"),
    }
    with tempfile.TemporaryDirectory() as folder:
        command = [options.rapidflow, "-num", "MAX", "-time_limit", str(round(options.cap))]
        for flag, text in texts.items():
            (path := Path(folder, flag[1:])).write_text(text, "utf-8")
            command += [flag, path]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    seconds, found = (
        re.findall(rf"(?m)^{name}: (\S+)", output)[0] for name in (r"Query time \(seconds\)", "Result count")
    )
    return float(seconds), int(found)
