"""Counting by `auto` with a chosen form of candidate sets, which the public call picks by size."""

from nearmatch.engine import budgeted
from nearmatch.queries import options
from nearmatch.queries.match_options import match_task

SET_FORMS = ["sparse", "patched", "dense", "narrow"]


def count_with(sets, graph, pattern, max_missing, threads=1, **chosen):
    task = match_task(graph, pattern, max_missing, options.effort(None, threads), **chosen)
    counts = budgeted.count(task, sets).counts
    return counts + [0] * (max_missing + 1 - len(counts))
