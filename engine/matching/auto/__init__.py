"""`method="auto"`."""

from nearmatch.engine.matching.auto.node_search import count, find, stream

__all__ = ["count", "find", "stream"]
