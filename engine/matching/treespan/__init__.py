"""TreeSpan: match a minimal set of the pattern's spanning trees, which together cover every variant.

The filter and the search are in kernel/papers/src/treespan. The order is planned here.
"""

from __future__ import annotations

from functools import partial
from typing import Literal

from nearmatch.engine import _kernel
from nearmatch.engine.matching.runs import PaperMethod, Run, working_bytes
from nearmatch.engine.matching.treespan.order import plan_order

Trees = Literal["on_demand", "all", "separate"]


def configured(*, trees: Trees = "on_demand", dynamic: bool = True, filtered: bool = True) -> PaperMethod:
    """Return TreeSpan, or one of the baselines of its paper.

    Args:
        trees: `"all"` grows every tree first (PrecTSpan). `"separate"` also matches each by itself
            (NaïveTSpan).
        dynamic: Whether the order takes the filter's results into account. If not, this is TSpanQI.
        filtered: Whether to filter at all. Without this and `dynamic`, this is TSpanNF.
    """
    return PaperMethod("treespan", "spanning trees", partial(_search, trees, dynamic, filtered))


def _search(trees: Trees, dynamic: bool, filtered: bool, run: Run) -> None:
    task = run.task
    threshold = run.theta if filtered else None
    search = _kernel.TreeSpanSearch(task.native, run.neighbour_index(), threshold, run.timeout)
    frequencies, candidates = search.node_frequencies, search.candidates
    run.stats.update(fitting=sum(frequencies), candidates=sum(candidates))

    head, arcs = plan_order(frequencies, search.pair_frequencies, candidates if dynamic else None)
    required = [u for u, bound in enumerate(task.anchors) if bound is not None or not task.missing_nodes]
    outcome = search.run(
        theta=run.theta,
        head=head,
        arcs=arcs,
        required=required,
        max_bytes=working_bytes(),
        strategy=trees,
        emit=run.emit,
        batch=run.batch,
        least=run.least,
        timeout=run.timeout,
        threads=1 if run.repeatable else task.limits.threads,
    )
    run.counts = outcome.counts
    run.stats.update(trees=outcome.trees, partial_mappings=outcome.partial_mappings)
    if outcome.halted:
        raise _kernel.Halted


_METHOD = configured()
count, find, stream = _METHOD.count, _METHOD.find, _METHOD.stream
