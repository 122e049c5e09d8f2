"""`through`: the matches that can keep one of some chosen graph relationships at their distance.

A task is *pinned* at a pattern relationship if that is required, only a chosen one fits it, and its ends are
anchored to theirs. So its search starts there, and reads only their surroundings. A match that keeps a chosen
relationship is one of a pinned task, at the same distance. A pinned task also has mappings that are nearer
without any, and these are left out.

Of the assignments that keep a chosen relationship, the best is reported, by the usual ties. It belongs to the
first pattern relationship at which it has one. So no two pinned tasks give the same match, and none is
remembered. They all keep the task's symmetry, so `unique` keeps the same mappings as without `through`.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine import _kernel
from nearmatch.engine.evaluation.cache import prepared
from nearmatch.engine.matching.refining import EmitRows, Missing, Refine, Refinement, refine_rows
from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import ABSENT, U32, Bools
from nearmatch.model.limits import check_limits

_NO_MATCH = -1
_BLOCK = 1 << 18


class Chosen(NamedTuple):
    """Some graph relationships, with their ends."""

    positions: U32
    sources: U32
    targets: U32
    mask: Bools
    """Per graph relationship. A large one is zero pages, which cost nothing until they are written."""

    @classmethod
    def of(cls, graph: Graph, positions: U32) -> Chosen:
        adjacency = graph.adjacency
        slots = prepared(graph).get("outgoing slots", partial(_find_outgoing_slots, graph))[positions]
        sources = (adjacency.offsets.searchsorted(slots, "right") - 1).astype(np.uint32)
        return cls(positions, sources, adjacency.neighbours[slots], _mark(graph, positions))


class Through:
    def __init__(self, task: MatchTask, chosen: Chosen) -> None:
        self.task, self._chosen = task, chosen
        self._masks: dict[int, Bools] = {id(None): chosen.mask}
        self._anchors: dict[int, list[list[int] | None]] = {}
        for r in range(len(task.pattern.relationships)):
            check_limits("Searching")
            if anchors := self._anchor_ends(r):
                self._anchors[r] = anchors
        self.pinned = {r: self._pin(task, r) for r in self._anchors}
        """By pattern relationship, for those that a chosen one fits."""

    def search_from(self, r: int, search: MatchTask) -> MatchTask:
        """Narrow a search for the task's mappings to those of one pinned task."""
        if search.missing_nodes:  # pinning would change which mappings with unmapped nodes can grow
            return replace(search, anchors=self._anchors[r])
        return self._pin(search, r)

    def refine(self, r: int, mappings: U32, missing: Missing, refinement: Refinement, emit: EmitRows) -> bool:
        """Do as `refine_rows`, for the matches that belong to one pinned task."""
        is_each = refinement.by_relationships and not refinement.by_node_set  # assignments do not compete

        def pass_on(rows: U32, assigned: U32, distances: NDArray[np.uint8]) -> bool:
            earlier = assigned[:, :r]
            kept = ~(self._chosen.mask.take(earlier, mode="clip") & (earlier != ABSENT)).any(axis=1)
            try:
                if not is_each and (refinement.by_node_set or distances.any()):
                    kept &= _assign(self.task, mappings[rows], refinement)[0] == distances
                if not is_each and not refinement.with_ties:
                    kept &= ~self._is_beaten(r, mappings[rows], assigned, distances, refinement)
            except _kernel.Halted:
                return False
            return not kept.any() or emit(rows[kept], assigned[kept], distances[kept])

        own = refinement._replace(by_node_set=False, by_relationships=is_each)
        known = None if self.task.missing_nodes else missing  # that search was not pinned
        return refine_rows(self.pinned[r], mappings, known, own, pass_on)

    def split(self) -> list[tuple[MatchTask, Refine]]:
        """Return searches without a symmetry, as sampling needs them, each with what makes its matches."""
        whole = replace(self.task, symmetry=None)
        return [(self.search_from(r, whole), partial(self._refine_least, r)) for r in self.pinned]

    def _refine_least(
        self, r: int, mappings: U32, missing: Missing, refinement: Refinement, emit: EmitRows
    ) -> bool:
        symmetry = self.task.symmetry
        least = symmetry.least(mappings) if symmetry else mappings
        places = np.flatnonzero((least == mappings).all(axis=1)).astype(np.uint32)
        known = None if missing is None else missing[places]
        return self.refine(
            r, mappings[places], known, refinement, lambda rows, *rest: emit(places[rows], *rest)
        )

    def _is_beaten(
        self, r: int, mappings: U32, assigned: U32, distances: NDArray[np.uint8], refinement: Refinement
    ) -> Bools:
        """Say of each assignment whether another pinned task has a better one for its mapping."""
        beaten = np.zeros(len(mappings), dtype=np.bool_)
        for other in self.pinned.keys() - {r}:
            source, target, _ = self.task.pattern.ends[other]
            rows = np.flatnonzero(
                _is_among(mappings[:, source], self._anchors[other][source])
                & _is_among(mappings[:, target], self._anchors[other][target])
            )
            if len(rows):
                costs, rivals = _assign(self.pinned[other], mappings[rows], Refinement(*refinement[:2]))
                beaten[rows] |= (costs == distances[rows]) & _precedes(rivals, assigned[rows])
        return beaten

    def _anchor_ends(self, r: int) -> list[list[int] | None] | None:
        """Return the anchors under which a chosen relationship can serve `r`, or None if none can."""
        task, (positions, sources, targets, _) = self.task, self._chosen
        source, target, directed = task.pattern.ends[r]
        fits = (sources == targets) == (source == target)
        fits &= _is_among(task.graph.relationships.types.codes[positions], task.fit.types[r])
        if (mask := task.fit.relationship_masks[r]) is not None:
            fits &= mask[positions]
        starts, ends = sources[fits], targets[fits]
        if not (directed and task.graph.directed):
            starts, ends = np.concatenate([starts, ends]), np.concatenate([ends, starts])
        fits = _is_among(starts, task.anchors[source]) & _is_among(ends, task.anchors[target])
        anchors = list(task.anchors)
        anchors[source], anchors[target] = (sorted(set(it[fits].tolist())) for it in (starts, ends))
        return anchors if anchors[source] else None

    def _pin(self, task: MatchTask, r: int) -> MatchTask:
        masks, positions = list(task.fit.relationship_masks), self._chosen.positions
        if (own := masks[r]) is not None and id(own) not in self._masks:
            self._masks[id(own)] = _mark(task.graph, positions[own[positions]])
        masks[r] = self._masks[id(own)]
        fit = replace(task.fit, relationship_masks=masks, required=tuple(sorted({*task.fit.required, r})))
        return replace(task, fit=fit, anchors=self._anchors[r], pinned=r)


