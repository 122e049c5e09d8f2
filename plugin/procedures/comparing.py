"""`similar.*`, `similarPairs.*`, `containing.*`, `distanceMatrix.stream`, and those about two graphs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from nearmatch.loaders.cypher.nodes import stored_ids
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.indexes import take_runs
from nearmatch.model.options import refusal
from nearmatch.model.results.edits import Edit, EditPath
from nearmatch.model.results.hits import Hits
from nearmatch.model.results.pairs import Pairs
from nearmatch.procedures.arguments import before_load, ids_in, is_nodes, is_text, subject_of
from nearmatch.procedures.call import Call, in_batches
from nearmatch.procedures.columns import nodes_at, numeric_ids
from nearmatch.procedures.config import WRITE, Config, options_of
from nearmatch.procedures.relay import Batch
from nearmatch.procedures.structs import Node, Relationship, Struct
from nearmatch.procedures.writing import Writer, require_in_time
from nearmatch.queries.collections.common import CommonSubgraphQuery
from nearmatch.queries.collections.containing import ContainingQuery
from nearmatch.queries.collections.distance import EditBoundsQuery, EditDistanceQuery
from nearmatch.queries.collections.matrix import DistanceMatrixQuery
from nearmatch.queries.collections.similar import SimilarPairsQuery, SimilarQuery
from nearmatch.queries.collections.two_graphs import TwoGraphsQuery
from nearmatch.queries.subjects import Member, as_whole_graph, resolve

HITS_AT_ONCE = 512
_CELLS_AT_ONCE = 8192
_MOST = 2**62
T = TypeVar("T")
HitsQuery: TypeAlias = type[SimilarQuery | ContainingQuery]


def distance_columns(distance: float | None) -> dict[str, Any]:
    """A procedure's `distance` is a whole number, so under costs it is `cost` rounded up."""
    if distance is None:
        return {"distance": None, "cost": None}
    return {"distance": min(math.ceil(distance), _MOST), "cost": float(distance)}


def stream_hits(kind: HitsQuery, call: Call, subject: object, given: Any) -> Iterator[Batch]:
    config = call.config(given, *options_of(kind), subject=subject)
    hits = _hits(kind, call, subject, config)
    collection = (hits if config.get("exact") is False else require_in_time(hits)).collection
    lower = hits.distances if hits.lower is None else hits.lower
    for start in range(0, len(hits), HITS_AT_ONCE):
        members = hits.members[start : start + HITS_AT_ONCE]
        offsets, positions = take_runs(collection.node_offsets, members)
        distances = hits.distances[start : start + HITS_AT_ONCE]
        yield {
            "id": list(collection.ids.take(members)),
            "distance": np.ceil(distances.clip(max=_MOST)).astype(np.int64)
            if distances.dtype.kind == "f"
            else distances,
            "nodes": Struct("lists", [nodes_at(collection.union, positions), offsets]),
            "cost": distances.astype(np.float64).tolist(),
            "lower": lower[start : start + HITS_AT_ONCE].astype(np.float64).tolist(),
        }


def write_hits(kind: HitsQuery, call: Call, subject: object, given: Any) -> Iterator[Batch]:
    config = call.config(given, *options_of(kind), *WRITE, subject=subject)
    writer = Writer(call, config)
    hits = _hits(kind, call, subject, config)
    return writer.write(hits, len(hits) + _included(hits.collection, hits.members))


def _hits(kind: HitsQuery, call: Call, subject: object, config: Config) -> Hits:
    query = kind.of(config, query=before_load(subject))
    collection = call.data_for(query, config)
    hits = call.run(replace(query, query=subject_of(call, subject, config, collection)), collection)
    assert isinstance(hits, Hits)
    return hits


def stream_pairs(call: Call, given: Any) -> Iterator[Batch]:
    pairs = require_in_time(_pairs(call, call.config(given, *options_of(SimilarPairsQuery))))
    return in_batches({"a": pair.a, "b": pair.b} | distance_columns(pair.distance) for pair in pairs)


