"""Loading one graph."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nearmatch.database.names import OWN_LABELS, OWN_TYPES
from nearmatch.database.node_ids import id_keys
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.estimate import require_fit
from nearmatch.loaders.cypher.nodes import (
    label_by,
    name_by,
    name_by_label,
    only,
    read_nodes,
    repeated_id,
    stored_ids,
)
from nearmatch.loaders.cypher.relationship_query import read_queried
from nearmatch.loaders.cypher.relationships import Links, read_relationships
from nearmatch.loaders.cypher.selection import Selection, distinct
from nearmatch.loaders.cypher.type_mismatches import warn_of_mismatches
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.elements import Nodes
from nearmatch.model.graph.origin import Contents, Origin
from nearmatch.model.memory import trim_heap
from nearmatch.model.messages import option
from nearmatch.model.progress import step

_LARGE = 2**20


def load_graph(catalog: Catalog, selection: Selection) -> Graph:
    catalog.require_all_in(selection)
    require_fit(catalog, selection)
    return graph_on(catalog, selection, read_nodes(catalog, selection))


def graph_on(
    catalog: Catalog,
    selection: Selection,
    nodes: Nodes,
    links: Links | None = None,
    *,
    ids_may_repeat: bool = False,
    surroundings: bool = False,
) -> Graph:
    """Return the graph on nodes as `read_nodes` gives them. Without `links`, their relationships are read.

    `surroundings` says that they are those near some anchors, and so tell nothing of what other nodes have.
    """
    numbers = stored_ids(nodes)
    id_property = selection.id_by_label or selection.id_property
    # An id by label is text, so the values by which a writer finds its node again are kept too.
    keys = distinct(*selection.node_properties, *id_keys(selection.id_by_label))
    order = None
    if selection.label_property is not None:
        if len(nodes) and not surroundings and not nodes.properties[selection.label_property].present.any():
            raise _nowhere("nodes", "label_property", selection.label_property)
        nodes = label_by(nodes, selection.label_property)
    if id_property is not None:
        nodes, order = (
            name_by(nodes, id_property) if isinstance(id_property, str) else name_by_label(nodes, id_property)
        )
        if repeated := repeated_id(nodes.ids):
            if not ids_may_repeat:
                raise InputError(
                    f"The property {id_property!r} cannot be the id: several nodes have the value "
                    f"{repeated[0]!r}. Choose another, load fewer labels, or leave "
                    + option("id_property")
                    + " out. It can also have a property for each label."
                )
            # It no longer tells a node from all others.
            id_property, keys = None, distinct(*keys, *id_keys(id_property))

    read = read_relationships if selection.relationship_query is None else read_queried
    relationships, sources, targets = links or read(catalog, selection, numbers)
    if selection.type_property is not None and not surroundings and relationships.types.values == (None,):
        raise _nowhere("relationships", "type_property", selection.type_property)
    warn_of_mismatches(catalog, selection, nodes, relationships)
    if order is not None:
        moved = np.empty(len(order), dtype=np.uint32)
        moved[order] = np.arange(len(order))
        sources, targets = moved[sources], moved[targets]
    nodes = replace(nodes, properties=only(nodes.properties, keys))
    contents = _contents(catalog, selection, surroundings=surroundings)
    if selection.relationship_query is not None:
        columns, types = tuple(relationships.properties), frozenset(filter(None, relationships.types.values))
        contents = replace(contents, relationship_properties=columns, database_types=types)
    origin = Origin(catalog.database_id, id_property, selection.label_property, contents=contents)
    with step("Indexing the graph"):
        graph = Graph.build(
            nodes, relationships, sources, targets, directed=selection.directed, origin=origin
        )
    if graph.node_count + graph.relationship_count >= _LARGE:
        trim_heap()
    return graph


def _contents(catalog: Catalog, selection: Selection, *, surroundings: bool) -> Contents:
    return Contents(
        labels=selection.labels,
        types=selection.types,
        node_properties=selection.node_properties,
        relationship_properties=selection.relationship_properties,
        node_where=selection.node_where,
        relationship_where=selection.relationship_where,
        type_property=selection.type_property,
        database_labels=catalog.labels.difference(OWN_LABELS),
        database_types=catalog.types.difference(OWN_TYPES),
        database_keys=catalog.keys,
        partial=surroundings or bool(selection.kinds),
        surroundings=surroundings,
    )


def _nowhere(elements: str, name: str, key: str) -> InputError:
    return InputError(
        f"None of the loaded {elements} has the " + option(name) + f" {key!r}. Choose one that they have."
    )