def _assign(task: MatchTask, mappings: U32, refinement: Refinement) -> tuple[NDArray[np.int16], U32]:
    """Return the distance and best assignment of each mapping that is a match. Raises `_kernel.Halted`."""
    costs = np.full(len(mappings), _NO_MATCH, dtype=np.int16)
    best = np.zeros((len(mappings), len(task.pattern.relationships)), dtype=np.uint32)

    def note(rows: U32, assigned: U32, distances: NDArray[np.uint8]) -> bool:
        costs[rows], best[rows] = distances, assigned
        return True

    if not refine_rows(
        task, mappings, None, refinement._replace(by_relationships=False, with_ties=False), note
    ):
        raise _kernel.Halted
    return costs, best


def _find_outgoing_slots(graph: Graph) -> U32:
    """Return each relationship's slot at its source."""
    links, slots = graph.adjacency.links, np.empty(graph.relationship_count, dtype=np.uint32)
    for start in range(0, len(links), _BLOCK):
        check_limits("Indexing the relationships")
        outgoing = start + np.flatnonzero(links[start : start + _BLOCK] & 1)
        slots[links[outgoing] >> 1] = outgoing
    return slots


def _mark(graph: Graph, positions: U32) -> Bools:
    mask = np.zeros(graph.relationship_count, dtype=np.bool_)
    mask[positions] = True
    return mask


def _is_among(values: U32, allowed: list[int] | None) -> Bools:
    """`allowed` is ascending, and None allows any."""
    if not allowed:
        return np.full(len(values), allowed is None)
    listed = np.array(allowed, dtype=np.uint32)
    found: Bools = listed.take(listed.searchsorted(values), mode="clip") == values
    return found


def _precedes(first: U32, second: U32) -> Bools:
    """Compare assignments of one cost. The better keeps the earlier relationships, and then the lower ids."""
    left, right = (np.hstack([it == ABSENT, it]) for it in (first, second))
    cells = np.arange(len(left)), (left != right).argmax(axis=1)
    precedes: Bools = left[cells] < right[cells]
    return precedes
