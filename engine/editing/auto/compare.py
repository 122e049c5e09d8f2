"""The best mapping between two graphs, and what every comparison needs: shared codes and limits."""

from __future__ import annotations

from collections.abc import Sequence

from nearmatch.engine import _kernel
from nearmatch.engine.native import native_graph
from nearmatch.model.errors import LimitError
from nearmatch.model.graph import Graph
from nearmatch.model.limits import Limits

UNBOUNDED = 2**32 - 1


def recode(graph: Graph, other: Graph) -> _kernel.RecodedGraph:
    """Return a graph for the kernel, with the code in `other` of each of its label sets and types.

    All that `other` lacks share one new code, as they are only ever compared with `other`'s.
    """
    labels, types = graph.nodes.labels.values, graph.relationships.types.values
    their_labels, their_types = other.nodes.labels.values, other.relationships.types.values
    if labels is their_labels and types is their_types:
        return _kernel.RecodedGraph(native_graph(graph))
    # Members of one collection have the same labels and types, so the last translation often fits.
    last = other.cache.get("last translation")
    if last is None or last[0] is not labels or last[1] is not types:
        tables = other.cache.get("editing codes")
        if tables is None:
            tables = other.cache["editing codes"] = [
                {value: code for code, value in enumerate(values)} for values in (their_labels, their_types)
            ]
        new_labels = [tables[0].get(label, len(their_labels)) for label in labels]
        new_types = [tables[1].get(name, len(their_types)) for name in types]
        last = other.cache["last translation"] = labels, types, new_labels, new_types
    return _kernel.RecodedGraph(native_graph(graph), last[2], last[3])


def best_mapping(
    a: Graph,
    b: Graph,
    limits: Limits,
    anchors: Sequence[tuple[int, int]],
    at_least: int,
    at_most: float | None,
    max_steps: int,
) -> tuple[int, list[int]] | None:
    """Return the edit distance and, per node of `a`, a position in `b` or `ABSENT`; None above `at_most`.

    Raises TimeoutError when the time or the steps run out, and OverflowError for too large a graph.
    """
    budget = UNBOUNDED if at_most is None else int(min(at_most, UNBOUNDED))
    directed = a.directed and b.directed
    return _kernel.edit_mapping(
        recode(a, b), native_graph(b), directed, anchors, at_least, budget, max_steps, limits.remaining
    )


def too_large(found: str, *, with_costs: bool = False) -> LimitError:
    more = (
        "With costs, memory and thousands of parallel or differently priced relationships limit it sooner. "
    )
    return LimitError(
        f"Edit distance compares graphs of at most {_kernel.EDIT_MAX_NODES:,} nodes and "
        f"{_kernel.EDIT_MAX_RELATIONSHIPS:,} relationships, but {found}. "
        + more * with_costs
        + "Compare smaller parts, or use match to look for a pattern in a large graph."
    )
