"""A local Neo4j with the plugin, whose store is made once, by the offline importer, and kept.

Each graph's nodes have its name as their label, and its relationships as their type. Those of `transfers`
have their `time` also as the datetime `at`.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

import neo4j
import numpy as np
import pandas as pd

from benchmarks import kept_store
from benchmarks.conditions.suite import EPOCH, Case, Suite, with_durations
from benchmarks.conditions.timing import Timing
from nearmatch.database.local.releases import find_release
from nearmatch.jar.install import install_plugin

GRAPHS = ("transfers", "amlsim", "air")
HEAP = "4g"


@contextmanager
def open_session(suite: Suite) -> Iterator[neo4j.Session]:
    """Start the server, and read the whole store once, so that no question waits for the disk."""
    folder = suite.folder / f"neo4j-{find_release().version}"
    with (
        kept_store.running(
            folder, lambda: _tables(suite), id_type="integer", heap=HEAP, equip=install_plugin
        ) as server,
        neo4j.GraphDatabase.driver(server.uri, auth=server.auth, notifications_min_severity="OFF") as driver,
        driver.session() as session,
    ):
        session.run("MATCH (a)-[t]->() RETURN sum(a.id + t.time + t.amount)").consume()
        yield session


def time_query(session: neo4j.Session, text: str, cap: float, **parameters: object) -> Timing:
    """In wall time. The answer is the first column."""
    start = time.perf_counter()
    try:
        answer = session.run(neo4j.Query(text, timeout=cap), parameters).value()
    except neo4j.exceptions.Neo4jError as error:
        if "TimedOut" in (error.code or ""):
            return Timing(cap)
        raise
    return Timing(time.perf_counter() - start, answer)


def time_cypher(
    suite: Suite, session: neo4j.Session, case: Case, cap: float, *, dated: bool = False
) -> Timing:
    """One statement for the exact matches, and one for those within one. Planning is not timed."""
    question, seconds, counts = suite.question(case), 0.0, []
    for relaxations in [[None], question.optional()][: case.max_missing + 1]:
        text = _statement(suite, case, relaxations)
        text = on_datetimes(suite, text) if dated else text
        session.run(f"EXPLAIN {text}").consume()
        timing = time_query(session, text, max(cap - seconds, 0.01))
        if timing.answer is None:
            return Timing(cap)
        seconds += timing.seconds
        counts.append(timing.answer[0] - sum(counts))
    return Timing(seconds, counts)


def on_datetimes(suite: Suite, text: str) -> str:
    return with_durations(text, suite.windows["transfers"]).replace(".time", ".at")


def _statement(suite: Suite, case: Case, relaxations: list[int | None]) -> str:
    """The conditions are those of the other peers' queries."""
    question, joins = suite.question(case), suite.systems.Joins()
    joins.name = case.graph
    nodes, branches = ", ".join(question.nodes), []
    for without in relaxations:
        paths = (
            f"({u})-[t{number}:{case.graph}]->({v})" for number, (u, v) in question.kept(without).items()
        )
        tests = joins.tests(question, without, question.order, {name: name for name in question.nodes})
        where = " AND ".join(f"id({t[0]}) < id({t[-1]})" if t[1:-1] == " < " else t for t in tests)
        branches.append(f"MATCH {', '.join(paths)} WHERE {where} RETURN DISTINCT {nodes}")
    return f"CALL () {{ {' UNION '.join(branches)} }} RETURN count(*)"


def _tables(suite: Suite) -> kept_store.Tables:
    files = {}
    for graph in GRAPHS:
        table = suite.table(graph)
        headings = [f":START_ID({graph})", f":END_ID({graph})", "time:long", "amount:double"]
        links = table.set_axis(headings, axis=1)
        if graph == "transfers":
            moments = (table["time"].to_numpy() + EPOCH).astype("datetime64[s]")
            links["at:datetime"] = np.datetime_as_string(moments, timezone="UTC")
        files[f"--nodes={graph}"] = pd.DataFrame({f"id:ID({graph})": np.unique(table[["src", "dst"]])})
        files[f"--relationships={graph}"] = links
    return files
