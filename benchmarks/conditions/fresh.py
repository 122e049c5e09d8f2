"""Shapes and conditions that the search was not tuned on, with DuckDB's answers.

Each condition is both SQL and Cypher. The answers count mappings, so no symmetry has to be broken by hand.
"""

from __future__ import annotations

import re
from argparse import Namespace
from itertools import combinations, groupby, permutations

import numpy as np
import pandas as pd

import nearmatch as nm
from benchmarks.conditions import peers
from benchmarks.conditions.suite import RESEEDED, SEED, Case, Suite
from benchmarks.conditions.timing import check_answers, format_answer, mean_ratio, ratio, time_prepared
from benchmarks.matching.page import table


def _near(count: int) -> list[str]:
    return [f"t{i}.time - t{j}.time <= {{W}}" for i, j in permutations(range(count), 2)]


def _falling(count: int) -> list[str]:
    return [f"t{i}.time > t{j}.time" for i, j in combinations(range(count), 2)]


def _each(count: int, test: str) -> list[str]:
    return [f"t{i}.{test}" for i in range(count)]


_FORWARDED = ["t0.time < t1.time", "t1.time <= t0.time + {W}"]
QUESTIONS = {
    Case(RESEEDED, "Ring of three across borders"): (
        "ab bc ca",
        [*_near(3), "a.country <> b.country", "b.country <> c.country", "a.risk > 50"],
    ),
    Case(RESEEDED, "Money sent back, nearly all of it"): (
        "ab ba",
        [*_FORWARDED, "t1.amount >= 0.8 * t0.amount", "t1.amount <= t0.amount"],
    ),
    Case(RESEEDED, "Two payments merged into one"): (
        "ac bc cd",
        [
            *_near(3),
            "t0.time < t2.time",
            "t1.time < t2.time",
            "abs(t0.amount + t1.amount - t2.amount) <= 0.5",
        ],
    ),
    Case(RESEEDED, "Undirected triangle in a window"): ("ab bc ca", _near(3)),
    Case(RESEEDED, "Triangle with a tail, back in time"): ("ab bc ca cd", [*_near(4), *_falling(4)]),
    Case(RESEEDED, "Small payments from safe accounts to one"): (
        "ac bc",
        [*_each(2, "amount < 10"), "a.risk + b.risk < c.risk", "a.country = b.country"],
    ),
    Case(RESEEDED, "Two routes with large payments", 1): (
        "ab bd ac cd",
        [*_near(4), *_each(4, "amount > 500")],
    ),
    Case("amlsim", "Three hops in one step"): ("ab bc cd", ["t0.time = t1.time", "t1.time = t2.time"]),
    Case("amlsim", "Undirected square in one country", 1): (
        "ab bc cd da",
        [*_near(4), "a.country = b.country", "b.country = c.country", "c.country = d.country"],
    ),
    Case("air", "Triangle with a great sum"): ("ab bc ca", ["t0.amount + t1.amount + t2.amount >= 18000"]),
    Case("air", "A long flight between two short ones"): (
        "ab bc cd",
        ["t1.amount >= 20 * t0.amount", "t1.amount >= 20 * t2.amount"],
    ),
    Case("air", "Triangle of nearly equal legs", 1): (
        "ab bc ca",
        [f"abs(t{i}.amount - t{j}.amount) <= 10" for i, j in combinations(range(3), 2)],
    ),
}


def fresh(suite: Suite, options: Namespace) -> dict[str, str]:
    rows, pairs = [], []
    cases = [case for case in QUESTIONS if not options.graphs or case.graph in options.graphs]
    for name, own in groupby(cases, lambda case: case.graph):
        links = suite.table(name)
        ids, chance = np.unique(links[["src", "dst"]]), np.random.default_rng(SEED)
        countries = chance.choice(list("ABCDEFGHIJKL"), len(ids))
        nodes = pd.DataFrame({"id": ids, "country": countries, "risk": chance.integers(100, size=len(ids))})
        graph, joins = nm.read_graph(links, nodes=nodes), {}
        for number, case in enumerate(own):
            edges, where = QUESTIONS[case]
            view = "undirected" if case.name.startswith("Undirected") else "all"
            question = suite.questions.Question(tuple(edges.split()), view, tuple(where))
            if view not in joins:
                kinds = suite.systems.DuckDBTuned, suite.systems.DuckDB
                joins[view] = [_load(kind, name, nodes, view) for kind in kinds]
            theirs = peers.better_join(*joins[view], question, case.max_missing, options.cap)
            first, ours = time_prepared(
                graph, question.pattern(name), case.max_missing, options.cap, unique=False
            )
            check_answers(case, {"nearmatch": ours, "duckdb": theirs})
            title = ["" if number else f"`{name}`", case.title.replace("`", "")]
            rows.append([*title, format_answer(ours, theirs), first, ours, theirs, ratio(theirs, ours)])
            pairs.append((theirs, ours))
    rows.append(["", "Geometric mean", "", "", "", "", mean_ratio(pairs)])
    header = ["Graph", "Question", "Answer", "First call", "Later calls", "DuckDB", "DuckDB ÷ later"]
    return {"fresh": table(header, rows, text_columns=2)}


def _load(kind: type, graph: str, nodes: pd.DataFrame, view: str):
    """Return a DuckDB system whose rows have their ends' properties, so that it need not join those."""

    class WithNodes(kind):
        def tests(self, question, without, order, node):
            parts = super().tests(question, without, order, node)
            return [re.sub(r"\b([a-f])\.", lambda found: f"{node[found[1]]}_", part) for part in parts]

    system = WithNodes(graph, "all")
    system.db.register("n", nodes)
    if view == "undirected":
        system.db.execute("INSERT INTO e SELECT dst, src, time, amount FROM e")
    columns = ", ".join(
        f"{n}.{key} AS {end}_{key}" for n, end in [("s", "src"), ("d", "dst")] for key in nodes
    )
    joined = "e JOIN n s ON s.id = src JOIN n d ON d.id = dst"
    system.db.execute(f"CREATE OR REPLACE TABLE e AS SELECT e.*, {columns} FROM {joined}")
    return system
