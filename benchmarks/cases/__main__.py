"""Print the table of docs/benchmarks/cases.md. NEARMATCH_DATA names the folder with `workloads/`."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import duckdb

import nearmatch as nm
from benchmarks.conditions.suite import RESEEDED, Case, Suite

RUNS, LEAST = 3, 5
FANS = f"FROM transfers WHERE src <> dst GROUP BY dst HAVING count(DISTINCT src) >= {LEAST}"
BEST = f"""
SELECT sum(amount) AS total
FROM (SELECT src, dst, arg_min(amount, rowid) AS amount FROM transfers WHERE src <> dst GROUP BY src, dst)
GROUP BY dst HAVING count(*) >= {LEAST} ORDER BY total DESC LIMIT 10
"""


def tasks(suite: Suite, name: str) -> Iterator[tuple[str, Callable[[], Any], str, Callable[[], Any]]]:
    """Yield a task and its peer, each after its title. Both return the same."""
    graph, rings = suite.graph(name), suite.pattern(Case(name, "tcycle4"))
    sql = duckdb.connect(config={"threads": 1})
    sql.from_df(suite.table(name)).create("transfers")

    def fans(**options: Any) -> nm.Cases:
        return nm.cases(graph, "(m)-[t]->(c)", by=["c"], at_least={"m": LEAST}, threads=1, **options)

    yield (
        "Fan-in by `c`",
        lambda: int(fans().matches.sum()),
        "DuckDB",
        lambda: int(sql.sql(f"SELECT count(DISTINCT src) AS n {FANS}").fetchnumpy()["n"].sum()),
    )
    yield (
        "The ten largest of those by `sum(t.amount)`",
        lambda: [round(*it.scores.values()) for it in fans(order_by="sum(t.amount) DESC", limit=10)],
        "DuckDB",
        lambda: [round(total) for (total,) in sql.sql(BEST).fetchall()],
    )
    yield (
        "`tcycle4` with one missing, by overlap",
        lambda: int(nm.cases(graph, rings, 1, unique=True, threads=1).matches.sum()),
        "`nm.match`",
        lambda: len(nm.match(graph, rings, 1, unique=True, threads=1)),
    )


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    seconds = []
    for _ in range(RUNS):
        started, answer = time.process_time(), work()
        seconds.append(time.process_time() - started)
    return min(seconds), answer


def main() -> None:
    if not os.environ.get("NEARMATCH_DATA"):
        sys.exit("Set NEARMATCH_DATA to the folder that holds workloads/.")
    suite = Suite(Path(os.environ["NEARMATCH_DATA"]), Path(os.environ.get("WORKLOADS", "build/workloads")))
    print("| Graph | Task | Seconds | Peer | Its seconds | nearmatch ÷ peer |\n|---|---|--:|---|--:|--:|")
    for name in ("transfers", RESEEDED):
        for title, own, peer, other in tasks(suite, name):
            (seconds, answer), (theirs, their_answer) = timed(own), timed(other)
            assert answer == their_answer, title
            print(f"| `{name}` | {title} | {seconds:.2f} | {peer} | {theirs:.2f} | {seconds / theirs:.2f} |")


if __name__ == "__main__":
    main()
