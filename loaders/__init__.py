"""Neo4j and users' files, read into graphs and collections."""
