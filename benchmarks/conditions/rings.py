"""Print the table of docs/benchmarks/conditions.md."""

import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import nearmatch as nm

RING = "(a)-[t1:TRANSFER]->(b)-[t2:TRANSFER]->(c)-[t3:TRANSFER]->(d)-[t4:TRANSFER]->(a)"
ORDER = "t1.time < t2.time < t3.time < t4.time"
CONDITIONS = {
    "In the order of time": ORDER,
    "The same, with only `t4` optional": f"{ORDER} AND t1 IS NOT NULL AND t2 IS NOT NULL AND t3 IS NOT NULL",
    "No transfer from `a` to `c`": "NOT (a)-[:TRANSFER]->(c)",
}


def timed(work: Callable[[], list[int]], runs: int) -> tuple[int, float]:
    """Return the number of matches and the best time."""
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        counts = work()
        seconds.append(time.perf_counter() - start)
    return sum(counts), min(seconds)


def listed(graph: nm.Graph, max_missing: int) -> list[int]:
    return [len(batch) for batch in nm.iter_matches(graph, RING, max_missing)]


def main() -> None:
    source = Path(os.environ["NEARMATCH_DATA"], "users", "amlsim")
    graph = nm.read_graph(source, relationship_type="TRANSFER")
    works = {"None, listed": partial(listed, graph)}
    works |= {name: partial(nm.count, graph, f"{RING} WHERE {where}") for name, where in CONDITIONS.items()}
    print("| Condition | Exact | Seconds | Ratio | Up to one missing | Seconds | Ratio |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    plain: dict[int, float] = {}
    for name, work in works.items():
        cells = []
        for max_missing, runs in ((0, 3), (1, 1)):
            matches, seconds = timed(partial(work, max_missing), runs)
            ratio = seconds / plain.setdefault(max_missing, seconds)
            cells.append(f"{matches:,} | {seconds:.2f} | {ratio:.1f}")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
