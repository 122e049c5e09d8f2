"""Earlier names, until their callers have switched."""

from typing import Any

from nearmatch.engine.matching.task import MatchTask
from nearmatch.queries.matching.pattern_query import method_named as method_named
from nearmatch.queries.matching.search import CountQuery


def match_task(graph: object, pattern: Any, max_missing: int, limits: Any, **options: Any) -> MatchTask:
    return CountQuery(pattern=pattern, max_missing=max_missing, **options).task(graph, limits)
