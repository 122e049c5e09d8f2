"""Turning the matches that an update touched into `Matches`, over a graph of just their elements."""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine.evaluation.candidates import Fit
from nearmatch.engine.matching.task import MatchTask
from nearmatch.engine.watching.matcher import Rows
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import ABSENT, U32
from nearmatch.model.graph.changing import Excerpt, rows_of
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.placement import type_fits
from nearmatch.model.warning import warnings_to
from nearmatch.queries.matching.search import MatchQuery


def read_matches(
    query: MatchQuery, tasks: Sequence[MatchTask], excerpt: Excerpt, found: Sequence[Rows]
) -> tuple[Matches, NDArray[np.uint8]]:
    """Return matches in the form and order that `match` gives, and the distance that each had before."""
    (graph, node_places, relationship_places), pattern = excerpt.pack(), query.pattern
    sizes, stores = [len(rows.distances) for rows in found], query.identity == "relationships"
    mappings = np.full((sum(sizes), len(pattern.nodes)), ABSENT, dtype=np.uint32)
    assigned = np.full((sum(sizes), len(pattern.relationships)), ABSENT, dtype=np.uint32)
    known, start = {}, 0
    for rows, size in zip(found, sizes, strict=True):
        nodes, relationships = pattern.locate(pattern.fixed[rows.choice])
        images = rows_of(node_places, rows.mappings).reshape(size, len(nodes))
        served = rows_of(relationship_places, rows.assigned).reshape(size, len(relationships))
        mappings[start : start + size, nodes], assigned[start : start + size, relationships] = images, served
        known[rows.choice], start = (images, served), start + size

    @cache
    def fit_afresh() -> list[MatchTask]:
        free = replace(query, anchors=None, unique=False, unknown_names="absent", timeout=None)
        with warnings_to(lambda _: None):
            return free.tasks(replace(graph, origin=None))

    def fit(choice: int) -> MatchTask:
        return fit_afresh()[choice]

    blanks = tuple(
        replace(
            query.blank(graph, task.pattern),
            assign=_Assigner(graph, task, None if stores else known.get(choice), partial(fit, choice)),
            symmetry=task.symmetry,
            weights=task.weights,
        )
        for choice, task in enumerate(tasks)
    )
    choices = np.repeat(np.array([rows.choice for rows in found], dtype=np.uint16), sizes)
    distances, previous = (
        np.concatenate([np.empty(0, np.uint8), *(it[at] for it in found)]) for at in (3, 4)
    )
    order = np.lexsort([*assigned.T[::-1], *mappings.T[::-1], choices, distances])
    matches = replace(
        query.blank(graph, pattern) if pattern.choices else blanks[0],
        mappings=mappings[order],
        distances=distances[order],
        assigned=assigned[order] if stores else None,
        choices=choices[order] if pattern.choices else None,
        blanks=blanks if pattern.choices else (),
        stats={"method": query.method},
        asked=query.to_plain,
    )
    return matches, previous[order]


class _Assigner:
    """Gives the assignments that the watch found. For any other, the pattern is fitted to the small graph."""

    def __init__(
        self, graph: Graph, task: MatchTask, known: tuple[U32, U32] | None, fit: Callable[[], MatchTask]
    ) -> None:
        self.graph, self.task, self.known, self.fit = graph, task, known, fit

    def __call__(self, mappings: U32, without: Container[int] = (), *, bare: bool = False) -> U32:
        if not len(mappings):
            return np.empty((0, len(self.task.pattern.relationships)), dtype=np.uint32)
        if bare:
            return self._by_types.assign(mappings, without)
        rows: list[Any] = [self._row_of.get(mapping.tobytes()) for mapping in mappings]
        if without or self.known is None or None in rows:
            return self.fit().assign(mappings, without)
        return self.known[1][rows]

    @cached_property
    def _row_of(self) -> dict[bytes, int]:
        return {mapping.tobytes(): row for row, mapping in enumerate(self.known[0] if self.known else ())}

    @cached_property
    def _by_types(self) -> MatchTask:
        pattern, names = self.task.pattern, list(enumerate(self.graph.relationships.types.values))
        types: Any = [[code for code, name in names if type_fits(r, name)] for r in pattern.relationships]
        anything: Any = [None] * len(pattern.nodes)
        fit = Fit(anything, anything, types, [None] * len(types))
        return replace(self.task, graph=self.graph, fit=fit, anchors=anything, symmetry=None, weights=None)
