"""DuckDB, Ladybug and the reference programs, by the queries and drivers of NEARMATCH_DATA/workloads."""

from __future__ import annotations

import subprocess
import sys
import threading
import time
from collections.abc import Sequence

from benchmarks.conditions.suite import Case, Suite
from benchmarks.conditions.timing import Timing, WrongAnswerError

_DRIVE_REFERENCE = (
    "import sys, questions, run_reference; questions.WINDOW[sys.argv[3]] = int(sys.argv[1]); "
    "run_reference.main(*sys.argv[2:])"
)


def time_join(system, question, max_missing: int, cap: float) -> Timing:
    """Time one of the workloads' DuckDB systems in this process."""
    import duckdb

    alarm = threading.Timer(cap, system.interrupt)
    start = time.process_time()
    alarm.start()
    try:
        answer = system.count(question, max_missing)
        return Timing(time.process_time() - start, answer)
    except (duckdb.InterruptException, duckdb.OutOfMemoryException):
        return Timing(time.process_time() - start)
    finally:
        alarm.cancel()


def better_join(tuned, plain, question, max_missing: int, cap: float) -> Timing:
    """The plain join runs only for as long as it could still be the better one."""
    if "time" not in "".join(question.where):  # there is nothing to tune
        return time_join(plain, question, max_missing, cap)
    best = time_join(tuned, question, max_missing, cap)
    other = best if plain is None else time_join(plain, question, max_missing, best.seconds)
    if None not in (best.answer, other.answer) and best.answer != other.answer:
        raise WrongAnswerError(f"DuckDB's two queries disagree on {question}.")
    return other if other.answer is not None and other.seconds < best.seconds else best


def duckdb(suite: Suite, cases: Sequence[Case], cap: float, *, plain: bool = True) -> dict[Case, Timing]:
    """Like the others here, it takes cases on one graph."""
    graph = suite.csv(cases[0].graph).stem
    systems = suite.systems.DuckDBTuned(graph, "all"), suite.systems.DuckDB(graph, "all") if plain else None
    return {case: better_join(*systems, suite.question(case), case.max_missing, cap) for case in cases}


def ladybug(suite: Suite, cases: Sequence[Case], cap: float) -> dict[Case, Timing]:
    """It has a process of its own, as it may ignore an interrupt."""
    graph = suite.csv(cases[0].graph).stem
    found = _run(suite, ["run.py", "ladybug", graph, str(cap), *(case.cell for case in cases)])
    return {case: found.get(case, Timing(cap)) for case in cases}


def reference(suite: Suite, cases: Sequence[Case]) -> dict[Case, Timing]:
    """The general search, which needs a window. A count with one missing builds on the exact one."""
    graph = suite.csv(cases[0].graph).stem
    if graph not in suite.windows:
        return {}
    cells = dict.fromkeys(f"{case.name}:{n}" for case in cases for n in range(case.max_missing + 1))
    program = str(suite.program("reference_temporal"))
    found = _run(suite, ["-c", _DRIVE_REFERENCE, str(suite.windows[graph]), program, graph, *cells])
    return {case: found[case] for case in cases}


def rings(suite: Suite, cases: Sequence[Case]) -> dict[Case, Timing]:
    """The program for exact rings in the order of time."""
    graph = cases[0].graph
    if graph not in suite.windows:
        return {}
    command = [suite.program("reference_rings"), suite.csv(graph), str(suite.windows[graph])]
    lines = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()
    found = {
        Case(graph, f"tcycle{length}{form}"): Timing(float(seconds), [int(count)])
        for length, count, seconds in map(str.split, lines[1:])
        for form in ("", "_chained")
    }
    return {case: found[case] for case in cases if case in found}


def _run(suite: Suite, arguments: list[str]) -> dict[Case, Timing]:
    """Return what a script finished. It prints a line of cells for each question."""
    command = [sys.executable, "-B", *arguments]
    output = subprocess.run(command, cwd=suite.scripts, check=True, stdout=subprocess.PIPE, text=True).stdout
    found = {}
    for cells in (line.split("\t") for line in output.splitlines()):
        if len(cells) == 7 and cells[3] == "count":
            graph, name, missing, _, system, seconds, answer = cells
            if seconds == "error":
                raise RuntimeError(f"{system} failed on {name}: {answer}")
            if seconds[0].isdigit():
                counts = list(map(int, answer.split(",")))
                found[Case(graph, name, int(missing))] = Timing(float(seconds), counts)
    return found
