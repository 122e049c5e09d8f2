"""Timing work that is shared between this process and a server on the same machine."""

import time
from dataclasses import dataclass

import psutil


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    """Of the server, its engine and this process together."""


def timed(server, work):
    """Return the cost of one call, and what it returned."""
    process = psutil.Process(server.pid)

    def clocks():
        theirs = sum(sum(each.cpu_times()[:2]) for each in [process, *process.children()])
        return time.perf_counter(), time.process_time() + theirs

    before = clocks()
    result = work()
    return Cost(*(end - start for start, end in zip(before, clocks(), strict=True))), result


def best_of(server, repeats, contenders):
    """Run `{name: (work, check)}` in turns, check every result, and return the least cost of each."""
    costs = {name: [] for name in contenders}
    for _ in range(repeats):
        for name, (work, check) in contenders.items():
            cost, result = timed(server, work)
            if not check(result):
                raise SystemExit(f"Wrong answer from: {name}")
            del result
            costs[name].append(cost)
    return {name: Cost(min(c.wall for c in runs), min(c.cpu for c in runs)) for name, runs in costs.items()}


def table(headers, rows):
    lines = [headers, ["---", *["--:"] * (len(headers) - 1)], *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def against(costs, baseline, heading):
    """Return a table of costs, each also as a multiple of the baseline's."""
    base = costs[baseline]
    return table(
        [heading, "CPU s", "Ratio", "Wall s", "Ratio"],
        [
            [name, f"{c.cpu:.3g}", f"{c.cpu / base.cpu:.3g}", f"{c.wall:.3g}", f"{c.wall / base.wall:.3g}"]
            for name, c in costs.items()
        ],
    )
