"""Results as tagged subgraphs in Neo4j."""
