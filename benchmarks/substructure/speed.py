"""`nm.containing` beside the reference and RDKit."""

from __future__ import annotations

import time
from pathlib import Path
from statistics import mean, median

import nearmatch as nm
from benchmarks.matching.page import figure, table
from benchmarks.substructure import peers
from benchmarks.substructure.suite import SIGMAS, Questions, Suite, cpu_seconds, megabytes

ROUNDS = 5
STYLES = {
    "auto": ("#0072B2", "o"),
    "grafd": ("#009E73", "D"),
    "reference": ("#777777", "^"),
    "RDKit": ("#E69F00", "s"),
}
Times = dict[str, dict[int, list[float]]]
"""CPU seconds by system, σ and query."""


def product(questions: Questions, method: str, sigma: int) -> list[float]:
    """Each call gets a fresh query, so that turning it into a pattern is timed too."""
    times = []
    for query, graph in questions.queries.items():
        hits, seconds = cpu_seconds(
            nm.containing, questions.collection, graph, sigma, method=method, threads=1
        )
        questions.check(method, query, sigma, [(hit.id, hit.distance) for hit in hits])
        times.append(seconds)
    return times


def compare(suite: Suite, reference: Path | None, plot: Path | None) -> dict[str, str]:
    # A first search builds the index, and this one does next to nothing else.
    questions, unmatched = suite.substructure, nm.Pattern("(:None)-[:NONE]-(:None)")
    _, whole = cpu_seconds(nm.containing, suite.aids, unmatched, threads=1)
    _, auto = cpu_seconds(nm.containing, questions.collection, unmatched, threads=1)
    rdkit = peers.RDKit(questions)
    indexes = [
        ("auto", f"{len(suite.aids):,}", figure(whole), figure(megabytes(suite.aids, "fingerprints"))),
        ("auto", "10,000", figure(auto), figure(megabytes(questions.collection, "fingerprints"))),
        (
            "grafd",
            "10,000",
            figure(suite.grafd_index_seconds),
            figure(megabytes(questions.collection, "grafd")),
        ),
        ("RDKit", "10,000", figure(rdkit.index_seconds), ""),
    ]

    times: Times = {system: {} for system in STYLES if reference or system != "reference"}
    for sigma in SIGMAS:
        # The two quickest take turns, so that both meet the same load.
        rounds: dict[str, list[list[float]]] = {}
        for _ in range(ROUNDS):
            rounds.setdefault("auto", []).append(product(questions, "auto", sigma))
            if reference:
                rounds.setdefault("reference", []).append(peers.reference(reference, suite, sigma))
        for system, runs in rounds.items():
            times[system][sigma] = [median(query) for query in zip(*runs, strict=True)]
        times["grafd"][sigma] = product(questions, "grafd", sigma)
        times["RDKit"][sigma] = rdkit.times(sigma)
    sizes = [graph.relationship_count for graph in questions.queries.values()]
    if plot:
        _draw(times, sizes, plot)

    header = [f"σ = {sigma}" for sigma in SIGMAS]
    rows = [[system, *(figure(1000 * mean(by[sigma])) for sigma in SIGMAS)] for system, by in times.items()]
    for peer in sorted(times.keys() & {"reference", "RDKit"}, reverse=True):
        ratios = (f"{figure(mean(times[peer][s]) / mean(times['auto'][s]))}×" for s in SIGMAS)
        rows.append([f"{peer} ÷ auto", *ratios])
    return {
        "speed": table(["CPU ms per query", *header], rows),
        "indexes": table(["Index", "Graphs", "CPU seconds", "MB"], indexes),
    }


def threads(suite: Suite) -> dict[str, str]:
    questions, rows = suite.substructure, []
    queries = list(questions.queries.values())
    nm.containing(suite.aids, queries, 0)
    for sigma in (3, 6):
        best, answers = {1: float("inf"), 2: float("inf")}, set()
        for count in (1, 2) * 3:
            started = time.perf_counter()
            results = nm.containing(suite.aids, queries, sigma, threads=count)
            best[count] = min(best[count], time.perf_counter() - started)
            answers.add(tuple(hits.members.tobytes() + hits.distances.tobytes() for hits in results))
        if len(answers) > 1:
            raise SystemExit("The answers depend on the number of threads.")
        for query, hits in zip(questions.queries, results, strict=True):
            known = [(h.id, h.distance) for h in hits if h.distance <= 3 and h.id < len(questions.collection)]
            questions.check("auto", query, 3, known)
        rows.append([sigma, figure(best[1]), figure(best[2]), f"{best[1] / best[2]:.1f}×"])
    return {"threads": table(["σ", "One thread", "Two threads", "Gain"], rows)}


def _draw(times: Times, sizes: list[int], path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    picture, ticks = Figure(figsize=(9, 3.6), layout="constrained"), sorted(set(sizes))
    for sigma, panel in zip(SIGMAS, picture.subplots(1, len(SIGMAS), sharey=True), strict=True):
        panel.set(title=f"σ = {sigma}", yscale="log", xticks=ticks)
        panel.yaxis.set_major_formatter("{x:g}")
        panel.grid(axis="y", color="#e5e5e5")
        panel.spines[["top", "right"]].set_visible(False)
        for system, by_sigma in times.items():
            timed = list(zip(sizes, by_sigma[sigma], strict=True))
            means = [1000 * mean(seconds for size, seconds in timed if size == tick) for tick in ticks]
            colour, marker = STYLES[system]
            panel.plot(
                ticks, means, color=colour, marker=marker, label=system if sigma == SIGMAS[0] else None
            )
    picture.legend(loc="outside upper center", ncols=len(times), frameon=False)
    picture.supxlabel("Relationships in the query")
    picture.supylabel("CPU ms per query")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "nearmatch"}):
        picture.savefig(path, metadata={"Date": None})
