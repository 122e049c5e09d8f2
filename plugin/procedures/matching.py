"""`match.stream`, `match.count` and `match.write`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from nearmatch.loaders.cypher.selection import LOAD_OPTIONS
from nearmatch.model.errors import InputError, LimitError, SearchTimeout
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import ABSENT
from nearmatch.model.results.matches import Matches
from nearmatch.procedures.arguments import ids_in, is_nodes, query_of
from nearmatch.procedures.call import Call, in_batches
from nearmatch.procedures.columns import node_maps, picks, relationship_maps
from nearmatch.procedures.config import GRAPH, MATCH, WRITE, Config
from nearmatch.procedures.relay import Batch
from nearmatch.procedures.structs import Node
from nearmatch.procedures.writing import Writer, require_in_time
from nearmatch.queries import options
from nearmatch.queries.matching import search as matching
from nearmatch.queries.patterns import Pattern, as_pattern

FIRST_ROWS, ROWS_AT_ONCE = 32, 8192
LARGEST_INTEGER = 2**63 - 1
_REASONS = (None, "absent", "predicate")


@dataclass(frozen=True)
class Question:
    """A pattern with the graph to search, and the keywords of `nearmatch.count`."""

    graph: Graph
    pattern: Pattern
    options: dict[str, Any]

    @classmethod
    def of(cls, call: Call, source: object, config: Config) -> Question:
        pattern = as_pattern(query_of(call, source, config, None))
        search = config.only(MATCH)
        if (projection := call.projection(config)) is None:
            load = config.only([*LOAD_OPTIONS, *MATCH])
            graph = call.loaded(lambda: call.database.load_for(pattern, load))
        elif isinstance(projection.data, Graph):
            graph = projection.data
        else:
            raise InputError(
                f"The projection {projection.name!r} is a collection, but this call searches one graph. "
                "Use nearmatch.containing.stream, or project it without groupBy."
            )
        if isinstance(anchors := search.get("anchors"), Mapping):
            search["anchors"] = {name: _anchor(graph, value) for name, value in anchors.items()}
        call.start_search()
        return cls(graph, pattern, search)


def count(call: Call, pattern: object, given: Any) -> Iterator[Batch]:
    question = Question.of(call, pattern, Config(given, *MATCH, *GRAPH))
    counts = matching.count(question.graph, question.pattern, **question.options)
    if max(counts) > LARGEST_INTEGER:
        raise LimitError(f"The counts by distance are {counts}, and too large for Cypher's integers.")
    return in_batches({"distance": distance, "matches": found} for distance, found in enumerate(counts))


def stream(call: Call, pattern: object, given: Any) -> Iterator[Batch]:
    config = Config(given, *MATCH, *GRAPH, "limit")
    question = Question.of(call, pattern, config)
    if "limit" in config:
        found = matching.match(question.graph, question.pattern, **question.options, limit=config["limit"])
        require_in_time(found)
    size = FIRST_ROWS  # batches start small, as a LIMIT often wants few
    for matches in [found] if "limit" in config else _nearest_first(call, question):
        start = 0
        while start < len(matches):
            yield _batch(question, matches[start : start + size])
            start, size = start + size, min(4 * size, ROWS_AT_ONCE)


def write(call: Call, pattern: object, given: Any) -> Iterator[Batch]:
    config = Config(given, *MATCH, *GRAPH, *WRITE, "limit")
    writer = Writer(call, config)
    question = Question.of(call, pattern, config)
    each = len(question.pattern.nodes) + 1
    enough = writer.too_many(each)
    limit = min(enough, options.whole_number("limit", config.get("limit", enough)))
    found = matching.match(question.graph, question.pattern, **question.options, limit=limit)
    return writer.write(found, len(found) * each)


def _anchor(graph: Graph, value: Any) -> Any:
    """A node that the graph lacks does not exist for the search, and null is no node: neither matches."""
    if value is None or isinstance(value, Node):
        return ids_in(graph, [] if value is None else [value])
    if is_nodes(value):
        others = [item for item in value if item is not None and not isinstance(item, Node)]
        return ids_in(graph, [item for item in value if isinstance(item, Node)]) + others
    return value


def _nearest_first(call: Call, question: Question) -> Iterator[Matches]:
    """`auto` lists one distance after another. A paper's method is made to, by a search for each."""

    def search(**changes: Any) -> Iterator[Matches]:
        batches: Any = matching.iter_matches(question.graph, question.pattern, **question.options | changes)
        call.callback(batches.close)
        yield from batches

    if question.options.get("method", "auto") == "auto":
        yield from search()
        return
    farthest = options.whole_number("max_missing", question.options.get("max_missing", 0))
    limits = options.limits(question.options.get("timeout"), 1)
    with suppress(SearchTimeout):  # it would name only what was left of the time
        for distance in range(min(farthest, len(question.pattern.relationships)) + 1):
            if (timeout := limits.remaining) == 0:
                break
            for found in search(max_missing=distance, timeout=timeout):
                yield found[int(np.searchsorted(found.distances, distance)) :]
        else:
            return
    raise limits.timed_out("Listing the matches", "The rows so far are only some of them.")


def _batch(question: Question, matches: Matches) -> Batch:
    pattern, mappings = question.pattern, matches.mappings
    names = [str(relationship.name) for relationship in pattern.relationships]
    sources = mappings[:, [relationship.source for relationship in pattern.relationships]]
    targets = mappings[:, [relationship.target for relationship in pattern.relationships]]
    served = matches.assign(mappings)
    kinds, codes = _distinct_rows((served == ABSENT).astype(np.uint8) + matches.failed(mappings, served))
    reasons = [{name: _REASONS[c] for name, c in zip(names, kind, strict=True) if c} for kind in kinds]
    return {
        "nodes": node_maps(question.graph, [str(node.name) for node in pattern.nodes], mappings),
        "relationships": relationship_maps(question.graph, names, served, sources, targets),
        "missing": picks([list(kind) for kind in reasons], codes),
        "reasons": picks(reasons, codes),
        "distance": matches.distances,
    }


def _distinct_rows(cells: Any) -> tuple[list[list[int]], Any]:
    """Return the distinct rows of small numbers, and which of them each row is."""
    padded = np.zeros((len(cells), cells.shape[1] // 8 * 8 + 8), dtype=np.uint8)
    padded[:, : cells.shape[1]] = cells
    keys = padded.view(np.uint64 if padded.shape[1] == 8 else f"V{padded.shape[1]}").ravel()
    _, first, codes = np.unique(keys, return_index=True, return_inverse=True)
    return cells[first].tolist(), codes
