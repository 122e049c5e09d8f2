"""A real Neo4j Community server that needs no Docker, system Java or Maven."""
