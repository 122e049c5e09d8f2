"""The one way in which every front door loads from Neo4j for its queries."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from nearmatch.database.runner import CypherRunner
from nearmatch.loaders.cypher.anchors import StoredId
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.collection import load_collection
from nearmatch.loaders.cypher.graph import load_graph
from nearmatch.loaders.cypher.needs import narrow_selection, require_names, require_some_type, with_properties
from nearmatch.loaders.cypher.options import CollectionLoad, Load
from nearmatch.loaders.cypher.retrying import read_in_chunks
from nearmatch.loaders.cypher.selection import Selection
from nearmatch.loaders.cypher.surroundings import load_surroundings
from nearmatch.loaders.cypher.through import find_named, find_passing
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.messages import option
from nearmatch.model.pattern.need import Need
from nearmatch.queries.matching.pattern_query import PatternQuery
from nearmatch.queries.query import Query

Q = TypeVar("Q", bound=Query[Any])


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


def select_through(runner: CypherRunner, load: Load, query: Q) -> Q:
    """Return a query that knows which relationships its `through` or `through_where` stands for.

    They are asked for once, before the load, so the search has just those whose surroundings are loaded.
    """
    if not isinstance(query, PatternQuery) or not query.is_through or query.selected is not None:
        return query
    check_query(load, query)
    if load.relationship_query is not None:  # its rows have ids of their own
        if query.through is None:
            raise InputError(
                option("through_where")
                + " tests the database's relationships, but "
                + option("relationship_query")
                + " replaces them. Give the ids of its rows as "
                + option("through")
                + "."
            )
        stored = [it for it in query.through if isinstance(it, StoredId)]
        others = [it for it in query.through if not isinstance(it, StoredId)]
        return replace(query, through=[*find_named(runner, stored), *others]) if stored else query
    if query.through is not None:
        return replace(query, through=(ids := find_named(runner, query.through)), selected=ids)
    selection = replace(load, parameters={**(load.parameters or {}), **(query.parameters or {})}).selection()
    return replace(query, selected=find_passing(runner, selection, query.pattern, str(query.through_where)))


def _names_rows(query: Query[Any]) -> bool:
    """Whether it has ids of relationships that the loaded graph alone can know."""
    return isinstance(query, PatternQuery) and query.through is not None and query.selected is None


def load_for(
    runner: CypherRunner, load: Load, queries: Sequence[Query[Any]] = (), *, reusable: bool = False
) -> Any:
    """Check some queries, and load a graph or collection that answers them. With none, load all of `load`."""
    for query in queries:
        check_query(load, query)
    needs = [need for query in queries for need in query.needs()]
    local = len(needs) == 1 and not reusable and load.can_follow(needs[0])
    anchored = any(need.anchors for need in needs) or any(map(_names_rows, queries))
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
            collection.union = record_load(load, collection.union)
            return collection
        if not local:
            return record_load(load, load_graph(catalog, selection))
        (need,) = needs
        near = load_surroundings(
            catalog,
            selection,
            need.pattern,
            need.anchors or {},
            need.max_missing,
            missing_nodes=need.missing_nodes,
            # The rivals for a match's set of nodes can use any relationship among them.
            induced=need.induced or (need.by_node_set and need.through is not None),
            parameters=need.parameters,
            through=need.through,
        )
        return record_load(load, near)

    return read_in_chunks(runner, read, check)


def record_load(load: Load, graph: Graph) -> Graph:
    """Return a graph whose origin says how it was loaded, so that a tag can be asked again."""
    return (
        graph if graph.origin is None else replace(graph, origin=replace(graph.origin, load=load.to_plain()))
    )
