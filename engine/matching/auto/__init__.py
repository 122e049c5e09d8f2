"""`method="auto"`."""

from nearmatch.engine.matching.auto.explaining import explain
from nearmatch.engine.matching.auto.search import count, find, stream

__all__ = ["count", "explain", "find", "stream"]
