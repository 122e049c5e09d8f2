"""Time edit costs and common subgraphs beside their peers, check every answer, and print the tables."""

from __future__ import annotations

import argparse
import os
import random
import runpy
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import mean, median
from typing import Any, TypeVar

import networkx as nx
import numpy as np

import nearmatch as nm
from benchmarks.costs.peers import GEDLIB_METHODS, rdkit_search, run_gedlib
from benchmarks.costs.suite import COSTS, as_graph, large_pairs, read_json
from benchmarks.editing.suite import DataSet, read_table, require
from benchmarks.matching.page import PAGES, figure, publish, table
from nearmatch.engine import _kernel

T = TypeVar("T")
PAGE = PAGES / "costs.md"
DRAWS = 8
CORNERS = ([0.5, 0.5, 0.5, 1, 1, 1], [1, 1, 1, 0.5, 0.5, 0.5], [0.5] * 6)
LARGE_CAP = 3
GEDLIB_STEP = 9
COMMON_PAIRS, RDKIT_CAP = 100, 1


def timed(work: Callable[[], T], clock: Callable[[], float] = time.process_time) -> tuple[float, T]:
    started = clock()
    result = work()
    return clock() - started, result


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
        gain = f"{figure(theirs / ours)}×"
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
        rows.append([name, len(pairs), proved, above, f"{below:.1%}", seconds])
    return table(
        ["Set", "Pairs", "Proved", "Above the published", "Below it in the mean", "Mean CPU ms"], rows
    )


def beside_gedlib(data: Path, program: Path) -> str:
    rules, rows = runpy.run_path(str(data / "baselines" / "reference_costs.py"))["COSTS"], []
    for name, all_pairs in (published(data, known=True) | published(data, known=False)).items():
        pairs = [(a, b) for a, b, _ in all_pairs[::GEDLIB_STEP]]
        search = partial(nm.edit_bounds, costs=COSTS[name[:4]], timeout=1, threads=1)
        ours = [timed(partial(search, as_graph(a), as_graph(b))) for a, b in pairs]
        found = [it for _, it in ours]
        cells = [
            f"{sum(it.exact for it in found)} of {len(found)} in {figure(1e3 * mean(s for s, _ in ours))}"
        ]
        runs = {method: run_gedlib(program, method, pairs, rules[name[:4]]) for method in GEDLIB_METHODS}
        best = sum(it.upper for it in found)
        for method, theirs in runs.items():
            both = list(zip(found, theirs, strict=True))
            require(all(mine.lower <= run.upper + 1e-3 for mine, run in both), "nearmatch or " + method, name)
            above = round(sum(run.upper for run in theirs) / best - 1, 3) + 0
            cells.append(f"{above:+.1%} in {figure(1e3 * mean(run.seconds for run in theirs))}")
        rows.append([name, *cells, f"−{1 - sum(run.lower for run in runs['IPFP']) / best:.1%}"])
    return table(["Set", "nearmatch", *GEDLIB_METHODS, "BRANCH"], rows)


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
        rows.append([name, figure(seconds), f"{right:.1%}"])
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
    for costs in [*([round(rng.uniform(0.5, 2), 2) for _ in names] for _ in range(DRAWS)), *CORNERS]:
        seconds, found = search(nm.Costs(**dict(zip(names, costs, strict=True))))
        for hits in found:
            require(
                all(hit.edits.cost == hit.distance for hit in hits[:3]), "nearmatch", f"the costs {costs}"
            )
        ratio = f"{figure(seconds / unit)}×"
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
        rows.append([name, answer, figure(seconds)])
    return table(["Pair", "Distance", "CPU s"], rows)


