"""Loading only what a query with `anchors` or `through` can match.

The graph has every node of every match, and between them every relationship that the pattern can use, miss or
look for. They are in the same order as in a whole load. So a search gives the same answer.

| The hops meet | The load |
|---|---|
| Few relationships | One statement follows the route and returns the graph |
| More, but a small share of all | The route gives the nodes' ids, and those nodes are loaded in chunks |
| A large share | Everything is loaded, since a scan is several times as fast as expanding |
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nearmatch.database.errors import CypherError
from nearmatch.database.quoting import quote
from nearmatch.database.runner import Row
from nearmatch.database.tables import as_id, integers, join_nodes, node_table, returning_nodes
from nearmatch.loaders.cypher.anchors import Anchor, StoredId
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.chunks import PROPERTY_WEIGHT, SENT_WEIGHT, first_line, rows_per_chunk
from nearmatch.loaders.cypher.estimate import elements_that_fit, require_fit
from nearmatch.loaders.cypher.expansion import Expansion
from nearmatch.loaders.cypher.graph import graph_on
from nearmatch.loaders.cypher.nodes import (
    element_ids,
    is_selected,
    node_scan,
    prefixed_ids,
    read_nodes,
    stored_ids,
)
from nearmatch.loaders.cypher.relationships import relationships_in, wanted_types
from nearmatch.loaders.cypher.routes import MOST_HOPS, Route, plan_route, plan_routes_through
from nearmatch.loaders.cypher.selection import NodeKind, Selection
from nearmatch.model.errors import InputError
from nearmatch.model.expressions.predicates import HasLabel
from nearmatch.model.graph import Graph
from nearmatch.model.graph.elements import Nodes
from nearmatch.model.graph.ids import Ids
from nearmatch.model.limits import check_limits
from nearmatch.model.messages import option
from nearmatch.model.pattern import Pattern
from nearmatch.model.progress import step

__all__ = ["StoredId", "load_surroundings"]

LARGE_SHARE = 0.25
"""Of the selected types' relationships."""
_MET_WEIGHT, _RETURNED_WEIGHT = 4, 32
"""How many ids a relationship counts as while the server holds it, and if it is returned with a node."""
_ANCHORS_ALONE = Route((), (), (), exact=False)
_TASK = "Loading the surroundings"


def load_surroundings(
    catalog: Catalog,
    selection: Selection,
    pattern: Pattern,
    anchors: Mapping[Any, Any],
    max_missing: int = 0,
    *,
    missing_nodes: bool = False,
    induced: bool = False,
    parameters: Mapping[str, Any] | None = None,
    through: Sequence[str] | None = None,
) -> Graph:
    """Return a graph on which an anchored search gives the same answer as on all of `selection`.

    It has each anchor that `selection` holds, whether or not that fits its pattern node.

    Args:
        anchors: By pattern node, an id or a `StoredId`, or a list of them.
        parameters: Those of the pattern, if they are not the selection's.
        through: The element ids of relationships of which a match must keep one. Routes then start there.
    """
    catalog.require_all_in(selection)
    is_local = anchors or through is not None
    if is_local and not any(isinstance(given, Iterator) for given in anchors.values()):  # it would be used up
        wanted = {
            position: Anchor.of(anchors[node.name], selection.id_property)
            for position, node in enumerate(pattern.nodes)
            if node.name in anchors
        } or {0: Anchor([])}  # the search reports the names that the pattern lacks, on any graph
        expansion = Expansion(
            catalog, selection, pattern, selection.parameters if parameters is None else parameters
        )
        if through is None:
            route = plan_route(pattern, wanted, max_missing, missing_nodes)
            expansion.follow_anchors(wanted, route or _ANCHORS_ALONE)
            is_routed = route is not None
        else:
            starts = plan_routes_through(pattern, max_missing, missing_nodes)
            expansion.follow_anchors(wanted, _ANCHORS_ALONE)
            expansion.follow_relationships(Anchor.of(through, None).numbers, starts or ())
            is_routed = starts is not None and expansion.hops <= MOST_HOPS
        sent, graph = sum(map(len, wanted.values())) + len(through or ()), None
        with step(_TASK):
            if is_routed or through is None:
                graph = _load_at_once(
                    catalog, selection, expansion, wanted.values(), sent, induced, is_routed
                )
            if graph is None and is_routed:
                graph = _load_in_chunks(catalog, selection, expansion, wanted.values(), sent)
        if graph is not None:
            return graph
    any_node = replace(selection, kinds=(NodeKind(frozenset()),))
    require_fit(catalog, any_node)
    return graph_on(catalog, any_node, read_nodes(catalog, any_node))


def _load_at_once(
    catalog: Catalog,
    selection: Selection,
    expansion: Expansion,
    anchors: Collection[Anchor],
    sent: int,
    induced: bool,
    routed: bool,
) -> Graph | None:
    """Return small surroundings, or else the anchors alone if one is unknown, as the search then raises."""
    keys = selection.node_keys + selection.relationship_keys
    most = min(rows_per_chunk(_RETURNED_WEIGHT + PROPERTY_WEIGHT * len(keys)), elements_that_fit(selection))
    if sent >= most:
        return None
    row = _run(catalog, selection, expansion, expansion.returning_graph(induced=induced and routed), most)
    nodes = _table(selection, row["nodes"])
    nodes = replace(nodes, ids=prefixed_ids(stored_ids(nodes), row["node_samples"]))
    nodes, all_known = _with_unfit_anchors(catalog, selection, nodes, anchors)
    if all_known and (row["cut"] or not routed):
        return None
    nodes = _with_label_examples(catalog, selection, expansion.pattern, nodes)
    links = relationships_in(row["relationships"], row["relationship_samples"], selection, stored_ids(nodes))
    return graph_on(catalog, selection, nodes, links, surroundings=True)


