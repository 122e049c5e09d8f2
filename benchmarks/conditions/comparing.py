"""The parts that ask nearmatch and its peers the same questions. Each returns sections of the page."""

from __future__ import annotations

import ctypes
import gc
import time
from argparse import Namespace
from collections import defaultdict
from dataclasses import replace
from itertools import groupby

from benchmarks.conditions import peers, server
from benchmarks.conditions.suite import RESEEDED, Case, Suite
from benchmarks.conditions.timing import Timing, check_answers, format_answer, mean_ratio, ratio, time_count
from benchmarks.matching.page import figure, table

PEERS = {
    "duckdb": "DuckDB",
    "ladybug": "Ladybug",
    "cypher": "Cypher",
    "reference": "Reference",
    "rings": "Rings",
}
Timings = dict[str, dict[Case, Timing]]
"""By system."""


def chosen_cases(suite: Suite, options: Namespace) -> list[Case]:
    return [
        case
        for case in suite.answers
        if (not options.graphs or case.graph in options.graphs)
        and (not options.questions or {case.name, case.cell} & set(options.questions))
    ]


def questions(suite: Suite, options: Namespace) -> dict[str, str]:
    cases = chosen_cases(suite, options)
    found, kept = _measure(suite, cases, options.peers, options)
    for case in cases:
        check_answers(case, {name: own.get(case) for name, own in found.items()}, suite.answers[case])
    ours, first = found["nearmatch"], found["first"]
    rows = [
        [case.title, first[case], ours[case], found["duckdb"].get(case, ""), figure(kept[case])]
        for case in cases
        if case.graph == "transfers"
    ]
    return {
        "questions": _by_question(cases, found, options.peers),
        "summary": _summary(cases, found, options.peers),
        "first": table(["Question", "First call", "Later calls", "DuckDB", "Bytes kept per transfer"], rows),
    }


def reseeded(suite: Suite, options: Namespace) -> dict[str, str]:
    cases = [
        replace(case, graph=RESEEDED) for case in chosen_cases(suite, options) if case.graph == "transfers"
    ]
    names = [name for name in options.peers if name in ("duckdb", "reference", "rings")]
    found, _ = _measure(suite, cases, names, options)
    for case in cases:
        check_answers(case, {"nearmatch": found["nearmatch"][case]} | {n: found[n].get(case) for n in names})
    return {"reseeded": f"{_summary(cases, found, names)}\n\n{_by_question(cases, found, names)}".strip()}


def procedures(suite: Suite, options: Namespace) -> dict[str, str]:
    """Rings on datetimes, from Cypher."""
    call = "CALL nearmatch.match.count($pattern, $config) YIELD matches RETURN matches"
    config = {"graph": "bank", "unique": True, "threads": 1, "timeout": options.cap}
    load = {"labels": "transfers", "types": "transfers", "relationshipProperties": ["at"]}
    rows = []
    with server.open_session(suite) as session:
        start = time.perf_counter()
        session.run("CALL nearmatch.graph.project('bank', $load)", load=load).consume()
        projecting = time.perf_counter() - start
        for case in (Case("transfers", "tcycle4"), Case("transfers", "tcycle6")):
            pattern = server.on_datetimes(suite, suite.pattern(case))
            first, later = (
                server.time_query(session, call, 2 * options.cap, pattern=pattern, config=config)
                for _ in range(2)
            )
            plain = server.time_cypher(suite, session, case, options.cap, dated=True)
            check_answers(case, {"first": first, "later": later, "cypher": plain}, suite.answers[case])
            rows.append([case.title, format_answer(later, plain), first, later, plain, ratio(plain, later)])
    header = ["Question", "Answer", "`match.count`", "Again", "Plain Cypher", "Cypher ÷ again"]
    return {"procedures": f"{table(header, rows)}\n\nMaking the projection took {figure(projecting)} s."}


def _measure(suite: Suite, cases: list[Case], names: list[str], options: Namespace) -> tuple[Timings, dict]:
    """Return the timings, and the bytes per relationship that each first call left allocated."""
    found: Timings = defaultdict(dict)
    kept = {}
    for case in cases:
        pattern = suite.pattern(case)
        graph = suite.graph(case.graph)
        before = _allocated_bytes()
        first = found["first"][case] = time_count(graph, pattern, case.max_missing, options.cap)
        kept[case] = max(0, _allocated_bytes() - before) / graph.relationship_count
        finished = first.answer is not None
        later = time_count(graph, pattern, case.max_missing, options.cap, runs=3) if finished else first
        found["nearmatch"][case] = later
    for graph, own in groupby(cases, lambda case: case.graph):
        own = list(own)
        if "duckdb" in names:
            found["duckdb"] |= peers.duckdb(suite, own, options.cap, plain=graph != RESEEDED)
        if "ladybug" in names:
            found["ladybug"] |= peers.ladybug(suite, own, options.short_cap)
        if "reference" in names:
            found["reference"] |= peers.reference(suite, own)
        if "rings" in names:
            found["rings"] |= peers.rings(suite, own)
    if "cypher" in names:
        with server.open_session(suite) as session:
            for case in cases:
                exact = found["cypher"].get(replace(case, max_missing=0))
                hopeless = exact is not None and exact.answer is None
                found["cypher"][case] = (
                    exact if hopeless else server.time_cypher(suite, session, case, options.short_cap)
                )
    return found, kept


def _by_question(cases: list[Case], found: Timings, names: list[str]) -> str:
    rows = [
        [
            f"`{case.graph}`" if case is next(c for c in cases if c.graph == case.graph) else "",
            case.title,
            format_answer(*(own.get(case) for own in found.values())),
            *(found[name].get(case, "") for name in ["nearmatch", *names]),
        ]
        for case in cases
    ]
    return table(["Graph", "Question", "Answer", "nearmatch", *map(PEERS.get, names)], rows, text_columns=2)


def _summary(cases: list[Case], found: Timings, names: list[str]) -> str:
    rows = []
    for name in names:
        pairs = [(found[name][case], found["nearmatch"][case]) for case in cases if case in found[name]]
        pairs.sort(key=lambda pair: pair[0].seconds / pair[1].seconds)
        if pairs:
            finished = f"{sum(theirs.answer is not None for theirs, _ in pairs)} of {len(pairs)}"
            rows.append([PEERS[name], finished, mean_ratio(pairs), ratio(*pairs[0]), ratio(*pairs[-1])])
    return table(["Peer", "Finished", "Its time ÷ nearmatch's, geometric mean", "Least", "Greatest"], rows)


class _MallocInfo(ctypes.Structure):
    _fields_ = [
        (name, ctypes.c_size_t)
        for name in "arena ordblks smblks hblks hblkhd usmblks fsmblks uordblks fordblks keepcost".split()  # noqa: SIM905
    ]


def _allocated_bytes() -> int:
    """What numpy and the kernel hold, as glibc counts it."""
    gc.collect()
    function = ctypes.CDLL(None).mallinfo2
    function.restype = _MallocInfo
    info = function()
    return info.uordblks + info.hblkhd
