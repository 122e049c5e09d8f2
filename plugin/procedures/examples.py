"""`pattern.fromExample`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from nearmatch.model.errors import InputError
from nearmatch.model.messages import literal
from nearmatch.procedures.arguments import READ_ALIKE, graph_of_nodes, ids_in, is_nodes
from nearmatch.procedures.call import Call, in_batches
from nearmatch.procedures.relay import Batch
from nearmatch.queries.patterns.example_text import example_text


def from_example(call: Call, example: Any, given: Any) -> Iterator[Batch]:
    config = call.config(given, *READ_ALIKE, "properties", "parallel")
    nodes = list(example.values()) if isinstance(example, Mapping) else example
    if not is_nodes(nodes):
        raise InputError("Give a list of nodes, or a map of them by name, not " + literal(example) + ".")
    graph = graph_of_nodes(call, nodes, config, None, config.get("properties", ()))
    ids = [id_ for node in nodes for id_ in ids_in(graph, [node.id])]
    chosen = (
        dict(sorted(zip(example, ids, strict=True)))
        if isinstance(example, Mapping)
        else dict.fromkeys(ids).keys()
    )
    options = {name: config[name] for name in ("properties", "parallel") if name in config}
    return in_batches([{"pattern": example_text(graph, chosen, **options)}])
