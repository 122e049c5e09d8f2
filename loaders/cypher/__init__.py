"""Graphs and collections from Neo4j.

A load is one transaction that only reads. That is no snapshot, but Neo4j reuses no id while a transaction
that could have seen it is open. So an id means one element throughout, and a relationship whose end was
not among the nodes read can be dropped: the graph holds what existed during the whole load, and of what
others added or deleted meanwhile, some. Further sessions may read chunks while that transaction is open.
"""
