"""Time edit distance under costs beside an integer programme, check every answer, and print the tables."""

from __future__ import annotations

import argparse
import os
import random
import runpy
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any, TypeVar

import nearmatch as nm
from benchmarks.costs.suite import COSTS, as_graph, large_pairs, read_json
from benchmarks.editing.suite import DataSet, read_table, require
from benchmarks.matching.page import PAGES, figure, publish, table
from nearmatch.engine import _kernel

T = TypeVar("T")
PAGE = PAGES / "costs.md"
DRAWS = 8
LARGE_CAP = 3


def timed(work: Callable[[], T]) -> tuple[float, T]:
    started = time.process_time()
    result = work()
    return time.process_time() - started, result


def verdict(text: str, is_met: bool) -> str:
    return text if is_met else f"{text}, **missed**"


def published(data: Path, *, known: bool) -> dict[str, list[tuple[Any, Any, dict[str, str]]]]:
    graphs, sets = read_json(data / "costs" / "graphs.json.gz"), defaultdict(list)
    for row in read_table(data / "costs" / "pairs.tsv"):
        if bool(row["distance"]) == known:
            sets[row["set"]].append((graphs[row["a"]], graphs[row["b"]], row))
    return sets


def true_distances(data: Path) -> str:
    reference, rows = runpy.run_path(str(data / "baselines" / "reference_costs.py"))["bounds"], []
    nm.edit_distance("()", "()", costs=COSTS["MUTA"])
    for name, pairs in published(data, known=True).items():
        ours = theirs = 0.0
        for a, b, row in pairs:
            search = partial(nm.edit_distance, as_graph(a), as_graph(b), costs=COSTS[name[:4]], threads=1)
            seconds, distance = timed(search)
            require(abs(distance - float(row["distance"])) < 1e-3, "nearmatch", f"{row['a']} and {row['b']}")
            ours += seconds
            seconds, (_, distance) = timed(partial(reference, a, b, name))
            require(abs(distance - float(row["distance"])) < 1e-3, "The peer", f"{row['a']} and {row['b']}")
            theirs += seconds
        gain = verdict(f"{figure(theirs / ours)}×", theirs >= 10 * ours)
        rows.append([name, len(pairs), figure(1e3 * theirs), figure(1e3 * ours), gain])
    return table(["Set", "Pairs", "Integer programme, CPU ms", "nearmatch, CPU ms", "Gain"], rows)


def one_second(data: Path) -> str:
    rows = []
    for name, pairs in published(data, known=False).items():
        runs = [
            timed(
                partial(nm.edit_bounds, as_graph(a), as_graph(b), costs=COSTS["MUTA"], timeout=1, threads=1)
            )
            for a, b, _ in pairs
        ]
        found = [(it, float(row["published"])) for (_, it), (*_, row) in zip(runs, pairs, strict=True)]
        require(all(abs(it.path.cost - it.upper) < 1e-6 for it, _ in found), "nearmatch", f"a path of {name}")
        above = sum(it.upper > bound + 1e-3 for it, bound in found)
        below = 1 - mean(it.upper for it, _ in found) / mean(bound for _, bound in found)
        proved, seconds = sum(it.exact for it, _ in found), figure(1e3 * mean(seconds for seconds, _ in runs))
        rows.append([name, len(pairs), proved, verdict(str(above), not above), f"{below:.1%}", seconds])
    return table(
        ["Set", "Pairs", "Proved", "Above the published", "Below it in the mean", "Mean CPU ms"], rows
    )


def letters(data: Path) -> str:
    parts = read_json(data / "costs" / "letters.json.gz")
    train, test = nm.Collection(map(as_graph, parts["train"])), list(map(as_graph, parts["test"]))
    known, rows = read_table(data / "costs" / "letters-nearest.tsv"), []
    search = partial(nm.similar, train, top_k=1, costs=COSTS["LETT"], threads=1)
    for name, work in (
        ("One call", lambda: search(test)),
        ("A call per letter", lambda: list(map(search, test))),
    ):
        seconds, found = timed(work)
        for [hit], row in zip(found, known, strict=True):
            is_right = hit.id == int(row["nearest"]) and abs(hit.distance - float(row["distance"])) < 1e-3
            require(is_right, "nearmatch", f"test letter {row['test']}")
        classes = zip(found, parts["test"], strict=True)
        right = mean(parts["train"][hit.id]["class"] == letter["class"] for [hit], letter in classes)
        rows.append([name, verdict(figure(seconds), seconds <= 4.5), f"{right:.1%}"])
    return table(["750 letters", "CPU s", "Classified rightly"], rows)


def molecules(data: Path, seed: int = 0) -> str:
    aids, rng = DataSet("AIDS", data / "collections", "expected-ged-aids.tsv"), random.Random(seed)
    collection = aids.collection

    def search(costs: nm.Costs | None) -> tuple[float, list[nm.Hits]]:
        graphs = list(aids.queries.values())
        return timed(lambda: [nm.similar(collection, graph, 4, costs=costs, threads=1) for graph in graphs])

    search(None)
    unit, found = min((search(None) for _ in range(3)), key=lambda run: run[0])
    rows = [["Unit costs", sum(map(len, found)), figure(1e3 * unit / len(found)), ""]]
    names = [
        f"{element}_{edit}" for element in ("node", "relationship") for edit in ("insert", "delete", "change")
    ]
    for draw in range(DRAWS + 1):
        costs = [round(rng.uniform(0.5, 2), 2) if draw < DRAWS else 0.5 for _ in names]
        seconds, found = search(nm.Costs(**dict(zip(names, costs, strict=True))))
        for hits in found:
            require(
                all(hit.edits.cost == hit.distance for hit in hits[:3]), "nearmatch", f"the costs {costs}"
            )
        ratio = verdict(f"{figure(seconds / unit)}×", seconds <= 10 * unit)
        rows.append(
            [", ".join(map(str, costs)), sum(map(len, found)), figure(1e3 * seconds / len(found)), ratio]
        )
    return table(["Costs", "Hits", "CPU ms per query", "Of unit costs"], rows)


def large(data: Path, seed: int = 0) -> str:
    rows = []
    for name, a, b, edits in large_pairs(data / "users", seed):
        graphs = map(nm.Graph.from_networkx, (a, b))
        seconds, found = timed(partial(nm.edit_bounds, *graphs, timeout=LARGE_CAP, threads=1))
        require(len(found.path) == found.upper and (edits is None or found.lower <= edits), "nearmatch", name)
        answer = str(found.upper) if found.exact else f"{found.lower} to {found.upper}"
        rows.append([name, answer, verdict(figure(seconds), found.exact and seconds < 1)])
    return table(["Pair", "Distance", "CPU s"], rows)


PARTS: dict[str, Callable[[Path], str]] = {
    "true": true_distances,
    "bounds": one_second,
    "letters": letters,
    "molecules": molecules,
    "large": large,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.costs", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to run")
    parser.add_argument("--write", action="store_true", help=f"update docs/benchmarks/{PAGE.name}")
    arguments = parser.parse_args()
    if _kernel.DEBUG_BUILD:
        parser.error("the kernel is a debug build. Run `make setup`.")
    data = Path(os.environ.get("NEARMATCH_DATA", ""))
    if not (data / "costs").is_dir():
        parser.error(
            "set NEARMATCH_DATA to the folder that holds costs/, baselines/, collections/ and users/."
        )
    for name in arguments.only:
        print(name, file=sys.stderr)
        publish({name: PARTS[name](data)}, PAGE if arguments.write else None)


if __name__ == "__main__":
    main()