def common(data: Path, seed: int = 0) -> str:
    aids, rng, rows = nm.read_collection(data / "collections" / "aids.txt.gz"), random.Random(seed), []
    sizes = np.diff(aids.node_offsets)
    everyone, big = range(len(aids)), np.flatnonzero((sizes >= 40) & (sizes <= 60)).tolist()
    draws: dict[str, Callable[[], Sequence[int]]] = {
        "Any two": lambda: rng.sample(everyone, 2),
        "Two that follow each other": lambda: [first := rng.choice(everyone[:-1]), first + 1],
        "Two of 40 to 60 atoms": lambda: rng.sample(big, 2),
    }
    for name, draw in draws.items():
        ours, theirs, stopped = [], [], 0
        for members in (draw() for _ in range(COMMON_PAIRS)):
            a, b = map(aids.member, members)
            seconds, found = timed(partial(nm.common_subgraph, a, b, threads=1))
            their_seconds, (bonds, finished) = timed(rdkit_search(a, b, RDKIT_CAP))
            require(
                bonds == found.size or (bonds < found.size and not finished),
                "nearmatch or RDKit",
                f"{members}",
            )
            ours.append(seconds)
            theirs.append(their_seconds)
            stopped += not finished
        cells = [" / ".join(figure(1e3 * of(it)) for of in (median, mean, max)) for it in (theirs, ours)]
        rows.append([name, stopped, *cells])
    return table(["Molecules", "RDKit stopped", "RDKit, CPU ms", "nearmatch, CPU ms"], rows)


def two_threads(data: Path, seed: int = 0) -> str:
    def pairs(nodes: int, edges: int) -> list[list[nm.Graph]]:
        graphs = [nx.gnm_random_graph(nodes, edges, seed=seed + each) for each in range(6)]
        return [list(map(nm.Graph.from_networkx, graphs[at : at + 2])) for at in range(0, 6, 2)]

    costs, rows = nm.Costs(relationship_insert=0.7, relationship_delete=1.1), []
    searches: dict[str, tuple[Callable[..., object], list[list[nm.Graph]]]] = {
        "`edit_distance`, 18 nodes and 50 edges": (nm.edit_distance, pairs(18, 50)),
        "The same with costs, 17 nodes and 45 edges": (partial(nm.edit_distance, costs=costs), pairs(17, 45)),
        "`common_subgraph`, 15 nodes and 30 edges": (nm.common_subgraph, pairs(15, 30)),
    }
    for name, (search, graphs) in searches.items():
        one, two = (
            sum(timed(partial(search, a, b, threads=threads), time.perf_counter)[0] for a, b in graphs)
            for threads in (1, 2)
        )
        rows.append([name, figure(one), figure(two), f"{one / two:.2f}×"])
    return table(["Wall s for three pairs", "One thread", "Two threads", "Gain"], rows)


PARTS: dict[str, Callable[[Path], str]] = {
    "true": true_distances,
    "bounds": one_second,
    "letters": letters,
    "molecules": molecules,
    "large": large,
    "common": common,
    "threads": two_threads,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.costs", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[*PARTS, "gedlib"], help="the parts to run")
    parser.add_argument("--gedlib", type=Path, help="the program that gedlib.cpp makes, to time GEDLIB too")
    parser.add_argument("--write", action="store_true", help=f"update docs/benchmarks/{PAGE.name}")
    arguments = parser.parse_args()
    if _kernel.DEBUG_BUILD:
        parser.error("the kernel is a debug build. Run `make setup`.")
    data = Path(os.environ.get("NEARMATCH_DATA", ""))
    if not (data / "costs").is_dir():
        parser.error(
            "set NEARMATCH_DATA to the folder that holds costs/, baselines/, collections/ and users/."
        )
    parts = PARTS | ({"gedlib": partial(beside_gedlib, program=arguments.gedlib)} if arguments.gedlib else {})
    if not parts.keys() >= set(arguments.only or ()):
        parser.error("give the peer's program with --gedlib.")
    for name in arguments.only or parts:
        print(name, file=sys.stderr)
        publish({name: parts[name](data)}, PAGE if arguments.write else None)


if __name__ == "__main__":
    main()
