"""Counting by `auto` with a chosen form of candidate sets, which the public call picks by size."""

from nearmatch.engine.matching.auto import search as auto_search
from nearmatch.queries import options
from nearmatch.queries.matching.task import match_task

SET_FORMS = ["sparse", "patched", "dense", "narrow"]


def count_with(sets, graph, pattern, max_missing, threads=1, **chosen):
    task = match_task(graph, pattern, max_missing, options.limits(None, threads), **chosen)
    counts = auto_search.count(task, sets).counts
    return counts + [0] * (max_missing + 1 - len(counts))
