"""The variables by which users know a pattern's elements. All that lies inside a path goes by its name."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from nearmatch.model.pattern import Pattern

FAILED = "failed"
"""Among the properties that are asked for, it stands for the relationships that fail a predicate."""


class Roles(NamedTuple):
    nodes: list[Hashable]
    """Per pattern node, its variable."""
    relationships: list[Hashable]

    @classmethod
    def of(cls, pattern: Pattern) -> Roles:
        roles = cls([node.name for node in pattern.nodes], [r.name for r in pattern.relationships])
        for name, along, hops in pattern.paths:
            for node in along[1:-1]:
                roles.nodes[node] = name
            for hop in hops:
                roles.relationships[hop] = name
        return roles

    def distinct(self) -> Roles:
        return Roles(list(dict.fromkeys(self.nodes)), list(dict.fromkeys(self.relationships)))
