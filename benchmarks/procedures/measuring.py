"""The three measurements. Each takes a session on the transfers, projected as 'bank', and returns a table."""

import random
import statistics
import time

from benchmarks.database.amlsim import FLAGGED_RINGS, RING, RINGS
from benchmarks.database.timing import table
from nearmatch.procedures.settings import WRITE_LIMIT

ROWS = 100_000
TRIANGLE = "(a:Account)-[:TRANSFER]->(b:Account)-[:TRANSFER]->(c:Account)-[:TRANSFER]->(a)"
FLAGGED = f"{RING} WHERE a.isFraud = 1 AND b.isFraud = 1 AND c.isFraud = 1 AND d.isFraud = 1"

_ANCHORED = "MATCH (n) WHERE id(n) = $id CALL nearmatch.match"
_AROUND = "graph: 'bank', maxMissing: 1, anchors: {a: n}"
_SMALL = {
    "`RETURN 1`": "RETURN 1",
    "`match.count`, triangles at one account": f"{_ANCHORED}.count($triangle, {{{_AROUND}}}) "
    "YIELD matches RETURN matches",
    "`match.stream`, the nearest 10 of those": f"{_ANCHORED}.stream($triangle, {{{_AROUND}, limit: 10}}) "
    "YIELD nodes, relationships RETURN nodes, relationships",
    "The same with a `LIMIT 10` clause": f"{_ANCHORED}.stream($triangle, {{{_AROUND}}}) "
    "YIELD nodes, relationships RETURN nodes, relationships LIMIT 10",
}

_PATHS = f"MATCH (a)-[x:TRANSFER]->(b)-[y:TRANSFER]->(c)-[z:TRANSFER]->(d) WITH * LIMIT {ROWS}"
_MATCHES = (
    "CALL nearmatch.match.stream($ring, {graph: 'bank', maxMissing: 1, unique: true}) "
    f"YIELD nodes, relationships WITH * LIMIT {ROWS}"
)
_STREAMS = {
    "Four nodes": ("a, b, c, d", "nodes.a, nodes.b, nodes.c, nodes.d"),
    "Four nodes and their relationships": (
        "{a: a, b: b, c: c, d: d}, {x: x, y: y, z: z}",
        "nodes, relationships",
    ),
    "One node": ("d", "nodes.d"),
    "Nothing: only counted, on the server": ("count(d)", "count(nodes.d)"),
}


def timed(session, query, **parameters):
    start = time.perf_counter()
    rows = session.run(query, parameters).values()
    return time.perf_counter() - start, rows


def small_calls(session, calls):
    """Each kind takes its turn on one random account after another. As many rounds go before, untimed."""
    accounts = session.run("MATCH (n:Account) RETURN id(n) ORDER BY id(n)").value()
    seconds = {name: [] for name in _SMALL}
    for account in random.Random(0).sample(accounts, 2 * calls):
        answers = []
        for name, query in _SMALL.items():
            took, rows = timed(session, query, id=account, triangle=TRIANGLE)
            seconds[name].append(took)
            answers.append(rows)
        _, counts, *streams = answers
        if {len(rows) for rows in streams} != {min(10, sum(count for (count,) in counts))}:
            raise SystemExit(f"The count and the streams disagree at the account {account}.")
    medians = {name: 1000 * statistics.median(taken[calls:]) for name, taken in seconds.items()}
    slowest = {name: 1000 * statistics.quantiles(taken[calls:], n=20)[-1] for name, taken in seconds.items()}
    base = medians["`RETURN 1`"]
    return table(
        ["Statement", "Median, ms", "Over `RETURN 1`", "95th percentile"],
        [[name, f"{ms:.1f}", f"{ms - base:.1f}", f"{slowest[name]:.1f}"] for name, ms in medians.items()],
    )


def streams(session, repeats):
    lines = []
    for name, returned in _STREAMS.items():
        best = [float("inf")] * 2
        for _ in range(repeats):
            for side, start in enumerate((_PATHS, _MATCHES)):
                took, count = _drained(session, f"{start} RETURN {returned[side]}")
                if count != ROWS:
                    raise SystemExit(f"{count:,} rows, and not {ROWS:,}, from: {start}")
                best[side] = min(best[side], took)
        lines.append([name, f"{best[0]:.2f}", f"{best[1]:.2f}", f"{best[1] / best[0]:.2f}"])
    return table(["Each row returns", "Cypher, s", "`match.stream`, s", "Ratio"], lines)


def _drained(session, query):
    start = time.perf_counter()
    count = 0
    for row in session.run(query, ring=RING):
        count += row[0] if isinstance(row[0], int) else 1
    return time.perf_counter() - start, count


def from_cypher_alone(session):
    """Each call loads for itself. The last is the largest write that the default limit allows."""
    session.run("CALL nearmatch.setup()").consume()
    near, most = {"maxMissing": 1, "unique": True}, WRITE_LIMIT // 5
    count = "CALL nearmatch.match.count($pattern, $config) YIELD matches RETURN matches"
    write = "CALL nearmatch.match.write($pattern, $config) YIELD created RETURN created"
    largest = {"tag": "most", "limit": most, "partial": "replace"}
    lines = []
    for name, query, pattern, config, wanted in [
        ("Count all rings", count, RING, {}, RINGS),
        ("Count the flagged rings", count, FLAGGED, {}, FLAGGED_RINGS),
        ("Tag the flagged rings", write, FLAGGED, {"tag": "flagged"}, [sum(FLAGGED_RINGS)]),
        ("The largest write allowed", write, RING, largest, [most]),
    ]:
        took, rows = timed(session, query, pattern=pattern, config=near | config)
        if [value for (value,) in rows] != wanted:
            raise SystemExit(f"Wrong answer to: {name}")
        lines.append([name, " + ".join(f"{value:,}" for value in wanted), f"{took:.1f}"])
    return table(["Question", "Matches", "Seconds"], lines)
