"""What to look for: nodes, relationships between them, and conditions on both."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from nearmatch.model.arrays import Interned
from nearmatch.model.elements import Nodes, Relationships
from nearmatch.model.errors import PatternError
from nearmatch.model.graph import Graph
from nearmatch.model.ids import Ids
from nearmatch.model.predicates import Predicate


@dataclass(frozen=True)
class PatternNode:
    """Fits a node that has all of `labels` and passes all of `predicates`."""

    name: Hashable
    labels: frozenset[str] = frozenset()
    predicates: frozenset[Predicate] = frozenset()


@dataclass(frozen=True)
class PatternRelationship:
    """Joins the pattern nodes at the positions `source` and `target`. No `type` fits any."""

    name: Hashable
    source: int
    target: int
    directed: bool
    type: str | None = None
    predicates: frozenset[Predicate] = frozenset()


@dataclass(frozen=True, repr=False)
class Pattern:
    nodes: tuple[PatternNode, ...]
    relationships: tuple[PatternRelationship, ...]
    text: str = field(compare=False)
    """The pattern as it was written, or as it could be."""
    cache: dict[Any, Any] = field(default_factory=dict, init=False, compare=False)
    """What other layers derive from this pattern and want to keep for as long as it lives."""

    @cached_property
    def components(self) -> list[list[int]]:
        """The node positions of each connected part, whatever the directions."""
        around: list[list[int]] = [[] for _ in self.nodes]
        for relationship in self.relationships:
            around[relationship.source].append(relationship.target)
            around[relationship.target].append(relationship.source)
        unseen = set(range(len(self.nodes)))
        parts = []
        for start in range(len(self.nodes)):
            if start in unseen:
                unseen.remove(start)
                part = [start]
                for node in part:
                    found = unseen.intersection(around[node])
                    unseen -= found
                    part += found
                parts.append(sorted(part))
        return parts

    @cached_property
    def ends(self) -> list[tuple[int, int, bool]]:
        """Each relationship's source, target and whether it is directed."""
        return [(r.source, r.target, r.directed) for r in self.relationships]

    @cached_property
    def most_parallel(self) -> int:
        """The most relationships that join any two nodes, or a node to itself."""
        return max(Counter(frozenset((r.source, r.target)) for r in self.relationships).values(), default=0)

    def to_graph(self) -> Graph:
        """Return the pattern as a plain graph, in which no label is a value and not a wildcard."""
        if any(element.predicates for element in self.nodes + self.relationships):
            raise PatternError(
                "Edit distance compares labels and types only, so a graph written as text cannot have "
                "property maps. Remove them, or load the property as a label with label_property."
            )
        directions = {relationship.directed for relationship in self.relationships}
        if len(directions) > 1:
            raise PatternError(
                "A graph is directed or undirected, but this text mixes both. "
                "Give every relationship an arrow, or none."
            )
        return Graph.build(
            Nodes(Ids.of([n.name for n in self.nodes]), Interned.of(n.labels for n in self.nodes)),
            Relationships(
                Ids.of([r.name for r in self.relationships]), Interned.of(r.type for r in self.relationships)
            ),
            np.array([r.source for r in self.relationships], dtype=np.uint32),
            np.array([r.target for r in self.relationships], dtype=np.uint32),
            directed=True in directions,
        )

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"cache": {}}

    def __repr__(self) -> str:
        return f"Pattern({self.text!r})"
