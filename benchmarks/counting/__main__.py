"""Time exact counts and estimates beside the peers, check every answer, and write the page's tables.

NEARMATCH_DATA names the folder with `workloads/`, `matching/` and `baselines/`. A run without all three
native peers prints its tables, and leaves docs/benchmarks/counting.md alone.
"""

import argparse
import datetime as dt
import os
import sys
import time
from pathlib import Path

import networkx as nx

import nearmatch as nm
from benchmarks.counting import estimates, exact, peers, variants
from benchmarks.counting.suite import Shapes
from benchmarks.matching.command import check_ready
from benchmarks.matching.page import PAGES, publish
from benchmarks.matching.results import hardware

PARTS = {
    "shapes": exact.shapes,
    "nodes": variants.by_node,
    "constrained": variants.constrained,
    "fresh": exact.fresh,
    "estimates": estimates.estimates,
    "windows": estimates.windows,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.counting", description=__doc__)
    add = parser.add_argument
    for name in peers.NATIVE:
        add(f"--{name.lower()}", type=Path, metavar="PROGRAM", help=f"{name}, built as the page says")
    add("--only", nargs="+", choices=PARTS, default=list(PARTS), help="the parts to run")
    add("--cap", type=float, default=8, help="the seconds that one question may take")
    add("--short-cap", type=float, default=1.5, help="the same for a peer, once another has been quicker")
    add("--seeds", type=int, default=3, help="how many estimates to hold against each known count")
    add("--folder", type=Path, default=Path("build/workloads"), help="where the graphs are kept")
    add("--busy", action="store_true", help="say on the page that the machine had other work")
    add("--no-page", action="store_true", help="only print the tables")
    options = parser.parse_args()
    options.data = Path(os.environ.get("NEARMATCH_DATA", "")).absolute()
    check_ready(parser, options.data)
    given = {name: getattr(options, name.lower()) for name in peers.NATIVE}
    options.programs = {name: path.absolute() for name, path in given.items() if path}
    for name, path in options.programs.items():
        if not path.is_file():
            parser.error(f"--{name.lower()}: there is no program {path}")
    is_whole = len(options.programs) == len(given) and not options.no_page
    options.page = PAGES / "counting.md" if is_whole else None
    return options


def describe_run(options: argparse.Namespace) -> str:
    busy = " The machine was busy with other work, so the times are rough." * options.busy
    return (
        f"Measured on {dt.date.today()} on {hardware()}.{busy} The cap was {options.cap:g} s a question. "
        "Once one peer had finished, the next were stopped at its time, or at "
        f"{options.short_cap:g} s if that is more."
    )


def main() -> None:
    options = parse_arguments()
    suite = Shapes(options.data, options.folder)
    for question in (nm.count, nm.node_counts, nm.estimate_count):  # for the imports
        question(nx.gnm_random_graph(300, 9000, seed=0), "(a)--(b)--(c)--(d)--(a)", 1, unique=True)
    for name in options.only:
        start, run = time.perf_counter(), {"run": describe_run(options)} if name == "shapes" else {}
        publish(PARTS[name](suite, options) | run, options.page)
        print(f"The part {name} took {time.perf_counter() - start:.0f} s.", file=sys.stderr, flush=True)


if __name__ == "__main__":
    main()
