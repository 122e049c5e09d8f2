"""Time patterns with conditions beside the peers, check every answer, and write the page's tables.

NEARMATCH_DATA names the folder with `workloads/` and `baselines/`. A run of only some questions, graphs or
peers prints its tables, and leaves docs/benchmarks/conditions.md alone.
"""

import argparse
from importlib.metadata import version

import nearmatch as nm
from benchmarks.conditions import comparing, fresh, paths, reading, server, varying
from benchmarks.conditions.suite import DECADE, FIRST_YEAR, RESEEDED, Case, Suite
from benchmarks.matching.page import PAGES
from benchmarks.parts import parse, parser_for, run_parts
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
    parser = parser_for("benchmarks.conditions", __doc__, PARTS, cap=20)
    add = parser.add_argument
    add("--peers", nargs="*", choices=comparing.PEERS, default=list(comparing.PEERS))
    add("--graphs", nargs="+", help="such as amlsim")
    add("--questions", nargs="+", help="such as tcycle4, or tcycle4:1 for one missing")
    add("--short-cap", type=float, default=4, help="the same for Ladybug and Cypher in the part `questions`")
    add("--calls", type=int, default=300, help="how many anchored calls of each kind to time")
    add("--prepare", action="store_true", help="only make what the parts keep in --folder")
    options = parse(parser)
    is_whole = options.peers == list(comparing.PEERS) and not (options.graphs or options.questions)
    options.page = PAGES / "conditions.md" if is_whole and not options.no_page else None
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


def describe_setting(options: argparse.Namespace) -> str:
    peers = f"DuckDB {version('duckdb')}, Ladybug {version('ladybug')} and Neo4j {find_release().version}"
    return (
        f"The peers were {peers}. The cap was {options.cap:g} s a question, and "
        f"{options.short_cap:g} s for Ladybug and Cypher under [the questions](#the-questions)."
    )


def main() -> None:
    options = parse_arguments()
    suite = Suite(options.data, options.folder)
    if options.prepare:
        prepare(suite, options.only)
        return
    small = nm.read_graph(suite.table("amlsim")[:1000])
    nm.count(small, suite.pattern(Case("amlsim", "tcycle3")))  # for the imports
    run_parts(PARTS, suite, options, describe_setting(options))


if __name__ == "__main__":
    main()
