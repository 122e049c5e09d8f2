"""The parts that vary what nearmatch is asked on: the types, the threads, the size, and anchors."""

from __future__ import annotations

import json
import random
import statistics
import time
from argparse import Namespace
from collections import Counter

import pandas as pd

import nearmatch as nm
from benchmarks.conditions import peers
from benchmarks.conditions.comparing import chosen_cases
from benchmarks.conditions.suite import DECADE, FIRST_YEAR, Case, Suite, with_datetimes, with_durations
from benchmarks.conditions.timing import WrongAnswerError, check_answers, mean_ratio, ratio, time_prepared
from benchmarks.matching.page import figure, table

SAMPLE = ("tcycle4:0", "tcycle6:0", "tpath3_amount:0", "tscatter:0", "tbifan:0", "tcycle4:1")
QUIET = 10
"""The most transfers that a quiet account has."""


def datetimes(suite: Suite, options: Namespace) -> dict[str, str]:
    plain, dated = suite.graph("transfers"), nm.read_graph(with_datetimes(suite.table("transfers")))
    pairs = {}
    for case in _sample(suite, options):
        pattern = suite.pattern(case)
        timed = with_durations(pattern, suite.windows["transfers"])
        _, integers = time_prepared(plain, pattern, case.max_missing, options.cap)
        _, moments = time_prepared(dated, timed, case.max_missing, options.cap)
        check_answers(case, {"integers": integers, "datetimes": moments}, suite.answers[case])
        pairs[case] = moments, integers
    return {"datetimes": _ratios(["Datetimes", "Integers"], pairs)}


def threads(suite: Suite, options: Namespace) -> dict[str, str]:
    graph, pairs = suite.graph("transfers"), {}
    for case in _sample(suite, options):
        asked = graph, suite.pattern(case), case.max_missing, options.cap
        one, two = (time_prepared(*asked, threads=count, clock=time.perf_counter)[1] for count in (1, 2))
        check_answers(case, {"one": one, "two": two}, suite.answers[case])
        pairs[case] = one, two
    return {"threads": _ratios(["One thread", "Two"], pairs)}


def scale(suite: Suite, options: Namespace) -> dict[str, str]:
    """The generator draws other hubs for the larger graph, so its own first year is timed too."""
    graphs = {name: suite.graph(name) for name in (DECADE, "transfers", FIRST_YEAR)}
    rows, timings = [], []
    for case in _sample(suite, options):
        if not case.max_missing:
            own = []
            for name, graph in graphs.items():
                own.append(time_prepared(graph, suite.pattern(case), 0, options.cap)[1])
                wanted = suite.answers[case] if name == "transfers" else kept_answers(suite, name)[case.name]
                check_answers(case, {name: own[-1]}, wanted)
            large, small, start = own
            rows.append([case.title, large, small, ratio(large, small), start, ratio(large, start)])
            timings.append(own)
    means = [mean_ratio((own[0], own[column]) for own in timings) for column in (1, 2)]
    rows.append(["Geometric mean", "", "", means[0], "", means[1]])
    return {"scale": table(["Question", "Ten million", "`transfers`", "Ratio", "First year", "Ratio"], rows)}


def kept_answers(suite: Suite, graph: str) -> dict[str, list[int]]:
    """Those of the general reference program."""
    path = suite.folder / f"{graph}.json"
    if not path.exists():
        cases = [Case(graph, cell.removesuffix(":0")) for cell in SAMPLE if cell.endswith(":0")]
        path.write_text(
            json.dumps({c.name: found.answer for c, found in peers.reference(suite, cases).items()})
        )
    return json.loads(path.read_text())


def anchored(suite: Suite, options: Namespace) -> dict[str, str]:
    """Count the rings that start at one account. DuckDB's list of all rings has the answers."""
    case, transfers = Case("transfers", "tcycle4"), suite.table("transfers")
    rings = suite.systems.DuckDBTuned("transfers", "all").rows(suite.question(case), None, (), len(transfers))
    wanted = Counter(ring[0] for ring in rings)
    degrees = pd.concat([transfers["src"], transfers["dst"]]).value_counts()
    quiet = sorted(set(degrees.index[degrees <= QUIET]) & set(transfers["src"]) & set(transfers["dst"]))
    groups = {
        f"Quiet: 2 to {QUIET} transfers": random.Random(0).sample(quiet, options.calls),
        "That start a ring": sorted(wanted)[: options.calls],
        "The busiest": degrees.index[: min(20, options.calls)].tolist(),
    }
    rows = {name: [name, len(accounts)] for name, accounts in groups.items()}
    for frame, pattern in [
        (transfers, suite.pattern(case)),
        (with_datetimes(transfers), with_durations(suite.pattern(case), suite.windows["transfers"])),
    ]:
        graph = nm.read_graph(frame)
        for anchors in (None, {"a": quiet[0]}):
            nm.count(graph, pattern, anchors=anchors, threads=1)
        for name, accounts in groups.items():
            taken = []
            for account in accounts:
                start = time.perf_counter()
                answer = nm.count(graph, pattern, anchors={"a": account}, threads=1)
                taken.append(1000 * (time.perf_counter() - start))
                if answer != [wanted[account]]:
                    raise WrongAnswerError(
                        f"The account {account} starts {wanted[account]} rings, not {answer}."
                    )
            slow = statistics.quantiles(taken, n=20, method="inclusive")[-1]
            rows[name] += [figure(statistics.median(taken)), figure(slow)]
    header = [
        "Accounts",
        "Calls",
        "Median, ms",
        "95th percentile",
        "Median with datetimes",
        "95th percentile",
    ]
    return {"anchored": table(header, rows.values())}


def _sample(suite: Suite, options: Namespace) -> list[Case]:
    return [
        case for case in chosen_cases(suite, options) if case.graph == "transfers" and case.cell in SAMPLE
    ]


def _ratios(headings: list[str], pairs: dict) -> str:
    rows = [[case.title, *pair, ratio(*pair)] for case, pair in pairs.items()]
    return table(
        ["Question", *headings, "Ratio"], [*rows, ["Geometric mean", "", "", mean_ratio(pairs.values())]]
    )
