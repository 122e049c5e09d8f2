"""Time each search in one process and on one and two workers, and check that all give the same answer."""

from __future__ import annotations

import argparse
import logging
import os
import signal
import statistics
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import networkx as nx
from distributed import Client, LocalCluster

import nearmatch as nm
from benchmarks.cluster.searches import Search, searches
from benchmarks.matching.page import PAGES, figure, publish, table
from benchmarks.matching.results import hardware

LONG_ROUNDS = 3
SYSTEMS = ("One thread", "Two threads", "One worker", "Two workers")


@contextmanager
def workers(count: int) -> Iterator[Client]:
    """Give a client of one-thread worker processes on loopback, which have imported nearmatch."""
    with (
        LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster) as client,
    ):
        nm.node_counts(nx.path_graph(2), "()", client=client)
        nm.similar([nx.path_graph(2)] * count, "()", 1, client=client)
        yield client


class Timings:
    def __init__(self) -> None:
        self.seconds: dict[tuple[str, str], float] = {}
        self._runs: dict[tuple[str, str], list[float]] = {}
        self._answers: dict[str, Any] = {}

    def measure(self, name: str, system: str, search: Search, **options: Any) -> None:
        started = time.perf_counter()
        answer = search(**options)
        runs = self._runs.setdefault((name, system), [])
        runs.append(time.perf_counter() - started)
        self.seconds[name, system] = statistics.median(runs)
        print(f"{name}, {system}: {runs[-1]:.2f} s", flush=True)
        if self._answers.setdefault(name, answer) != answer:
            raise SystemExit(f"{system} gave another answer for {name}.")

    def row(self, name: str) -> list[str]:
        thread, _, one, two = times = [self.seconds[name, system] for system in SYSTEMS]
        return [*(f"{seconds:.1f}" for seconds in times), f"{one / two:.2f}×", f"{thread / two:.2f}×"]


def shortest_call(client: Client) -> float:
    graph, seconds = nm.Graph.from_networkx(nx.path_graph(3)), []
    for _ in range(7):
        started = time.perf_counter()
        nm.count(graph, "()--()", client=client)
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)


def with_a_kill(timings: Timings, prepare: Callable[[], Search], client: Client) -> None:
    victim = next(iter(client.run(os.getpid).values()))
    killer = threading.Timer(timings.seconds["long", SYSTEMS[3]] / 3, os.kill, [victim, signal.SIGKILL])
    search = prepare()
    killer.start()
    timings.measure("long", "killed", search, client=client)
    killer.join()


def overheads(timings: Timings, shortest: float) -> str:
    rows = [
        ["A count in a graph of three nodes", figure(shortest)],
        [
            "The first search above, with one worker killed on the way",
            f"{timings.seconds['long', 'killed']:.1f}",
        ],
    ]
    return table(["On two workers", "Seconds"], rows)


def main() -> None:
    if not os.environ.get("NEARMATCH_DATA"):
        raise SystemExit("Set NEARMATCH_DATA to the folder that holds matching/ and collections/.")
    known = searches(Path(os.environ["NEARMATCH_DATA"]))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=list(known), default=list(known))
    parser.add_argument("--write", action="store_true", help="put the tables on the benchmark's page")
    arguments = parser.parse_args()
    chosen, timings = {name: known[name][1] for name in arguments.rows}, Timings()

    for threads in (1, 2):
        for name, prepare in chosen.items():
            timings.measure(name, SYSTEMS[threads - 1], prepare(), threads=threads)
    sections = {}
    for count in (1, 2) * (LONG_ROUNDS - 1) if "long" in chosen else ():
        with workers(count) as client:
            timings.measure("long", SYSTEMS[count + 1], chosen["long"](), client=client)
    for count in (1, 2):
        with workers(count) as client:
            for name, prepare in chosen.items():
                timings.measure(name, SYSTEMS[count + 1], prepare(), client=client)
            if count == 2 and "long" in chosen:
                shortest = shortest_call(client)
                with_a_kill(timings, chosen["long"], client)
                sections["overheads"] = overheads(timings, shortest)
    header = ["Search", *SYSTEMS, "Two workers against one", "Against one thread"]
    sections["searches"] = table(header, [[known[name][0], *timings.row(name)] for name in chosen])
    sections["hardware"] = f"{time.strftime('%Y-%m-%d')}, on {hardware()}."
    publish(sections, PAGES / "cluster.md" if arguments.write else None)


if __name__ == "__main__":
    main()
