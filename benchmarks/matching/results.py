"""Measurements, and the JSON file that collects those of several parts of a run."""

from __future__ import annotations

import json
import os
import platform
import signal
import statistics
import time
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path

from benchmarks.matching.suite import Query, WrongAnswer

REPEAT_SECONDS = 0.03
MOST_REPEATS = 15


class Unsolved(Exception):
    pass


@dataclass
class Measurement:
    row: str
    system: str
    group: str
    query: str
    theta: int
    seconds: float
    """The cap, if it is not solved."""
    solved: bool = True
    counts: list[int] | None = None
    extrapolated: bool = False
    skipped: bool = False
    """Not run, since it was not solved at a lower θ or with a smaller pattern."""
    extra: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, row: str, system: str, query: Query, theta: int, seconds: float, **rest) -> Measurement:
        """Make a measurement, after checking its counts against the known ones."""
        query.check(system, rest.get("counts") or [])
        return cls(row, system, query.group, query.name, theta, seconds, **rest)

    @property
    def key(self) -> tuple[str, str, str, int]:
        return self.row, self.system, self.query, self.theta


def typical(run: Callable[[], float]) -> float:
    """Return the seconds that `run` reports: the median of several runs, if they are short."""
    times = [run()]
    while sum(times) < REPEAT_SECONDS and len(times) < MOST_REPEATS:
        times.append(run())
    return statistics.median(times)


def cpu_seconds(run: Callable[[], object], cap: float) -> float:
    """Return the CPU time of a one-thread call, or raise `Unsolved` in it at the cap, as Ctrl-C would."""

    def give_up(*_: object) -> None:
        raise Unsolved

    signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, cap)
    try:
        start = time.thread_time()  # a timer on the process makes the process's own clock coarse
        run()
        return time.thread_time() - start
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


class Results:
    """A later measurement of the same thing replaces the earlier one."""

    def __init__(self, path: Path) -> None:
        self.path = path
        saved = json.loads(path.read_text()) if path.exists() else {"runs": [], "measurements": []}
        self.runs: list[dict[str, str]] = saved["runs"]
        self.measurements = {m.key: m for m in (Measurement(**row) for row in saved["measurements"])}

    def add(self, measurements: Iterable[Measurement]) -> None:
        """Keep measurements whose counts agree with those of every other system and θ."""
        for new in measurements:
            for old in self.select(query=new.query) if new.counts else ():
                if old.key != new.key and any(
                    a != b for a, b in zip(old.counts or (), new.counts, strict=False)
                ):
                    raise WrongAnswer(
                        f"For {new.query}, {new.system} counts {new.counts} and {old.system} {old.counts}."
                    )
            self.measurements[new.key] = new

    def select(self, **wanted: object) -> list[Measurement]:
        rows = self.measurements.values()
        return [m for m in rows if all(getattr(m, name) == value for name, value in wanted.items())]

    def save(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        rows = [asdict(m) for m in self.measurements.values()]
        self.path.write_text(json.dumps({"runs": self.runs, "measurements": rows}))


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"
