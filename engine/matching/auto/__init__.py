"""`method="auto"`."""

from nearmatch.engine.matching.auto.counting import count, count_weighted
from nearmatch.engine.matching.auto.explaining import explain
from nearmatch.engine.matching.auto.search import find, stream
from nearmatch.engine.matching.auto.together import count_all, stream_all

__all__ = ["count", "count_all", "count_weighted", "explain", "find", "stream", "stream_all"]
