"""What to look for: nodes, relationships between them, and conditions on both."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nearmatch.model.errors import PatternError
from nearmatch.model.expressions.constants import Inputs
from nearmatch.model.expressions.predicates import (
    THIS,
    Exists,
    Expression,
    HasLabel,
    Operation,
    Predicate,
    Property,
    Variable,
    label_text,
    needed_labels,
    tests_labels,
)
from nearmatch.model.expressions.rules import Pairwise, Rule
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import Interned
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids
from nearmatch.model.messages import option


@dataclass(frozen=True)
class PatternNode:
    """Fits a node that has all of `labels` and passes all of `predicates`, of which `:A|B` is one."""

    name: Hashable
    labels: frozenset[str] = frozenset()
    predicates: frozenset[Predicate] = frozenset()

    @property
    def label_tests(self) -> list[Expression]:
        return [*(HasLabel(THIS, label) for label in sorted(self.labels)), *_label_tests(self.predicates)]

    @property
    def caption(self) -> str:
        """Its labels as they follow its name, such as `:A&(B|C)`."""
        return label_text(self.label_tests)


@dataclass(frozen=True)
class PatternRelationship:
    """Joins the pattern nodes at the positions `source` and `target`. No `type` fits any.

    Alternatives, such as `:A|B`, are among the `predicates`, and leave `type` None.
    """

    name: Hashable
    source: int
    target: int
    directed: bool
    type: str | None = None
    predicates: frozenset[Predicate] = frozenset()
    required: bool = False
    """Whether a match must not miss it."""

    @property
    def label_tests(self) -> list[Expression]:
        return [HasLabel(THIS, self.type)] * (self.type is not None) + _label_tests(self.predicates)

    @property
    def caption(self) -> str:
        """Its types as they follow its name, such as `:A|B`."""
        return label_text(self.label_tests)

    @property
    def types(self) -> tuple[str, ...] | None:
        """The types of which it needs one, or None if they cannot be listed."""
        known = (needed for needed in map(needed_labels, self.label_tests) if needed is not None)
        return next((tuple(sorted(needed)) for needed in known), None)


class PatternPath(NamedTuple):
    """A path of variable length, at one of its lengths. Positions run from end to end, as it is written."""

    name: str
    nodes: tuple[int, ...]
    hops: tuple[int, ...]


def _label_tests(predicates: frozenset[Predicate]) -> list[Expression]:
    return sorted(filter(tests_labels, predicates), key=repr)


@dataclass(frozen=True, repr=False)
class Pattern:
    nodes: tuple[PatternNode, ...]
    relationships: tuple[PatternRelationship, ...]
    text: str = field(compare=False)
    """The pattern as it was written, or as it could be."""
    conditions: tuple[Expression, ...] = ()
    """The parts of WHERE that name several elements, or test for a relationship between two nodes."""
    paths: tuple[PatternPath, ...] = ()
    lists: tuple[tuple[str, tuple[Variable, ...]], ...] = field(default=(), compare=False)
    """What stands for several elements in an expression: a path, a group's node, or `nodes(p)`."""
    choices: tuple[Pattern, ...] = ()
    """The fixed patterns that it stands for, if there are several. Its own elements are then those of the
    longest, and each node has only the tests that it has in all."""
    cache: dict[Any, Any] = field(default_factory=dict, init=False, compare=False)
    """What other layers derive from this pattern and want to keep for as long as it lives."""

    @cached_property
    def identity(self) -> object:
        """A key for this very pattern, which is quicker to hash than it and does not keep it alive."""
        return object()

    @property
    def fixed(self) -> tuple[Pattern, ...]:
        """A pattern for each choice of a length for every path."""
        return self.choices or (self,)

    @cached_property
    def inner(self) -> frozenset[int]:
        """The positions of the nodes that lie inside a path."""
        return frozenset(node for path in self.paths for node in path.nodes[1:-1])

    def locate(self, fixed: Pattern) -> tuple[list[int], list[int]]:
        """Return the positions here of the nodes, and of the relationships, of one of its fixed patterns."""
        if (key := ("positions", fixed.identity)) not in self.cache:
            nodes = {node.name: position for position, node in enumerate(self.nodes)}
            hops = {r.name: position for position, r in enumerate(self.relationships)}
            self.cache[key] = (
                [nodes[n.name] for n in fixed.nodes],
                [hops[r.name] for r in fixed.relationships],
            )
        positions: tuple[list[int], list[int]] = self.cache[key]
        return positions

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

    @cached_property
    def is_local(self) -> bool:
        """Whether each node and relationship fits or not by itself, and any relationship may be missing."""
        return not self.conditions and not self.required and not self.choices

    @cached_property
    def rule(self) -> Expression | None:
        """The first rule over what remains in its conditions, if there is any."""
        parts = (part for condition in self.conditions for part in condition.walk())
        return next((part for part in parts if isinstance(part, Rule | Pairwise)), None)

    @cached_property
    def required(self) -> tuple[int, ...]:
        """The positions of the relationships that must not be missing."""
        return tuple(position for position, r in enumerate(self.relationships) if r.required)

    @cached_property
    def tests_relationships(self) -> bool:
        """Whether a relationship can be missing although one of its type and direction is there."""
        spanning = (variable for condition in self.conditions for variable in condition.variables)
        own = (test for r in self.relationships for test in r.predicates)
        return (
            any(variable.kind == "relationship" for variable in spanning)
            or not all(map(tests_labels, own))
            or any(fixed.tests_relationships for fixed in self.choices)
        )

    @property
    def absent(self) -> list[tuple[int, int, bool, str]]:
        """The source, target, directedness and caption of each relationship that WHERE plainly forbids."""
        negated = (c.operands[0] for c in self.conditions if isinstance(c, Operation) and c.operator == "NOT")
        return [
            (e.source.position, e.target.position, e.directed, e.caption)
            for e in negated
            if isinstance(e, Exists)
        ]

    @property
    def beyond_local(self) -> str:
        """Name the first thing that keeps it from being local, for a refusal."""
        if self.choices:
            return f"a path of variable length ({self.paths[0].name})"
        for condition in self.conditions:
            if any(isinstance(part, Exists) for part in condition.walk()):
                return f"a test for a present or absent relationship ({condition})"
            return f"a condition that spans elements ({condition})"
        return f"a required relationship ({next(r.name for r in self.relationships if r.required)})"

    @cached_property
    def tests(self) -> list[Expression]:
        """The predicates of all its elements, and its conditions."""
        elements = self.nodes + self.relationships
        return list(dict.fromkeys([*(test for e in elements for test in e.predicates), *self.conditions]))

    @cached_property
    def inputs(self) -> Inputs:
        return Inputs.of(self.tests)

    @cached_property
    def condition_inputs(self) -> Inputs:
        return Inputs.of(self.conditions)

    @property
    def node_keys(self) -> list[str]:
        """The properties that it reads from nodes."""
        return list(self._keys[0])

    @property
    def relationship_keys(self) -> list[str]:
        return list(self._keys[1])

    @cached_property
    def _keys(self) -> tuple[list[str], list[str]]:
        nodes = self._read(self.nodes, ("node",))
        relationships = self._read(self.relationships, ("relationship", "found"))
        for fixed in self.choices:
            nodes.update(fixed.node_keys)
            relationships.update(fixed.relationship_keys)
        return sorted(nodes), sorted(relationships)

    def _read(
        self, elements: Iterable[PatternNode | PatternRelationship], kinds: tuple[str, ...]
    ) -> set[str]:
        tests = {*self.conditions, *(test for element in elements for test in element.predicates)}
        read = (part for test in tests for part in test.walk() if isinstance(part, Property))
        return {part.key for part in read if part.of == THIS or part.of.kind in kinds}

    def to_graph(self) -> Graph:
        """Return the pattern as a plain graph, in which no label is a value and not a wildcard."""
        if not self.is_local or any(element.predicates for element in self.nodes + self.relationships):
            raise PatternError(
                "Edit distance compares labels and types only, so a graph written as text cannot have "
                "property maps, WHERE, alternatives such as :A|B or paths of variable length. Remove them, "
                "or load the property as a label with " + option("label_property") + "."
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
