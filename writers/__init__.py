"""Results, written out as tags in Neo4j and as tables."""
