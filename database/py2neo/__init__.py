"""A `CypherRunner` on py2neo, for programs that hold a `py2neo.Graph`. Imported on first use."""
