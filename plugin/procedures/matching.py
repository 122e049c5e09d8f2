"""`match.stream`, `match.count`, `match.estimate`, `match.explain` and `match.write`."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from nearmatch.loaders.cypher.anchors import StoredId
from nearmatch.loaders.cypher.options import Load
from nearmatch.loaders.cypher.through import count_selected
from nearmatch.loading import select_through
from nearmatch.model.errors import InputError, LimitError, SearchTimeout
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import ABSENT
from nearmatch.model.messages import option
from nearmatch.model.options import flag
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.roles import Roles
from nearmatch.model.warning import warn
from nearmatch.procedures.arguments import ids_in, subject_of
from nearmatch.procedures.call import Call, in_batches
from nearmatch.procedures.columns import (
    node_column,
    node_maps,
    picks,
    records,
    relationship_column,
    relationship_maps,
)
from nearmatch.procedures.config import WRITE, Config, camel_case, options_of
from nearmatch.procedures.relay import Batch
from nearmatch.procedures.structs import Node, Relationship
from nearmatch.procedures.writing import Writer, require_in_time
from nearmatch.queries.matching.estimate import EstimateCountQuery
from nearmatch.queries.matching.explain import ExplainQuery
from nearmatch.queries.matching.pattern_query import PatternQuery
from nearmatch.queries.matching.search import CountQuery, IterMatchesQuery, MatchQuery

Q = TypeVar("Q", bound=PatternQuery[Any])

FIRST_ROWS, ROWS_AT_ONCE = 32, 8192
LARGEST_INTEGER = 2**63 - 1
_REASONS = (None, "absent", "predicate")


def prepare(
    call: Call,
    kind: type[Q],
    pattern: object,
    config: Config,
    data_for: Callable[[Q, Config], Graph] | None = None,
) -> tuple[Q, Graph]:
    """Return a call's query, with its nodes and relationships as ids, and the graph to search."""
    given = dict(config)
    if isinstance(anchors := config.get("anchors"), dict):
        given["anchors"] = {name: _anchor(value) for name, value in anchors.items()}
    if "through" in config:
        given["through"] = _through(config["through"])
    query = kind.of(given, pattern=subject_of(call, pattern, config, None))
    projection = call.projection(config)
    if query.is_through:
        load = Load.of(config if projection is None else projection.options)
        query = select_through(call.runner, load, query)
    graph = (data_for or call.data_for)(query, config)
    if projection is not None and query.selected:
        _warn_if_newer(call, projection.name, graph, query.selected)
    if query.anchors:
        query = replace(query, anchors={name: _as_ids(graph, ids) for name, ids in query.anchors.items()})
    return query, graph


def count(call: Call, pattern: object, given: Any) -> Iterator[Batch]:
    config = call.config(given, *options_of(CountQuery), subject=pattern)
    counts = call.run(*prepare(call, CountQuery, pattern, config)).by_distance
    if max(counts) > LARGEST_INTEGER:
        raise LimitError(f"The counts by distance are {counts}, and too large for Cypher's integers.")
    return in_batches({"distance": distance, "matches": found} for distance, found in enumerate(counts))


def estimate(call: Call, pattern: object, given: Any) -> Iterator[Batch]:
    """The numbers are floats, since they can pass Cypher's integers."""
    config = call.config(given, *options_of(EstimateCountQuery), subject=pattern)
    estimates = call.run(*prepare(call, EstimateCountQuery, pattern, config))
    return in_batches(
        {"distance": distance, "exact": it.exact, "complete": estimates.complete}
        | {"matches": _as_float(it.value), "low": _as_float(it.low), "high": _as_float(it.high)}
        for distance, it in enumerate(estimates)
    )


def _as_float(count: int) -> float:
    return float(count) if count <= sys.float_info.max else math.inf


def explain(call: Call, pattern: object, given: Any) -> Iterator[Batch]:
    config = call.config(given, *options_of(ExplainQuery), subject=pattern)
    plan = call.run(*prepare(call, ExplainQuery, pattern, config))
    return in_batches(
        [{camel_case(name): value for name, value in plan.to_dict().items()} | {"text": str(plan)}]
    )


def stream(call: Call, pattern: object, given: Any) -> Iterator[Batch]:
    config = call.config(given, *options_of(MatchQuery), "with_failed", subject=pattern)
    with_failed = flag("with_failed", config.get("with_failed", False))
    if "limit" in config or "order_by" in config:
        found = iter([require_in_time(call.run(*prepare(call, MatchQuery, pattern, config)))])
    else:
        found = _nearest_first(call, *prepare(call, IterMatchesQuery, pattern, config))
    size = FIRST_ROWS  # batches start small, as a LIMIT often wants few
    for matches in found:
        call.record(stats=dict(matches.stats))
        start = 0
        while start < len(matches):
            yield match_batch(matches[start : start + size], with_failed)
            start, size = start + size, min(4 * size, ROWS_AT_ONCE)


def write(call: Call, pattern: object, given: Any) -> Iterator[Batch]:
    config = call.config(given, *options_of(MatchQuery), *WRITE, subject=pattern)
    writer = Writer(call, config)
    query, graph = prepare(call, MatchQuery, pattern, config)
    sizes = np.array([len(fixed.nodes) for fixed in query.pattern.fixed])
    found = call.run(replace(query, limit=writer.bound(query.limit, int(sizes.min()) + 1)), graph)
    choices = np.zeros(len(found), dtype=np.intp) if found.choices is None else found.choices
    return writer.write(replace(found, asked=query.to_plain), len(found) + int(sizes[choices].sum()))


