"""One timed answer, how it is checked, and how it is printed."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from statistics import geometric_mean

import nearmatch as nm
from benchmarks.matching.page import figure


@dataclass(frozen=True)
class Timing:
    seconds: float
    answer: list[int] | None = None
    """None if it was stopped at a cap, which `seconds` then is."""

    def __str__(self) -> str:
        return ">" * (self.answer is None) + figure(self.seconds)


class WrongAnswerError(Exception):
    pass


def check_answers(
    what: object, timings: Mapping[str, Timing | None], wanted: list[int] | None = None
) -> None:
    """All that finished must agree, with `wanted` if it is given. nearmatch must have one to agree with."""
    print(
        what, *(f"{name} {timing}" for name, timing in timings.items() if timing), sep="; ", file=sys.stderr
    )
    answers = {
        name: timing.answer for name, timing in timings.items() if timing and timing.answer is not None
    }
    answers |= {} if wanted is None else {"expected": wanted}
    if len(set(map(tuple, answers.values()))) > 1:
        raise WrongAnswerError(f"{what}: {answers}")
    if list(answers) == ["nearmatch"]:
        raise WrongAnswerError(f"{what}: no peer finished, so the answer is unchecked. Raise --cap.")


def time_count(
    graph: nm.Graph,
    pattern: str,
    max_missing: int,
    cap: float,
    *,
    runs: int = 1,
    clock: Callable[[], float] = time.process_time,
    **options: object,
) -> Timing:
    """Return the best of some runs of `nm.count`. No run starts once they have taken two seconds."""
    options = {"unique": True, "threads": 1, "timeout": cap} | options
    timings: list[Timing] = []
    while len(timings) < runs and sum(timing.seconds for timing in timings) < 2:
        start = clock()
        try:
            answer = nm.count(graph, pattern, max_missing, **options)
        except nm.SearchTimeout:
            return Timing(cap)
        timings.append(Timing(clock() - start, answer))
    if any(timing.answer != timings[0].answer for timing in timings):
        raise WrongAnswerError(f"{pattern}: the runs differ, {timings}")
    return min(timings, key=lambda timing: timing.seconds)


def time_prepared(
    graph: nm.Graph, pattern: str, max_missing: int, cap: float, **options
) -> tuple[Timing, Timing]:
    """Return the first call, and the best of the next three."""
    first = time_count(graph, pattern, max_missing, cap, **options)
    if first.answer is None:
        return first, first
    return first, time_count(graph, pattern, max_missing, cap, runs=3, **options)


def ratio(above: Timing | None, below: Timing | None) -> str:
    return mean_ratio([(above, below)])


def mean_ratio(pairs: Iterable[tuple[Timing | None, Timing | None]]) -> str:
    """The geometric mean. A capped time makes it a bound, and capped times on both sides leave it unknown."""
    known = [(above, below) for above, below in pairs if above and below]
    at_least, at_most = (any(pair[side].answer is None for pair in known) for side in (0, 1))
    if not known or (at_least and at_most):
        return ""
    mean = geometric_mean(above.seconds / below.seconds for above, below in known)
    return ">" * at_least + "<" * at_most + figure(mean)


def format_answer(*timings: Timing | None) -> str:
    answer = next((timing.answer for timing in timings if timing and timing.answer is not None), [])
    return " + ".join(f"{count:,}" for count in answer)
