"""Patterns from text and from graphs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from nearmatch.model import pattern as model
from nearmatch.model.cache import SizedCache
from nearmatch.model.convert.molecules import is_smiles, molecule
from nearmatch.model.errors import InputError, PatternError
from nearmatch.model.graph import Graph, as_graph
from nearmatch.model.warning import PatternWarning, warn, warnings_to
from nearmatch.queries.patterns import example
from nearmatch.queries.patterns.render import pattern_text, quoted

if TYPE_CHECKING:
    import networkx as nx

PatternLike: TypeAlias = "str | model.Pattern | Graph | nx.Graph[Any]"

_RECENT_BYTES = 32 * 2**20
_MOST_RECENT = 128
_CHARACTER_BYTES = 200
"""The most that a pattern takes per character of its text."""
_recent = SizedCache()


class Pattern(model.Pattern):
    """A pattern, read once to be used in many searches: from Cypher-style text, SMILES or a graph.

    A graph gives its labels, types and directions. Its properties are not conditions.

    >>> pattern = Pattern("(a:Account)-[:PAYS]->(b), (b)-[back]->(a)")
    >>> [relationship.name for relationship in pattern.relationships]
    ['(a)-[:PAYS]->(b)', 'back']
    """

    def __init__(self, source: PatternLike) -> None:
        if isinstance(source, str) and not is_smiles(source):
            from nearmatch.queries.patterns.text import parse

            source = parse(source)
        if isinstance(source, model.Pattern):
            elements = source.nodes, source.relationships
            super().__init__(
                *elements, source.text, source.conditions, source.paths, source.lists, source.choices
            )
        elif isinstance(source, str):
            super().__init__(*_elements(molecule(source)), source)
        else:
            nodes, relationships = _elements(source)
            super().__init__(nodes, relationships, pattern_text(nodes, relationships))

    @classmethod
    def from_example(
        cls,
        graph: Graph | nx.Graph[Any],
        nodes: Iterable[Any] | Mapping[Any, Any],
        *,
        properties: str | Iterable[str] = (),
        parallel: bool = True,
    ) -> Pattern:
        """Return the pattern that some nodes of a graph form, with all the relationships among them.

        Args:
            nodes: Their ids, which also name them in the pattern, or a dict of ids by name.
            properties: Those in which a match must equal the example, wherever the example has them.
            parallel: With False, parallel relationships that are alike become one.

        >>> import networkx as nx
        >>> Pattern.from_example(nx.wheel_graph(5), {"hub": 0, "x": 1, "y": 2})
        Pattern('(hub), (x), (y), (hub)--(x), (hub)--(y), (x)--(y)')
        """
        return cls.from_parts(*example.describe_nodes(as_graph(graph), nodes, properties, parallel))

    @classmethod
    def from_parts(
        cls, nodes: Iterable[model.PatternNode], relationships: Iterable[model.PatternRelationship]
    ) -> Pattern:
        """Return the pattern with these elements. A relationship's ends are positions in `nodes`."""
        nodes, relationships = tuple(nodes), tuple(relationships)
        for what, elements in (("nodes", nodes), ("relationships", relationships)):
            if len({element.name for element in elements}) < len(elements):
                raise PatternError(f"Two of the pattern's {what} have the same name. Give each its own.")
        for r in relationships:
            if not (0 <= r.source < len(nodes) and 0 <= r.target < len(nodes)):
                raise PatternError(
                    f"The relationship {r.name!r} ends outside the pattern's {len(nodes)} nodes."
                )
        return cls(model.Pattern(nodes, relationships, pattern_text(nodes, relationships)))


def as_pattern(source: PatternLike, *, connected: bool = True) -> Pattern:
    """Return the pattern that an argument stands for. With `connected=False` it may be in parts."""
    if isinstance(source, Pattern):
        pattern = source
    elif isinstance(source, str):
        pattern = _read_once(source)
    elif isinstance(source, Graph):
        pattern = source.cache.get("pattern") or source.cache.setdefault("pattern", Pattern(source))
    else:
        pattern = Pattern(source)
    if connected:
        _require_connected(pattern)
    return pattern


def _read_once(text: str) -> Pattern:
    """Keep the patterns of recent texts, with the warnings that reading them gave."""
    if (found := _recent.find(text)) is None:
        warnings: list[PatternWarning] = []
        with warnings_to(warnings.append):
            found = Pattern(text), warnings
        size = max(_RECENT_BYTES // _MOST_RECENT, _CHARACTER_BYTES * len(text))
        _recent.put(text, found, {id(found): size}, limit=_RECENT_BYTES)
    pattern: Pattern = found[0]
    for warning in found[1]:
        warn(warning.args[0], type(warning))
    return pattern


def _elements(source: object) -> example.Elements:
    try:
        graph = as_graph(source)
    except InputError:
        if type(source).__module__.startswith("networkx"):
            raise
        raise PatternError(
            f"A pattern is text, a Pattern, a Graph or a networkx graph, not {type(source).__name__}."
        ) from None
    return example.describe_graph(graph)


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
