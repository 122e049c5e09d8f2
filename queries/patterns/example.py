"""A graph, or chosen nodes of one with the relationships among them, as a pattern's elements."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from nearmatch.model.errors import InputError, suggest
from nearmatch.model.expressions.operators import as_value
from nearmatch.model.expressions.predicates import Literal, Predicate, PropertyEquals
from nearmatch.model.graph import Graph
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.pattern import PatternNode, PatternRelationship

Elements: TypeAlias = tuple[tuple[PatternNode, ...], tuple[PatternRelationship, ...]]


def describe_graph(graph: Graph) -> Elements:
    labels, types = graph.nodes.labels, graph.relationships.types
    sources, targets = (ends.tolist() for ends in graph.adjacency.endpoints())
    return (
        tuple(PatternNode(name, labels[row]) for row, name in enumerate(graph.nodes.ids)),
        tuple(
            PatternRelationship(name, sources[row], targets[row], graph.directed, types[row])
            for row, name in enumerate(graph.relationships.ids)
        ),
    )


def describe_nodes(
    graph: Graph, nodes: Iterable[Any] | Mapping[Any, Any], properties: Iterable[str], parallel: bool
) -> Elements:
    if isinstance(nodes, str) or not isinstance(nodes, Iterable):
        raise InputError(f"nodes must be a list of node ids, or a dict of them by name, not {nodes!r}.")
    named: dict[int, Hashable] = {}
    for name, node in nodes.items() if isinstance(nodes, Mapping) else ((None, node) for node in nodes):
        if (row := graph.position(node)) in named:
            raise InputError(f"The node {node!r} is chosen twice. Choose each once.")
        named[row] = graph.nodes.ids[row] if name is None else name
    keys = [properties] if isinstance(properties, str) else list(properties)
    known = {*graph.nodes.properties, *graph.relationships.properties}
    for key in keys:
        if key not in known:
            raise InputError(f"The graph has no property {key!r}. {suggest(str(key), known)}")

    place, adjacency = {row: position for position, row in enumerate(named)}, graph.adjacency
    rows, among = np.array(list(named), dtype=np.uint32), []
    for row in named:
        slots = slice(*adjacency.offsets[row : row + 2].tolist())
        links, others = adjacency.links[slots], adjacency.neighbours[slots]
        inside = (links & 1 == 1) & np.isin(others, rows)
        ends = zip(links[inside].tolist(), others[inside].tolist(), strict=True)
        among += [(link >> 1, place[row], place[other]) for link, other in ends]

    table = graph.relationships
    relationships: dict[Hashable, PatternRelationship] = {}
    for row, source, target in sorted(among):
        kind, tests = table.types[row], _equal_to(table, row, keys)
        pair = (source, target) if graph.directed else frozenset((source, target))
        drawn = PatternRelationship(table.ids[row], source, target, graph.directed, kind, tests)
        relationships.setdefault(row if parallel else (pair, kind, tests), drawn)
    labels = graph.nodes.labels
    return (
        tuple(
            PatternNode(name, labels[row], _equal_to(graph.nodes, row, keys)) for row, name in named.items()
        ),
        tuple(relationships.values()),
    )


def _equal_to(table: Nodes | Relationships, row: int, keys: list[str]) -> frozenset[Predicate]:
    values = {key: as_value(table.properties[key][row]) for key in keys if key in table.properties}
    return frozenset(
        PropertyEquals(key, Literal.of(value))
        for key, value in values.items()
        if value is not None and value == value  # nothing equals null or NaN
    )
