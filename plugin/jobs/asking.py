"""Putting a step's question to a graph or a collection."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from nearmatch.jobs.job import Member, Step
from nearmatch.model.errors import SearchTimeout
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import Interned
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.columns import Column
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids
from nearmatch.queries.collections.containing import containing
from nearmatch.queries.collections.similar import similar, similar_pairs
from nearmatch.queries.matching.missing_links import missing_links
from nearmatch.queries.matching.search import count, match

_QUERIES: dict[str, Callable[..., Any]] = {
    "match": match,
    "count": count,
    "missing_links": missing_links,
    "similar": similar,
    "containing": containing,
    "similar_pairs": similar_pairs,
}
_REHEARSAL_SECONDS = 0.2


def ask(step: Step, data: Graph | Collection, client: object = None) -> Any:
    subject = step.subject
    if isinstance(subject, Member):
        assert isinstance(data, Collection)
        subject = data[subject.id]
    arguments = [data] if subject is None else [data, subject]
    return _QUERIES[step.query](*arguments, **step.options, client=client)


def rehearse(step: Step) -> None:
    """Raise what the step would raise on any data, by asking an empty graph with the loaded properties."""
    need = step.need
    nowhere = np.empty(0, dtype=np.uint32)
    empty = Graph.build(
        Nodes(Ids.of([]), Interned.of([]), {key: Column.nulls(0) for key in need.node_properties}),
        Relationships(
            Ids.of([]), Interned.of([]), {key: Column.nulls(0) for key in need.relationship_properties}
        ),
        nowhere,
        nowhere,
        directed=_is_directed(step),
    )
    options: dict[str, Any] = step.options | {
        "timeout": min(step.options.get("timeout", 1), _REHEARSAL_SECONDS)
    }
    if "anchors" in options:
        options["anchors"] = {name: [] for name in step.options["anchors"]}
    subject = step.subject
    if isinstance(subject, Member):
        subject = "()-->()" if empty.directed else "()--()"
    with suppress(SearchTimeout):
        data = Collection([empty]) if step.source.is_collection else empty
        ask(replace(step, subject=subject, options=options), data)


def _is_directed(step: Step) -> bool:
    """Where the file does not say, a collection decides for itself, and is taken to suit the query."""
    source = step.source
    known = source.is_loaded and (source.grouping is not None or not source.is_collection)
    if known or "directed" in source.options or step.subject is None or isinstance(step.subject, Member):
        return step.need.directed
    if isinstance(step.subject, Graph):
        return step.subject.directed
    return any(relationship.directed for relationship in step.subject.relationships)
