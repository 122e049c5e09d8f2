"""Every kind of result in the one shape that a tag stores: included nodes, an identity, and facts.

A finding's identity is its nodes and their roles, up to whatever exchange of roles leaves it the same
finding. A stored match keeps the roles that it was first written with, so the facts of a finding, such as
which relationship is missing, are worked out for those roles.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np

from nearmatch.database.tables import positions_in
from nearmatch.database.values import as_stored_id, as_text
from nearmatch.model.errors import InputError
from nearmatch.model.graph.arrays import ABSENT, I64
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.elements import Nodes
from nearmatch.model.graph.origin import Origin
from nearmatch.model.messages import by_door
from nearmatch.model.results.hits import Hit, Hits
from nearmatch.model.results.links import MissingLinks
from nearmatch.model.results.lists import runs
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.pairs import Pairs
from nearmatch.writers.tags.includes import Includes

Result: TypeAlias = Matches | Hits | Pairs | MissingLinks
Facts: TypeAlias = tuple[Any, ...]

FACT_NAMES = {
    "match": ("distance", "missing", "relationships"),
    "similar": ("distance", "id", "edits"),
    "containing": ("distance", "id", "missing", "relationships", "part"),
    "pairs": ("distance", "idA", "idB"),
    "links": ("distance", "type", "directed", "completes", "counts"),
}
"""By kind of tag, what an entry holds besides `since` and `until`."""

_NO_NODE = np.iinfo(np.int64).max


class Findings(ABC):
    kind: str
    origin: Origin
    nodes: Nodes
    """The loaded nodes that can be included."""
    id_property: str | None
    label_property: str | None
    """The property that gave `nodes` their labels."""
    includes: Includes
    """With rows of `nodes` for nodes."""
    about: dict[str, Any]
    """What the run records of the question."""

    @abstractmethod
    def identities(self, includes: Includes) -> Sequence[Hashable]:
        """Return an identity per match, for numeric ids and this result's numbering of the roles."""

    def stored_identities(
        self, includes: Includes, matches: I64, facts: Sequence[Sequence[Any]]
    ) -> Sequence[Hashable]:
        """Return an identity per stored entry, given its row in `includes` and its facts."""
        identities = self.identities(includes)
        return [identities[match] for match in matches.tolist()]

    def own_identities(self, includes: Includes, rows: I64) -> Sequence[Hashable]:
        """Return the identities of some findings, which include what `includes` says."""
        return self.identities(includes)

    @abstractmethod
    def facts(self, rows: I64, includes: Includes, numbers: I64) -> list[Facts]:
        """Return the facts of some findings, with their roles as in `includes`.

        `numbers` has the numeric id of each row of `nodes` that is in use, and -1 for the others.
        """


def findings_of(result: Result) -> Findings:
    if isinstance(result, Matches):
        return _MatchFindings(result)
    if isinstance(result, MissingLinks):
        return _LinkFindings(result)
    return _HitFindings(result) if isinstance(result, Hits) else _PairFindings(result)


class _MatchFindings(Findings):
    def __init__(self, matches: Matches) -> None:
        self.matches = matches
        self.kind, self.nodes = "match", matches.graph.nodes
        self.origin = _loaded(matches.graph.origin, self.nodes)
        self.id_property, self.label_property = self.origin.id_property, self.origin.label_property
        roles = [as_text(node.name) for node in matches.pattern.nodes]
        if len(set(roles)) < len(roles):
            raise InputError(f"A tag stores the pattern's node names as text, and these repeat: {roles}.")
        owners, codes = np.nonzero(matches.mappings != ABSENT)
        offsets = np.searchsorted(owners, np.arange(len(matches) + 1))
        self.includes = Includes(offsets, codes, matches.mappings[owners, codes].astype(np.int64), roles)
        self.names = [as_text(relationship.name) for relationship in matches.pattern.relationships]
        self.about = {
            "query": as_text(matches.pattern.text),
            "relationshipNames": self.names,
            "maxMissing": matches.max_missing,
            "unique": matches.symmetry is not None,
        }

    def identities(self, includes: Includes) -> Sequence[Hashable]:
        table: Any = self._table(includes)
        if self.matches.symmetry is not None:
            table = self.matches.symmetry.least(table)
        # A stored match with a role that the pattern lacks, or with one role twice, is no match of it.
        foreign = includes.any(includes.roles < 0) | ((table != _NO_NODE).sum(axis=1) != includes.sizes)
        table[foreign] = -1
        identities: list[bytes] = np.ascontiguousarray(table).view(f"V{8 * table.shape[1]}").ravel().tolist()
        return identities

    def facts(self, rows: I64, includes: Includes, numbers: I64) -> list[Facts]:
        used = np.flatnonzero(numbers >= 0)
        used = used[np.argsort(numbers[used])]
        found = positions_in(numbers[used], self._table(includes))
        served = self.matches.assign(np.append(used, ABSENT)[found].astype(np.uint32))
        present = served != ABSENT
        ids = np.full(served.shape, None, dtype=object)
        ids[present] = self.matches.graph.relationships.ids.at(served[present])
        return [
            (
                distance,
                [name for name, found in zip(self.names, row, strict=True) if found is None],
                [found for found in row if found is not None],
            )
            for distance, row in zip(self.matches.distances[rows].tolist(), ids.tolist(), strict=True)
        ]

    def _table(self, includes: Includes) -> I64:
        table = np.full((len(includes), len(includes.names)), _NO_NODE, dtype=np.int64)
        table[includes.owners, includes.roles] = includes.nodes
        return table


