"""Loading many graphs: read one graph, find which nodes belong to which member, and cut it up."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from nearmatch.database.names import CONTAINS, IMPORTED
from nearmatch.database.quoting import check_name, quote
from nearmatch.database.tables import as_id, positions_in
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.estimate import require_fit
from nearmatch.loaders.cypher.graph import graph_on
from nearmatch.loaders.cypher.groupings import (
    GROUPINGS,
    ByAnchor,
    ByComponent,
    ByNeighbourhood,
    ByQuery,
    Grouping,
)
from nearmatch.loaders.cypher.member_queries import read_anchor_links, read_member_rows
from nearmatch.loaders.cypher.members import collection_of, least_connected, memberships, neighbourhoods
from nearmatch.loaders.cypher.nodes import name_by, read_nodes, repeated_id, stored_ids
from nearmatch.loaders.cypher.selection import Selection, distinct
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import I64, Interned
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.elements import Nodes
from nearmatch.model.graph.ids import Ids, id_order
from nearmatch.model.messages import by_door, option


def load_collection(
    catalog: Catalog, selection: Selection, grouping: Grouping | None, *, directed_as_imported: bool
) -> Collection:
    catalog.require_all_in(selection)
    match grouping:
        case None if catalog.has_imports:
            collection = _by_anchor(catalog, selection, ByAnchor(IMPORTED), directed_as_imported)
        case ByAnchor():
            collection = _by_anchor(catalog, selection, grouping, directed_as_imported)
        case str():
            collection = _by_property(catalog, selection, check_name(grouping, "property key"))
        case ByComponent():
            require_fit(catalog, selection, cut=True)
            collection = _by_component(graph_on(catalog, selection, read_nodes(catalog, selection)))
        case ByNeighbourhood():
            collection = _by_neighbourhood(catalog, selection, grouping)
        case ByQuery():
            collection = _by_query(catalog, selection, grouping)
        case _:
            raise InputError(
                "No collection was imported here. Say which nodes make a graph: " + GROUPINGS + "."
            )
    if repeated := repeated_id(collection.union.nodes.ids, collection.node_offsets.tolist()):
        raise InputError(
            f"The property {selection.id_property!r} cannot be the id: several nodes of one graph have the "
            f"value {repeated[0]!r}. Choose another, or leave " + option("id_property") + " out."
        )
    return collection


def _by_property(catalog: Catalog, selection: Selection, key: str) -> Collection:
    catalog.require(keys=[key])
    selection = replace(selection, node_properties=distinct(*selection.node_properties, key))
    require_fit(catalog, selection, cut=True)
    nodes = read_nodes(catalog, selection)
    grouped = np.flatnonzero(nodes.properties[key].present)
    if len(nodes) and not len(grouped):
        raise InputError(f"None of the loaded nodes has the property {key!r}. Group by one that they have.")
    graph = graph_on(catalog, selection, nodes.take(grouped), ids_may_repeat=True)
    ids, members = _distinct_ids(graph.nodes.properties[key])
    return collection_of(graph, ids, memberships(graph, members, np.arange(graph.node_count)))


def _by_component(graph: Graph) -> Collection:
    least, members = np.unique(least_connected(graph), return_inverse=True)
    belonging = memberships(graph, members, np.arange(graph.node_count))
    return collection_of(graph, graph.nodes.ids.take(least), belonging)


def _by_neighbourhood(catalog: Catalog, selection: Selection, grouping: ByNeighbourhood) -> Collection:
    label = grouping.label
    catalog.require(labels=distinct(label))
    require_fit(catalog, selection, cut=True)
    graph = graph_on(catalog, selection, read_nodes(catalog, selection))
    assert graph.nodes.stored is not None
    centres = np.flatnonzero(graph.nodes.stored.labels.where(lambda labels: label is None or label in labels))
    if graph.node_count and not len(centres):
        raise InputError(f"None of the loaded nodes has the label {label!r}. Load the centres too.")
    anchors = graph.nodes.take(centres)
    belonging = neighbourhoods(graph, centres, grouping.hops)
    return collection_of(_with_anchor_id(graph, selection.id_property), anchors.ids, belonging, anchors)


def _by_anchor(catalog: Catalog, selection: Selection, grouping: ByAnchor, as_imported: bool) -> Collection:
    label, link, key = grouping.label, grouping.type, grouping.id_property
    catalog.require([label], distinct(link), distinct(key))
    imported = catalog.has_imports and catalog.run(
        f"MATCH (n:{IMPORTED}:{quote(label)}) RETURN DISTINCT n.directed AS directed"
    )
    if imported:
        link, key = link or CONTAINS, key or "id"
        if as_imported:
            selection = replace(selection, directed=any(row["directed"] for row in imported))
    of_anchors = Selection(labels=(label,), node_properties=selection.node_properties, id_property=key)
    anchors = read_nodes(catalog, of_anchors, imported=True)
    if key is not None:
        anchors, _ = name_by(anchors, key, "anchor")
        if repeated := repeated_id(anchors.ids):
            fix = "Import each collection with its own " + by_door(
                "anchor_label, and load it with ByAnchor(that label).",
                **dict.fromkeys(("cli", "job", "cypher"), "anchor label, and group by that label."),
            )
            raise InputError(
                f"Several :{label} nodes have the {key} {repeated[0]!r}, so it cannot name their graphs. "
                + (fix if imported else "Choose another " + option("id_property") + ".")
            )

    graph, belonging = _listed(
        catalog, selection, *read_anchor_links(catalog, stored_ids(anchors), label, link)
    )
    return collection_of(_with_anchor_id(graph, key), anchors.ids, belonging, anchors)


def _by_query(catalog: Catalog, selection: Selection, grouping: ByQuery) -> Collection:
    rows = read_member_rows(catalog, grouping.cypher, selection.parameters)
    ids, members = _distinct_ids(rows.ids)
    graph, belonging = _listed(catalog, selection, np.repeat(members, rows.sizes), rows.nodes)
    anchors = None if rows.anchors is None else _anchors(catalog, selection, ids, members, rows.anchors)
    return collection_of(graph, ids, belonging, anchors)


def _anchors(catalog: Catalog, selection: Selection, ids: Ids, members: I64, numbers: I64) -> Nodes:
    """Return each member's anchor, from the one that each row of a query gives."""
    chosen = np.empty(len(ids), dtype=np.int64)
    chosen[members] = numbers
    of_anchors = Selection(node_properties=selection.node_properties)
    nodes = read_nodes(catalog, of_anchors, np.unique(chosen), imported=True)
    rows = positions_in(stored_ids(nodes), chosen)
    if len(wrong := np.flatnonzero((chosen[members] != numbers) | (rows[members] < 0))):
        raise InputError(
            f"The query gives the graph {ids[int(members[wrong[0]])]!r} no anchor, or several. "
            "Return one node as `anchor` for each id, or leave that column out."
        )
    return nodes.take(rows)


def _listed(catalog: Catalog, selection: Selection, members: I64, numbers: I64) -> tuple[Graph, I64]:
    """Load those of the listed nodes that are selected, and return their graph and their memberships."""
    among = np.unique(numbers)
    require_fit(catalog, selection, cut=True, among=among)
    nodes = read_nodes(catalog, selection, among)
    graph = graph_on(catalog, selection, nodes, ids_may_repeat=True)
    order = np.argsort(stored_ids(graph.nodes))
    found = positions_in(stored_ids(graph.nodes)[order], numbers)
    return graph, memberships(graph, members[found >= 0], order[found[found >= 0]])


def _distinct_ids(values: Iterable[Any]) -> tuple[Ids, I64]:
    """Return the distinct values in order, and which of them each row has."""
    interned = Interned.of(map(as_id, values))
    order = id_order(interned.values)
    return Ids.of([interned.values[i] for i in order]), np.argsort(order)[interned.codes].astype(np.int64)


def _with_anchor_id(graph: Graph, key: str | None) -> Graph:
    assert graph.origin is not None
    return replace(graph, origin=replace(graph.origin, anchor_id_property=key))
