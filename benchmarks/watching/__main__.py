"""Time `nm.Watch` on streams of updates, check every count, and write the page's tables.

NEARMATCH_DATA names the folder with `workloads/`. Without --rapidflow, the tables are only printed.
"""

from pathlib import Path

from benchmarks.conditions.suite import Suite
from benchmarks.matching.page import PAGES
from benchmarks.parts import parse, parser_for, run_parts
from benchmarks.watching import shapes, transfers

PARTS = {
    "window": transfers.window,  # first, as what the other parts free would hide its growth
    "shapes": shapes.published,
    "other-shapes": shapes.others,
    "fresh-shapes": shapes.fresh,
    "transfers": transfers.rings,
    "fresh-conditions": transfers.fresh,
}


def main() -> None:
    parser = parser_for("benchmarks.watching", __doc__, PARTS, cap=60)
    parser.add_argument("--rapidflow", type=Path, help="the program RapidFlow.out")
    parser.add_argument(
        "--small", action="store_true", help="leave out the graphs that are ten times as large"
    )
    options = parse(parser)
    is_whole = options.rapidflow and not options.small
    options.page = PAGES / "watching.md" if is_whole and not options.no_page else None
    run_parts(PARTS, Suite(options.data, options.folder), options, "")


if __name__ == "__main__":
    main()