class _LinkFindings(Findings):
    """Two nodes can lack several links, so a link's identity also has its type and whether it is directed."""

    def __init__(self, links: MissingLinks) -> None:
        self.links, self.counts = links, links.counts_by_distance(slice(None))
        self.kind, self.nodes = "links", links.graph.nodes
        self.origin = _loaded(links.graph.origin, self.nodes)
        self.id_property, self.label_property = self.origin.id_property, self.origin.label_property
        ends = np.column_stack([links.sources, links.targets]).astype(np.int64).ravel()
        roles = np.arange(len(ends)) % 2
        self.includes = Includes(np.arange(0, len(ends) + 1, 2), roles, ends, ["source", "target"])
        self.about = {
            "query": as_text(links.pattern.text),
            "maxMissing": links.max_missing,
            "unique": links.unique,
        }

    def identities(self, includes: Includes) -> Sequence[tuple[tuple[int, ...], ...]]:
        foreign = includes.any(includes.roles < 0).tolist()
        return [() if skip else tuple(ends) for skip, ends in zip(foreign, _sides(includes), strict=True)]

    def stored_identities(
        self, includes: Includes, matches: I64, facts: Sequence[Sequence[Any]]
    ) -> Sequence[Hashable]:
        return self._with_kinds(includes.take(matches), [entry[1:3] for entry in facts])

    def own_identities(self, includes: Includes, rows: I64) -> Sequence[Hashable]:
        return self._with_kinds(includes, self._kinds(rows))

    def facts(self, rows: I64, includes: Includes, numbers: I64) -> list[Facts]:
        distances, counts = self.links.distances[rows].tolist(), self.counts[rows].tolist()
        return [
            (distance, *kind, by_distance[1], by_distance)
            for distance, kind, by_distance in zip(distances, self._kinds(rows), counts, strict=True)
        ]

    def _kinds(self, rows: I64) -> list[Sequence[Any]]:
        return [self.links.kinds[code] for code in self.links.kind_codes[rows].tolist()]

    def _with_kinds(self, includes: Includes, kinds: list[Sequence[Any]]) -> list[Hashable]:
        return [
            (name, directed, *(ends if directed else sorted(ends)))
            for ends, (name, directed) in zip(self.identities(includes), kinds, strict=True)
        ]


class _MemberFindings(Findings):
    """Findings about members of a collection, each included through its anchor or else its nodes."""

    def __init__(self, collection: Collection, query: str, members: dict[str, Any]) -> None:
        anchored = collection.anchors is not None
        self.nodes = collection.union.nodes if collection.anchors is None else collection.anchors
        self.origin = _loaded(collection.union.origin, self.nodes)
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

    def identities(self, includes: Includes) -> Sequence[Hashable]:
        foreign = includes.any(includes.roles < 0).tolist()
        return [None if skip else tuple(sorted(s)) for skip, s in zip(foreign, _sides(includes), strict=True)]


class _HitFindings(_MemberFindings):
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


class _PairFindings(_MemberFindings):
    def __init__(self, pairs: Pairs) -> None:
        super().__init__(pairs.collection, pairs.query, {"a": pairs.a, "b": pairs.b})
        self.kind, self.pairs = "pairs", pairs

    def facts(self, rows: I64, includes: Includes, numbers: I64) -> list[Facts]:
        own = self.includes.take(rows).numbered(numbers)
        facts: list[Facts] = []
        for row, found, stored in zip(rows.tolist(), _sides(own), _sides(includes), strict=True):
            pair = self.pairs[row]
            ends = (pair.a, pair.b) if found == stored else (pair.b, pair.a)
            facts.append((pair.distance, *map(as_stored_id, ends)))
        return facts


def _sides(includes: Includes) -> list[list[tuple[int, ...]]]:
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


def _loaded(origin: Origin | None, nodes: Nodes) -> Origin:
    if origin is None or nodes.stored is None:
        raise InputError(
            "This result is about a graph that was not loaded from Neo4j, so there are no nodes to tag. "
            "Put the graph there with "
            + by_door("import_graph", cli="nearmatch import", job="nearmatch import")
            + ", load it, and search again."
        )
    return origin
