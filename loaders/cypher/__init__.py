"""Loading graphs and collections from Neo4j."""
