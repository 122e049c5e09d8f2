"""A test of your own Cypher, against Neo4j with the plugin in a container. First run `make image`."""

pytest_plugins = ["nearmatch.testing.fixtures"]

OPEN_RINGS = """
WITH '(a:Wallet)-[:SENT]->(b:Wallet)-[:SENT]->(c:Wallet)-[back:SENT]->(a)' AS ring
CALL nearmatch.match.stream(ring, {maxMissing: 1})
YIELD nodes, missing WHERE missing = ['back']
RETURN nodes.c.name AS sender, nodes.a.name AS receiver
"""


def test_the_transfer_that_would_close_a_ring(nearmatch_container):
    with nearmatch_container.get_driver() as driver:
        driver.execute_query(
            "CREATE (:Wallet {name: 'Dee'})-[:SENT]->(:Wallet {name: 'Eve'})-[:SENT]->(:Wallet {name: 'Flo'})"
        )
        records, _, _ = driver.execute_query(OPEN_RINGS)
    assert [record.data() for record in records] == [{"sender": "Flo", "receiver": "Dee"}]
