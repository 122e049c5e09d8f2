"""The three papers' methods and their baselines, and calling one directly."""

from nearmatch.engine.matching import sapper, sasum, treespan
from nearmatch.model.limits import Limits
from nearmatch.queries.matching.search import CountQuery
from support.graphs import sketch

METHODS = ["treespan", "sapper", "sasum"]
BASELINES = {
    "PrecTSpan": treespan.configured(trees="all"),
    "NaiveTSpan": treespan.configured(trees="separate"),
    "TSpanQI": treespan.configured(dynamic=False),
    "TSpanNF": treespan.configured(dynamic=False, filtered=False),
    "BSAPPER": sapper.configured(basic=True),
    "NAIVE": sasum.configured(sharing="none"),
    "SHARE": sasum.configured(sharing="terminals"),
    "ordered": sasum.configured(ordered=True),
}


def task_of(graph, pattern, theta, **settings):
    """Text is read as a sketch, unless it is a pattern in brackets."""
    graph, pattern = (sketch(g) if isinstance(g, str) and g[0] != "(" else g for g in (graph, pattern))
    return CountQuery(pattern=pattern, max_missing=theta, **settings).task(
        graph, Limits.starting_now(None, 1)
    )
