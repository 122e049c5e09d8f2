"""The queries, their classes and their known counts."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from functools import cache
from itertools import takewhile
from pathlib import Path

import nearmatch as nm

PEER_SUITE = "peer_suite"
CLASSES = [
    *("hprd_8", "hprd_16", "hprd_32", "hprd_60", "hprd_100"),
    *("yeast_6", "yeast_10", "yeast_16", "human_6to10", PEER_SUITE),
]


class WrongAnswer(Exception):
    pass


@dataclass(frozen=True)
class Query:
    name: str
    group: str
    graph_path: Path
    path: Path
    known: tuple[int, ...]
    """The matches that miss exactly 0, 1, … relationships, as far as they are known."""

    @property
    def graph(self) -> nm.Graph:
        return _graph(self.graph_path)

    def pattern(self) -> nm.Pattern:
        return nm.Pattern(nm.read_graph(self.path))

    def check(self, system: str, counts: list[int]) -> None:
        shared = min(len(counts), len(self.known))
        if tuple(counts[:shared]) != self.known[:shared]:
            raise WrongAnswer(f"{system} counts {counts} for {self.name}, not {list(self.known)}.")


def read_queries(data: Path) -> list[Query]:
    folder = data / "matching"
    queries = []
    for table in (folder / "expected.tsv", folder / "peer-suite" / "expected.tsv"):
        with table.open(newline="") as lines:
            for graph, query, *counts in list(csv.reader(lines, delimiter="\t"))[1:]:
                path = table.parent / query
                group = path.stem.rpartition("_")[0] if table.parent == folder else PEER_SUITE
                known = tuple(map(int, takewhile(bool, counts)))
                queries.append(Query(path.stem, group, folder / graph, path, known))
    return queries


def representatives(queries: list[Query]) -> list[Query]:
    """The first query of each class that has an exact match, but under ten million of them."""
    first: dict[str, Query] = {}
    for query in queries:
        if query.group != PEER_SUITE and query.known and 0 < query.known[0] < 10**7:
            first.setdefault(query.group, query)
    return list(first.values())


def read_plain(path: Path) -> tuple[list[int], list[tuple[int, int]]]:
    """Return a file's labels and edges, for the peers, without the help of nearmatch."""
    rows = [line.split() for line in path.read_text().splitlines() if line]
    labels = [int(row[2]) for row in rows if row[0] == "v"]
    return labels, [(int(row[1]), int(row[2])) for row in rows if row[0] == "e"]


@cache
def _graph(path: Path) -> nm.Graph:
    return nm.read_graph(path)
