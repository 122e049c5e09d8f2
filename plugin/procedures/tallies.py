"""`nodeCounts.stream` and `missingLinks.*`, which visit every match and keep none."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from nearmatch.model.graph.arrays import I64
from nearmatch.model.results.links import MissingLinks
from nearmatch.procedures.call import Call
from nearmatch.procedures.columns import nodes_at, picks
from nearmatch.procedures.config import GRAPH, MATCH, WRITE, Config
from nearmatch.procedures.matching import ROWS_AT_ONCE, Question
from nearmatch.procedures.relay import Batch
from nearmatch.procedures.structs import Struct
from nearmatch.procedures.writing import Writer
from nearmatch.queries import options
from nearmatch.queries.matching.missing_links import missing_links
from nearmatch.queries.matching.node_counts import node_counts

_RELATIONSHIPS_PER_LINK = 3


def stream_node_counts(call: Call, pattern: object, given: Any) -> Iterator[Batch]:
    """Yield the nodes that are in a match, those in the most first. Which others were loaded is chance."""
    question = Question.of(call, pattern, Config(given, *MATCH, *GRAPH))
    counts = node_counts(question.graph, question.pattern, **question.options).counts
    totals = counts.sum(axis=1)
    order = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]
    for start in range(0, len(order), ROWS_AT_ONCE):
        rows = order[start : start + ROWS_AT_ONCE]
        yield {
            "node": nodes_at(question.graph, rows),
            "matches": totals[rows],
            "counts": _lists(counts[rows]),
        }


def stream_links(call: Call, pattern: object, given: Any) -> Iterator[Batch]:
    config = Config(given, *MATCH, *GRAPH, "top_k")
    question = Question.of(call, pattern, config)
    links = _links(question, config.get("top_k"))
    for start in range(0, len(links), ROWS_AT_ONCE):
        part = links[start : start + ROWS_AT_ONCE]
        yield {
            "source": nodes_at(question.graph, part.sources),
            "target": nodes_at(question.graph, part.targets),
            "type": picks([kind.type for kind in part.kinds], part.kind_codes),
            "directed": picks([kind.directed for kind in part.kinds], part.kind_codes),
            "completes": part.completes,
            "counts": _lists(np.pad(part.counts, [(0, 0), (1, 0)])),
        }


def write_links(call: Call, pattern: object, given: Any) -> Iterator[Batch]:
    config = Config(given, *MATCH, *GRAPH, *WRITE, "top_k")
    writer = Writer(call, config)
    enough = writer.too_many(_RELATIONSHIPS_PER_LINK)
    top_k = options.whole_number("top_k", config.get("top_k", enough), least=1)
    links = _links(Question.of(call, pattern, config), min(top_k, enough))
    return writer.write(links, len(links) * _RELATIONSHIPS_PER_LINK)


def _links(question: Question, top_k: int | None) -> MissingLinks:
    return missing_links(question.graph, question.pattern, top_k=top_k, **question.options)


def _lists(table: I64) -> Struct:
    return Struct("lists", [table, np.arange(len(table) + 1) * table.shape[1]])
