"""Count fresh queries beside the reference counter."""

from __future__ import annotations

import argparse
import datetime
import os
import tempfile
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from benchmarks.matching import counting
from benchmarks.matching.__main__ import run
from benchmarks.matching.command import check_ready, parser_for, run_checked
from benchmarks.matching.page import PAGES, figure, publish, table
from benchmarks.matching.report import Cell, describe_runs
from benchmarks.matching.results import Results, hardware
from benchmarks.matching.sampling import sample_queries
from benchmarks.matching.suite import CLASSES

THETAS = [1, 2, 3]
WORTH_COMPARING = 0.1


def arguments() -> argparse.Namespace:
    parser = parser_for("benchmarks.matching.fresh", __doc__, "matching", cap=10)
    parser.set_defaults(results=Path("build/benchmarks/matching-fresh.json"))
    parser.add_argument("--reference", type=Path, required=True, help="the reference counter")
    parser.add_argument("--seed", type=int, default=7, help="seeds 1 to 4 were used for tuning")
    parser.add_argument("--jobs", type=int, default=1, help="how many queries run at once")
    given = parser.parse_args()
    check_ready(parser, given.data)
    if not os.access(given.reference, os.X_OK):
        parser.error(f"{given.reference} is not a program. Build it as docs/benchmarks/matching.md says.")
    return given


def measure(given: argparse.Namespace, results: Results) -> None:
    both = counting.Systems("auto", given.reference.resolve(), None)
    with tempfile.TemporaryDirectory() as folder:
        fresh = [q for q in sample_queries(given.data, given.seed, Path(folder)) if q.group in given.classes]
        jobs = [partial(counting.count, query, THETAS, given.cap, both) for query in reversed(fresh)]
        run("counting", jobs, given.jobs, results)


def sections(results: Results, seed: int) -> dict[str, str]:
    def cell(system: str, group: str, theta: int) -> Cell:
        rows = Cell.of(results, system, group, theta).rows
        return Cell([m for m in rows if m.query.startswith(f"{group}_s{seed}_")])

    keys = [(group, theta) for group in CLASSES for theta in THETAS if cell("reference", group, theta)]
    pairs = {key: (cell("reference", *key), cell("nearmatch", *key)) for key in keys}
    leads = {key: peer.seconds / ours.seconds for key, (peer, ours) in pairs.items()}
    heavy = [lead for key, lead in leads.items() if pairs[key][0].seconds >= WORTH_COMPARING]
    summary = [
        (f"{name}: {len(chosen)}", *(f"{figure(of(chosen))}×" for of in (geometric_mean, min, max)))
        for name, chosen in [
            ("All", leads.values()),
            (f"Where the reference takes {WORTH_COMPARING} s or more", heavy),
        ]
        if chosen
    ]
    cells = table(
        ["Class", "θ", "reference", "nearmatch", "reference ÷ nearmatch"],
        [(*key, *pairs[key], f"{figure(leads[key])}×") for key in keys],
    )
    return {
        "fresh-summary": table(
            ["Rows", "reference ÷ nearmatch, geometric mean", "Least", "Greatest"], summary
        ),
        "fresh": f"{cells}\n\n{describe_runs(results.runs)}",
    }


def main() -> None:
    given = arguments()
    results = Results(given.results)
    options = f"`--seed {given.seed} --cap {given.cap:g} --jobs {given.jobs}`"
    results.runs = [{"date": str(datetime.date.today()), "hardware": hardware(), "options": options}]
    measure(given, results)
    publish(sections(results, given.seed), PAGES / "matching.md" if given.write else None)


if __name__ == "__main__":
    run_checked(main)
