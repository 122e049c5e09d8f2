"""Random questions and a database for them, for loads that follow routes."""

import random

import networkx as nx

from support.graphs import random_graph


def random_question(rng):
    """Return a pattern's text, its anchored nodes, and the options of a search."""
    size, missing_nodes = rng.choice([1, 2, 3, 3, 4, 4, 5]), rng.random() < 0.25
    pairs = [(i, rng.randrange(i)) for i in range(1, size)]
    pairs += [(rng.randrange(size), rng.randrange(size)) for _ in range(rng.choice([0, 1, 1, 2, 3]))]
    fits = ["", "", "", ":A", ":A|B", ":!B", " WHERE n{0}.w > 0"]
    parts = [f"(n{i}{rng.choice(fits).format(i)})" for i in range(size)]
    for r, pair in enumerate(pairs):
        a, b = rng.sample(pair, 2)
        details = rng.choice(["", "", ":x", ":x", ":x|y", ":!y", f" WHERE r{r}.w > 0"])
        parts.append(f"(n{a})-[r{r}{details}]-{rng.choice(['>', '>', ''])}(n{b})")
    text = ", ".join(parts)
    if not missing_nodes and size > 1 and rng.random() < 0.4:
        a, b = rng.sample(range(size), 2)
        tests = [
            f"NOT (n{a})-[:y]->(n{b})",
            f"NOT (n{a})--(n{b})",
            f"(n{a})-[:x]->(n{b})",
            f"n{a}.w <= n{b}.w",
        ]
        text += " WHERE " + rng.choice([*tests, f"r0.w <= r{len(pairs) - 1}.w"])
    options = {
        "max_missing": rng.choice([0, 0, 1, 1, 2, 3]),
        "missing_nodes": missing_nodes,
        "induced": not missing_nodes and rng.random() < 0.2,
    }
    return text, [f"n{i}" for i in rng.sample(range(size), min(size, rng.choice([1, 1, 1, 2])))], options


def fill(db, cypher, seed, nodes, relationships):
    db.import_graph(random_graph(random.Random(seed), nx.MultiDiGraph, nodes, relationships))
    cypher("MATCH (n) SET n.w = n.id % 4, n.kind = ['A', 'A', 'B', null][n.id % 4]")
    cypher("MATCH (n) SET n.code = CASE n.id % 3 WHEN 0 THEN 'c' + n.id ELSE -n.id END")
    cypher("MATCH (a)-[r]->(b) SET r.w = (a.id + 2 * b.id) % 5")
    cypher("MATCH (a)-[r]->(b) SET r.kind = ['x', 'y', 'x', null][(a.id + b.id) % 4]")
    db.write(db.match("(a:B)"), "never loaded")
