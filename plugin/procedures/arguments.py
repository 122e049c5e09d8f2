"""The graphs that arguments stand for: pattern text, a list of nodes, or a member of a collection."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from nearmatch.database.runner import Run
from nearmatch.database.tables import as_id, positions_in
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.graph import graph_on
from nearmatch.loaders.cypher.nodes import read_nodes, stored_ids
from nearmatch.loaders.cypher.options import Load
from nearmatch.model.convert.molecules import is_smiles
from nearmatch.model.costs import as_costs
from nearmatch.model.errors import InputError, UnknownIdError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.messages import literal
from nearmatch.procedures.call import Call
from nearmatch.procedures.config import Config
from nearmatch.procedures.structs import Node
from nearmatch.queries.patterns import Pattern, as_pattern
from nearmatch.queries.subjects import Member

READ_ALIKE = (
    "types",
    "label_property",
    "type_property",
    "directed",
    "relationship_where",
    "relationship_query",
    "parameters",
)


def is_nodes(value: object) -> bool:
    return isinstance(value, list) and any(isinstance(item, Node) for item in value)


def is_text(value: object) -> bool:
    """Whether it can be a pattern, which always has a node, or a SMILES string."""
    return isinstance(value, str) and ("(" in value or is_smiles(value))


def before_load(value: Any) -> Pattern | Member:
    """Return the pattern that an argument may turn out to be, so that its properties are loaded."""
    text = value.get("pattern") if isinstance(value, Mapping) else value
    with suppress(InputError):  # it may yet be a member's id
        if isinstance(text, str) and "(" in text and not is_smiles(text):
            return as_pattern(text, connected=False)
    return Member(None)


def subject_of(call: Call, value: Any, config: Config, collection: Collection | None) -> str | Graph | Member:
    """Return what an argument stands for. A member's id goes before text."""
    if is_nodes(value):
        keys = as_costs("costs", config["costs"]).euclidean_properties if "costs" in config else ()
        return graph_of_nodes(call, value, config, collection, [key for some in keys for key in some])
    if isinstance(value, Mapping):
        written = Config(value, "pattern", "id", of="in a query")
        if len(written) == 1 and isinstance(written.get("pattern"), str):
            return str(written["pattern"])
        if list(written) == ["id"] and collection is not None:
            return _member(written["id"])
    elif collection is not None and isinstance(value, Node):
        return _anchored_by(collection, value)
    elif isinstance(value, str) and (collection is None or (is_text(value) and value not in collection)):
        return value
    elif collection is not None and value not in (None, []):
        return _member(value)
    others = "" if collection is None else ", a member's anchor node or its id"
    raise InputError(f"Give pattern text or a list of nodes{others}, not " + literal(value) + ".")


def ids_in(graph: Graph, wanted: list[int]) -> list[Any]:
    """Return the graph's ids for those of some stored nodes that it has."""
    if "by stored id" not in graph.cache:
        numbers = stored_ids(graph.nodes)
        order = None if np.all(numbers[:-1] < numbers[1:]) else np.argsort(numbers)
        graph.cache["by stored id"] = (numbers, None) if order is None else (numbers[order], order)
    numbers, order = graph.cache["by stored id"]
    found = positions_in(numbers, np.array(wanted, dtype=np.int64))
    found = found[found >= 0]
    return list(graph.nodes.ids.take(found if order is None else order[found]))


def graph_of_nodes(
    call: Call, nodes: list[Any], config: Config, collection: Collection | None, properties: Any = ()
) -> Graph:
    """Read some nodes and the relationships among them, as the graph that is searched was read."""
    for item in nodes:
        if not isinstance(item, Node):
            raise InputError("A list of nodes can hold only nodes, but this one has " + literal(item) + ".")
    projection = call.projection(config)
    given = config if projection is None else projection.options
    options = {name: given[name] for name in READ_ALIKE if name in given}
    if collection is not None:
        options["directed"] = collection.directed
    selection = Load(**options, properties=properties).selection()
    numbers = np.unique([node.id for node in nodes])

    def read(run: Run) -> Graph:
        catalog = Catalog.read(run)
        return graph_on(catalog, selection, read_nodes(catalog, selection, numbers))

    graph = call.account.load(lambda: call.runner.read(read))
    if graph.node_count < len(numbers):
        raise InputError(
            "The list has a node that is deleted, or is nearmatch's own, such as an imported graph's anchor. "
            "Leave it out, or pass that anchor alone and not in a list."
        )
    return graph


def _member(name: object) -> Member:
    if any(isinstance(part, list | dict) for part in (name if isinstance(name, list) else [name])):
        raise InputError("A graph's id is a value that a property can hold, not " + literal(name) + ".")
    return Member(as_id(name))


def _anchored_by(collection: Collection, node: Node) -> Member:
    anchors = collection.anchors
    if anchors is None or not len(members := np.flatnonzero(stored_ids(anchors) == node.id)):
        raise UnknownIdError(
            f"No graph of the collection has {node!r} as its anchor. Pass a graph's id or a list of nodes."
        )
    return Member(collection.ids[int(members[0])])
