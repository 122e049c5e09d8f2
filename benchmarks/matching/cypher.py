"""Plain Cypher on a real Neo4j, matching exactly. The server is another process, so this is wall time."""

from __future__ import annotations

import time
from itertools import combinations

import neo4j

import nearmatch as nm
from benchmarks.matching.results import Measurement
from benchmarks.matching.suite import Query, read_plain


def statement(query: Query) -> str:
    """Cypher keeps relationships apart but not nodes, so those with one label are told apart here."""
    labels, edges = read_plain(query.path)
    paths = ", ".join(f"(n{u}:`{labels[u]}`)--(n{w}:`{labels[w]}`)" for u, w in edges)
    apart = [f"n{u} <> n{w}" for u, w in combinations(range(len(labels)), 2) if labels[u] == labels[w]]
    return f"MATCH {paths} WHERE {' AND '.join(apart) or 'true'} RETURN count(*)"


def count(queries: list[Query], cap: float) -> list[Measurement]:
    """Take the queries of one graph, smallest first. Those after an unsolved one are not run."""
    from nearmatch.testing import neo4j_server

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
    """The best of three runs, so that planning and a cold server are not charged."""
    times: list[float] = []
    with driver.session() as session:
        while len(times) < 3 and sum(times[1:]) < cap / 4:
            start = time.perf_counter()
            try:
                found = session.run(neo4j.Query(statement(query), timeout=cap)).single(strict=True)[0]
            except neo4j.exceptions.Neo4jError as error:
                if "TimedOut" not in (error.code or ""):
                    raise
                break
            times.append(time.perf_counter() - start)
    if not times:
        return Measurement.of("cypher", "Cypher", query, 0, cap, solved=False)
    return Measurement.of("cypher", "Cypher", query, 0, min(times), counts=[found])
