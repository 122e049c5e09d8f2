"""The reference counter, a native program that allows missing relationships itself.

`PROGRAM DATA.graph QUERY.graph THETA` prints the counts, and "search_cpu_seconds S" on standard error.
"""

from __future__ import annotations

import math
import resource
import signal
import subprocess
from pathlib import Path

from benchmarks.matching.results import Measurement
from benchmarks.matching.suite import Query


def count(program: Path, query: Query, theta: int, cap: float) -> Measurement:
    command = [program, query.graph_path, query.path, str(theta)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            process.wait(0.5)
        except subprocess.TimeoutExpired:  # only now, as a limit makes the process's CPU clock coarse
            resource.prlimit(process.pid, resource.RLIMIT_CPU, (math.ceil(cap), math.ceil(cap)))
        printed, timer = process.communicate()
    if process.returncode in (-signal.SIGKILL, -signal.SIGXCPU):
        return Measurement.of("counting", "reference", query, theta, cap, solved=False)
    if process.returncode:
        raise RuntimeError(f"The reference counter failed on {query.name}: {timer}")
    counts = [int(number) for number in printed.split()]
    return Measurement.of("counting", "reference", query, theta, float(timer.split()[-1]), counts=counts)
