"""Tagging four-node matches, beside bare batched creation of as many nodes and relationships."""

from dataclasses import replace

import numpy as np

import nearmatch as nm
from benchmarks.database.loading import random_graph
from benchmarks.database.timing import against, best_of

PATH = "(a:Thing)-[:LINK]->(b:Thing)-[:LINK]->(c:Thing)-[:LINK]->(d:Thing)"
BATCH = 2500
BARE = """
MATCH (t:BareTag) UNWIND $rows AS row
CREATE (t)-[:FOUND {since: 1, distance: 0, missing: [], relationships: row[1]}]->
    (m:Bare {key: row[0], firstSeen: datetime()})
WITH m, row UNWIND range(0, 3) AS i MATCH (n) WHERE id(n) = row[2][i]
CREATE (m)-[:INCLUDES {role: ['a', 'b', 'c', 'd'][i]}]->(n)
"""


def run(server, driver, db, options):
    count, spare = options.matches, options.matches // 100
    db.import_graph(random_graph(count), id_property=None)
    found = db.match(PATH, limit=10 * count)
    rows = np.sort(np.random.default_rng(0).choice(len(found), count + spare, replace=False))
    first, second = (
        replace(found, mappings=found.mappings[part], distances=found.distances[part], stopped_by=None)
        for part in (rows[:count], rows[spare:])
    )
    graph = found.graph
    served = graph.relationships.ids.at(first.assign(first.mappings)).tolist()
    nodes = graph.nodes.stored.ids[first.mappings].tolist()
    plain = [[f"{number:032x}", *row] for number, row in enumerate(zip(served, nodes, strict=True))]

    def bare(rows=plain):
        starts = range(0, len(rows), BATCH)
        results = (driver.execute_query(BARE, rows=rows[start : start + BATCH]) for start in starts)
        return sum(result.summary.counters.relationships_created for result in results)

    driver.execute_query("CREATE (:BareTag)")
    bare(plain[: count // 10])  # both sides get a warm server
    db.write(first[: count // 10], "warm", partial="replace")
    baseline = "Bare `UNWIND … CREATE`"
    contenders = {
        baseline: (bare, lambda created: created == 5 * count),
        "`db.write`, a new tag": (
            lambda: db.write(first, "paths"),
            nm.WriteSummary(count, 0, 0, 0, 0).__eq__,
        ),
        "`db.write`, nothing changed": (lambda: db.write(first, "paths"), lambda done: done.kept == count),
        "`db.write`, 1% replaced": (
            lambda: db.write(second, "paths"),
            nm.WriteSummary(spare, 0, count - spare, spare, 0).__eq__,
        ),
    }
    return against(best_of(server, 1, contenders), baseline, f"{count:,} matches")