def write_pairs(call: Call, given: Any) -> Iterator[Batch]:
    config = call.config(given, *options_of(SimilarPairsQuery), *WRITE)
    writer = Writer(call, config)
    pairs = _pairs(call, config)
    return writer.write(pairs, len(pairs) + _included(pairs.collection, np.concatenate([pairs.a, pairs.b])))


def _pairs(call: Call, config: Config) -> Pairs:
    query = SimilarPairsQuery.of(config)
    return call.run(query, call.data_for(query, config))


def _included(collection: Collection, members: Any) -> int:
    """Return how many nodes a tag links to for some members: their anchors, or else their nodes."""
    if collection.anchors is not None:
        return len(members)
    return int(np.diff(collection.node_offsets)[members].sum())


def edit_distance(call: Call, a: object, b: object, given: Any) -> Iterator[Batch]:
    found = _compare(EditDistanceQuery, call, a, b, given)
    edits = None if (path := found.path) is None else _edits(path)
    return in_batches([distance_columns(found.distance) | {"edits": edits}])


def edit_bounds(call: Call, a: object, b: object, given: Any) -> Iterator[Batch]:
    found = _compare(EditBoundsQuery, call, a, b, given)
    row = {"lower": float(found.lower), "upper": float(found.upper), "exact": found.exact}
    return in_batches([row | {"edits": _edits(found.path)}])


def common_subgraph(call: Call, a: object, b: object, given: Any) -> Iterator[Batch]:
    found = _compare(CommonSubgraphQuery, call, a, b, given)
    first, second = found.graphs
    nodes = [{"a": _node(first, one), "b": _node(second, other)} for one, other in found.nodes.items()]
    relationships = [
        {"a": _relationship(first, one), "b": _relationship(second, other)}
        for one, other in found.relationships.items()
    ]
    row = {"size": found.size, "upper": found.upper, "complete": found.complete}
    return in_batches([row | {"nodes": nodes, "relationships": relationships}])


def stream_matrix(call: Call, given: Any) -> Iterator[Batch]:
    config = call.config(given, *options_of(DistanceMatrixQuery))
    query = DistanceMatrixQuery.of(config)
    matrix = call.run(query, call.data_for(query, config))
    for start in range(0, len(matrix), _CELLS_AT_ONCE):
        cells = matrix.fields(slice(start, start + _CELLS_AT_ONCE))
        yield {str(name): field.to_list() for name, field in cells.items()}


def _edits(path: EditPath) -> list[dict[str, Any]]:
    return [_described(edit, *path.graphs) for edit in path]


def _compare(kind: type[TwoGraphsQuery[T]], call: Call, a: object, b: object, given: Any) -> T:
    config = call.config(given, *options_of(kind))
    query = kind.of(config | {"anchors": None}, a=Member(None), b=Member(None))
    projection = call.projection(config)
    has_members = "group_by" in config or (projection and isinstance(projection.data, Collection))
    collection = call.data_for(query, config) if has_members or any(map(_names_member, (a, b))) else None
    sides = (resolve(subject_of(call, side, config, collection), collection) for side in (a, b))
    first, second = (as_whole_graph(side, "graph") for side in sides)
    anchors = {"anchors": _anchors(first, second, config["anchors"])} if "anchors" in config else {}
    return call.run(replace(query, a=first, b=second, **anchors), None)


def _names_member(value: object) -> bool:
    if isinstance(value, Mapping):
        return "id" in value
    return not (is_text(value) or is_nodes(value) or value in (None, []))


def _anchors(a: Graph, b: Graph, given: Any) -> Any:
    """A map's keys are text, so nodes are anchored by a list of pairs."""
    if given == "ids":
        return given
    pairs = [list(pair) for pair in given.items()] if isinstance(given, Mapping) else given
    if not (isinstance(pairs, list) and all(isinstance(pair, list) and len(pair) == 2 for pair in pairs)):
        raise refusal("anchors", "a map by variable, a list of pairs of nodes, or 'ids'", given)
    return {_node_id(a, one): _node_id(b, other) for one, other in pairs}


def _node_id(graph: Graph, node: Any) -> Any:
    if not isinstance(node, Node):
        return graph.nodes.ids[graph.position(node)]
    if graph.nodes.stored is None or not (found := ids_in(graph, [node.id])):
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
