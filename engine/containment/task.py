"""What both substructure searches share: a pattern resolved against a collection, and a hit's part."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from nearmatch.engine import _kernel
from nearmatch.engine.evaluation.candidates import fit_local_pattern
from nearmatch.engine.native import native_graph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.pattern import Pattern
from nearmatch.model.pattern.names import UnknownNames
from nearmatch.model.results.matches import Match
from nearmatch.model.results.placement import Placement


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
    collection: Collection,
    pattern: Pattern,
    parameters: Mapping[str, Any] | None,
    unknown_names: UnknownNames | None = None,
) -> _kernel.SubstructureQuery:
    candidates = fit_local_pattern(collection.union, pattern, parameters, unknown_names=unknown_names)
    return _kernel.SubstructureQuery(
        native_members(collection),
        labels=candidates.labels,
        node_masks=candidates.node_masks,
        types=candidates.types,
        relationship_masks=candidates.relationship_masks,
        ends=pattern.ends,
    )


def part(
    collection: Collection, pattern: Pattern, parameters: Mapping[str, Any] | None, member: int, distance: int
) -> Match:
    """Return a connected part of the pattern that lacks `distance` relationships, as it lies in a member."""
    nodes, relationships = native_query(collection, pattern, parameters, "absent").part(member, distance)
    return Match.at(Placement(collection.union, pattern, nodes, relationships))
