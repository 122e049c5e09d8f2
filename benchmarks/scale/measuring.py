"""Clocks, and memory as Linux counts it."""

import re
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path


def timed(work, clock=time.perf_counter):
    """Return the seconds that a call takes, and its result."""
    started = clock()
    result = work()
    return clock() - started, result


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


class Memory:
    """This process's resident bytes, beyond those that it had when this was made."""

    def __init__(self):
        Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
        self._before = {name: _status(name) for name in ("VmRSS", "RssAnon")}

    def now(self):
        return _status("VmRSS") - self._before["VmRSS"]

    def peak(self):
        return _status("VmHWM") - self._before["VmRSS"]

    def private(self):
        """Those that no other process can share."""
        return _status("RssAnon") - self._before["RssAnon"]


def megabytes(size):
    return f"{size / 1e6:,.0f}"


def require(correct, what):
    if not correct:
        raise SystemExit(f"Wrong answer: {what}.")


def _status(name):
    return int(re.search(rf"{name}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) << 10
