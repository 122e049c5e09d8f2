"""Time patterns with conditions beside the peers, check every answer, and write the page's tables.

NEARMATCH_DATA names the folder with `workloads/` and `baselines/`. A run of only some questions, graphs or
peers prints its tables, and leaves docs/benchmarks/conditions.md alone.
"""

import argparse
import datetime as dt
import os
import sys
import time
import traceback
from importlib.metadata import version
from pathlib import Path

import nearmatch as nm
from benchmarks.conditions import comparing, fresh, paths, reading, server, varying
from benchmarks.conditions.suite import DECADE, FIRST_YEAR, RESEEDED, Case, Suite
from benchmarks.matching.page import PAGES, publish
from benchmarks.matching.results import hardware
from nearmatch.database.local.releases import find_release

PARTS = {
    "questions": comparing.questions,
    "reading": reading.reading,
    "datetimes": varying.datetimes,
    "paths": paths.paths,
    "threads": varying.threads,
    "anchored": varying.anchored,
    "scale": varying.scale,
    "procedures": comparing.procedures,
    "fresh": fresh.fresh,
    "reseeded": comparing.reseeded,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.conditions", description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=PARTS, default=list(PARTS), help="the parts to run")
    add("--peers", nargs="*", choices=comparing.PEERS, default=list(comparing.PEERS))
    add("--graphs", nargs="+", help="such as amlsim")
    add("--questions", nargs="+", help="such as tcycle4, or tcycle4:1 for one missing")
    add("--cap", type=float, default=20, help="the seconds that one question may take")
    add("--short-cap", type=float, default=4, help="the same for Ladybug and Cypher in the part `questions`")
    add("--calls", type=int, default=300, help="how many anchored calls of each kind to time")
    add("--folder", type=Path, default=Path("build/workloads"), help="where graphs and programs are kept")
    add("--prepare", action="store_true", help="only make what the parts keep in that folder")
    add("--no-page", action="store_true", help="only print the tables")
    options = parser.parse_args()
    if not os.environ.get("NEARMATCH_DATA"):
        parser.error("set NEARMATCH_DATA to the folder of the data sets")
    return options


def prepare(suite: Suite, parts: list[str]) -> None:
    for graph in ("transfers", RESEEDED):
        suite.csv(graph)
    for program in ("reference_temporal", "reference_rings"):
        suite.program(program)
    if "reading" in parts:
        reading.sources(suite)
    if "scale" in parts:
        for graph in (DECADE, FIRST_YEAR):
            suite.csv(graph)
            varying.kept_answers(suite, graph)
    if "questions" in parts or "procedures" in parts:
        with server.open_session(suite):
            pass


def describe_run(options: argparse.Namespace) -> str:
    peers = f"DuckDB {version('duckdb')}, Ladybug {version('ladybug')} and Neo4j {find_release().version}"
    return (
        f"Measured on {dt.date.today()} on {hardware()}, with {peers}. The cap was "
        f"{options.cap:g} s a question, and "
        f"{options.short_cap:g} s for Ladybug and Cypher under [the questions](#the-questions)."
    )


def main() -> None:
    options = parse_arguments()
    suite = Suite(Path(os.environ["NEARMATCH_DATA"]).absolute(), options.folder)
    if options.prepare:
        prepare(suite, options.only)
        return
    whole = not (options.no_page or options.graphs or options.questions) and options.peers == list(
        comparing.PEERS
    )
    page, failed = PAGES / "conditions.md" if whole else None, []
    nm.count(
        nm.read_graph(suite.table("amlsim")[:1000]), suite.pattern(Case("amlsim", "tcycle3"))
    )  # for the imports
    for name in options.only:
        start = time.perf_counter()
        try:
            sections = PARTS[name](suite, options)
            publish(sections | ({"run": describe_run(options)} if name == "questions" else {}), page)
        except Exception:  # the other parts are still worth their time
            traceback.print_exc()
            failed.append(name)
        print(f"The part {name} took {time.perf_counter() - start:.0f} s.", file=sys.stderr, flush=True)
    if failed:
        sys.exit(f"These parts failed, and their tables were not written: {' '.join(failed)}")


if __name__ == "__main__":
    main()
