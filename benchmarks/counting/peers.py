"""Running the peers. docs/benchmarks/counting.md says what each program takes and prints."""

from __future__ import annotations

import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import psutil

from benchmarks.conditions.suite import Case
from benchmarks.conditions.timing import Timing
from benchmarks.counting.suite import Shapes

_NO_SUCH_SHAPE = 2
_CLOCK_TICK = 0.01


class Run(NamedTuple):
    output: str
    seconds: float
    """Of CPU time after loading, to within a tick."""


def escape(program: Path, suite: Shapes, case: Case, cap: float) -> Timing | None:
    return _read_driver([program, suite.edge_list(case.graph), case.name], cap)


def graphpi(program: Path, suite: Shapes, case: Case, cap: float) -> Timing | None:
    shape = _number_shape(suite, case)
    matrix = "".join(str(int(shape.has_edge(u, w))) for u in range(len(shape)) for w in range(len(shape)))
    return _read_driver([program, suite.edge_list(case.graph), len(shape), matrix], cap)


def scope(program: Path, suite: Shapes, case: Case, cap: float) -> Timing | None:
    """It counts, per graph node, the matches in which that plays the first node's role."""
    graph, triangles = (suite.folder / f"{case.graph}.scope.{end}" for end in ("txt", "bin"))
    query, result = (suite.folder / f"scope-{name}.txt" for name in ("query", "result"))
    if not triangles.exists():
        preparing = [program.with_name("preprocess.out"), suite.edge_list(case.graph), graph, triangles]
        subprocess.run(preparing, check=True, capture_output=True)
    shape = _number_shape(suite, case)
    pairs = "".join(f"{u} {w}\n" for u, w in sorted(map(sorted, shape.edges)))
    query.write_text(f"{len(shape)} {shape.number_of_edges()}\n{pairs}1 0\n")
    command = [program, "-q", query, "-d", graph, "-t", triangles, "-r", result]
    if (run := _run(command, "finished building", cap)) is None:
        return Timing(cap)
    if not (seconds := re.search(r"(?m)^execution time: (\S+)s", run.output)):
        return None
    alike = {moved[0] for moved in nx.vf2pp_all_isomorphisms(shape, shape)}
    spent = min(float(seconds[1]), run.seconds + _CLOCK_TICK)  # its own is the wall clock
    return Timing(spent, [sum(map(int, result.read_text().split())) // len(alike)])


NATIVE: dict[str, Callable[[Path, Shapes, Case, float], Timing | None]] = {
    "ESCAPE": escape,
    "SCOPE": scope,
    "GraphPi": graphpi,
}


def reference_algebra(suite: Shapes, case: Case) -> Timing:
    sys.path.append(str(suite.data / "baselines"))
    question = suite.question(case)
    counts = import_module("reference_algebra").Counts(suite.pairs(case).to_numpy(), question.view == "pairs")
    start = time.process_time()
    mappings = counts.by_distance(" ".join(question.edges), case.max_missing)
    return Timing(time.process_time() - start, [count // question.symmetry()[0] for count in mappings])


def _number_shape(suite: Shapes, case: Case) -> nx.Graph:
    question = suite.question(case)
    return nx.Graph([tuple(map(question.nodes.index, edge)) for edge in question.edges])


def _read_driver(command: list[object], cap: float) -> Timing | None:
    if (run := _run(command, "loaded", cap)) is None:
        return Timing(cap)
    found = re.search(r"(?m)^count (\d+) seconds (\S+)", run.output)
    return Timing(float(found[2]), [int(found[1])]) if found else None


def _run(command: list[object], loaded: str, cap: float) -> Run | None:
    """Return None if it takes `cap` CPU seconds after the line that begins with `loaded`."""
    words, environment = list(map(str, command)), os.environ | {"OMP_NUM_THREADS": "1"}
    with psutil.Popen(words, stdout=subprocess.PIPE, bufsize=0, env=environment) as running:
        next((line for line in running.stdout if line.startswith(loaded.encode())), None)
        before = sum(running.cpu_times()[:2])
        while running.status() != psutil.STATUS_ZOMBIE:
            if sum(running.cpu_times()[:2]) > before + cap:
                running.kill()
                return None
            time.sleep(0.02)
        seconds, output = sum(running.cpu_times()[:2]) - before, running.stdout.read().decode()
    if running.returncode not in (0, _NO_SUCH_SHAPE):
        print(f"{command[0]} ended with the status {running.returncode}.", file=sys.stderr)
    return Run(output, seconds)
