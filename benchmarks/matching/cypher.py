"""Plain Cypher on a real Neo4j, matching exactly. The server is another process, so this is wall time."""

from __future__ import annotations

import time
from contextlib import suppress
from itertools import combinations

import neo4j

import nearmatch as nm
from benchmarks.matching.results import Measurement, Unsolved
from benchmarks.matching.suite import Query, read_plain
from nearmatch.testing import neo4j_server

PLANNING_CAPS = 1.5


def statement(query: Query) -> str:
    """Cypher keeps relationships apart but not nodes, so those with one label are told apart here."""
    labels, edges = read_plain(query.path)
    paths = ", ".join(f"(n{u}:`{labels[u]}`)--(n{w}:`{labels[w]}`)" for u, w in edges)
    apart = [f"n{u} <> n{w}" for u, w in combinations(range(len(labels)), 2) if labels[u] == labels[w]]
    return f"MATCH {paths} WHERE {' AND '.join(apart) or 'true'} RETURN count(*)"


def count(queries: list[Query], cap: float) -> list[Measurement]:
    """Take the queries of one graph, smallest first. Those after an unsolved one are not run."""
    measured: list[Measurement] = []
    with neo4j_server() as server, neo4j.GraphDatabase.driver(server.uri, auth=server.auth) as driver:
        nm.connect(driver).import_graph(queries[0].graph)
        for query in queries:
            if measured and not measured[-1].solved:
                measured.append(Measurement.of("cypher", "Cypher", query, 0, cap, solved=False, skipped=True))
            else:
                measured.append(_measure(driver, query, cap))
    return measured


def _measure(driver: neo4j.Driver, query: Query, cap: float) -> Measurement:
    """Plan first, which the server remembers. Then take the best of three runs, as it warms up."""
    times: list[float] = []
    extra: dict[str, float] = {}
    with driver.session() as session, suppress(Unsolved):
        extra["planning_seconds"], _ = _timed(session, f"EXPLAIN {statement(query)}", PLANNING_CAPS * cap)
        while len(times) < 3 and sum(times) < cap / 2:
            seconds, [counts] = _timed(session, statement(query), cap)
            times.append(seconds)
    if not times:
        return Measurement.of("cypher", "Cypher", query, 0, cap, solved=False, extra=extra)
    return Measurement.of("cypher", "Cypher", query, 0, min(times), counts=counts, extra=extra)


def _timed(session: neo4j.Session, text: str, cap: float) -> tuple[float, list[list[int]]]:
    start = time.perf_counter()
    try:
        rows = session.run(neo4j.Query(text, timeout=cap)).values()
    except neo4j.exceptions.Neo4jError as error:
        if "TimedOut" in (error.code or ""):
            raise Unsolved from error
        raise
    return time.perf_counter() - start, rows
