"""An example as pattern text to edit: every element has a short name, and a line of its own."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING, Any

from nearmatch.model.errors import InputError
from nearmatch.model.expressions.predicates import PropertyEquals, quoted
from nearmatch.model.graph import Graph, as_graph
from nearmatch.model.options import flag, suggest_options
from nearmatch.model.pattern import PatternNode, PatternRelationship
from nearmatch.queries.patterns.example import describe_nodes
from nearmatch.queries.patterns.render import relationship_text

if TYPE_CHECKING:
    import networkx as nx


@suggest_options
def example_text(
    graph: Graph | nx.Graph[Any],
    nodes: Iterable[Any] | Mapping[Any, Any],
    *,
    properties: str | Iterable[str] = (),
    parallel: bool = True,
) -> str:
    """Return the pattern that `Pattern.from_example` makes of these arguments, as text to edit.

    A list's nodes are called `n1`, `n2` and so on, and the relationships `r1`, `r2` and so on.

    Args:
        graph: The graph that has the example.
        nodes: The ids of the example's nodes, or a dict of ids by name.
        properties: Those in which a match must equal the example, wherever the example has them.
        parallel: With False, parallel relationships that are alike become one.

    >>> import networkx as nx
    >>> print(example_text(nx.DiGraph([("ann", "bob"), ("bob", "cat")]), ["ann", "bob"]))
    (n1),
    (n2),
    (n1)-[r1]->(n2)
    """
    drawn, links = describe_nodes(as_graph(graph), nodes, properties, flag("parallel", parallel))
    if not drawn:
        raise InputError("An example needs at least one node. Choose some.")
    if not isinstance(nodes, Mapping):
        drawn = tuple(replace(node, name=f"n{number}") for number, node in enumerate(drawn, 1))
    taken = {str(node.name) for node in drawn}
    names = (name for name in map("r{}".format, count(1)) if name not in taken)
    lines = [f"({quoted(node.name)}{_details(node)})" for node in drawn]
    return ",\n".join(
        lines + [relationship_text(drawn, link, next(names) + _details(link)) for link in links]
    )


def _details(element: PatternNode | PatternRelationship) -> str:
    tests = sorted(
        f"{quoted(it.key)}: {it.value}" for it in element.predicates if isinstance(it, PropertyEquals)
    )
    return element.caption + (f" {{{', '.join(tests)}}}" if tests else "")
