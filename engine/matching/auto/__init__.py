"""`method="auto"`."""

from nearmatch.engine.matching.auto.counting import count, count_all, count_weighted
from nearmatch.engine.matching.auto.explaining import explain
from nearmatch.engine.matching.auto.search import find, stream

__all__ = ["count", "count_all", "count_weighted", "explain", "find", "stream"]
