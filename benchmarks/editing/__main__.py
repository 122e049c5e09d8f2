"""Time edit-distance search beside its peers, check every answer, and print the manual's tables."""

from __future__ import annotations

import argparse
import os
import sys
import time
from pathlib import Path
from statistics import mean, median
from tempfile import TemporaryDirectory

from benchmarks.editing import product
from benchmarks.editing.peers import AStar, networkx_seconds
from benchmarks.editing.plot import draw
from benchmarks.editing.suite import DataSet, known_pairs
from benchmarks.matching.page import PAGES, figure, publish, table
from nearmatch.engine import _kernel

PARTS = ("astar", "networkx", "threads")
THRESHOLDS = {"AIDS": (1, 2, 3, 4, 5, 6), "PROTEIN": (8, 12, 16, 20)}
LSA_UP_TO = 16  # beyond it, AStar-LSa needs minutes and many gigabytes
NETWORKX_CAP = 3.0
PAGE = PAGES / "edit-distance.md"


def ms(seconds: float) -> str:
    return figure(1e3 * seconds)


def times(ratio: float) -> str:
    return f"{figure(ratio)}×"


def search_table(data: DataSet, astar: AStar) -> tuple[str, dict[str, dict[int, float]]]:
    curves: dict[str, dict[int, float]] = {"AStar-BMao": {}, "AStar-LSa": {}, "nearmatch": {}}
    rows = []
    for threshold in THRESHOLDS[data.name]:
        print(f"{data.name}, τ = {threshold}", file=sys.stderr)
        halves = {
            f"AStar-{bound}": [astar.search_seconds(bound, data, half, threshold) for half in data.halves]
            for bound in (("BMao", "LSa") if threshold <= LSA_UP_TO else ("BMao",))
        }
        best = min(halves.values(), key=sum)
        ours = halves["nearmatch"] = [product.search_seconds(data, half, threshold) for half in data.halves]
        for system, seconds in halves.items():
            curves[system][threshold] = mean(seconds)
        cells = [" / ".join(map(ms, halves[system])) if system in halves else "not run" for system in curves]
        apart = " / ".join(times(theirs / mine) for theirs, mine in zip(best, ours, strict=True))
        rows.append([threshold, *cells, apart, f"**{times(sum(best) / sum(ours))}**"])
    return table(["τ", *curves, "Gain", "Gain on all"], rows), curves


def beside_astar(sets: list[DataSet], astar: AStar, plot: Path | None) -> dict[str, str]:
    sections, curves = {}, {}
    for data in sets:
        sections[data.name], curves[data.name] = search_table(data, astar)

    aids = sets[0]
    seconds, size = product.index_cost(aids)
    yardstick = curves[aids.name]["AStar-BMao"][6] * len(aids.queries)
    sections["index"] = table(
        ["Graphs", "Build, CPU s", "AStar-BMao's 50 queries at τ = 6, CPU s", "Size, MB"],
        [[f"{len(aids.collection):,}", figure(seconds), figure(yardstick), figure(size / 1e6)]],
    )

    print("pairs", file=sys.stderr)
    pairs = [(astar.pair_seconds(*pair), product.pair_seconds(*pair)) for pair in known_pairs(aids.folder)]
    rows = []
    for name, summary in (("All 40", sum), ("Median", median), ("Slowest", max)):
        theirs, ours = map(summary, zip(*pairs, strict=True))
        rows.append([name, ms(theirs), ms(ours), times(theirs / ours)])
    sections["pairs"] = table(["CPU ms", "AStar-BMao", "nearmatch", "Gain"], rows)
    if plot:
        draw(curves, pairs, plot)
    return sections


def beside_networkx(aids: DataSet) -> str:
    """For each distance, the first two hits at that distance of different queries."""
    queries = range(len(aids.queries))
    answers, rows = aids.answers(queries, 6), []
    for distance in THRESHOLDS[aids.name]:
        firsts = [(query, next((g for g, d in answers[query] if d == distance), None)) for query in queries]
        pairs = [(aids.queries[q], aids.collection[g]) for q, g in firsts if g is not None][:2]
        theirs = [networkx_seconds(a, b, distance, NETWORKX_CAP) for a, b in pairs]
        rows.append(
            [
                distance,
                " / ".join(str(a.node_count) for a, _ in pairs),
                " / ".join(ms(seconds) if ended else f"over {ms(seconds)}" for seconds, ended in theirs),
                " / ".join(ms(product.pair_seconds(a, b, distance, distance)) for a, b in pairs),
            ]
        )
    return table(["Distance", "Query's nodes", "networkx", "nearmatch"], rows)


def two_threads(aids: DataSet) -> str:
    queries, rows = range(len(aids.queries)), []
    for name, together in (("A call per query", False), ("One call for all", True)):
        rounds = [
            [
                product.search_seconds(
                    aids, queries, 6, threads=n, together=together, clock=time.perf_counter
                )
                for n in (1, 2)
            ]
            for _ in range(3)
        ]
        one, two = map(median, zip(*rounds, strict=True))
        rows.append([name, ms(one), ms(two), f"{one / two:.2f}×"])
    return table(["Wall ms per query", "One thread", "Two threads", "Gain"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.editing", description=__doc__)
    parser.add_argument("--astar", type=Path, help="the `ged` binary of AStar-BMao and AStar-LSa")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to run")
    parser.add_argument(
        "--write", action="store_true", help=f"update docs/benchmarks/{PAGE.name} and its plot"
    )
    arguments = parser.parse_args()
    if _kernel.DEBUG_BUILD:
        parser.error("the kernel is a debug build. Run `make setup`.")
    folder = Path(os.environ.get("NEARMATCH_DATA", "")) / "collections"
    if not folder.is_dir():
        parser.error("set NEARMATCH_DATA to the folder that holds collections/.")
    if "astar" in arguments.only and not (arguments.astar and arguments.astar.is_file()):
        parser.error("give the peer's binary with --astar, or leave it out with --only networkx threads.")

    aids = DataSet("AIDS", folder, "expected-ged-aids.tsv")
    protein = DataSet("PROTEIN", folder, "expected-ged-protein-20.tsv")
    page = PAGE if arguments.write else None
    if "astar" in arguments.only:
        with TemporaryDirectory() as scratch:
            astar = AStar(arguments.astar, Path(scratch))
            publish(beside_astar([aids, protein], astar, page and page.with_suffix(".svg")), page)
    if "networkx" in arguments.only:
        publish({"networkx": beside_networkx(aids)}, page)
    if "threads" in arguments.only:
        publish({"threads": two_threads(aids)}, page)


if __name__ == "__main__":
    main()
