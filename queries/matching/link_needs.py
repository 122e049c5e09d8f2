"""Which new relationships would bring a match nearer.

A match *needs* a pattern relationship that is absent under one of its best assignments. There are several
of those only where parallel pattern relationships compete, and all count, so that the answer does not depend
on which of the symmetric mappings `unique` keeps.

A link helps a match if it would serve any need, and then helps it once. So a typed or directed link also
gets the matches that would take any type or direction. It is *named* by a need that asks for just its kind.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.graph.arrays import ABSENT, I64, U32, Bools
from nearmatch.model.pattern import Pattern, PatternRelationship
from nearmatch.model.results.links import LinkKind
from nearmatch.model.results.matches import Matches, bundles
from nearmatch.model.results.placement import type_fits


class Slot(NamedTuple):
    """One kind of link between the images of two pattern nodes."""

    kind: int
    source: int
    target: int
    serves: list[int]
    """The pattern relationships that it would serve."""
    named_by: list[int]


def count_missing(matches: Matches) -> NDArray[np.uint8]:
    """Return how many relationships each match misses, which is its distance unless they have weights."""
    if not any(blank.weights for blank in matches.blanks or [matches]):
        return matches.distances
    counts = np.empty(len(matches), dtype=np.uint8)
    for rows, part in matches.parts():
        counts[rows] = np.count_nonzero(part.served() == ABSENT, axis=1)
    return counts


class LinkNeeds:
    def __init__(self, pattern: Pattern, directed: bool) -> None:
        self.directed = directed
        drawn = (relationship for fixed in pattern.fixed for relationship in fixed.relationships)
        kinds = {kind for relationship in drawn for kind in self._kinds_of(relationship)}
        self.kinds = tuple(sorted(kinds, key=lambda kind: (kind.type is None, kind.type, not kind.directed)))
        self.slots = [
            [slot for bundle in bundles(fixed) for slot in self._slots(fixed, bundle)]
            for fixed in pattern.fixed
        ]
        """Per fixed pattern."""
        self.shared = {slot.kind for slots in self.slots for slot in slots if slot.serves != slot.named_by}
        """The kinds that can help a match which does not name them."""

    def links(
        self, batch: Matches, lacking: NDArray[np.uint8]
    ) -> Iterator[tuple[Slot, U32, U32, I64, Bools]]:
        """Yield per slot the links' two ends, the rows that they help, and which of those name them.

        `lacking` is `count_missing(batch)`.
        """
        places = np.flatnonzero(lacking)
        near = batch if len(places) == len(batch) else batch.take(places)
        for rows, part in near.parts() if len(near) else ():
            needs, own = self._needs(part), places[rows]
            for slot in self.slots[0 if near.choices is None else near.choices[rows[0]]]:
                sources, targets = part.mappings[:, slot.source], part.mappings[:, slot.target]
                helped = needs[slot.serves].any(axis=0) & (sources != ABSENT) & (targets != ABSENT)
                sources, targets = sources[helped], targets[helped]
                if not self.kinds[slot.kind].directed:
                    sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
                yield (
                    slot,
                    sources,
                    targets,
                    own[helped],
                    np.asarray(needs[slot.named_by].any(axis=0))[helped],
                )

    def _needs(self, batch: Matches) -> Bools:
        """Return a row per relationship of a fixed pattern, and a column per match."""
        served, pattern = batch.served(), batch.pattern
        needs: Bools = np.ascontiguousarray(((served == ABSENT) & ~batch.failed(batch.mappings, served)).T)
        rivals = [r for bundle in bundles(pattern) if len(bundle) > 1 for r in bundle]
        weights = np.array(batch.weights or [1] * len(pattern.relationships))
        for r in rivals if batch.identity == "nodes" else ():  # else each assignment is a match of its own
            if not pattern.relationships[r].required:
                rows = np.flatnonzero(served[:, r] != ABSENT)
                mappings = batch.mappings[rows]
                other = batch.assign(mappings, {r})
                as_good = (other == ABSENT) @ weights == batch.distances[rows]
                needs[r, rows[as_good]] = ~batch.failed(mappings[as_good], other[as_good])[:, r]
        return needs

    def _kinds_of(self, relationship: PatternRelationship) -> list[LinkKind]:
        directed = self.directed and (relationship.directed or relationship.source == relationship.target)
        return [LinkKind(name, directed) for name in relationship.types or [None]]

    def _slots(self, pattern: Pattern, bundle: list[int]) -> Iterator[Slot]:
        members = {r: pattern.relationships[r] for r in bundle}
        ends = members[bundle[0]].source, members[bundle[0]].target
        for code, kind in enumerate(self.kinds):
            for source, target in dict.fromkeys([ends, ends[::-1]]) if kind.directed else [ends]:
                serves = [
                    r
                    for r, member in members.items()
                    if type_fits(member, kind.type)
                    and (
                        not self._kinds_of(member)[0].directed or (kind.directed and member.source == source)
                    )
                ]
                if serves:
                    yield Slot(
                        code,
                        source,
                        target,
                        serves,
                        [r for r in serves if kind in self._kinds_of(members[r])],
                    )
