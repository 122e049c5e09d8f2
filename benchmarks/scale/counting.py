"""Counting the planted patterns in the synthetic graph, beside the reference counter."""

import subprocess
import time
from pathlib import Path
from statistics import median

import numpy as np

import nearmatch as nm
from benchmarks.matching.page import figure, table
from benchmarks.scale import synthetic
from benchmarks.scale.measuring import require, timed


def run(options):
    graph, patterns = synthetic.treespan(options.nodes).graph(), synthetic.patterns()
    nm.count(graph, "(:L0)")
    ours = [
        timed(lambda it=it: nm.count(graph, it, synthetic.THETA, threads=1), time.process_time)
        for it in patterns
    ]
    theirs = _reference(graph, patterns, options)
    for number, ((_, counts), (_, expected)) in enumerate(zip(ours, theirs, strict=True)):
        require(counts == expected and counts[0] > 0, f"pattern {number} has {counts}, not {expected}")

    rows = []
    for size in (*synthetic.PATTERN_SIZES, None):
        chosen = [number for number, it in enumerate(patterns) if size in (None, it.number_of_edges())]
        mine, reference = ([1e3 * runs[number][0] for number in chosen] for runs in (ours, theirs))
        cells = map(figure, (median(mine), max(mine), median(reference)))
        rows.append([size or "All", *cells, f"{figure(median(reference) / median(mine))}×"])
    return {
        "counting": table(
            ["Relationships", "Median, ms", "Slowest, ms", "Reference's median, ms", "Gain"], rows
        )
    }


def _reference(graph, patterns, options):
    program, data = options.folder / "reference_driver", options.folder / "graph.bin"
    source = Path(__file__).with_name("reference_driver.cpp")
    macro = f'-DREFERENCE="{options.reference.resolve()}"'
    subprocess.run(
        ["g++", "-std=c++17", "-O3", "-march=native", "-w", macro, source, "-o", program], check=True
    )
    with data.open("wb") as file:
        rows = graph.adjacency
        for array in (np.uint32([graph.node_count]), graph.nodes.labels.codes, rows.offsets, rows.neighbours):
            array.tofile(file)
    paths = [options.folder / f"pattern-{number}.graph" for number in range(len(patterns))]
    for path, pattern in zip(paths, patterns, strict=True):
        lines = [f"v {node} {code}" for node, code in enumerate(synthetic.label_codes(pattern))]
        path.write_text("\n".join(lines + [f"e {a} {b}" for a, b in pattern.edges]) + "\n")
    printed = subprocess.check_output([program, data, str(synthetic.THETA), *paths], text=True)
    for path in (program, data, *paths):
        path.unlink()
    return [
        (float(seconds), list(map(int, counts))) for seconds, *counts in map(str.split, printed.splitlines())
    ]
