"""Timing the peers: the `ged` program of AStar-BMao and AStar-LSa, and networkx."""

from __future__ import annotations

import math
import re
import resource
import subprocess
import time
from collections.abc import Iterable
from pathlib import Path

import networkx as nx

import nearmatch as nm
from benchmarks.editing.suite import DataSet, require

LEAST_SECONDS = 1.5


class AStar:
    """The program reports its search's wall time. On a busy machine that is too long, and so the time
    taken is the lesser of that and its CPU time beyond the CPU time of only loading the collection."""

    def __init__(self, binary: Path, scratch: Path) -> None:
        self.binary, self.scratch = binary.resolve(), scratch
        self.loading: dict[str, float] = {}

    def search_seconds(self, bound: str, data: DataSet, queries: range, threshold: int) -> float:
        """Return the mean time per query. Quick queries are repeated."""
        collection = self.scratch / f"{data.name}.txt"
        if data.name not in self.loading:
            self._write(collection.name, data.collection.values())
            nothing = self._write("queries.txt", [])
            self.loading[data.name] = max(self._run(collection, nothing, "-t", "0")[2] for _ in range(3))
        answers, passes = sum(map(len, data.answers(queries, threshold))), 1
        while True:
            file = self._write("queries.txt", [data.queries[query] for query in queries] * passes)
            output, wall, cpu = self._run(collection, file, "-l", bound, "-t", str(threshold))
            found = _number(output, "#matches: ")
            require(found == answers * passes, f"AStar-{bound}", f"{data.name} at τ = {threshold}")
            seconds = min(wall, cpu - self.loading[data.name])
            if seconds >= LEAST_SECONDS:
                return seconds / passes / len(queries)
            passes *= math.ceil(1.2 * LEAST_SECONDS / max(seconds, wall / 4))

    def pair_seconds(self, a: nm.Graph, b: nm.Graph, distance: int) -> float:
        output, wall, cpu = self._run(
            self._write("a.txt", [a]), self._write("b.txt", [b]), "-m", "pair", "-g"
        )
        require(_number(output, "max_ged: ") == distance, "AStar-BMao", f"a pair at distance {distance}")
        return min(wall, cpu)

    def _run(self, collection: Path, queries: Path, *options: str) -> tuple[str, float, float]:
        before = _children_cpu()
        command = [str(self.binary), "-d", str(collection), "-q", str(queries), *options]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return output, _number(output, "Total time: ") / 1e6, _children_cpu() - before

    def _write(self, name: str, graphs: Iterable[nm.Graph]) -> Path:
        path = self.scratch / name
        with path.open("w") as file:
            for number, graph in enumerate(graphs):
                labels, types = graph.nodes.labels, graph.relationships.types
                ends = zip(*(ends.tolist() for ends in graph.adjacency.endpoints()), strict=True)
                file.write(f"t # {number}\n")
                file.writelines(f"v {node} {min(labels[node])}\n" for node in range(graph.node_count))
                file.writelines(
                    f"e {source} {target} {types[row]}\n" for row, (source, target) in enumerate(ends)
                )
        return path


def networkx_seconds(a: nm.Graph, b: nm.Graph, distance: int, cap: float) -> tuple[float, bool]:
    """Return the CPU time with the distance given as the upper bound, and whether the search ended."""

    def alike(first: dict[str, str], second: dict[str, str]) -> bool:
        return first["label"] == second["label"]

    graphs = a.to_networkx(), b.to_networkx()
    started, wall = time.process_time(), time.perf_counter()
    found = nx.graph_edit_distance(
        *graphs, node_match=alike, edge_match=alike, upper_bound=distance, timeout=cap
    )
    seconds, ended = time.process_time() - started, time.perf_counter() - wall < cap
    require(found == distance or (found is None and not ended), "networkx", f"a pair at distance {distance}")
    return seconds, ended


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _number(output: str, label: str) -> int:
    found = re.search(f"{label}([0-9,]+)", output)
    if found is None:
        raise SystemExit(f"The peer did not print {label!r}. Is --astar the path of its `ged` binary?")
    return int(found[1].replace(",", ""))
