"""Paths of variable length, rules and ranking, each beside the plain patterns that it stands for."""

from __future__ import annotations

import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import nearmatch as nm
from benchmarks.conditions.suite import Case, Suite
from benchmarks.conditions.timing import Timing, check_answers, ratio, time_prepared
from benchmarks.matching.page import table

BEST = 100
ORDERS = ("sum(t.amount) DESC", "t[0].amount + t[1].amount DESC, distance", "max(t.time) DESC")


def paths(suite: Suite, options: Namespace) -> dict[str, str]:
    graph, cap, rows = suite.graph("transfers"), options.cap, []
    rules = f"increasing(t.time) AND max(t.time) <= min(t.time) + {suite.windows['transfers']}"

    def add(title: str, ours: Timing, beside: str, theirs: Timing) -> None:
        rows.append([title, ours, beside, theirs, ratio(ours, theirs)])

    cases = [Case("transfers", f"tcycle{length}") for length in range(3, 7)]
    each = [time_prepared(graph, suite.pattern(case), 0, cap)[1] for case in cases]
    apart = Timing(sum(it.seconds for it in each), [sum(it.answer[0] for it in each if it.answer)])
    _, together = time_prepared(graph, f"(a)-[t*3..6]->(a) WHERE {rules}", 0, cap)
    check_answers("rings", {"path": together, "fixed": apart}, [sum(suite.answers[it][0] for it in cases)])
    add("Rings of 3 to 6", together, "`tcycle3` to `tcycle6`", apart)

    case, ring = Case("transfers", "tcycle4", 1), f"(a)-[t]->{{4,4}}(a) WHERE {rules}"
    plain, near = (time_prepared(graph, pattern, 1, cap)[1] for pattern in (suite.pattern(case), ring))
    check_answers(case, {"rules": near, "plain": plain}, suite.answers[case])
    add("Rings of 4, one missing", near, "`tcycle4`", plain)

    for order in ORDERS:
        best = _time(partial(nm.match, graph, ring, 1, order_by=order, limit=BEST, threads=1, timeout=cap))
        add(f"The best {BEST} by `{order}`", best, "Counting them", near)
    return {"paths": table(["Question", "Seconds", "Beside", "Seconds", "Ratio"], rows)}


def _time(ask: Callable[[], Any]) -> Timing:
    """Return the best of three calls after the first."""
    timings = []
    for _ in range(4):
        start, found = time.process_time(), ask()
        timings.append(
            Timing(time.process_time() - start, None if found.stopped_by == "timeout" else [len(found)])
        )
    return min(timings[1:], key=lambda timing: timing.seconds)
