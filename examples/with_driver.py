"""Find and tag rings through Neo4j's driver. The server needs no plugin."""

import os

import neo4j

import nearmatch as nm

RING = "(a:Wallet)-[:SENT]->(b:Wallet)-[:SENT]->(c:Wallet)-[:SENT]->(a)"
TRANSFERS = [("Ann", "Bob"), ("Bob", "Cy"), ("Cy", "Ann"), ("Dee", "Eve"), ("Eve", "Flo")]

auth = (os.environ.get("NEO4J_USERNAME", "neo4j"), os.environ["NEO4J_PASSWORD"])
with neo4j.GraphDatabase.driver(os.environ["NEO4J_URI"], auth=auth) as driver, nm.connect(driver) as db:
    driver.execute_query(
        """
        UNWIND $transfers AS transfer
        MERGE (a:Wallet {name: transfer[0]})
        MERGE (b:Wallet {name: transfer[1]})
        MERGE (a)-[:SENT]->(b)
        """,
        transfers=TRANSFERS,
    )

    rings = db.match(RING, max_missing=1, unique=True, id_property="name")
    for ring in rings:
        print(*sorted(ring.nodes.values()), f"with {ring.distance} missing")
    db.write(rings, tag="wallet-rings")

    # A tag is plain data, for any client to read.
    records, _, _ = driver.execute_query(
        """
        MATCH (:NearMatchTag {name: 'wallet-rings'})-[f:NM_FOUND]->()-[:NM_INCLUDES]->(wallet)
        WHERE f.until IS NULL AND f.distance = 0
        RETURN wallet.name AS name ORDER BY name
        """
    )
    print("In a closed ring:", *(record["name"] for record in records))
