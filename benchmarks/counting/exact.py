"""The parts that count exactly beside the peers. Each returns sections of the page."""

from __future__ import annotations

from argparse import Namespace
from typing import NamedTuple

from benchmarks.conditions.suite import Case
from benchmarks.conditions.timing import (
    Timing,
    WrongAnswerError,
    check_answers,
    format_answer,
    mean_ratio,
    ratio,
    time_prepared,
)
from benchmarks.counting import peers, plot
from benchmarks.counting.suite import Shapes, name_graphs
from benchmarks.matching.page import PAGES, table


class Row(NamedTuple):
    case: Case
    first: Timing
    later: Timing
    peers: dict[str, Timing]
    """Those that take the shape, without any whose answer is `wrong`."""
    wrong: list[str]

    @property
    def best(self) -> Timing | None:
        """A peer that was stopped is the best only if none finished."""
        return min(self.peers.values(), key=lambda one: (one.answer is None, one.seconds), default=None)


def shapes(suite: Shapes, options: Namespace) -> dict[str, str]:
    rows = [_measure(suite, case, options) for case in suite.exact_cases]
    near = [_measure_near(suite, case, options) for case in suite.near_cases]
    if options.page:
        plot.draw({"Exact": rows, "One missing": near}, PAGES / "counting.svg")
    summary = [_sum_up("Exact, the best peer", rows), _sum_up("One missing, the reference", near)]
    return {
        "summary": table(_SUMMARY, summary),
        "shapes": _by_case(rows, list(options.programs)),
        "missing": _by_case(near, ["Reference"]),
    }


def fresh(suite: Shapes, options: Namespace) -> dict[str, str]:
    rows = [_measure(suite, case, options) for case in suite.fresh_cases]
    summary = table(_SUMMARY, [_sum_up("Exact, the best peer", rows)])
    return {"fresh": f"{summary}\n\n{_by_case(rows, list(options.programs))}".strip()}


def _measure(suite: Shapes, case: Case, options: Namespace) -> Row:
    """A peer is wrong if it differs from the published count, or else from one that two share."""
    first, later = time_prepared(suite.open(case), suite.pattern(case), 0, options.cap)
    found: dict[str, Timing] = {}
    for name, program in options.programs.items():
        right = [timing.seconds for timing in found.values() if timing.answer == (later.answer or ())]
        cap = min(options.cap, max(options.short_cap, min(right, default=options.cap)))
        if timing := peers.NATIVE[name](program, suite, case, cap):
            found[name] = timing
    answers = [timing.answer for timing in (later, *found.values()) if timing.answer]
    agreed = max((answer for answer in answers if answers.count(answer) > 1), key=answers.count, default=None)
    wanted = suite.published.get(case, agreed)
    wrong = [name for name, timing in found.items() if wanted and timing.answer not in (None, wanted)]
    found = {name: timing for name, timing in found.items() if name not in wrong}
    if later.answer and first.answer != later.answer:
        raise WrongAnswerError(f"{case}: {first.answer}, and then {later.answer}")
    if wanted or any(timing.answer for timing in found.values()):
        check_answers(case, {"nearmatch": later} | found, wanted)
    if wanted:
        suite.counts[case] = wanted
    return Row(case, first, later, found, wrong)


def _measure_near(suite: Shapes, case: Case, options: Namespace) -> Row:
    first, later = time_prepared(suite.open(case), suite.pattern(case), case.max_missing, options.cap)
    reference = peers.reference_algebra(suite, case)
    check_answers(case, {"first": first, "nearmatch": later, "reference": reference}, suite.published[case])
    suite.counts[case] = suite.published[case]
    return Row(case, first, later, {"Reference": reference}, [])


_SUMMARY = [
    "Beside",
    "Questions",
    "Its time ÷ nearmatch's, geometric mean",
    "Least",
    "Greatest",
    "÷ first calls",
]


def _sum_up(title: str, rows: list[Row]) -> list[object]:
    rows = sorted((row for row in rows if row.best), key=lambda row: row.best.seconds / row.later.seconds)
    pairs, firsts = [(row.best, row.later) for row in rows], [(row.best, row.first) for row in rows]
    extremes = [ratio(*pairs[0]), ratio(*pairs[-1])] if pairs else ["", ""]
    return [title, len(rows), mean_ratio(pairs), *extremes, mean_ratio(firsts)]


def _by_case(rows: list[Row], names: list[str]) -> str:
    lines = [
        [
            graph,
            f"`{row.case.name}`",
            format_answer(row.later, *row.peers.values()),
            row.first,
            row.later,
            *("wrong" if name in row.wrong else row.peers.get(name, "") for name in names),
            ratio(row.best, row.later),
        ]
        for graph, row in zip(name_graphs([row.case for row in rows]), rows, strict=True)
    ]
    header = ["Graph", "Shape", "Matches", "First call", "nearmatch", *names, "Best ÷ nearmatch"]
    return table(header, lines, text_columns=2)
