"""The shapes and graphs: those of NEARMATCH_DATA/workloads, and some that nothing was tuned on."""

from __future__ import annotations

import re
from pathlib import Path

import networkx as nx
import pandas as pd

import nearmatch as nm
from benchmarks.conditions.suite import SEED, Case, Suite
from benchmarks.matching.suite import read_plain

FRESH_SHAPES = {
    "bowtie": "ab ac bc ad ae de",
    "tadpole4": "ab bc cd da ae",
    "biclique23": "ac ad ae bc bd be",
    "wheel4": "ab ac ad ae bc cd de eb",
    "spider": "ab bc ad de af",
    "domino": "ab bc ad be cf de ef",
    "net": "ab bc ca ad be cf",
}
FRESH_GRAPHS = {
    "hprd": lambda data: nx.Graph(read_plain(data / "matching/hprd.graph")[1]),
    "clustered": lambda _: nx.powerlaw_cluster_graph(30_000, 5, 0.6, seed=SEED),
    "geometric": lambda _: nx.random_geometric_graph(8_000, 0.028, seed=SEED),
}


class Shapes(Suite):
    def __init__(self, data: Path, folder: Path) -> None:
        super().__init__(data, folder)
        self.questions.QUESTIONS |= {name: self.questions.bare(edges) for name, edges in FRESH_SHAPES.items()}
        self.published = _published_counts(self.scripts / "README.md")
        self.exact_cases = [case for case in self.published if not case.max_missing]
        self.near_cases = [case for case in self.published if case.max_missing]
        self.fresh_cases = [Case(graph, name) for graph in FRESH_GRAPHS for name in FRESH_SHAPES]
        self.counts: dict[Case, list[int]] = {}
        """What this run has counted and checked."""

    def edge_list(self, graph: str) -> Path:
        """Return the file that the peers read: the sizes, and then each pair of nodes once."""
        path = self.folder / f"{graph}.edges"
        if graph not in FRESH_GRAPHS:
            self.csv(graph)
        elif not path.exists():
            made = FRESH_GRAPHS[graph](self.data)
            made = nx.convert_node_labels_to_integers(nx.Graph(made.edges))
            pairs = [f"{min(pair)} {max(pair)}\n" for pair in made.edges if pair[0] != pair[1]]
            self.folder.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{len(made)} {len(pairs)}\n{''.join(pairs)}")
        return path

    def pairs(self, case: Case) -> pd.DataFrame:
        self.edge_list(case.graph)
        return self.systems.read(case.graph, self.question(case).view)

    def open(self, case: Case) -> nm.Graph:
        """Return the view of a graph that a question is about, with nothing prepared on it."""
        view = self.question(case).view
        path = self.folder / f"{case.graph}-{view}.nmg"
        if not path.exists():
            nm.read_graph(self.pairs(case), directed=view != "undirected").save(path)
        return nm.open_graph(path)

    def count(self, case: Case) -> list[int]:
        if case not in self.counts:
            self.counts[case] = nm.count(self.open(case), self.pattern(case), case.max_missing, unique=True)
        return self.counts[case]


def name_graphs(cases: list[Case]) -> list[str]:
    """Return a table's first column, which names each graph once."""
    return [
        f"`{case.graph}`" * (not row or cases[row - 1].graph != case.graph) for row, case in enumerate(cases)
    ]


def _published_counts(page: Path) -> dict[Case, list[int]]:
    """Read the table under "Without conditions". An ellipsis stands for the count of an earlier row."""
    section = page.read_text("utf-8").partition("## Without conditions")[2].partition("\n## ")[0]
    counts, graph = {}, ""
    for own, name, missing, answer in re.findall(r"(?m)^\| (\w*) ?\| (\w+) \| (\d) \| ([\d,… +]+)", section):
        graph = own or graph
        counts[Case(graph, name, int(missing))] = [
            counts[Case(graph, name)][0] if "…" in part else int(part.replace(",", ""))
            for part in answer.split("+")
        ]
    return counts
