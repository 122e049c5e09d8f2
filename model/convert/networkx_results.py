"""Results as networkx graphs. Imported on first use, as networkx is slow to load."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from nearmatch.model.convert.networkx_graphs import LABEL
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import ABSENT, U32
from nearmatch.model.graph.elements import Nodes, properties_at
from nearmatch.model.memory import require_room
from nearmatch.model.pattern import Pattern
from nearmatch.model.results.edits import EditPath, NewNode
from nearmatch.model.results.table import Properties, choose_properties

if TYPE_CHECKING:
    from nearmatch.model.results.hits import Hits
    from nearmatch.model.results.links import MissingLinks
    from nearmatch.model.results.node_counts import NodeCounts
    from nearmatch.model.results.pairs import Pairs

_Node: TypeAlias = tuple[Any, dict[str, Any]]
_Edge: TypeAlias = tuple[Any, Any, dict[str, Any]]
_BYTES_PER_ELEMENT = 700


def of_matches(
    graph: Graph,
    batches: Iterable[tuple[Pattern, U32, U32]],
    properties: Properties,
    *,
    missing: bool,
) -> nx.Graph[Any]:
    """Each batch has a fixed pattern, its mappings, and the relationships that serve them."""
    matched = np.zeros(graph.node_count, dtype=np.bool_)
    used = np.zeros(graph.relationship_count, dtype=np.bool_)
    lacking: set[tuple[int, int, str]] = set()
    for pattern, mappings, served in batches:
        matched[mappings[mappings != ABSENT]] = used[served[served != ABSENT]] = True
        for r, relationship in enumerate(pattern.relationships) if missing else ():
            ends = mappings[served[:, r] == ABSENT][:, [relationship.source, relationship.target]]
            ends = ends if graph.directed and relationship.directed else np.sort(ends)
            kind = "|".join(relationship.types or ())
            lacking.update((u, v, kind) for u, v in ends[(ends != ABSENT).all(axis=1)].tolist())
        _require_room(len(lacking))
    _require_room(len(lacking) + np.count_nonzero(matched) + np.count_nonzero(used))
    ids, edges = graph.nodes.ids, _edges(graph, np.flatnonzero(used))
    for *_, attributes in edges if missing else ():
        attributes["missing"] = False
    edges += [(ids[u], ids[v], _labelled({"missing": True}, kind or None)) for u, v, kind in sorted(lacking)]
    return _network(_nodes(graph.nodes, np.flatnonzero(matched), properties), edges, graph.directed)


def of_links(links: MissingLinks, properties: Properties) -> nx.Graph[Any]:
    _require_room(len(links))
    columns = {str(name): field.to_list() for name, field in links.fields(slice(None)).items()}
    sources, targets, types = (columns.pop(name) for name in ("source", "target", "type"))
    edges = [
        (source, target, _labelled(dict(zip(columns, facts, strict=True)), kind))
        for source, target, kind, *facts in zip(sources, targets, types, *columns.values(), strict=True)
    ]
    nodes = _nodes(links.graph.nodes, np.union1d(links.sources, links.targets), properties)
    return _network(nodes, edges, links.graph.directed)


def of_node_counts(counts: NodeCounts, properties: Properties) -> nx.Graph[Any]:
    graph = counts.graph
    _require_room(graph.node_count + graph.relationship_count)
    nodes = _nodes(graph.nodes, np.arange(graph.node_count), properties)
    for (_, attributes), row in zip(nodes, counts.counts.tolist(), strict=True):
        attributes.update({f"distance_{distance}": count for distance, count in enumerate(row)})
    return _network(nodes, _edges(graph, np.arange(graph.relationship_count)), graph.directed)


def of_hits(hits: Hits, properties: Properties) -> nx.Graph[Any]:
    collection = hits.collection
    keys = [key for _, key in choose_properties(collection.union.nodes, properties)]
    sizes = np.diff(collection.node_offsets) + np.diff(collection.relationship_offsets)
    _require_room(int(sizes[hits.members].sum()))
    nodes: list[_Node] = []
    edges: list[_Edge] = []
    for hit, position in zip(hits, hits.members.tolist(), strict=True):
        member = collection.member(position)
        for node, attributes in _nodes(member.nodes, np.arange(member.node_count), keys):
            nodes.append(((hit.id, node), attributes | {"distance": hit.distance}))
        for u, v, attributes in _edges(member, np.arange(member.relationship_count)):
            edges.append(((hit.id, u), (hit.id, v), attributes))
    return _network(nodes, edges, collection.directed)


def of_pairs(pairs: Pairs, properties: Properties) -> nx.Graph[Any]:
    _require_room(len(pairs))
    ids, anchors, members = pairs.collection.ids, pairs.collection.anchors, np.union1d(pairs.a, pairs.b)
    choose_properties(anchors, properties)
    nodes: list[_Node] = [(member, {}) for member in ids.take(members)]
    if anchors is not None:
        nodes = [(ids[m], a) for m, (_, a) in zip(members, _nodes(anchors, members, properties), strict=True)]
    return _network(nodes, [(pair.a, pair.b, {"distance": pair.distance}) for pair in pairs], directed=False)


def of_edits(path: EditPath) -> nx.Graph[Any]:
    a, b = path.graphs
    nodes = dict(_nodes(a.nodes, np.arange(a.node_count), ()))
    edges = _edges(a, np.arange(a.relationship_count), with_properties=False)
    rows = {id_: row for row, id_ in enumerate(a.relationships.ids)}
    for edit in path:
        if edit.action != "insert":
            attributes = nodes[edit.a] if edit.ends is None else edges[rows[edit.a]][2]
        elif edit.ends is None:
            attributes = nodes[NewNode(edit.b)] = _labelled({}, edit.after)
        else:
            edges.append((*edit.ends, attributes := _labelled({}, edit.after)))
        attributes["edit"] = edit.action
        if edit.action == "change":
            attributes["after"] = _labelled({}, edit.after).get(LABEL)
    return _network(nodes.items(), edges, a.directed and b.directed)


def _nodes(nodes: Nodes, rows: NDArray[Any], properties: Properties) -> list[_Node]:
    columns = {key: nodes.properties[key] for _, key in choose_properties(nodes, properties)}
    return [
        (
            nodes.ids[row],
            _labelled({k: c[row] for k, c in columns.items() if c.present[row]}, nodes.labels[row]),
        )
        for row in rows.tolist()
    ]


def _edges(graph: Graph, rows: NDArray[Any], *, with_properties: bool = True) -> list[_Edge]:
    table = graph.relationships
    sources, targets = (graph.nodes.ids.take(ends[rows]) for ends in graph.adjacency.endpoints())
    return [
        (source, target, _labelled(properties_at(table, row) if with_properties else {}, table.types[row]))
        for row, source, target in zip(rows.tolist(), sources, targets, strict=True)
    ]


def _labelled(attributes: dict[str, Any], label: frozenset[str] | str | None) -> dict[str, Any]:
    """Set `label` as `Graph.to_networkx` does."""
    if isinstance(label, frozenset) and len(label) < 2:
        label = next(iter(label), None)
    attributes.pop(LABEL, None)
    return attributes if label is None else attributes | {LABEL: label}


def _network(nodes: Iterable[_Node], edges: Sequence[_Edge], directed: bool) -> nx.Graph[Any]:
    """Return a multigraph only if edges are parallel."""
    parallel = len({(u, v) if directed else frozenset((u, v)) for u, v, _ in edges}) < len(edges)
    kinds = (nx.MultiDiGraph, nx.MultiGraph) if parallel else (nx.DiGraph, nx.Graph)
    network: nx.Graph[Any] = kinds[0]() if directed else kinds[1]()
    network.add_nodes_from(nodes)
    network.add_edges_from(edges)
    return network


def _require_room(elements: int | np.integer[Any]) -> None:
    require_room(
        int(elements) * _BYTES_PER_ELEMENT,
        f"A networkx graph of {elements:,} or more nodes and edges",
        "Take a slice, or write a file with to_parquet or to_csv",
    )