def _load_in_chunks(
    catalog: Catalog, selection: Selection, expansion: Expansion, anchors: Collection[Anchor], sent: int
) -> Graph | None:
    total = catalog.relationship_count(wanted_types(catalog, selection))
    most = min(int(LARGE_SHARE * total), rows_per_chunk(_MET_WEIGHT))
    if sent >= min(most, rows_per_chunk(SENT_WEIGHT)):
        return None
    row = _run(catalog, selection, expansion, expansion.returning_ids(), most)
    if row["cut"]:
        return None
    among, unfiltered = np.sort(integers(row["ids"])), replace(selection, kinds=())
    require_fit(catalog, unfiltered, among=among)
    nodes, _ = _with_unfit_anchors(catalog, selection, read_nodes(catalog, unfiltered, among), anchors)
    nodes = _with_label_examples(catalog, selection, expansion.pattern, nodes)
    return graph_on(catalog, selection, nodes, surroundings=True)


def _run(catalog: Catalog, selection: Selection, expansion: Expansion, statement: str, most: int) -> Row:
    check_limits(_TASK)
    try:
        return catalog.run_with_names(statement, **expansion.parameters, nm_most=most)
    except CypherError as error:
        filters = [
            option(name) + f" must be a Cypher condition on {variable}, but {text!r}"
            for name, variable, text in (
                ("node_where", "n", selection.node_where),
                ("relationship_where", "r", selection.relationship_where),
            )
            if text is not None
        ]
        if not filters:
            raise
        blamed = filters[0] if len(filters) == 1 else filters[0] + " may have failed. Or " + filters[1]
        raise InputError(blamed + f" failed. {first_line(error)}") from error


def _table(selection: Selection, rows: Iterable[Row]) -> Nodes:
    return node_table(
        (row for row in rows if is_selected(row["labels"], selection.labels)), selection.node_keys
    )


def _with_unfit_anchors(
    catalog: Catalog, selection: Selection, nodes: Nodes, anchors: Collection[Anchor]
) -> tuple[Nodes, bool]:
    """Add the anchors that lack their pattern node's labels, and say whether all anchors are then known.

    Those give no match, but no error either. The route looks an id up under those labels alone, as they may
    have an index. If there is no node at all, one is added, so that the error can show what ids look like.
    """
    key, keys = selection.id_property, selection.node_keys

    def lacking_from(nodes: Nodes) -> list[Anchor]:
        ids = nodes.ids if key is None else Ids.of([as_id(it) for it in nodes.properties[key].to_list()])
        return [anchor for anchor in anchors if not anchor.is_among(ids)]

    if not (lacking := lacking_from(nodes)):
        return nodes, True
    scan, ending, rows = node_scan(catalog, replace(selection, kinds=())), returning_nodes(keys), []
    if key is not None:
        values = [value for anchor in lacking for value in anchor.values]
        rows = scan.rows(ending, f"n.{quote(key)} IN $nm_ids", nm_ids=values)
    if not rows and not len(nodes):
        rows = scan.rows(f"WITH n LIMIT 1 {ending}")
    nodes = _with_rows(catalog, selection, nodes, rows)
    return nodes, not lacking_from(nodes)


def _with_label_examples(catalog: Catalog, selection: Selection, pattern: Pattern, nodes: Nodes) -> Nodes:
    """Add a selected node for each label that the pattern names, and that neither these nor the selection do.

    The search takes such a label for left out, which is an error, unless some loaded node has it as well.
    """
    if selection.labels is None or selection.label_property is not None:
        return nodes
    loaded, tests = set(selection.labels), list(pattern.conditions)
    for node in pattern.nodes:
        if loaded.isdisjoint(node.labels):
            tests += [*node.label_tests, *node.predicates]
    named = {part.label for test in tests for part in test.walk() if isinstance(part, HasLabel)}
    if not (lacking := catalog.labels.intersection(named).difference(loaded, *nodes.labels.values)):
        return nodes
    scan = node_scan(catalog, replace(selection, kinds=()))
    ending = f"WITH n LIMIT 1 {returning_nodes(selection.node_keys)}"
    rows = [row for label in sorted(lacking) for row in scan.rows(ending, f"n:{quote(label)}")]
    return _with_rows(catalog, selection, nodes, rows)


def _with_rows(catalog: Catalog, selection: Selection, nodes: Nodes, rows: Iterable[Row]) -> Nodes:
    parts = [replace(nodes, ids=Ids(stored_ids(nodes))), _table(selection, rows)]
    nodes = join_nodes(parts, selection.node_keys)
    return replace(nodes, ids=element_ids(catalog.run, "(x)", stored_ids(nodes)))
