"""Time exact counts and estimates beside the peers, check every answer, and write the page's tables.

NEARMATCH_DATA names the folder with `workloads/`, `matching/` and `baselines/`. A run without all three
native peers prints its tables, and leaves docs/benchmarks/counting.md alone.
"""

import argparse
from pathlib import Path

import networkx as nx

import nearmatch as nm
from benchmarks.counting import estimates, exact, peers, variants
from benchmarks.counting.suite import Shapes
from benchmarks.matching.page import PAGES
from benchmarks.parts import parse, parser_for, run_parts

PARTS = {
    "shapes": exact.shapes,
    "nodes": variants.by_node,
    "constrained": variants.constrained,
    "fresh": exact.fresh,
    "estimates": estimates.estimates,
    "windows": estimates.windows,
}


def parse_arguments() -> argparse.Namespace:
    parser = parser_for("benchmarks.counting", __doc__, PARTS, cap=8)
    add = parser.add_argument
    for name in peers.NATIVE:
        add(f"--{name.lower()}", type=Path, metavar="PROGRAM", help=f"{name}, built as the page says")
    add("--short-cap", type=float, default=1.5, help="the same for a peer, once another has been quicker")
    add("--seeds", type=int, default=3, help="how many estimates to hold against each known count")
    add("--busy", action="store_true", help="say on the page that the machine had other work")
    options = parse(parser)
    given = {name: getattr(options, name.lower()) for name in peers.NATIVE}
    options.programs = {name: path.absolute() for name, path in given.items() if path}
    for name, path in options.programs.items():
        if not path.is_file():
            parser.error(f"--{name.lower()}: there is no program {path}")
    is_whole = len(options.programs) == len(given) and not options.no_page
    options.page = PAGES / "counting.md" if is_whole else None
    return options


def describe_setting(options: argparse.Namespace) -> str:
    busy = "The machine was busy with other work, so the times are rough. " * options.busy
    return (
        f"{busy}The cap was {options.cap:g} s a question. "
        "Once one peer had finished, the next were stopped at its time, or at "
        f"{options.short_cap:g} s if that is more."
    )


def main() -> None:
    options = parse_arguments()
    suite = Shapes(options.data, options.folder)
    for question in (nm.count, nm.node_counts, nm.estimate_count):  # for the imports
        question(nx.gnm_random_graph(300, 9000, seed=0), "(a)--(b)--(c)--(d)--(a)", 1, unique=True)
    run_parts(PARTS, suite, options, describe_setting(options))


if __name__ == "__main__":
    main()
