"""Print the table of docs/benchmarks/conditions.md. It stops if a peer's count differs."""

import os
import time
from collections.abc import Callable
from pathlib import Path

import neo4j

import nearmatch as nm
from nearmatch.testing import neo4j_server

HOPS = [
    "(a)-[t1:TRANSFER]->(b)",
    "(b)-[t2:TRANSFER]->(c)",
    "(c)-[t3:TRANSFER]->(d)",
    "(d)-[t4:TRANSFER]->(a)",
]
RING = ", ".join(HOPS)
ORDER = "t1.time < t2.time < t3.time < t4.time"
DISTINCT = "a <> b AND a <> c AND a <> d AND b <> c AND b <> d AND c <> d"
CYPHER = f"MATCH {RING} WHERE {{}} AND {DISTINCT} WITH DISTINCT a, b, c, d RETURN count(*) AS count"
CONDITIONS = {
    "In the order of time": ORDER,
    "In order, within 30 steps": f"{ORDER} <= t1.time + 30",
    "No transfer from a to c": "NOT (a)-[:TRANSFER]->(c)",
}


def timed(work: Callable[[], list[int]], runs: int) -> tuple[list[int], float]:
    """Return the answer and the best time."""
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - start)
    return answer, min(seconds)


def main() -> None:
    source = Path(os.environ["NEARMATCH_DATA"], "users", "amlsim")
    graph = nm.read_graph(source, node_label="Account", relationship_type="TRANSFER")
    listed, listing = timed(lambda: [sum(map(len, nm.iter_matches(graph, RING, 1)))], 2)
    print(f"Listing all {listed[0]:,} mappings with no condition takes {listing:.2f} s.\n")
    print("| Condition | Exact | Seconds | Cypher | Ratio | One missing | Seconds | Against listing |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    with (
        neo4j_server(heap="2g") as server,
        neo4j.GraphDatabase.driver(server.uri, auth=server.auth) as driver,
    ):
        nm.connect(driver).import_graph(graph)
        for name, where in CONDITIONS.items():
            pattern, query = f"{RING} WHERE {where}", CYPHER.format(where)
            exact, ours = timed(lambda p=pattern: nm.count(graph, p), 3)
            expected, theirs = timed(lambda q=query: [driver.execute_query(q).records[0]["count"]], 2)
            if exact != expected:
                raise SystemExit(f"{name}: {exact} here, and {expected} in Cypher.")
            near, seconds = timed(lambda p=pattern: nm.count(graph, p, 1), 1)
            cells = f"{exact[0]:,} | {ours:.3f} | {theirs:.1f} | {theirs / ours:.0f}"
            print(f"| {name} | {cells} | {near[1]:,} | {seconds:.1f} | {seconds / listing:.1f} |", flush=True)


if __name__ == "__main__":
    main()