def _anchor(value: Any) -> list[Any]:
    """Null is no node, and matches nothing."""
    items = value if isinstance(value, list) else [value]
    return [StoredId(item.id) if isinstance(item, Node) else item for item in items if item is not None]


def _through(value: Any) -> list[Any]:
    """Null is no relationship, as where one is missing from a match."""
    items = value if isinstance(value, list) else [value]
    for item in items:
        if isinstance(item, Node):
            raise InputError(
                option("through")
                + " takes relationships, not a node. Fix a node by "
                + option("anchors")
                + "."
            )
    return [StoredId(it.id) if isinstance(it, Relationship) else it for it in items if it is not None]


def _warn_if_newer(call: Call, name: str, graph: Graph, selected: Sequence[str]) -> None:
    """Say so if a projection lacks chosen relationships that its load would take today."""
    lacking = [it for it in selected if graph.relationships.ids.find(it) is None]
    if lacking and graph.origin and graph.origin.load is not None:
        selection = Load.from_plain(graph.origin.load).selection()
        if newer := count_selected(call.runner, selection, lacking):
            warn(
                f"The projection {name!r} lacks {newer:,} of the {len(selected):,} relationships to search "
                "through, since it is older than they are. Project it again, or leave graph out."
            )


def _as_ids(graph: Graph, items: list[Any]) -> list[Any]:
    """A real node that the graph lacks does not exist for the search, and matches nothing."""
    numbers = [item.number for item in items if isinstance(item, StoredId)]
    return (ids_in(graph, numbers) if numbers else []) + [
        item for item in items if not isinstance(item, StoredId)
    ]


def _nearest_first(call: Call, query: IterMatchesQuery, graph: Graph) -> Iterator[Matches]:
    """`auto` lists one distance after another. A paper's method is made to, by a search for each."""

    def search(query: IterMatchesQuery) -> Iterator[Matches]:
        batches = call.run(query, graph)
        call.callback(batches.close)
        call.record()
        return batches

    if query.method == "auto":
        yield from search(query)
        return
    limits = query.start_clock()
    with suppress(SearchTimeout):  # it would name only what was left of the time
        for distance in range(min(query.max_missing, len(query.pattern.relationships)) + 1):
            if (timeout := limits.remaining) == 0:
                break
            for found in search(replace(query, max_missing=distance, timeout=timeout)):
                yield found[int(np.searchsorted(found.distances, distance)) :]
        else:
            return
    raise limits.timed_out("Listing the matches", "The rows so far are only some of them.")


def match_batch(matches: Matches, with_failed: bool) -> Batch:
    pattern, served = matches.pattern, matches.served()
    names = [str(relationship.name) for relationship in pattern.relationships]
    matches, lacks = replace(matches, assigned=served), np.zeros(served.shape, dtype=np.uint8)
    for rows, part in matches.parts():
        own = part.served()
        cells = np.ix_(rows, np.array(pattern.locate(part.pattern)[1], dtype=np.intp))
        lacks[cells] = (own == ABSENT).astype(np.uint8) + part.failed(part.mappings, own)
    if with_failed:
        served = served.copy()
        for row, r, failing in matches.failing():
            served[row, r] = failing[0] if failing else ABSENT
    kinds, codes = _distinct_rows(lacks)
    reasons = [{name: _REASONS[c] for name, c in zip(names, kind, strict=True) if c} for kind in kinds]
    return _elements(replace(matches, assigned=served)) | {
        "missing": picks([list(kind) for kind in reasons], codes),
        "reasons": picks(reasons, codes),
        "distance": matches.distances,
    }


def _elements(matches: Matches) -> dict[str, Any]:
    """Return the columns `nodes` and `relationships`. A path has a list in each."""
    graph, pattern, mappings = matches.graph, matches.pattern, matches.mappings
    if not pattern.paths and graph.relationships.ids.prefix is not None:
        names = [str(relationship.name) for relationship in pattern.relationships]
        sources = mappings[:, [relationship.source for relationship in pattern.relationships]]
        targets = mappings[:, [relationship.target for relationship in pattern.relationships]]
        return {
            "nodes": node_maps(graph, [str(node.name) for node in pattern.nodes], mappings),
            "relationships": relationship_maps(graph, names, matches.served(), sources, targets),
        }
    used, (_, served) = np.unique(mappings[mappings != ABSENT]), matches.relationship_roles()
    nodes = {str(name): node_column(graph, images) for name, images in matches.node_roles().items()}
    variables = Roles.of(pattern).distinct().relationships
    relationships = {str(name): relationship_column(graph, used, served[name]()) for name in variables}
    return {"nodes": records(nodes, len(matches)), "relationships": records(relationships, len(matches))}


def _distinct_rows(cells: Any) -> tuple[list[list[int]], Any]:
    """Return the distinct rows of small numbers, and which of them each row is."""
    padded = np.zeros((len(cells), cells.shape[1] // 8 * 8 + 8), dtype=np.uint8)
    padded[:, : cells.shape[1]] = cells
    keys = padded.view(np.uint64 if padded.shape[1] == 8 else f"V{padded.shape[1]}").ravel()
    _, first, codes = np.unique(keys, return_index=True, return_inverse=True)
    return cells[first].tolist(), codes
