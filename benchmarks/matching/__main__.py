"""Run nearmatch beside its peers, check every answer, and print the tables of docs/benchmarks/matching.md."""

from __future__ import annotations

import argparse
import datetime
import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import partial
from itertools import groupby
from pathlib import Path

from benchmarks.matching import counting, cypher, libraries, plot, product, report
from benchmarks.matching.command import check_ready, parser_for, run_checked
from benchmarks.matching.page import PAGES, figure, publish
from benchmarks.matching.results import Measurement, Results, hardware
from benchmarks.matching.suite import CLASSES, PEER_SUITE, Query, read_queries, representatives

ROWS = ["counting", "libraries", "memory", "listing", "cypher", "threads"]
ALONE = {"listing", "cypher", "threads"}
"""These are timed by the wall clock or bound by memory, so nothing runs beside them."""
THREADS_SECONDS = 30

Job = Callable[[], list[Measurement]]


def arguments() -> argparse.Namespace:
    parser = parser_for("benchmarks.matching", __doc__, "matching", cap=10)
    add = parser.add_argument
    add("--rows", nargs="*", choices=ROWS, default=ROWS, help="with none, only report what is measured")
    add("--queries", nargs="+", metavar="NAME", help="only these, such as hprd_32_07")
    add("--thetas", nargs="+", type=int, choices=report.THETAS, default=report.THETAS)
    add("--daf", type=Path, help="daf_driver.cpp, linked with DAF; without it, DAF is left out")
    add("--reference", type=Path, help="the reference counter; without it, it is left out")
    add("--peers-only", action="store_true", help="leave nearmatch out of the counting row")
    add("--method", default="auto", help="nearmatch's method")
    add("--jobs", type=int, default=1, help="how many queries run at once")
    given = parser.parse_args()
    if given.rows:
        check_ready(parser, given.data)
    for program in filter(None, (given.daf, given.reference)):
        if not os.access(program, os.X_OK):
            parser.error(f"{program} is not a program. Build it as docs/benchmarks/matching.md says.")
    given.thetas = sorted(set(given.thetas))
    return given


def jobs_of(row: str, queries: list[Query], given: argparse.Namespace, results: Results) -> list[Job]:
    cap, method, thetas = given.cap, given.method, given.thetas
    if row == "counting":
        programs = (program and program.resolve() for program in (given.reference, given.daf))
        systems = counting.Systems(None if given.peers_only else method, *programs)
        hardest_first = sorted(queries, key=lambda query: (query.group == PEER_SUITE, len(query.known)))
        return [partial(counting.count, query, thetas, cap, systems) for query in hardest_first]
    if row == "libraries":
        chosen = representatives(queries)
        return [
            partial(libraries.count, name, query, cap) for query in chosen for name in libraries.LIBRARIES
        ]
    if row == "cypher":
        by_graph = groupby(representatives(queries), key=lambda query: query.graph_path)
        return [partial(cypher.count, list(chosen), cap) for _, chosen in by_graph]
    if row == "memory":
        chosen = [query for query in queries if query.group == "hprd_60"]
        return [partial(product.memory, query, t, cap, method) for query in chosen for t in thetas if t]
    if row == "listing":
        return [partial(product.listing, *case, method) for case in product.plentiful(queries, thetas)]
    return [partial(product.threads, *case, method) for case in _over_a_second(queries, thetas, results)]


def _over_a_second(queries: list[Query], thetas: list[int], results: Results) -> Iterator[tuple[Query, int]]:
    """Those that the counting row found to take over a second, quickest first, as far as time allows."""
    by_name, spent = {query.name: query for query in queries}, 0.0
    for m in sorted(results.select(row="counting", system="nearmatch", solved=True), key=lambda m: m.seconds):
        if m.seconds > 1 and m.query in by_name and m.theta in thetas and spent < THREADS_SECONDS:
            spent += m.seconds
            yield by_name[m.query], m.theta
    if not spent:
        print("threads: the counting row has no solved query that takes over a second.", file=sys.stderr)


def run(row: str, jobs: list[Job], workers: int, results: Results) -> None:
    fresh = {"max_tasks_per_child": 1} if row == "memory" else {}
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), **fresh)
    try:
        for number, done in enumerate(as_completed([pool.submit(job) for job in jobs]), start=1):
            results.add(measured := done.result())
            times = (f"{m.system} θ={m.theta} {'>' * (not m.solved)}{figure(m.seconds)}" for m in measured)
            name = measured[0].query if measured else ""
            print(f"{row} {number}/{len(jobs)} {name}: {', '.join(times)}", file=sys.stderr)
    finally:
        results.save()
        pool.shutdown(cancel_futures=True)


def main() -> None:
    given = arguments()
    results = Results(given.results)
    if given.rows:
        queries = [query for query in read_queries(given.data) if query.group in given.classes]
        queries = [query for query in queries if not given.queries or query.name in given.queries]
        note = {"date": str(datetime.date.today()), "hardware": hardware(), "options": _described(given)}
        results.runs = [*(earlier for earlier in results.runs if earlier != note), note]
        for row in (row for row in ROWS if row in given.rows):
            run(row, jobs_of(row, queries, given, results), 1 if row in ALONE else given.jobs, results)
    publish(report.sections(results), PAGES / "matching.md" if given.write else None)
    if given.write:
        plot.draw(results, PAGES / "matching.svg")
        publish({"plot": f"![{plot.DESCRIPTION}](matching.svg)"}, PAGES / "matching.md")


def _described(given: argparse.Namespace) -> str:
    """The options that bear on the figures, without the paths of this machine."""
    words = ["--rows", *given.rows, "--cap", f"{given.cap:g}", "--jobs", given.jobs]
    words += ["--classes", *given.classes] * (given.classes != CLASSES)
    words += ["--queries", *given.queries] if given.queries else []
    words += ["--thetas", *given.thetas] * (given.thetas != list(report.THETAS))
    words += ["--method", given.method] * (given.method != "auto") + ["--peers-only"] * given.peers_only
    return f"`{' '.join(map(str, words))}`"


if __name__ == "__main__":
    run_checked(main)
