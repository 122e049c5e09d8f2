"""Test the three papers' claims, and print the tables of docs/benchmarks/matching-papers.md."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import nearmatch as nm
from benchmarks.matching.command import check_ready, parser_for, run_checked
from benchmarks.matching.page import PAGES, figure, publish, table
from benchmarks.matching.product import indexed
from benchmarks.matching.report import Cell
from benchmarks.matching.results import Measurement, Results, Unsolved, cpu_seconds, hardware
from benchmarks.matching.suite import Query, read_plain, read_queries
from nearmatch.engine.matching import sapper, sasum, treespan
from nearmatch.model.limits import Limits
from nearmatch.model.pattern.cycles import Cycles
from nearmatch.queries.matching.search import CountQuery

METHODS = {
    "TreeSpan": treespan.configured(),
    "PrecTSpan": treespan.configured(trees="all"),
    "NaïveTSpan": treespan.configured(trees="separate"),
    "TSpanQI": treespan.configured(dynamic=False),
    "TSpanNF": treespan.configured(dynamic=False, filtered=False),
    "SAPPER": sapper.configured(),
    "BSAPPER": sapper.configured(basic=True),
    "SASUM": sasum.configured(),
    "SHARE": sasum.configured(sharing="terminals"),
    "NAIVE": sasum.configured(sharing="none"),
}
MOST_VARIANTS = 400_000
QUICK_AT_PAPERS_SIZE = "hprd_60_04"


@dataclass(frozen=True)
class Part:
    systems: list[str]
    highest_theta: dict[str, int]

    @property
    def cells(self) -> list[tuple[str, int]]:
        return [(group, theta) for group, top in self.highest_theta.items() for theta in range(1, top + 1)]


PARTS = {
    "variants": Part(
        ["TreeSpan", "SAPPER", "BSAPPER", "SASUM", "SHARE", "NAIVE"],
        {"hprd_8": 3, "hprd_16": 3, "hprd_32": 2, "hprd_60": 2, "hprd_100": 1, "yeast_6": 2},
    ),
    "trees": Part(
        ["TreeSpan", "PrecTSpan", "NaïveTSpan", "TSpanQI", "TSpanNF"], {"hprd_16": 4, "hprd_60": 4}
    ),
}


def measure(part: str, system: str, query: Query, cap: float) -> Iterable[Measurement]:
    graph, pattern, solved = indexed(query, "sapper"), query.pattern(), True
    for theta in range(1, PARTS[part].highest_theta[query.group] + 1):
        if not solved:
            yield Measurement.of(part, system, query, theta, cap, solved=False, skipped=True)
            continue
        task, answers = (
            CountQuery(pattern=pattern, max_missing=theta).task(graph, Limits.starting_now(None, 1)),
            [],
        )
        try:
            seconds = cpu_seconds(lambda: answers.append(METHODS[system].count(task)), cap)  # noqa: B023
        except (Unsolved, nm.LimitError):
            solved = False
            yield Measurement.of(part, system, query, theta, cap, solved=False)
            continue
        extra = dict(answers[0].stats)
        if system == "PrecTSpan":
            variants = list(islice(Cycles(read_plain(query.path)[1]).variants(task.budget), MOST_VARIANTS))
            if len(variants) < MOST_VARIANTS:
                extra["terminals"] = sum(len(removed) == task.budget for removed in variants)
        yield Measurement.of(part, system, query, theta, seconds, counts=answers[0].counts, extra=extra)


class Solved:
    """The queries of one cell that all of some systems solved."""

    def __init__(self, results: Results, part: str, cell: tuple[str, int], *systems: str) -> None:
        rows = results.select(row=part, group=cell[0], theta=cell[1], solved=True)
        names = set.intersection(*({m.query for m in rows if m.system == system} for system in systems))
        self.rows, self.count = [m for m in rows if m.query in names], len(names)

    def total(self, system: str, *counters: str) -> float:
        """The sum of some counters, or else of the seconds. It is NaN if a query lacks the counter."""
        rows = [m for m in self.rows if m.system == system]
        values = (m.extra.get(name, float("nan")) for m in rows for name in counters)
        return sum(values) if counters else sum(m.seconds for m in rows)

    def mean(self, system: str, counter: str) -> str:
        total = self.total(system, counter)
        return f"{total / self.count:,.0f}" if total >= 0 else ""


def _ratio(above: float, below: float, unit: str = "×") -> str:
    return figure(above / below * (100 if unit == "%" else 1)) + unit if below > 0 and above >= 0 else ""


def _times(results: Results, part: str, ratios: list[tuple[str, str]]) -> str:
    rows = []
    for cell in PARTS[part].cells:
        found = (
            results.select(row=part, system=s, group=cell[0], theta=cell[1]) for s in PARTS[part].systems
        )
        both = [(Solved(results, part, cell, *pair), *pair) for pair in ratios]
        if any(times := [Cell(measured) for measured in found]):
            rows.append(
                [*cell, *times, *(_ratio(s.total(above), s.total(below)) for s, above, below in both)]
            )
    return table(["Class", "θ", *PARTS[part].systems, *(" ÷ ".join(pair) for pair in ratios)], rows)


def _trees(results: Results) -> str:
    rows = []
    for cell in PARTS["trees"].cells:
        if (s := Solved(results, "trees", cell, "TreeSpan", "PrecTSpan")).count:
            counters = ("PrecTSpan", "terminals"), ("PrecTSpan", "trees"), ("TreeSpan", "trees")
            variants, trees, demanded = (s.total(*counter) for counter in counters)
            means = (s.mean(*counter) for counter in counters)
            rows.append([*cell, s.count, *means, _ratio(variants, trees), _ratio(demanded, trees, "%")])
    names = ["Variants lacking θ", "All trees", "On demand", "Variants ÷ all", "On demand ÷ all"]
    return table(["Class", "θ", "Queries", *names], rows)


def _trees_of_one(queries: Iterable[Query]) -> str:
    """Most queries of the paper's size outlast the cap at θ = 4, so one that does not stands for them."""
    rows = []
    for query in (query for query in queries if query.name == QUICK_AT_PAPERS_SIZE):
        for theta in range(1, 5):
            asked = CountQuery(pattern=query.pattern(), max_missing=theta)
            task = asked.task(indexed(query, "treespan"), Limits.starting_now(None, 1))
            trees = []
            for system in ("PrecTSpan", "TreeSpan"):
                answer = METHODS[system].count(task)
                query.check(system, answer.counts)
                trees.append(answer.stats["trees"])
            rows.append([query.name, theta, *(f"{n:,}" for n in trees), _ratio(trees[1], trees[0], "%")])
    return table(["Query", "θ", "All trees", "On demand", "On demand ÷ all"], rows)


