"""Loading from a real Neo4j on a small heap, beside bare reads of the same relationships."""

import os
from unittest.mock import patch

import neo4j
import numpy as np

import nearmatch as nm
from benchmarks.database.timing import against, best_of
from benchmarks.scale import store
from benchmarks.scale.measuring import Memory, in_fresh_process, megabytes

HEAP = "512m"
REPEATS = 3
BARE_ROWS = 2**19
SEEK = "MATCH (a)-[r:LINK]->(b) WHERE id(r) IN range($low, $high) RETURN "
BASELINE = "Bare read of the three id columns"


def run(options):
    return {"loading": _store(options, gaps=False), "gaps": _store(options, gaps=True)}


def _store(options, gaps):
    count = options.relationships
    sources, targets = store.ends(count, gaps)
    expected = np.sort(sources << 32 | targets)
    with (
        store.running(options.folder, count, HEAP, gaps) as server,
        neo4j.GraphDatabase.driver(server.uri, auth=server.auth, notifications_min_severity="OFF") as driver,
    ):
        last = driver.execute_query("MATCH ()-[r]->() RETURN max(id(r))", routing_="r").records[0][0]

        def bare(*columns):
            query = SEEK + ", ".join(f"collect(id({column}))" for column in columns)
            return sum(
                len(
                    driver.execute_query(query, low=low, high=low + BARE_ROWS - 1, routing_="r").records[0][0]
                )
                for low in range(0, last + 1, BARE_ROWS)
            )

        def load(**settings):
            with patch.dict(os.environ, settings):
                return nm.connect(driver).load_graph("Thing", "LINK")

        def is_the_graph(graph):
            a, b = (graph.nodes.stored.ids[end] for end in graph.adjacency.endpoints())
            return np.array_equal(np.sort(a << 32 | b), expected)

        contenders = {
            BASELINE: (lambda: bare("r", "a", "b"), count.__eq__),
            "`db.load_graph`": (load, is_the_graph),
        }
        if not gaps:
            contenders["The same on one session"] = (lambda: load(NEARMATCH_LOAD_SESSIONS="1"), is_the_graph)
            contenders["Bare read of `id(r)` alone"] = (lambda: bare("r"), count.__eq__)
        costs = best_of(server, REPEATS, contenders)
        memory = in_fresh_process(_memory, server.uri, server.auth)
    heading = f"{count:,} relationships, {'node ids with gaps' if gaps else 'dense ids'}"
    return f"{against(costs, BASELINE, heading)}\n\n{memory}"


def _memory(uri, auth):
    with nm.connect(uri, auth=auth) as db:
        pattern, estimate, memory = nm.Pattern("(:Absent)"), db.estimate(), Memory()
        graph = db.load_graph()
        nm.count(graph, pattern, unknown_names="absent")
        return (
            f"The process grew by {megabytes(memory.now())} MB, and {megabytes(memory.peak())} MB at most. "
            f"The estimate was {megabytes(estimate.held_bytes)} and {megabytes(estimate.peak_bytes)} MB."
        )
