"""Count fresh queries beside the reference counter, and the stored Human queries against the cap."""

from __future__ import annotations

import argparse
import datetime
import os
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from benchmarks.matching import counting
from benchmarks.matching.__main__ import run
from benchmarks.matching.command import check_ready, parser_for, run_checked
from benchmarks.matching.page import PAGES, figure, publish, table
from benchmarks.matching.report import Cell, Target
from benchmarks.matching.results import Results, hardware
from benchmarks.matching.sampling import sample_queries
from benchmarks.matching.suite import CLASSES, read_queries

THETAS = [1, 2, 3]
WORTH_COMPARING = 0.1
HUMAN = "human_6to10"
HUMAN_TARGETS = {2: 10, 3: 9}
"""By θ, how many of the stored queries are to be solved."""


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
    stored = [query for query in read_queries(given.data) if query.group == HUMAN and HUMAN in given.classes]
    alone, both = (counting.Systems("auto", peer, None) for peer in (None, given.reference.resolve()))
    with tempfile.TemporaryDirectory() as folder:
        fresh = [q for q in sample_queries(given.data, given.seed, Path(folder)) if q.group in given.classes]
        jobs = [partial(counting.count, query, [*HUMAN_TARGETS], given.cap, alone) for query in stored]
        jobs += [partial(counting.count, query, THETAS, given.cap, both) for query in reversed(fresh)]
        run("counting", jobs, given.jobs, results)


def sections(results: Results, seed: int) -> dict[str, str]:
    def cell(system: str, group: str, theta: int) -> Cell:
        rows = Cell.of(results, system, group, theta).rows
        return Cell([m for m in rows if m.query.startswith(f"{group}_s{seed}_")])

    keys = [(group, theta) for group in CLASSES for theta in THETAS if cell("reference", group, theta)]
    pairs = {key: (cell("reference", *key), cell("nearmatch", *key)) for key in keys}
    leads = {key: peer.seconds / ours.seconds for key, (peer, ours) in pairs.items()}
    heavy = [lead for key, lead in leads.items() if pairs[key][0].seconds >= WORTH_COMPARING]
    targets = [*_lead_targets(leads, heavy), *_human_targets(results)]
    return {
        "fresh-targets": table(
            ["Measure", "Target", "Result", ""],
            [(*row, "met" if met else "**missed**") for *row, met in targets],
            text_columns=4,
        ),
        "fresh": table(
            ["Class", "θ", "reference", "nearmatch", "reference ÷ nearmatch"],
            [(*key, *pairs[key], f"{figure(leads[key])}×") for key in keys],
        ),
        "fresh-runs": table(
            ["Date", "Hardware", "Options"], [[*note.values()] for note in results.runs], text_columns=3
        ),
    }


def _lead_targets(leads: dict[tuple[str, int], float], heavy: list[float]) -> Iterator[Target]:
    for measure, chosen in [
        (f"Fresh queries at θ = 1 to 3, in all {len(leads)} cells", [*leads.values()]),
        (f"The {len(heavy)} of them where the reference takes {WORTH_COMPARING} s or more", heavy),
    ]:
        if chosen:
            mean = geometric_mean(chosen)
            yield measure, "10× in the geometric mean", f"{figure(mean)}×", mean >= 10
    if leads:
        (group, theta), reached = min(leads, key=leads.__getitem__), sum(lead >= 3 for lead in leads.values())
        result = f"in {reached}; the least is {figure(leads[group, theta])}× (`{group}`, θ = {theta})"
        yield f"All {len(leads)} cells", "3× in each", result, reached == len(leads)


def _human_targets(results: Results) -> Iterator[Target]:
    for theta, wanted in HUMAN_TARGETS.items():
        rows = Cell.of(results, "nearmatch", HUMAN, theta).rows
        if cell := Cell([m for m in rows if m.query.removeprefix(f"{HUMAN}_").isdigit()]):
            slowest = max((m.seconds for m in cell.rows if m.solved), default=0)
            result = f"{cell.solved} of {len(cell.rows)}, the slowest in {figure(slowest)} s"
            measure = f"The stored `{HUMAN}` solved at θ = {theta}"
            yield measure, f"{wanted} of 10", result, cell.solved >= wanted


def main() -> None:
    given = arguments()
    results = Results(given.results)
    options = f"`--seed {given.seed} --cap {given.cap:g} --jobs {given.jobs}`"
    results.runs = [{"date": str(datetime.date.today()), "hardware": hardware(), "options": options}]
    measure(given, results)
    publish(sections(results, given.seed), PAGES / "matching.md" if given.write else None)


if __name__ == "__main__":
    run_checked(main)