def _matchings(results: Results) -> str:
    rows = []
    for cell in PARTS["variants"].cells:
        if (s := Solved(results, "variants", cell, "SAPPER", "SASUM")).count:
            counted, seeds = (s.total(system, "exact_matchings") for system in ("SAPPER", "SASUM"))
            started = counted - s.total("SAPPER", "ruled_out_by_trees")
            means = (
                f"{total / s.count:,.0f}" for total in (s.total("SASUM", "variants"), counted, started, seeds)
            )
            rows.append([*cell, s.count, *means, _ratio(seeds, counted, "%"), _ratio(seeds, started, "%")])
    names = ["Variants", "SAPPER, counted", "SAPPER, started", "SASUM", "SASUM ÷ counted", "SASUM ÷ started"]
    return table(["Class", "θ", "Queries", *names], rows)


def _ways(results: Results) -> str:
    rows, ways = [], ("skipped", "from_prefix", "from_trees", "from_nodes")
    for cell in PARTS["variants"].cells:
        if (s := Solved(results, "variants", cell, "SAPPER")).count:
            covered = _ratio(s.total("SAPPER", "from_trees"), s.total("SAPPER", "exact_matchings"), "%")
            predicted = _ratio(s.total("SAPPER", "predicted_coverage"), s.count, "%")
            rows.append([*cell, s.count, *(s.mean("SAPPER", way) for way in ways), covered, predicted])
    names = ["Skipped", "From a prefix", "From trees", "From nodes", "Contain a tree", "Predicted"]
    return table(["Class", "θ", "Queries", *names], rows)


def main() -> None:
    parser = parser_for("benchmarks.matching.papers", __doc__, "matching-papers", cap=2)
    parser.add_argument(
        "--parts", nargs="*", choices=PARTS, default=list(PARTS), help="with none, only report"
    )
    given = parser.parse_args()
    if given.parts:
        check_ready(parser, given.data)
    results = Results(given.results)
    for part in given.parts:
        results.runs = [{"hardware": f"{hardware()}. The cap is {given.cap:g} s."}]
        for query in read_queries(given.data):
            if query.group in PARTS[part].highest_theta and query.group in given.classes:
                print(part, query.name, file=sys.stderr)
                for system in PARTS[part].systems:
                    results.add(measure(part, system, query, given.cap))
                results.save()
    sections = {
        "methods": _times(results, "variants", [("SAPPER", "TreeSpan"), ("SAPPER", "SASUM")]),
        "trees": _trees(results),
        "one-query": _trees_of_one(read_queries(given.data)) if "trees" in given.parts else "",
        "baselines": _times(results, "trees", [("PrecTSpan", "TreeSpan"), ("NaïveTSpan", "TreeSpan")]),
        "matchings": _matchings(results),
        "ways": _ways(results),
        "hardware": "".join(run["hardware"] for run in results.runs),
    }
    publish(sections, PAGES / "matching-papers.md" if given.write else None)


if __name__ == "__main__":
    run_checked(main)
