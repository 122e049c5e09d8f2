"""A tag as plain Cypher sees it, and a runner through which a test can step into a write."""

import nearmatch as nm
from nearmatch.database.driver import DriverRunner

RING = "(a:Account)-[ab:PAYS]->(b:Account)-[bc:PAYS]->(c:Account)-[ca:PAYS]->(a)"

ONE_RUN = """
MATCH (t:NearMatchTag {name: $tag}) WITH t, t.version AS v
MATCH (t)-[f:NM_FOUND]->(m) WHERE f.since <= v < coalesce(f.until, v + 1)
RETURN f.distance AS distance,
    COLLECT { MATCH (m)-[i:NM_INCLUDES]->(n) WHERE coalesce(i.since, 0) <= v < coalesce(i.until, v + 1)
        RETURN n.name ORDER BY i.role, n.name } AS names
"""


def pay(cypher, text):
    """`pay(cypher, "ab bc")` makes a pay b and b pay c, and creates those that are new."""
    cypher(
        "UNWIND $pairs AS pair MERGE (a:Account {name: pair[0]}) MERGE (b:Account {name: pair[1]}) "
        "CREATE (a)-[:PAYS]->(b)",
        pairs=[list(pair) for pair in text.split()],
    )


def unpay(cypher, text):
    cypher(
        "UNWIND $pairs AS pair MATCH ({name: pair[0]})-[r:PAYS]->({name: pair[1]}) DELETE r",
        pairs=[list(pair) for pair in text.split()],
    )


def rings(db, **options):
    return db.match(RING, **{"max_missing": 1, "unique": True, "id_property": "name"} | options)


def published(cypher, tag="rings"):
    return sorted(("".join(row["names"]), row["distance"]) for row in cypher(ONE_RUN, tag=tag))


def debris(cypher):
    """Count by kind what should not be there after a write of the database's one tag of rings."""
    (row,) = cypher(
        """MATCH (t:NearMatchTag) RETURN
        size([key IN keys(t) WHERE NOT key IN ['name', 'kind', 'version', 'format']]) AS lease,
        COUNT { (t)-[f:NM_FOUND]->() WHERE f.since > t.version OR f.until > t.version } AS unpublished,
        COUNT { (r:NearMatchRun) WHERE r.version > t.version OR NOT (r)<--() } AS runs,
        COUNT { (m:NearMatch) WHERE NOT (m)<-[:NM_FOUND]-() OR m._lock IS NOT NULL } AS orphans,
        COUNT { (m:NearMatch) WHERE COUNT { (m)-[:NM_INCLUDES]->() } <> 3 } AS halves,
        COUNT { (m:NearMatch)<-[f:NM_FOUND]-(), (m)<-[g:NM_FOUND]-()
            WHERE f.since <= g.since < coalesce(f.until, g.since + 1) } AS overlaps,
        COUNT { MATCH (m:NearMatch)-[:NM_INCLUDES]->(n) WITH m, n ORDER BY id(n) WITH m, collect(n) AS nodes
            WITH nodes, count(m) AS copies WHERE copies > 1 RETURN nodes } AS twins"""
    )
    return {kind: count for kind, count in row.items() if count}


def expected(matches):
    return sorted(("".join(found.nodes.values()), found.distance) for found in matches)


def summary(created=0, changed=0, kept=0, removed=0, skipped=0):
    return nm.WriteSummary(created, changed, kept, removed, skipped)


class Meddling(DriverRunner):
    """Calls `after(number)` after each commit, and `before(query)` ahead of each statement."""

    def __init__(self, driver, *, after=None, before=None):
        super().__init__(driver, None)
        self.after, self.before, self.commits = after, before, 0

    def _transact(self, work, write, seconds):
        def step(run, query, parameters):
            if self.before:
                self.before(query)
            return run(query, **parameters)

        result = super()._transact(lambda run: work(lambda q, /, **p: step(run, q, p)), write, seconds)
        if write:
            self.commits += 1
            if self.after:
                self.after(self.commits)
        return result
