"""Find and tag rings through py2neo, with a pattern that is made of its nodes and relationships."""

import os

from py2neo import Graph, Node, Relationship, Subgraph

import nearmatch as nm

TRANSFERS = [("Ann", "Bob"), ("Bob", "Cy"), ("Cy", "Ann"), ("Dee", "Eve"), ("Eve", "Flo")]


def wallets(transfers):
    nodes = {name: Node("Wallet", name=name) for pair in transfers for name in pair}
    return Subgraph(relationships=[Relationship(nodes[a], "SENT", nodes[b]) for a, b in transfers])


ring = wallets([("a", "b"), ("b", "c"), ("c", "a")])  # in a pattern, a name is a variable
print("In memory:", nm.count(wallets(TRANSFERS), ring, max_missing=1, unique=True))

auth = (os.environ.get("NEO4J_USERNAME", "neo4j"), os.environ["NEO4J_PASSWORD"])
graph = Graph(os.environ["NEO4J_URI"], auth=auth)
graph.merge(wallets(TRANSFERS), "Wallet", "name")

with nm.connect(graph) as db:
    rings = db.match(ring, max_missing=1, unique=True, id_property="name")
    for found in rings:
        print(*sorted(found.nodes.values()), f"with {found.distance} missing")
    db.write(rings, tag="wallet-rings")

# The procedures need no more than a client.
print("From Cypher:", graph.evaluate("CALL nearmatch.tags.read('wallet-rings') YIELD key RETURN count(key)"))
