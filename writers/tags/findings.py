"""Every kind of result in the one shape that a tag stores: included nodes, an identity, and facts.

A finding's identity is its nodes and their roles, up to whatever exchange of roles leaves it the same
finding. A stored match keeps the roles that it was first written with where it can, so the facts of a
finding, such as which relationship is missing, are worked out for those roles.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from nearmatch.database.node_ids import IdProperty
from nearmatch.database.values import as_parameter, as_stored_id, as_text
from nearmatch.model.errors import InputError
from nearmatch.model.graph.arrays import I64
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.origin import Origin
from nearmatch.model.messages import by_door
from nearmatch.model.results.cases import Cases
from nearmatch.model.results.hits import Hit, Hits
from nearmatch.model.results.links import MissingLinks
from nearmatch.model.results.lists import runs
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.pairs import Pairs
from nearmatch.writers.tags.includes import Includes
from nearmatch.writers.tags.stored import Stored

Result: TypeAlias = Matches | Hits | Pairs | MissingLinks | Cases
Facts: TypeAlias = tuple[Any, ...]

FACT_NAMES = {
    "match": ("distance", "missing", "relationships", "lengths", "reasons"),
    "cases": ("distance", "matches", "relationships", "sizes"),
    "similar": ("distance", "id", "edits"),
    "containing": ("distance", "id", "missing", "relationships", "part"),
    "pairs": ("distance", "idA", "idB"),
    "links": ("distance", "type", "directed", "completes", "counts"),
}
"""By kind of tag, what an entry holds besides `since` and `until`."""


class Pairing(NamedTuple):
    entries: I64
    """Per finding, the stored entry that it continues, or -1."""
    merged: dict[str, str]
    """By the key of a stored case that none continues, the key of the one that has its nodes."""


class Findings(ABC):
    kind: str
    origin: Origin
    nodes: Nodes
    """The loaded nodes that can be included."""
    id_property: IdProperty | None
    label_property: str | None
    """The property that gave `nodes` their labels."""
    includes: Includes
    """With rows of `nodes` for nodes."""
    about: dict[str, Any]
    """What the run records of the question."""

    value_names: Sequence[str] = ()
    """What an entry holds after the facts of its kind, such as `t.amount`."""
    keeps_roles = True
    """If not, a stored match is given the nodes and roles of the finding that continues it."""
    also_read: Sequence[str] = ()
    """Expressions over an entry `f` and its match `m` that `pair` needs after the facts."""

    @abstractmethod
    def identities(self, includes: Includes, facts: Sequence[Sequence[Any]]) -> Sequence[Hashable]:
        """Return an identity per match, for numeric ids and this result's numbering of the roles."""

    def identifying_facts(self, rows: I64) -> Sequence[Sequence[Any]]:
        """Return the facts of some findings, as far as `identities` reads them."""
        return ()

    def pair(self, rows: I64, own: Includes, stored: Stored, entries: I64, includes: Includes) -> Pairing:
        """Say which of some stored entries, the preferred ones first, each of some findings continues."""
        identities = self.identities(includes, [stored.facts[entry] for entry in entries.tolist()])
        candidates: dict[Hashable, list[int]] = {}
        for identity, entry in zip(identities[::-1], entries[::-1].tolist(), strict=True):
            candidates.setdefault(identity, []).append(entry)
        wanted = self.identities(own, self.identifying_facts(rows))
        found = [alike.pop() if (alike := candidates.get(identity)) else -1 for identity in wanted]
        return Pairing(np.array(found, dtype=np.int64), {})

    def differs(self, now: Facts, stored: Sequence[Any]) -> bool:
        then = stored[: len(now)]
        return list(now) != then and repr(as_parameter(now)) != repr(as_parameter(then))  # NaN is as it was

    @abstractmethod
    def facts(self, rows: I64, includes: Includes, numbers: I64) -> list[Facts]:
        """Return the facts of some findings, with their roles as in `includes`.

        `numbers` has the numeric id of each row of `nodes` that is in use, and -1 for the others.
        """


class LinkFindings(Findings):
    """Two nodes can lack several links, so a link's identity also has its type and whether it is directed."""

    def __init__(self, links: MissingLinks) -> None:
        self.links, self.counts = links, links.counts_by_distance(slice(None))
        self.kind, self.nodes = "links", links.graph.nodes
        self.origin = require_loaded(links.graph.origin, self.nodes)
        self.id_property, self.label_property = self.origin.id_property, self.origin.label_property
        ends = np.column_stack([links.sources, links.targets]).astype(np.int64).ravel()
        roles = np.arange(len(ends)) % 2
        self.includes = Includes(np.arange(0, len(ends) + 1, 2), roles, ends, ["source", "target"])
        self.about = {
            "query": as_text(links.pattern.text),
            "maxMissing": links.max_missing,
            "unique": links.unique,
        }

    def identities(self, includes: Includes, facts: Sequence[Sequence[Any]]) -> Sequence[Hashable]:
        foreign = includes.any(includes.roles < 0).tolist()
        return [
            None if skip else (name, directed, *(ends if directed else sorted(ends)))
            for skip, ends, (_, name, directed, *_) in zip(
                foreign, nodes_by_role(includes), facts, strict=True
            )
        ]

    def identifying_facts(self, rows: I64) -> Sequence[Sequence[Any]]:
        return [(None, *kind) for kind in self._kinds(rows)]

    def facts(self, rows: I64, includes: Includes, numbers: I64) -> list[Facts]:
        distances, counts = self.links.distances[rows].tolist(), self.counts[rows].tolist()
        return [
            (distance, *kind, by_distance[1], by_distance)
            for distance, kind, by_distance in zip(distances, self._kinds(rows), counts, strict=True)
        ]

    def _kinds(self, rows: I64) -> list[Sequence[Any]]:
        return [self.links.kinds[code] for code in self.links.kind_codes[rows].tolist()]


