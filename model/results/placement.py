"""Where one match lies in its graph."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nearmatch.model.expressions.predicates import labels_pass
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import ABSENT
from nearmatch.model.pattern import Pattern, PatternRelationship


class Placement(NamedTuple):
    """A position in `graph`, or `ABSENT`, per pattern node and relationship."""

    graph: Graph
    pattern: Pattern
    nodes: Sequence[int]
    relationships: Sequence[int]

    def unused(self, r: int) -> list[int]:
        """Return the relationships with the ends, type and direction of `r` that the match leaves over."""
        wanted, adjacency = self.pattern.relationships[r], self.graph.adjacency
        source, target = self.nodes[wanted.source], self.nodes[wanted.target]
        if ABSENT in (source, target):
            return []
        slots = slice(*adjacency.offsets[source : source + 2].tolist())
        first, last = np.searchsorted(adjacency.neighbours[slots], np.array([target, target + 1], np.uint32))
        links = adjacency.links[slots][first:last].tolist()
        either = not (wanted.directed and self.graph.directed) or source == target
        rows = [link >> 1 for link in links if either or link & 1]
        types = self.graph.relationships.types
        return [row for row in rows if row not in self.relationships and type_fits(wanted, types[row])]


def type_fits(relationship: PatternRelationship, name: str | None) -> bool:
    names = frozenset() if name is None else frozenset([name])
    return all(labels_pass(test, names) for test in relationship.label_tests)
