"""Counting by `auto` with a chosen form of candidate sets, which the public call picks by size."""

from nearmatch.engine.matching.auto import search as auto_search
from nearmatch.model.limits import Limits
from nearmatch.queries.matching.search import CountQuery

SET_FORMS = ["sparse", "patched", "dense", "narrow"]


def count_with(sets, graph, pattern, max_missing, threads=1, **chosen):
    task = CountQuery(pattern=pattern, max_missing=max_missing, **chosen).task(
        graph, Limits.starting_now(None, threads)
    )
    counts = auto_search.count(task, sets).counts
    return counts + [0] * (max_missing + 1 - len(counts))
