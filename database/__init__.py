"""Running Cypher, quoting names, and the local server."""
