"""A graph's tables from a py2neo `Subgraph`, which a `Path`, a `Relationship` and a `Node` also are.

A `Subgraph` is a set in no repeatable order, and its elements have no names of their own, so they get ids
here. A node's id is its `identity` if every node is from the database. Otherwise it is its `__name__` or
`name` property, if every node has a different one. Otherwise it is a number: the place in a path, or in an
order by labels, properties and relationships, so that a tag's roles are the same from run to run.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import py2neo
from interchange import geo, time

from nearmatch.model.graph.arrays import U32, Interned, object_array
from nearmatch.model.graph.columns import columns_of
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids, id_order
from nearmatch.model.temporal.python_values import to_python
from nearmatch.model.temporal.values import as_temporal

_PATTERN_SIZE = 64
"""Up to this many nameless nodes are also ordered by their relationships, which takes cubic time."""

Link = tuple[int, int, str]


def tables_from_subgraph(subgraph: Any) -> tuple[Nodes, Relationships, U32, U32]:
    """Return the nodes, the relationships, and the relationships' sources and targets."""
    nodes, links = _distinct(subgraph.nodes), _distinct(subgraph.relationships)
    _pull_stale([*nodes, *links])
    place = {_key(node): number for number, node in enumerate(nodes)}
    shape = [(place[_key(r.start_node)], place[_key(r.end_node)], _type(r) or "") for r in links]
    ids = _identities(nodes) or _names(nodes) or _numbers(subgraph, nodes, shape)
    order = id_order(ids)
    row = np.argsort(order).astype(np.uint32)

    link_ids = _identities(links) or _triples(ids, links, shape)
    link_order = id_order(link_ids)
    return (
        Nodes(
            Ids.of([ids[n] for n in order]),
            Interned.of(frozenset(map(str, nodes[n].labels)) for n in order),
            columns_of([_properties(nodes[n]) for n in order]),
        ),
        Relationships(
            Ids(object_array([link_ids[r] for r in link_order])),
            Interned.of(_type(links[r]) for r in link_order),
            columns_of([_properties(links[r]) for r in link_order]),
        ),
        row[[shape[r][0] for r in link_order]],
        row[[shape[r][1] for r in link_order]],
    )


def _key(element: Any) -> Hashable:
    """py2neo makes several objects for one stored element, and does not always hash them alike."""
    graph = element.graph
    return id(element) if element.identity is None else (graph.service.uri, graph.name, element.identity)


def _distinct(elements: Iterable[Any]) -> list[Any]:
    found: dict[Hashable, Any] = {}
    for element in elements:
        if found.setdefault(_key(element), element)._stale:
            found[_key(element)] = element
    return list(found.values())


def _pull_stale(elements: Sequence[Any]) -> None:
    """The ends of a returned relationship are mere references. py2neo would fetch them one by one."""
    stale = [element for element in elements if element._stale and element.graph is not None]
    while stale:
        graph = stale[0].graph
        ours = [element for element in stale if element.graph == graph]
        stale = [element for element in stale if element.graph != graph]
        nodes = [element for element in ours if isinstance(element, py2neo.Node)]
        graph.pull(py2neo.Subgraph(nodes, [e for e in ours if isinstance(e, py2neo.Relationship)]))


def _type(relationship: Any) -> str | None:
    return None if type(relationship) is py2neo.Relationship else type(relationship).__name__


def _properties(element: Any) -> dict[str, Any]:
    return {key: _value(value) for key, value in dict.items(element)}


def _value(value: Any) -> Any:
    """Return py2neo's own times and points as those that a loaded graph and the parameters have."""
    if isinstance(value, time.Date | time.Time | time.DateTime | time.Duration):
        temporal = as_temporal(value)
        return temporal and to_python(temporal, "neo4j" if isinstance(value, time.Duration) else "python")
    if isinstance(value, geo.Point):
        from neo4j import spatial

        return (spatial.WGS84Point if isinstance(value, geo.WGS84Point) else spatial.CartesianPoint)(value)
    return [_value(item) for item in value] if isinstance(value, list) else value


def _identities(elements: Sequence[Any]) -> list[Any] | None:
    return _if_distinct([element.identity for element in elements])


def _names(nodes: Sequence[Any]) -> list[Any] | None:
    return _if_distinct([dict.get(node, "__name__", dict.get(node, "name")) for node in nodes])


def _if_distinct(ids: list[Any]) -> list[Any] | None:
    return ids if all(isinstance(name, str | int) for name in ids) and len(set(ids)) == len(ids) else None


def _triples(ids: Sequence[Any], links: Sequence[Any], shape: Sequence[Link]) -> list[Any]:
    """Name relationships as networkx does in a multigraph: source, target, and a number among parallels."""
    seen: Counter[tuple[int, int]] = Counter()
    triples: list[Any] = [None] * len(links)
    for r in sorted(range(len(links)), key=lambda r: (shape[r], _description(links[r]))):
        source, target, _ = shape[r]
        triples[r] = (ids[source], ids[target], seen[source, target])
        seen[source, target] += 1
    return triples


def _numbers(subgraph: Any, nodes: Sequence[Any], shape: Sequence[Link]) -> list[int]:
    if isinstance(subgraph, py2neo.Walkable):
        return list(range(len(nodes)))
    colours = _ranks([(sorted(map(str, node.labels)), _description(node)) for node in nodes])
    # Tell nodes apart by their neighbours. Where that fails they are almost always interchangeable, so it
    # does not matter which of them goes first.
    while len(nodes) <= _PATTERN_SIZE and len(set(colours)) < len(nodes):
        around: list[list[tuple[bool, str, int]]] = [[] for _ in nodes]
        for source, target, kind in shape:
            around[source].append((False, kind, colours[target]))
            around[target].append((True, kind, colours[source]))
        finer = _ranks([(colour, sorted(near)) for colour, near in zip(colours, around, strict=True)])
        if finer == colours:
            first = colours.index(min(colour for colour, size in Counter(colours).items() if size > 1))
            finer = _ranks([(colour, n != first) for n, colour in enumerate(colours)])
        colours = finer
    return _ranks([(colour, n) for n, colour in enumerate(colours)])


def _description(element: Any) -> list[tuple[str, str]]:
    return sorted((str(key), repr(value)) for key, value in dict.items(element))


def _ranks(keys: Sequence[Any]) -> list[int]:
    """Number the keys in their order, from 0. Equal keys get one number."""
    ranks = [0] * len(keys)
    order = sorted(range(len(keys)), key=keys.__getitem__)
    for earlier, later in pairwise(order):
        ranks[later] = ranks[earlier] + (keys[later] != keys[earlier])
    return ranks
