"""The centres of neighbourhoods: in each graph, the node that has the graph's own id."""

from __future__ import annotations

import numpy as np

from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import U32
from nearmatch.model.graph.collection import Collection
from nearmatch.model.messages import by_door, literal, option
from nearmatch.queries.subjects import Member

_NEEDS = (
    option("rooted", True) + " maps centre to centre, and a graph's centre is the node with the graph's id. "
)


def roots_of(collection: Collection) -> U32:
    """Return each member's centre, counted from its first node."""
    roots: U32 | None = collection.cache.get("roots")
    if roots is None:
        offsets, roots = collection.node_offsets.tolist(), np.empty(len(collection), dtype=np.uint32)
        for member, name in enumerate(collection.ids):
            ids = collection.union.nodes.ids.at(slice(offsets[member], offsets[member + 1])).tolist()
            if name not in ids:
                advice = " has no such node. Group by neighbourhood, or name each graph after its centre."
                raise InputError(_NEEDS + "The member " + literal(name) + advice)
            roots[member] = ids.index(name)
        collection.cache["roots"] = roots
    return roots


def root_of(key: object, subject: object, graph: Graph) -> int:
    """Return the centre of a query, which is a member or stands under a key."""
    name = subject.id if isinstance(subject, Member) else key
    if name is None or (root := graph.nodes.ids.find(name)) is None:
        by_id = "Give the id of a member as the query."
        advice = by_door(
            "Give the query as Member(id), or as {centre: graph}.", cli=by_id, job=by_id, cypher=by_id
        )
        raise InputError(_NEEDS + advice)
    return root
