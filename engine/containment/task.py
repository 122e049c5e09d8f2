"""What both methods of substructure search share: a pattern fitted to a collection, and a hit's part."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nearmatch.engine import _kernel
from nearmatch.engine.evaluation.candidates import fit
from nearmatch.engine.native import native_graph
from nearmatch.model.graph.arrays import U32
from nearmatch.model.graph.collection import Collection
from nearmatch.model.pattern import Pattern
from nearmatch.model.results.matches import Match
from nearmatch.model.results.placement import Placement


class Found(NamedTuple):
    """Positions in the collection. The hits come nearest first, and then in the collection's order."""

    members: U32
    distances: U32
    undecided: U32
    stats: dict[str, Any]

    @classmethod
    def nothing_decided(cls, collection: Collection) -> Found:
        nothing = np.empty(0, dtype=np.uint32)
        return cls(nothing, nothing, np.arange(len(collection), dtype=np.uint32), {"graphs": len(collection)})


def native_members(collection: Collection) -> _kernel.SubstructureMembers:
    handle: _kernel.SubstructureMembers | None = collection.cache.get("substructure")
    if handle is None:
        union = collection.union
        made = _kernel.SubstructureMembers(
            native_graph(union),
            np.ascontiguousarray(collection.node_offsets, dtype=np.uint32),
            len(union.nodes.labels.values),
            len(union.relationships.types.values),
        )
        handle = collection.cache.setdefault("substructure", made)
    return handle


def native_query(
    collection: Collection, pattern: Pattern, parameters: Mapping[str, Any] | None
) -> _kernel.SubstructureQuery:
    fitting = fit(collection.union, pattern, parameters)
    return _kernel.SubstructureQuery(
        native_members(collection),
        (fitting.labels, fitting.node_masks),
        (fitting.types, fitting.relationship_masks),
        [(r.source, r.target, r.directed) for r in pattern.relationships],
    )


def part(
    collection: Collection, pattern: Pattern, parameters: Mapping[str, Any] | None, member: int, distance: int
) -> Match:
    """Return a connected part of the pattern that lacks `distance` relationships, as it lies in a member."""
    nodes, relationships = native_query(collection, pattern, parameters).part(member, distance)
    return Match.at(Placement(collection.union, pattern, nodes, relationships))
