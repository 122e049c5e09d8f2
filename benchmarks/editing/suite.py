"""The data sets, their queries and the known answers."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import nearmatch as nm

Answers = list[list[tuple[int, int]]]


def require(correct: bool, who: str, task: str) -> None:
    if not correct:
        raise SystemExit(f"{who} gave a wrong answer for {task}.")


def read_table(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


@dataclass
class DataSet:
    """A collection and its queries: members in the first half, edited members in the second."""

    name: str
    folder: Path
    answers_file: str

    @property
    def path(self) -> Path:
        return self.folder / f"{self.name.lower()}.txt.gz"

    @cached_property
    def collection(self) -> nm.Collection:
        return nm.read_collection(self.path)

    @cached_property
    def queries(self) -> nm.Collection:
        return nm.read_collection(self.folder / f"queries-ged-{self.name.lower()}.txt")

    @property
    def halves(self) -> tuple[range, range]:
        return range(len(self.queries) // 2), range(len(self.queries) // 2, len(self.queries))

    def answers(self, queries: range, threshold: int) -> Answers:
        """Return each query's (graph, distance), nearest first."""
        rows = [
            {key: int(text) for key, text in row.items()}
            for row in read_table(self.folder / self.answers_file)
        ]
        rows = sorted((row for row in rows if row["distance"] <= threshold), key=lambda row: row["distance"])
        return [
            [(row["graph"], row["distance"]) for row in rows if row["query"] == query] for query in queries
        ]


def known_pairs(folder: Path) -> list[tuple[nm.Graph, nm.Graph, int]]:
    graphs = nm.read_collection(folder / "pairs.txt")
    rows = read_table(folder / "pairs.tsv")
    return [(graphs[int(row["graph_a"])], graphs[int(row["graph_b"])], int(row["distance"])) for row in rows]
