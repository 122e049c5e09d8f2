"""The engine behind `CALL nearmatch.…`: a child of the Neo4j server, which the jar speaks to over stdio.

relay, wire, structs          the conversation with the jar, and its bytes
call, runner, memory_budget   what one call has: the caller's transaction, and a share of the memory
config, arguments             from Cypher's values to a query and its load
watching/                     standing queries, and the journal of commits that they follow
catalogue                     the procedures by name; the other modules hold them
"""
