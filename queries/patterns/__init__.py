"""Patterns from text and from graphs."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, Any, TypeAlias

from nearmatch.model import pattern as model
from nearmatch.model.errors import InputError, PatternError
from nearmatch.model.graph import Graph, as_graph
from nearmatch.queries.patterns.render import pattern_text, quoted

if TYPE_CHECKING:
    import networkx as nx

PatternLike: TypeAlias = "str | model.Pattern | Graph | nx.Graph[Any]"


class Pattern(model.Pattern):
    """A pattern, read once to be used in many searches: from Cypher-style text, or from a graph.

    A graph gives its labels, types and directions. Its properties are not conditions.

    >>> pattern = Pattern("(a:Account)-[:PAYS]->(b), (b)-[back]->(a)")
    >>> [relationship.name for relationship in pattern.relationships]
    ['(a)-[:PAYS]->(b)', 'back']
    """

    def __init__(self, source: PatternLike) -> None:
        if isinstance(source, model.Pattern):
            super().__init__(source.nodes, source.relationships, source.text)
        elif isinstance(source, str):
            from nearmatch.queries.patterns.text import parse

            super().__init__(*parse(source), source)
        else:
            nodes, relationships = _elements(source)
            super().__init__(nodes, relationships, pattern_text(nodes, relationships))


def as_pattern(source: PatternLike, *, connected: bool = True) -> Pattern:
    """Return the pattern that an argument stands for. With `connected=False` it may be in parts."""
    if isinstance(source, Pattern):
        pattern = source
    elif isinstance(source, str):
        pattern = _parsed(source)
    elif isinstance(source, Graph):
        pattern = source.cache.get("pattern") or source.cache.setdefault("pattern", Pattern(source))
    else:
        pattern = Pattern(source)
    if connected:
        _require_connected(pattern)
    return pattern


_parsed = lru_cache(maxsize=64)(Pattern)


def _elements(source: object) -> tuple[tuple[model.PatternNode, ...], tuple[model.PatternRelationship, ...]]:
    try:
        graph = as_graph(source)
    except InputError:
        if type(source).__module__.startswith("networkx"):
            raise
        raise PatternError(
            f"A pattern is text, a Pattern, a Graph or a networkx graph, not {type(source).__name__}."
        ) from None
    labels, types = graph.nodes.labels, graph.relationships.types
    sources, targets = (ends.tolist() for ends in graph.adjacency.endpoints())
    return (
        tuple(model.PatternNode(name, labels[row]) for row, name in enumerate(graph.nodes.ids)),
        tuple(
            model.PatternRelationship(name, sources[row], targets[row], graph.directed, types[row])
            for row, name in enumerate(graph.relationships.ids)
        ),
    )


def _require_connected(pattern: Pattern) -> None:
    parts = pattern.components
    if not parts:
        raise PatternError("The pattern is empty. Give it at least one node.")
    if len(parts) > 1:
        first, second = (quoted(pattern.nodes[part[0]].name) for part in parts[:2])
        raise PatternError(
            f"The pattern is in {len(parts)} parts: nothing connects ({first}) with ({second}). "
            "Join them with a relationship, or search for each part on its own."
        )
