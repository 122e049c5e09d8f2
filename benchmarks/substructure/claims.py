"""What each component of GrafD and of Pars gains, measured by switching it off."""

from __future__ import annotations

from collections import Counter
from typing import Any

import nearmatch as nm
from benchmarks.matching.page import figure, table
from benchmarks.substructure.suite import SIGMAS, Questions, Suite, cpu_seconds, megabytes
from nearmatch.engine.containment import grafd
from nearmatch.engine.containment.task import native_query
from nearmatch.engine.editing import pars
from nearmatch.engine.editing.pars.index import Inverted
from nearmatch.model.limits import Limits

TAUS = (1, 2, 3, 4, 5, 6)
PAPER_EXTENDED = (86, 71, 64, 51, 37, 25)


def means(questions: Questions, method: Any, threshold: int, **switches: bool) -> dict[str, float]:
    """Run every query, check its answer, and return the mean of each counter and of the CPU time."""
    totals: Counter[str] = Counter()
    for query, graph in questions.queries.items():
        asked = native_query(questions.collection, nm.Pattern(graph), None) if method is grafd else graph
        found, seconds = cpu_seconds(
            method.search, questions.collection, asked, threshold, Limits.starting_now(None, 1), **switches
        )
        members, distances, _, stats = found
        questions.check(
            method.__name__, query, threshold, zip(members.tolist(), distances.tolist(), strict=True)
        )
        totals.update(stats | {"ms": 1000 * seconds, "hits": len(members)})
    return {name: total / len(questions.queries) for name, total in totals.items()}


def share(part: float, whole: float) -> str:
    return f"{100 * part / whole:.0f}%".replace("-", "−")


def by_threshold(symbol: str, columns: dict[int, dict[str, str]]) -> str:
    names = next(iter(columns.values()))
    rows = [[name, *(column[name] for column in columns.values())] for name in names]
    return table(["", *(f"{symbol} = {threshold}" for threshold in columns)], rows)


def of_grafd(suite: Suite) -> dict[str, str]:
    _ = suite.grafd_index_seconds
    columns = {}
    for sigma in SIGMAS:
        run = means(suite.substructure, grafd, sigma)
        ad_hoc = means(suite.substructure, grafd, sigma, memoise=False)
        sized = run["after_size_filter"]
        columns[sigma] = {
            "Features": f"{run['features']:,.0f}",
            "After the size filter": f"{sized:,.0f}",
            "– pruned by Rule 1": share(sized - run["after_rule_1"], sized),
            "– then by Rule 2": share(run["after_rule_1"] - run["after_rule_2"], sized),
            "– validated": share(run["validated"], sized),
            "– left to verify": share(run["after_validation"], sized),
            "Hits": f"{run['hits']:,.0f}",
            "– validated, of the hits": share(run["validated"], run["hits"]),
            "Sequences built": f"{run['sequences_built']:,.0f}",
            "Sequences reused": f"{run['sequences_reused']:,.0f}",
            "Verification without memoising ÷ with": (
                f"{figure(ad_hoc['verification_cpu_seconds'] / run['verification_cpu_seconds'])}×"
            ),
        }
    return {"grafd": by_threshold("σ", columns), "validated": validated_by_size(suite.substructure)}


def validated_by_size(questions: Questions) -> str:
    """How many hits validation accepts, summed over the queries of each size."""
    validated, hits = Counter(), Counter()
    for graph in questions.queries.values():
        for sigma in SIGMAS:
            found = nm.containing(questions.collection, graph, sigma, method="grafd", threads=1)
            validated[graph.relationship_count, sigma] += found.stats["validated"]
            hits[graph.relationship_count, sigma] += len(found)
    rows = [
        [size, *(f"{validated[size, sigma]:,} of {hits[size, sigma]:,}" for sigma in SIGMAS)]
        for size in sorted({size for size, _ in hits})
    ]
    return table(["Bonds in the query", *(f"σ = {sigma}" for sigma in SIGMAS)], rows)


def of_pars(suite: Suite) -> dict[str, str]:
    questions = suite.edit_distance
    collection = questions.collection
    indexes, filters, gains = {}, {}, {}

    def build(tau: int, workload: list[nm.Graph] | None) -> tuple[Inverted, float]:
        collection.indexes.pop("pars", None)
        _, seconds = cpu_seconds(nm.build_pars_index, collection, tau, workload=workload, threads=1)
        return Inverted.of(
            collection, collection.indexes["pars"].index, False, Limits.starting_now(None, 1)
        ), seconds

    for tau in TAUS:
        _, random_seconds = build(tau, [])
        unrefined = means(questions, pars, tau)
        inverted, seconds = build(tau, None)
        run = means(questions, pars, tau)
        static, plain = means(questions, pars, tau, recycle=False), means(questions, pars, tau, extend=False)
        indexes[tau] = {
            "Distinct partitions": f"{run['partitions']:,.0f}",
            "Postings per partition": figure(len(inverted.postings) / run["partitions"]),
            "Saved, MB": figure(megabytes(collection, "pars")),
            "Inverted index in memory, MB": figure(inverted.nbytes / 1e6),
            "Random partitioning, CPU s": figure(random_seconds),
            "With refinement, CPU s": figure(seconds),
        }
        stages = ("partition", "size", "label", "dynamic")
        filters[tau] = {f"After the {stage} filter": figure(run[f"after_{stage}_filter"]) for stage in stages}
        filters[tau] |= {
            "Hits": figure(run["hits"]),
            "CPU ms per query": figure(run["ms"]),
            "– in verification": share(1000 * run["verification_cpu_seconds"], run["ms"]),
        }

        def saved(without: dict[str, float], counter: str, run: dict[str, float] = run) -> str:
            return share(without[counter] - run[counter], without[counter])

        gains[tau] = {
            "Recycling: candidates removed": saved(static, "after_dynamic_filter"),
            "Recycling: verification time saved": saved(static, "verification_cpu_seconds"),
            "Extension: candidates it applies to": share(run["extended"], run["after_dynamic_filter"]),
            "– in the paper": f"{PAPER_EXTENDED[tau - 1]}%",
            "Extension: A\\* states saved": saved(plain, "states"),
            "Extension: verification time saved": saved(plain, "verification_cpu_seconds"),
            "Refinement: fewer pass the partition filter": saved(unrefined, "after_partition_filter"),
            "Refinement: fewer pass all filters": saved(unrefined, "after_dynamic_filter"),
        }
    sections = {"pars-index": indexes, "pars-filters": filters, "pars-gains": gains}
    return {name: by_threshold("τ", columns) for name, columns in sections.items()}
