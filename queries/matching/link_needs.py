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

from nearmatch.model.graph.arrays import ABSENT, U32, Bools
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


class LinkNeeds:
    def __init__(self, pattern: Pattern, directed: bool) -> None:
        self.pattern, self.directed = pattern, directed
        kinds = {kind for relationship in pattern.relationships for kind in self._kinds_of(relationship)}
        self.kinds = tuple(sorted(kinds, key=lambda kind: (kind.type is None, kind.type, not kind.directed)))
        self.slots = [slot for bundle in bundles(pattern) for slot in self._slots(bundle)]
        self.rivals = [r for bundle in bundles(pattern) if len(bundle) > 1 for r in bundle]
        self.shared = {slot.kind for slot in self.slots if slot.serves != slot.named_by}
        """The kinds that can help a match which does not name them."""

    def links(self, batch: Matches) -> Iterator[tuple[Slot, U32, U32, Bools, Bools]]:
        """Yield per slot the links' two ends, which rows they help, and which of those name them."""
        needs = self._needs(batch)
        for slot in self.slots:
            sources, targets = batch.mappings[:, slot.source], batch.mappings[:, slot.target]
            helped = needs[slot.serves].any(axis=0) & (sources != ABSENT) & (targets != ABSENT)
            sources, targets = sources[helped], targets[helped]
            if not self.kinds[slot.kind].directed:
                sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
            yield slot, sources, targets, helped, np.asarray(needs[slot.named_by].any(axis=0))[helped]

    def _needs(self, batch: Matches) -> Bools:
        """Return a row per pattern relationship and a column per match."""
        served = batch.assign(batch.mappings)
        needs: Bools = np.ascontiguousarray(((served == ABSENT) & ~batch.failed(batch.mappings, served)).T)
        for r in self.rivals:
            if not self.pattern.relationships[r].required:
                rows = np.flatnonzero(served[:, r] != ABSENT)
                mappings = batch.mappings[rows]
                other = batch.assign(mappings, {r})
                as_good = (other == ABSENT).sum(axis=1) == batch.distances[rows]
                needs[r, rows[as_good]] = ~batch.failed(mappings[as_good], other[as_good])[:, r]
        return needs

    def _kinds_of(self, relationship: PatternRelationship) -> list[LinkKind]:
        directed = self.directed and (relationship.directed or relationship.source == relationship.target)
        return [LinkKind(name, directed) for name in relationship.types or [None]]

    def _slots(self, bundle: list[int]) -> Iterator[Slot]:
        members = {r: self.pattern.relationships[r] for r in bundle}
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
