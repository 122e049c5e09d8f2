"""The one way in which every front door loads from Neo4j for its queries."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from nearmatch.database.runner import CypherRunner
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.collection import load_collection
from nearmatch.loaders.cypher.graph import load_graph
from nearmatch.loaders.cypher.needs import narrow_selection, require_names, require_some_type, with_properties
from nearmatch.loaders.cypher.options import CollectionLoad, Load
from nearmatch.loaders.cypher.retrying import read_in_chunks
from nearmatch.loaders.cypher.selection import Selection
from nearmatch.loaders.cypher.surroundings import load_surroundings
from nearmatch.model.graph import Graph
from nearmatch.model.pattern.need import Need
from nearmatch.queries.query import Query


def load_kind(kind: type[Query[Any]]) -> type[Load]:
    return CollectionLoad if kind.on_collection else Load


def check_query(load: Load, query: Query[Any]) -> None:
    """Raise all that can be known without a database."""
    query.validate()
    for need in () if query.on_collection else query.needs():
        require_some_type(load.selection(), need)


def check_names(catalog: Catalog, load: Load, query: Query[Any]) -> None:
    """Raise for a name that the database lacks. A member of a collection may well lack a label or a type."""
    for need in query.needs():
        require_names(catalog, load.selection(), need, only_keys=query.on_collection)


def keys_to_load(query: Query[Any], shown: Sequence[str]) -> list[str]:
    """Return the property keys for columns that are asked for as `name`, or for one role as `a.name`."""
    return [
        key if key and role in query.roles else name
        for name in shown
        for role, _, key in [name.partition(".")]
    ]


def select_for(load: Load, needs: Sequence[Need], *, reusable: bool = False) -> Selection:
    """Return the least that answers some patterns. If `reusable`, for any parameters and anchors."""
    selection = load.selection()
    if isinstance(load, CollectionLoad) or not needs:  # a member is the same whatever is looked for in it
        return with_properties(selection, needs)
    selection = narrow_selection(selection, needs)
    return replace(selection, kinds=(), kind_values={}) if reusable else selection


def load_for(
    runner: CypherRunner, load: Load, queries: Sequence[Query[Any]] = (), *, reusable: bool = False
) -> Any:
    """Check some queries, and load a graph or collection that answers them. With none, load all of `load`."""
    for query in queries:
        check_query(load, query)
    needs = [need for query in queries for need in query.needs()]
    anchored = any(need.anchors for need in needs)
    local = anchored and len(needs) == 1 and not needs[0].every_node and not reusable
    local = local and load.can_follow_anchors
    # An anchor that fails its predicates gives no match, but one that is not there is an error.
    selection = select_for(load, needs, reusable=reusable or (anchored and not local))
    selection = replace(selection, unknown_names="absent")  # each query reports names as it was told to

    def check(catalog: Catalog) -> None:
        catalog.require_all_in(load.selection())
        for query in queries:
            check_names(catalog, load, query)

    def read(catalog: Catalog) -> Any:
        if not local or isinstance(load, CollectionLoad):  # surroundings bring the names with them
            catalog.names()
        if isinstance(load, CollectionLoad):
            collection = load_collection(
                catalog, selection, load.group_by, directed_as_imported=load.directed is None
            )
            collection.union = _recording(load, collection.union)
            return collection
        if not local:
            return _recording(load, load_graph(catalog, selection))
        pattern, parameters, _, induced, anchors, max_missing, missing_nodes = needs[0][:7]
        shape: dict[str, Any] = {"missing_nodes": missing_nodes, "induced": induced, "parameters": parameters}
        return _recording(
            load, load_surroundings(catalog, selection, pattern, anchors or {}, max_missing, **shape)
        )

    return read_in_chunks(runner, read, check)


def _recording(load: Load, graph: Graph) -> Graph:
    return (
        graph if graph.origin is None else replace(graph, origin=replace(graph.origin, load=load.to_plain()))
    )
