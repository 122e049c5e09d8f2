"""What a call from Cypher costs, beside plain Cypher on the same server."""
