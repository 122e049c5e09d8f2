"""Print the table of docs/benchmarks/answers.md. Each cell is a process of its own, for its peak memory."""

import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd

import nearmatch as nm

RING = "(a)-[ab]->(b)-[bc]->(c)-[cd]->(d)-[da]->(a)"
BEST = 100


def node_counts(graph: nm.Graph) -> Any:
    return nm.node_counts(graph, RING, 1, unique=True).counts.max(axis=0).tolist()


def node_counts_by_pandas(graph: nm.Graph) -> Any:
    frame = nm.match(graph, RING, 1, unique=True).to_pandas()
    counts = [frame[[role, "distance"]].rename(columns={role: "id"}).value_counts() for role in "abcd"]
    return pd.concat(counts).groupby(["id", "distance"]).sum().groupby("distance").max().tolist()


def missing_links(graph: nm.Graph) -> Any:
    return nm.missing_links(graph, RING, unique=True, top_k=BEST).completes.tolist()


def missing_links_by_pandas(graph: nm.Graph) -> Any:
    frame = nm.match(graph, RING, 1, unique=True).to_pandas()
    parts = [
        rows[list(missing[0])].set_axis(["source", "target"], axis=1)
        for missing, rows in frame.groupby("missing")
        if missing
    ]
    return pd.concat(parts).value_counts().head(BEST).tolist()


def csv(graph: nm.Graph) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        return nm.export(nm.iter_matches(graph, RING, 1, unique=True), Path(folder, "rings.csv"))


def csv_by_pandas(graph: nm.Graph) -> Any:
    frame = nm.match(graph, RING, 1, unique=True).to_pandas()
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(Path(folder, "rings.csv"), index=False)
    return len(frame)


def measured(work: Callable[[nm.Graph], Any]) -> tuple[Any, float, float]:
    """Return the answer, the seconds, and the process's peak in megabytes."""
    graph = nm.read_graph(Path(os.environ["NEARMATCH_DATA"], "users", "amlsim"))
    started = time.perf_counter()
    answer = work(graph)
    seconds, peak = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return answer, seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    if not os.environ.get("NEARMATCH_DATA"):
        sys.exit("Set NEARMATCH_DATA to the folder that holds users/amlsim.")
    print("| Task | Seconds | With pandas | pandas ÷ nearmatch | Peak MB | With pandas |")
    print("|---|--:|--:|--:|--:|--:|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for task, *ways in [
            ("`node_counts`", node_counts, node_counts_by_pandas),
            (f"`missing_links`, `top_k={BEST}`", missing_links, missing_links_by_pandas),
            ("`export` of `iter_matches` to CSV", csv, csv_by_pandas),
        ]:
            (answer, seconds, peak), (theirs, their_seconds, their_peak) = pool.map(measured, ways)
            assert answer == theirs, task
            times = f"{seconds:.1f} | {their_seconds:.1f} | {their_seconds / seconds:.1f}"
            print(f"| {task} | {times} | {peak:,.0f} | {their_peak:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
