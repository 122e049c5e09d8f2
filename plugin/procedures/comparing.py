"""`similar.*`, `similarPairs.*`, `containing.*` and `editDistance`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np

from nearmatch.loaders.cypher.nodes import stored_ids
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.indexes import take_runs
from nearmatch.model.results.edits import Edit
from nearmatch.model.results.hits import Hits
from nearmatch.model.results.pairs import Pairs
from nearmatch.procedures.arguments import collection_for, ids_in, is_nodes, is_text, query_of
from nearmatch.procedures.call import Call, in_batches
from nearmatch.procedures.columns import nodes_at, numeric_ids
from nearmatch.procedures.config import COLLECTION, CONTAINING, SIMILAR, WRITE, Config
from nearmatch.procedures.relay import Batch
from nearmatch.procedures.structs import Node, Relationship, Struct
from nearmatch.procedures.writing import Writer, require_in_time
from nearmatch.queries.collections.containing import containing
from nearmatch.queries.collections.distance import as_whole_graph, edit_path
from nearmatch.queries.collections.similar import similar, similar_pairs

HITS_AT_ONCE = 512


class Search:
    """The two procedures of one question about a collection."""

    def __init__(self, search: Callable[..., Hits], options: tuple[str, ...]) -> None:
        self._search, self._options = search, options

    def stream(self, call: Call, query: object, given: Any) -> Iterator[Batch]:
        config = Config(given, *self._options, *COLLECTION)
        hits = self._hits(call, query, config)
        require_in_time(hits)
        collection = hits.collection
        for start in range(0, len(hits), HITS_AT_ONCE):
            members = hits.members[start : start + HITS_AT_ONCE]
            offsets, positions = take_runs(collection.node_offsets, members)
            yield {
                "id": list(collection.ids.take(members)),
                "distance": hits.distances[start : start + HITS_AT_ONCE],
                "nodes": Struct("lists", [nodes_at(collection.union, positions), offsets]),
            }

    def write(self, call: Call, query: object, given: Any) -> Iterator[Batch]:
        config = Config(given, *self._options, *COLLECTION, *WRITE)
        writer = Writer(call, config)
        hits = self._hits(call, query, config)
        return writer.write(hits, len(hits) + _included(hits.collection, hits.members))

    def _hits(self, call: Call, query: object, config: Config) -> Hits:
        with collection_for(call, config) as collection:
            wanted = query_of(call, query, config, collection)
            call.start_search()
            return self._search(collection, wanted, **config.only(self._options))


SIMILAR_GRAPHS = Search(similar, SIMILAR)
CONTAINING_GRAPHS = Search(containing, CONTAINING)


def stream_pairs(call: Call, given: Any) -> Iterator[Batch]:
    pairs = _pairs(call, Config(given, *SIMILAR, *COLLECTION))
    require_in_time(pairs)
    return in_batches({"a": pair.a, "b": pair.b, "distance": pair.distance} for pair in pairs)


def write_pairs(call: Call, given: Any) -> Iterator[Batch]:
    config = Config(given, *SIMILAR, *COLLECTION, *WRITE)
    writer = Writer(call, config)
    pairs = _pairs(call, config)
    return writer.write(pairs, len(pairs) + _included(pairs.collection, np.concatenate([pairs.a, pairs.b])))


def _pairs(call: Call, config: Config) -> Pairs:
    with collection_for(call, config) as collection:
        call.start_search()
        return similar_pairs(collection, **config.only(SIMILAR))


def _included(collection: Collection, members: Any) -> int:
    """Return how many nodes a tag links to for some members: their anchors, or else their nodes."""
    if collection.anchors is not None:
        return len(members)
    return int(np.diff(collection.node_offsets)[members].sum())


def edit_distance(call: Call, a: object, b: object, given: Any) -> Iterator[Batch]:
    config = Config(given, "max_distance", "anchors", "timeout", *COLLECTION)
    projection = call.projection(config)
    has_members = "group_by" in config or (projection and isinstance(projection.data, Collection))
    has_members = has_members or any(map(_names_member, (a, b)))
    with collection_for(call, config) if has_members else nullcontext() as collection:
        first, second = (as_whole_graph(query_of(call, side, config, collection), "graph") for side in (a, b))
    call.start_search()
    anchors = _anchors(first, second, config.get("anchors"))
    path = edit_path(first, second, anchors=anchors, **config.only(["max_distance", "timeout"]))
    if path is None:
        return in_batches([{"distance": None, "edits": None}])
    return in_batches([{"distance": len(path), "edits": [_described(edit, first, second) for edit in path]}])


def _names_member(value: object) -> bool:
    if isinstance(value, Mapping):
        return "id" in value
    return not (is_text(value) or is_nodes(value) or value in (None, []))


def _anchors(a: Graph, b: Graph, given: Any) -> dict[Any, Any] | None:
    """A map's keys are text, so nodes are anchored by a list of pairs."""
    if given is None:
        return None
    pairs = [list(pair) for pair in given.items()] if isinstance(given, Mapping) else given
    if not (isinstance(pairs, list) and all(isinstance(pair, list) and len(pair) == 2 for pair in pairs)):
        raise InputError(f"anchors must be a map by variable, or a list of pairs of nodes, not {given!r}.")
    return {_node_id(a, one): _node_id(b, other) for one, other in pairs}


def _node_id(graph: Graph, node: Any) -> Any:
    if not isinstance(node, Node):
        return graph.nodes.ids[graph.position(node)]
    if graph.nodes.stored is None or not (found := ids_in(graph, [node])):
        raise InputError(f"The anchor {node!r} is not in its graph. Give a's node first in each pair.")
    return found[0]


def _described(edit: Edit, a: Graph, b: Graph) -> dict[str, Any]:
    """Return an edit as a map, with the real nodes and relationships where a graph has them."""
    record: dict[str, Any] = edit.to_dict() | {"text": str(edit)}
    for side, graph in (("a", a), ("b", b)):
        if record[side] is not None:
            record[side] = (_node if edit.element == "node" else _relationship)(graph, record[side])
    for end in ("source", "target") if edit.ends else ():
        is_new = isinstance(record[end], dict)
        record[end] = {"new": _node(b, record[end]["new"])} if is_new else _node(a, record[end])
    return record


def _node(graph: Graph, name: Any) -> Any:
    return name if graph.origin is None else Node(int(stored_ids(graph.nodes)[graph.position(name)]))


def _relationship(graph: Graph, name: Any) -> Any:
    if graph.origin is None:
        return name
    ids = graph.relationships.ids
    return Relationship(int(numeric_ids(ids, np.array([ids.find(name)]))[0]))
