"""The questions and graphs of NEARMATCH_DATA/workloads, and what is made from them once and kept."""

from __future__ import annotations

import os
import re
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import csv

import nearmatch as nm

RESEEDED, DECADE, FIRST_YEAR = "reseeded", "decade", "first_year"
"""`transfers` from another seed, then ten times as large and as long, and the first tenth of that."""
SEED = 2026
EPOCH = 1_704_067_200
"""The second that a time of 0 stands for, where times are datetimes."""


@dataclass(frozen=True)
class Case:
    graph: str
    name: str
    max_missing: int = 0

    @property
    def cell(self) -> str:
        """As the workloads' scripts take it."""
        return f"{self.name}:{self.max_missing}"

    @property
    def title(self) -> str:
        return f"`{self.name}`" + ", one missing" * self.max_missing


class Suite:
    def __init__(self, data: Path, folder: Path) -> None:
        self.data, self.folder, self.scripts = data, folder.absolute(), data / "workloads"
        os.environ["WORKLOADS"] = str(self.folder)
        sys.path.append(str(self.scripts))
        self.questions, self.systems = import_module("questions"), import_module("systems")
        self.windows = self.questions.WINDOW
        self.windows |= dict.fromkeys([RESEEDED, DECADE, FIRST_YEAR], self.windows["transfers"])
        self.answers = _published_answers(self.scripts / "README.md")

    def question(self, case: Case):
        return self.questions.QUESTIONS[case.name]

    def pattern(self, case: Case) -> str:
        return self.question(case).pattern(case.graph)

    def csv(self, graph: str) -> Path:
        path = self.folder / f"{graph}.csv"
        if not path.exists() and graph in (RESEEDED, DECADE, FIRST_YEAR):
            table = self._generate(graph)
            self.folder.mkdir(parents=True, exist_ok=True)
            rows = pa.Table.from_pandas(table, preserve_index=False)
            csv.write_csv(rows, partial := path.with_suffix(".part"))
            partial.rename(path)
        elif not path.exists():
            subprocess.run([sys.executable, self.scripts / "make_graphs.py"], check=True)
        return path

    def _generate(self, graph: str) -> pd.DataFrame:
        if graph == FIRST_YEAR:
            return self.table(DECADE).query(f"time < {365 * 86_400}")
        generate = import_module("make_graphs").transfers
        return generate(seed=SEED) if graph == RESEEDED else generate(size=10**7).eval("time = 10 * time")

    def table(self, graph: str) -> pd.DataFrame:
        return _read_table(self.csv(graph))

    def graph(self, name: str) -> nm.Graph:
        """Return a graph on which nothing has been prepared."""
        return nm.read_graph(self.table(name))

    def program(self, name: str) -> Path:
        """Return one of the reference programs, compiled."""
        binary = self.folder / name
        if not binary.exists():
            source = self.data / "baselines" / f"{name}.cpp"
            self.folder.mkdir(parents=True, exist_ok=True)
            subprocess.run(["c++", "-O3", "-march=native", "-std=c++17", "-o", binary, source], check=True)
        return binary


def with_datetimes(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(time=pd.to_datetime(table["time"] + EPOCH, unit="s", utc=True))


def with_durations(text: str, window: int) -> str:
    """Write a window of whole days, given in seconds, as a duration."""
    return text.replace(f"+ {window}", f"+ duration('P{window // 86_400}D')")


@cache
def _read_table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, engine="pyarrow")


def _published_answers(page: Path) -> dict[Case, list[int]]:
    """Read the table under "With conditions". A row without a graph has that of the row above."""
    section = page.read_text("utf-8").partition("## With conditions")[2].partition("\n## ")[0]
    answers, graph = {}, ""
    for own, name, missing, answer in re.findall(
        r"(?m)^\| (\w*) ?\| (\w+) \| (\d) \| ([\d, +]+) \|", section
    ):
        graph = own or graph
        answers[Case(graph, name, int(missing))] = [int(part.replace(",", "")) for part in answer.split("+")]
    return answers
