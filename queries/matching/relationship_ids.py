"""The ids in `through`: as users give them, and as positions in a graph."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from nearmatch.model.errors import UnknownIdError
from nearmatch.model.expressions.operators import watch_items
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import U32
from nearmatch.model.messages import option
from nearmatch.model.options import Values, refusal


def _check_ids(name: str, given: Any) -> Sequence[Any]:
    """Return a list. A tuple stays one, since it may itself be an id."""
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, str | bytes) or hasattr(given, "element_id") or not isinstance(given, Iterable):
        given = [given]
    ids = [_check_id(name, it) for it in given]
    return tuple(ids) if isinstance(given, tuple) else ids


def _check_id(name: str, given: Any) -> Any:
    """JSON and TOML have a list for a tuple, and the driver's relationships stand for their element ids."""
    if isinstance(given, list | tuple):
        return tuple(_check_id(name, part) for part in given)
    if given is None or isinstance(given, bool) or not isinstance(given, Hashable):
        raise refusal(name, "a list of relationships' ids", given)
    return given.item() if isinstance(given, np.generic) else getattr(given, "element_id", given)


RELATIONSHIP_IDS = Values(list, _check_ids, "ID")


def find_relationships(graph: Graph, ids: Sequence[Any], *, required: bool = True) -> U32:
    """Return their ascending positions. Unless they are `required`, those that it lacks are passed over."""
    if isinstance(ids, tuple) and _find(graph, ids) is not None:
        ids = [ids]
    positions = set()
    for wanted in watch_items(ids):
        if (position := _find(graph, wanted)) is not None:
            positions.add(position)
        elif required:
            raise _unknown(graph, wanted)
    return np.array(sorted(positions), dtype=np.uint32)


def _find(graph: Graph, wanted: Any) -> int | None:
    """As in networkx, an undirected edge is known by its ends in either order."""
    ids = graph.relationships.ids
    position = ids.find(wanted)
    if position is None and not graph.directed and isinstance(wanted, tuple):
        return ids.find((*wanted[1::-1], *wanted[2:]))
    return position


def _unknown(graph: Graph, wanted: Any) -> UnknownIdError:
    ids = graph.relationships.ids
    example = f"Its ids look like {ids[0]!r}." if len(ids) else "It has none."
    loaded = " It has only what was loaded, as that was then." * (graph.origin is not None)
    return UnknownIdError(
        option("through") + f": the graph has no relationship {wanted!r}. {example}{loaded}"
    )