class _MemberFindings(Findings):
    """Findings about members of a collection, each included through its anchor or else its nodes."""

    def __init__(self, collection: Collection, query: str, members: dict[str, Any]) -> None:
        anchored = collection.anchors is not None
        self.nodes = collection.union.nodes if collection.anchors is None else collection.anchors
        self.origin = require_loaded(collection.union.origin, self.nodes)
        self.id_property = self.origin.anchor_id_property if anchored else self.origin.id_property
        self.label_property = None if anchored else self.origin.label_property
        self.about = {"query": as_text(query), "anchored": anchored}
        offsets = np.arange(len(collection) + 1) if anchored else collection.node_offsets.astype(np.int64)
        triples = []
        for role, positions in enumerate(members.values()):
            kept, nodes = runs(offsets, positions.astype(np.int64))
            owners = np.repeat(np.arange(len(positions)), np.diff(kept))
            triples.append(np.stack([owners, np.full_like(owners, role), nodes]))
        owners, roles, nodes = np.concatenate(triples, axis=1)
        self.includes = Includes.of(len(positions), owners, roles, nodes, list(members))

    def identities(self, includes: Includes, facts: Sequence[Sequence[Any]]) -> Sequence[Hashable]:
        foreign = includes.any(includes.roles < 0).tolist()
        return [
            None if skip else tuple(sorted(s))
            for skip, s in zip(foreign, nodes_by_role(includes), strict=True)
        ]


class HitFindings(_MemberFindings):
    def __init__(self, hits: Hits) -> None:
        role = "node" if hits.collection.anchors is None else "graph"
        super().__init__(hits.collection, hits.query, {role: hits.members})
        self.kind = hits.kind
        # Explaining a hit is a search, which must not run while the lease is ticking.
        self.known = [(hit.distance, as_stored_id(hit.id), *self._explained(hit)) for hit in hits]

    def facts(self, rows: I64, includes: Includes, numbers: I64) -> list[Facts]:
        return [self.known[row] for row in rows.tolist()]

    def _explained(self, hit: Hit) -> Facts:
        if self.kind == "similar":
            return ([as_text(edit) for edit in hit.edits],)
        part = hit.part
        return tuple(
            [as_text(item) for item in items]
            for items in (part.missing, part.relationships.values(), part.relationships)
        )


class PairFindings(_MemberFindings):
    def __init__(self, pairs: Pairs) -> None:
        super().__init__(pairs.collection, pairs.query, {"a": pairs.a, "b": pairs.b})
        self.kind, self.pairs = "pairs", pairs

    def facts(self, rows: I64, includes: Includes, numbers: I64) -> list[Facts]:
        own = self.includes.take(rows).numbered(numbers)
        facts: list[Facts] = []
        for row, found, stored in zip(
            rows.tolist(), nodes_by_role(own), nodes_by_role(includes), strict=True
        ):
            pair = self.pairs[row]
            ends = (pair.a, pair.b) if found == stored else (pair.b, pair.a)
            facts.append((pair.distance, *map(as_stored_id, ends)))
        return facts


def nodes_by_role(includes: Includes) -> list[list[tuple[int, ...]]]:
    """Return, per match and role, the nodes in order."""
    return [
        [
            tuple(sorted(node for node, has in zip(nodes, roles, strict=True) if has == role))
            for role in range(len(includes.names))
        ]
        for roles, nodes in zip(
            includes.per_match(includes.roles), includes.per_match(includes.nodes), strict=True
        )
    ]


def has_ids(relationships: Relationships) -> bool:
    """The rows of a `relationship_query` without `id` are only numbered, and anew in each load."""
    return relationships.ids.prefix is not None or not isinstance(relationships.ids.values, range)


def require_loaded(origin: Origin | None, nodes: Nodes) -> Origin:
    if origin is None or nodes.stored is None:
        raise InputError(
            "This result is about a graph that was not loaded from Neo4j, so there are no nodes to tag. "
            "Put the graph there with "
            + by_door("import_graph", cli="nearmatch import", job="nearmatch import")
            + ", load it, and search again."
        )
    return origin
