"""Counting AMLSim's rings of four, whole and with one transfer missing, beside hand-tuned Cypher.

A ring with one transfer missing is a path through four accounts that no transfer closes. Both queries drop
parallel transfers at each step and leave out the label checks, which no account fails.
"""

import nearmatch as nm
from benchmarks.database.amlsim import RING, RINGS, read_amlsim
from benchmarks.database.timing import against, best_of

WALKING = """
MATCH (a:Account)
CALL (a) {
    WITH COLLECT { MATCH (a)<-[:TRANSFER]-(x) RETURN DISTINCT x } AS payers
    MATCH (a)-[:TRANSFER]->(b) WHERE b <> a
    WITH DISTINCT a, payers, b
    MATCH (b)-[:TRANSFER]->(c) WHERE c <> a AND c <> b
    WITH DISTINCT a, payers, b, c
    CALL (a, payers, b, c) {
        MATCH (c)-[:TRANSFER]->(d) WHERE d <> a AND d <> b AND d <> c
        WITH DISTINCT d, payers
        RETURN count(*) AS paths, count(CASE WHEN d IN payers THEN 1 END) AS closed
    }
    RETURN sum(paths) AS paths, sum(closed) AS closed
}
RETURN sum(closed) / 4 AS whole, sum(paths) - sum(closed) AS broken
"""
"""Walks each path once, and looks whether its end pays its start."""

MULTIPLYING = """
MATCH (b:Account)
WITH b, COLLECT { MATCH (b)<-[:TRANSFER]-(a) WHERE a <> b RETURN DISTINCT a } AS payers
UNWIND COLLECT { MATCH (b)-[:TRANSFER]->(c) WHERE c <> b RETURN DISTINCT c } AS c
WITH [a IN payers WHERE a <> c] AS firsts,
    COLLECT { MATCH (c)-[:TRANSFER]->(d) WHERE d <> b AND d <> c RETURN DISTINCT d } AS lasts
WITH sum(size(firsts) * size(lasts) - size([a IN firsts WHERE a IN lasts])) AS paths
CALL () {
    MATCH (a:Account)
    CALL (a) {
        MATCH (a)-[:TRANSFER]->(b) WHERE id(b) > id(a)
        WITH DISTINCT a, b
        MATCH (b)-[:TRANSFER]->(c) WHERE id(c) > id(a) AND c <> b
        WITH DISTINCT a, b, c
        MATCH (c)-[:TRANSFER]->(d)-[:TRANSFER]->(a) WHERE id(d) > id(a) AND d <> b AND d <> c
        WITH DISTINCT b, c, d
        RETURN count(*) AS rings
    }
    RETURN sum(rings) AS whole
}
RETURN whole, paths - 4 * whole AS broken
"""
"""Counts the paths around each middle transfer by a product, and walks only towards whole rings."""


def run(server, driver, db, options):
    db.import_graph(read_amlsim(options.data))

    def cypher(query):
        return lambda: list(driver.execute_query(query, routing_="r").records[0]), RINGS.__eq__

    fresh = [db.load_graph("Account", "TRANSFER") for _ in range(10)]  # so that no run finds another's caches

    def count(threads):
        return lambda: nm.count(fresh.pop(), RING, 1, unique=True, threads=threads), RINGS.__eq__

    baseline = "`nm.count` on the loaded graph"
    ours = {
        baseline: count(None),
        "The same on one thread": count(1),
        "`db.count`, with its load": (lambda: db.count(RING, 1, unique=True), RINGS.__eq__),
    }
    theirs = {
        "Cypher, walking every path": cypher(WALKING),
        "Cypher, multiplying degrees": cypher(MULTIPLYING),
    }
    return against(best_of(server, 5, ours) | best_of(server, 2, theirs), baseline, "AMLSim's rings")
