from support.server import cypher, db, no_server, server  # noqa: F401
