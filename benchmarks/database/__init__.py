"""nearmatch beside plain Cypher on one real server: loading, counting and tagging."""
