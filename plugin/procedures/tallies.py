"""`nodeCounts.*` and `missingLinks.*`, which keep no match."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from nearmatch.model.errors import InputError, LimitError
from nearmatch.model.graph.arrays import I64
from nearmatch.procedures.call import Call
from nearmatch.procedures.columns import lists_of, nodes_at, picks
from nearmatch.procedures.config import WRITE, options_of
from nearmatch.procedures.matching import LARGEST_INTEGER, ROWS_AT_ONCE, prepare
from nearmatch.procedures.relay import Batch
from nearmatch.procedures.structs import Struct
from nearmatch.procedures.writing import Writer
from nearmatch.queries.matching.missing_links import MissingLinksQuery
from nearmatch.queries.matching.node_counts import NodeCountsQuery

_RELATIONSHIPS_PER_LINK = 3


def stream_node_counts(call: Call, pattern: object, given: Any) -> Iterator[Batch]:
    """Yield the nodes that are in a match, those in the most first. Which others were loaded is chance."""
    config = call.config(given, *options_of(NodeCountsQuery), subject=pattern)
    query, graph = prepare(call, NodeCountsQuery, pattern, config)
    if query.by_role:
        raise InputError("These rows have no column for a role. Call nearmatch.nodeCounts.byRole instead.")
    for rows, columns in _most_first(call.run(query, graph).counts):
        yield {"node": nodes_at(graph, rows)} | columns


def stream_role_counts(call: Call, pattern: object, given: Any) -> Iterator[Batch]:
    """The same with a row for each role that a node has."""
    config = call.config(given, *options_of(NodeCountsQuery), subject=pattern)
    query, graph = prepare(call, NodeCountsQuery, pattern, config)
    counts, roles = call.run(replace(query, by_role=True), graph).by_role, query.pattern.nodes
    assert counts is not None
    for rows, columns in _most_first(counts.reshape(-1, counts.shape[2])):
        nodes, codes = np.divmod(rows, len(roles))
        yield {"node": nodes_at(graph, nodes), "role": picks([str(it.name) for it in roles], codes)} | columns


def _most_first(counts: I64) -> Iterator[tuple[I64, dict[str, Any]]]:
    """Yield some of the rows that have a match, with their columns `matches` and `counts`."""
    may_overflow = int(counts.max(initial=0)) * counts.shape[1] > LARGEST_INTEGER
    if may_overflow and (most := counts.astype(object).sum(axis=1).max()) > LARGEST_INTEGER:
        raise LimitError(f"A node is in {most:,} matches, which is too many for Cypher's integers.")
    counts = counts.astype(np.int64, copy=False)
    totals = counts.sum(axis=1)
    order = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]
    for start in range(0, len(order), ROWS_AT_ONCE):
        rows = order[start : start + ROWS_AT_ONCE]
        yield rows, {"matches": totals[rows], "counts": _lists(counts[rows])}


def stream_links(call: Call, pattern: object, given: Any) -> Iterator[Batch]:
    config = call.config(given, *options_of(MissingLinksQuery), subject=pattern)
    query, graph = prepare(call, MissingLinksQuery, pattern, config)
    links = call.run(query, graph)
    for start in range(0, len(links), ROWS_AT_ONCE):
        part = links[start : start + ROWS_AT_ONCE]
        yield {
            "source": nodes_at(graph, part.sources),
            "target": nodes_at(graph, part.targets),
            "type": picks([kind.type for kind in part.kinds], part.kind_codes),
            "directed": picks([kind.directed for kind in part.kinds], part.kind_codes),
            "completes": part.completes,
            "counts": _lists(part.counts_by_distance(slice(None))),
        }


def write_links(call: Call, pattern: object, given: Any) -> Iterator[Batch]:
    config = call.config(given, *options_of(MissingLinksQuery), *WRITE, subject=pattern)
    writer = Writer(call, config)
    query, graph = prepare(call, MissingLinksQuery, pattern, config)
    links = call.run(replace(query, top_k=writer.bound(query.top_k, _RELATIONSHIPS_PER_LINK)), graph)
    return writer.write(replace(links, asked=query.to_plain), len(links) * _RELATIONSHIPS_PER_LINK)


def _lists(table: I64) -> Struct:
    return lists_of(table, np.arange(len(table) + 1) * table.shape[1])
